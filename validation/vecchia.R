# The error of Vecchia's approximation against the exact process, on beta_grid.
# Usage: Rscript validation/vecchia.R
source("validation/maps.R")

map <- read_map("beta_grid")
posterior <- function(kernel, neighbours, seed) {
  field <- field_gp(kernel, ~ sx + sy, neighbours)
  fit <- fit_map(map, family = smnrf_beta(), field = field, draws = 2000, seed = seed,
                 priors = list(coef = prior_normal(0, 10)))
  draws <- as.matrix(fit)
  list(parameters = cbind(draws[, 1:3], log(draws[, c("sigma2", "decay", "precision")])),
       eta = as.matrix(fit, "eta"))
}

# The largest shift of a posterior mean, in exact standard deviations, and the largest relative
# error of a posterior standard deviation.
errors <- function(ours, exact) {
  sd <- apply(exact, 2, stats::sd)
  c(shift = max(abs(colMeans(ours) - colMeans(exact)) / sd),
    sd = max(abs(apply(ours, 2, stats::sd) / sd - 1)))
}

table <- do.call(rbind, lapply(c("exponential", "matern52"), function(kernel) {
  exact <- posterior(kernel, Inf, 1)
  # The row for Inf is a second exact run, which shows the Monte Carlo error.
  do.call(rbind, lapply(c(4, 12, 30, Inf), function(neighbours) {
    data.frame(kernel, neighbours, t(unlist(Map(errors, posterior(kernel, neighbours, 2), exact))))
  }))
}))
options(width = 120)
print(table, digits = 2, row.names = FALSE)
