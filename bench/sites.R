# Time and peak memory of beta regression on many sites, with default settings. Linux only.
# Usage: Rscript bench/sites.R [sites ...]
source("validation/maps.R")

sizes <- if (length(commandArgs(TRUE)) > 0) as.integer(commandArgs(TRUE)) else c(1000, 3000, 10000)

# Runs in a process of its own, so that the peak is this fit's.
measure <- function(n) {
  set.seed(1)
  data <- data.frame(sx = runif(n), sy = runif(n), x = rnorm(n))
  # Random waves whose frequencies are bivariate Cauchy have an exponential covariance.
  frequencies <- matrix(rnorm(1000), 500) * 10 / abs(rnorm(500))
  field <- 0
  for (k in 1:500) {
    field <- field +
      cos(frequencies[k, 1] * data$sx + frequencies[k, 2] * data$sy + runif(1, 0, 2 * pi))
  }
  mean <- plogis(-1 + 0.5 * data$x + field * sqrt(0.5 * 2 / 500))
  data$y <- rbeta(n, 50 * mean, 50 * (1 - mean))
  time <- system.time(fit <- smnrf::smnrf_fit(y ~ x, data, smnrf::smnrf_beta(),
                                              smnrf::field_gp(coords = ~ sx + sy), seed = 1))
  peak <- grep("VmHWM", readLines("/proc/self/status"), value = TRUE)
  data.frame(sites = n, cpu = time[["user.self"]] + time[["sys.self"]], elapsed = time[["elapsed"]],
             megabytes = as.double(gsub("[^0-9]", "", peak)) / 1024,
             ess = min(fit$diagnostics$ess_bulk), converged = summary(fit)$converged)
}

table <- do.call(rbind, lapply(sizes, function(n) callr::r(measure, list(n))))
finish(table, table$converged & table$megabytes < 1000)
