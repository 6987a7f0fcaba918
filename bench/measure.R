# The time and peak memory of a fit. Linux only.

# Call this in a new process, so that the peak memory belongs to this fit alone. If the data are
# polygons, the time includes finding their neighbours.
measure_fit <- function(arguments, keep = "summaries") {
  peak <- function() {
    line <- grep("VmHWM", readLines("/proc/self/status"), value = TRUE)
    as.double(gsub("[^0-9]", "", line)) / 1024
  }
  if (is.null(arguments$control)) arguments$control <- smnrf::smnrf_control(keep = keep)
  if (is.null(arguments$cores)) arguments$cores <- 2
  time <- system.time(fit <- do.call(smnrf::smnrf_fit, c(arguments, seed = 1)))
  result <- data.frame(
    areas = fit$graph$n, rows = nrow(fit$data), elapsed = time[["elapsed"]],
    cpu = time[["user.self"]] + time[["sys.self"]], megabytes = peak(),
    ess = min(fit$diagnostics[c("ess_bulk", "ess_tail")], na.rm = TRUE),
    converged = summary(fit)$converged,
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

# Calls the functions named in `chosen`, and then ends the script. Each function returns a table and
# whether its checks passed. Each table is printed as soon as it is known.
run_parts <- function(chosen) {
  options(width = 200)
  passed <- lapply(chosen, function(name) {
    result <- get(name, globalenv())()
    print(result[[1]], digits = 3, row.names = FALSE)
    result[[2]]
  })
  finish(NULL, unlist(passed))
}
