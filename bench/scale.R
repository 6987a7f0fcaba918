# Time and peak memory on simulated maps, on two cores, with `keep = "summaries"`. Linux only.
# Usage: Rscript bench/scale.R [case ...]
# The last three cases run only when they are named.
source("validation/maps.R")
source("bench/simulated.R")
source("bench/measure.R")

cases <- alist(
  "1000" = simulated_map(1e3), "10000" = simulated_map(1e4),
  components = simulated_map(1e4, pieces = 500), covariates = simulated_map(1e3, covariates = 100),
  sites = simulated_sites(1e3),
  "100000" = simulated_map(1e5), rows = simulated_map(1e3, rows = 1e6),
  many_sites = simulated_sites(1e4)
)
chosen <- if (length(commandArgs(TRUE)) > 0) commandArgs(TRUE) else utils::head(names(cases), -3)

table <- do.call(rbind, lapply(chosen, function(case) {
  data.frame(case, callr::r(measure_fit, list(eval(cases[[case]]))))
}))

# If a cost grows as the number of areas to some power, this is the power between each size of map
# and the size before it.
sized <- grepl("^[0-9]+$", table$case)
power <- function(cost) c(NA, diff(log(cost[sized])) / diff(log(table$areas[sized])))
table[c("time_power", "memory_power")] <- NA_real_
if (sum(sized) > 1) {
  table$time_power[sized] <- power(table$cpu / table$ess)
  table$memory_power[sized] <- power(table$megabytes)
}
finish(table, c(table$converged, table$elapsed < 900, table$megabytes < 2000,
                stats::na.omit(c(table$time_power <= 1.5, table$memory_power <= 1.1))))
