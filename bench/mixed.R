# Compares smnrf's sampling rate (least ESS per CPU second) with nutpie's, on mixed models
# with no map.
# Usage: Rscript bench/mixed.R
source("validation/maps.R")
source("bench/nutpie.R")

beside <- function(case, formula, family) {
  data <- utils::read.csv(shared("data", paste0(case, ".csv")))
  beside_nutpie(case, list(data = data, formula = formula), family = family, field = field_none(),
                script = "nutpie_mixed.py", rounds = 3)
}

table <- rbind(
  beside("salamanders", y ~ species + mined + (1 | site),
         smnrf_zeros(poisson(), ~ species + mined, hurdle = TRUE)),
  beside("ticks", y ~ factor(year) + height + (1 | brood) + (1 | chick) + (1 | location), poisson())
)
finish(table, table$ratio >= c(15, 25))
