# Compares the Gibbs sampler of Torres-Avilés and colleagues with the default sampler, on Scotland.
# Usage: Rscript validation/gibbs.R
source("validation/maps.R")

map <- read_map("scotland")
table <- do.call(rbind, lapply(c("normal", "student", "slash"), function(tails) {
  draws <- function(...) {
    fit <- fit_map(map, field = field_bym(tails), draws = 5000, ...)
    cbind(as.matrix(fit), as.matrix(fit, "eta"))
  }
  fast <- draws(seed = 1)
  slow <- draws(seed = 2, warmup = 5000, thin = 50, control = smnrf_control("gibbs"))
  z <- vapply(c(0.25, 0.5, 0.75), function(p) {
    quartiles <- apply(rbind(fast, slow), 2, stats::quantile, p)
    gap <- sweep(slow, 2, quartiles, "<") - sweep(fast, 2, quartiles, "<")
    apply(gap, 2, function(x) mean(x) / posterior::mcse_mean(matrix(x, ncol = 4)))
  }, numeric(ncol(fast)))
  data.frame(tails, quartiles = length(z), rms_z = sqrt(mean(z^2)), largest_z = max(abs(z)),
             limit = stats::qnorm(1 - 0.005 / length(z) / 3))
}))
finish(table, table$largest_z < table$limit)
