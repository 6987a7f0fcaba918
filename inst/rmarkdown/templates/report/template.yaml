name: Small-area report
description: The data, model, checks, maps and criteria of one or more smnrf fits.
create_dir: false
