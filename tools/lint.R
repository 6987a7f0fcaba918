# Lints every R file. smnrf must be installed, and the helpers are loaded so that lintr knows them.

# A name that two files define would silently take the later definition.
lines <- unlist(lapply(list.files("R", full.names = TRUE), readLines))
defined <- regmatches(lines, regexpr("^[[:alnum:]_.]+(?= <- )", lines, perl = TRUE))
if (anyDuplicated(defined)) stop("Defined twice: ", toString(defined[duplicated(defined)]))

library(testthat)
invisible(source_test_helpers("tests/testthat", globalenv()))
source("validation/maps.R")
source("validation/sbc-cases.R")
source("bench/simulated.R")
source("bench/measure.R")
source("validation/copy.R")
source("bench/nutpie.R")

lints <- lintr::lint_dir(pattern = "[.](R|Rmd)$")
print(lints)
quit(status = as.integer(length(lints) > 0))
