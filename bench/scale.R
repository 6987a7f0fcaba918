# Time and peak memory on simulated maps, on two cores, with `keep = "summaries"`. Linux only.
# Usage: Rscript bench/scale.R [case ...]
source("validation/maps.R")
source("bench/simulated.R")
source("bench/measure.R")

cases <- list(
  "1000" = list(1e3), "10000" = list(1e4), "100000" = list(1e5),
  components = list(1e4, pieces = 500), covariates = list(1e3, covariates = 100),
  rows = list(1e3, rows = 1e6)
)
chosen <- if (length(commandArgs(TRUE)) > 0) commandArgs(TRUE) else names(cases)

table <- do.call(rbind, lapply(chosen, function(case) {
  data.frame(case, callr::r(measure_fit, list(do.call(simulated_map, cases[[case]]))))
}))

# The power of the number of areas by which each cost grew from the map before.
sized <- grepl("^[0-9]+$", table$case)
power <- function(cost) c(NA, diff(log(cost[sized])) / diff(log(table$areas[sized])))
table[c("time_power", "memory_power")] <- NA_real_
if (sum(sized) > 1) {
  table$time_power[sized] <- power(table$cpu / table$ess)
  table$memory_power[sized] <- power(table$megabytes)
}
finish(table, c(table$converged, table$elapsed < 900, table$megabytes < 2000,
                stats::na.omit(c(table$time_power <= 1.5, table$memory_power <= 1.1))))
