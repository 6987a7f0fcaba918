# The CPU time of the estimates, the criteria and the report, as multiples of the fit's CPU time.
# Usage: Rscript bench/afterwards.R
source("validation/maps.R")

cpu <- function(code) sum(system.time(code)[-3])

measure <- function(map, seed, report = TRUE) {
  fit <- suppressMessages(fit_map(map, seed = seed))
  c(fit = fit$cpu, megabytes = as.double(utils::object.size(fit)) / 1e6,
    estimates = cpu(smnrf_estimates(fit)) / fit$cpu, criteria = cpu(smnrf_criteria(fit)) / fit$cpu,
    report = if (report) cpu(smnrf_report(fit, tempfile())) / fit$cpu else NA)
}

nyc <- read_map("nyc", polygons = TRUE)
runs <- vapply(1:15, function(seed) measure(nyc, seed), numeric(5))
table <- data.frame(map = c("nyc", "spain"), rbind(apply(runs, 1, stats::median),
                                                  measure(read_map("spain"), 1, FALSE)))
finish(table, c(table$criteria[1] <= 1, table$report[1] <= 2))
