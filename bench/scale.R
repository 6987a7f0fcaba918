# Time and peak memory on simulated maps, on two cores, with `keep = "summaries"`. Linux only.
# Usage: Rscript bench/scale.R [case ...]
source("validation/maps.R")
source("bench/simulated.R")

cases <- list(
  "1000" = list(1e3), "10000" = list(1e4), "100000" = list(1e5),
  components = list(1e4, pieces = 500), covariates = list(1e3, covariates = 100),
  rows = list(1e3, rows = 1e6)
)
chosen <- if (length(commandArgs(TRUE)) > 0) commandArgs(TRUE) else names(cases)

# Runs in a process of its own, so that the peak is this fit's. The fit finds the neighbours itself.
measure <- function(arguments) {
  peak <- function() {
    line <- grep("VmHWM", readLines("/proc/self/status"), value = TRUE)
    as.double(gsub("[^0-9]", "", line)) / 1024
  }
  control <- smnrf::smnrf_control(keep = "summaries")
  time <- system.time(
    fit <- do.call(smnrf::smnrf_fit, c(arguments, list(seed = 1, cores = 2, control = control)))
  )
  result <- data.frame(
    areas = fit$graph$n, rows = nrow(fit$data), elapsed = time[["elapsed"]],
    cpu = time[["user.self"]] + time[["sys.self"]], megabytes = peak(),
    ess = min(fit$diagnostics$ess_bulk), converged = summary(fit)$converged,
    results_elapsed = NA, results_megabytes = NA
  )
  if (inherits(fit$data, "sf")) {
    result$results_elapsed <- system.time({
      smnrf::smnrf_estimates(fit)
      smnrf::smnrf_criteria(fit)
      ggplot2::ggsave(tempfile(fileext = ".png"), plot(fit), width = 7, height = 7)
    })[["elapsed"]]
    result$results_megabytes <- peak()
  }
  result
}

table <- do.call(rbind, lapply(chosen, function(case) {
  data.frame(case, callr::r(measure, list(do.call(simulated_map, cases[[case]]))))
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
