# Measures the error of drawing a Gaussian process at many new sites one after another, against
# exact dense algebra. The fitted sites are the villages of the loaloa data, and the new sites are
# its pixels. The parameters and the villages' values are fixed, so that the exact means and
# covariances are known.
source("validation/maps.R")

villages <- utils::read.csv(shared("data", "loaloa.csv"))
pixels <- utils::read.csv(shared("data", "loaloa_pixels.csv"))
district <- as.integer(interaction(pixels$x %/% 1e5, pixels$y %/% 1e5, drop = TRUE))
# All the pixels are drawn, but only every tenth is checked singly. The districts' means are checked
# too, with the covariances within each district from dense algebra.
watched <- seq(1, nrow(pixels), 10)
draws <- 5000

correlations <- list(exponential = function(x) exp(-x), matern32 = function(x) (1 + x) * exp(-x),
                     matern52 = function(x) (1 + x + x^2 / 3) * exp(-x))

measure <- function(kernel, range) {
  covariance <- function(a, b = a) {
    correlations[[kernel]](sqrt(outer(a$x, b$x, "-")^2 + outer(a$y, b$y, "-")^2) / range)
  }
  known <- covariance(villages) + diag(1e-10, nrow(villages))
  set.seed(1)
  villages$value <- drop(crossprod(chol(known), stats::rnorm(nrow(villages))))
  fit <- suppressWarnings(smnrf_fit(
    value ~ 0, villages, smnrf_normal(~1e-5), field_gp(kernel, ~ x + y), chains = 1, draws = draws,
    priors = list(sigma2 = prior_fixed(1), decay = prior_fixed(1 / range)), seed = 1
  ))
  across <- covariance(villages, pixels)
  weights <- solve(known, across)
  residuals <- predict(fit, pixels, draws = TRUE) - as.matrix(fit, "field") %*% weights
  members <- split(seq_along(district), district)
  pooled <- vapply(members, function(k) rowMeans(residuals[, k, drop = FALSE]), numeric(draws))
  variances <- vapply(members, function(k) {
    mean(covariance(pixels[k, ]) - crossprod(weights[, k, drop = FALSE], across[, k, drop = FALSE]))
  }, 0)
  errors <- function(residuals, variances) {
    c(mean = max(abs(colMeans(residuals)) / sqrt(variances)),
      sd = max(abs(apply(residuals, 2, stats::sd) / sqrt(variances) - 1)))
  }
  data.frame(kernel, range_km = range / 1000,
             pixel = t(errors(residuals[, watched], 1 - colSums(weights * across)[watched])),
             district = t(errors(pooled, variances)))
}

table <- do.call(rbind,
                 Map(measure, rep(names(correlations), 2), c(50e3, 15e3, 8e3, 200e3, 50e3, 25e3)))
cat("The largest errors, over the exact sd. Monte Carlo error alone would give about",
    signif(c(3.6, 2.5, 2.4, 1.7) / sqrt(draws), 2), "\n")
# For the exponential kernel, each error may be a twentieth of the exact sd, plus Monte Carlo error.
finish(table, table[table$kernel == "exponential", -(1:2)] < 0.05 + 3.6 / sqrt(draws))
