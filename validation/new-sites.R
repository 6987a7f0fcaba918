# The error of drawing a Gaussian process at many new sites in sequence, against dense algebra.
# The villages and a block of pixels are those of loaloa. The parameters and the villages' values
# are fixed, so that the exact means and covariances are known.
source("validation/maps.R")

villages <- utils::read.csv(shared("data", "loaloa.csv"))
pixels <- utils::read.csv(shared("data", "loaloa_pixels.csv"))
middle <- order(pmax(abs(pixels$x - median(villages$x)), abs(pixels$y - median(villages$y))))
pixels <- pixels[middle[1:2500], ]
district <- as.integer(interaction(cut(pixels$x, 5), cut(pixels$y, 5), drop = TRUE))
draws <- 20000

correlations <- list(exponential = function(x) exp(-x), matern32 = function(x) (1 + x) * exp(-x),
                     matern52 = function(x) (1 + x + x^2 / 3) * exp(-x))

measure <- function(kernel, range) {
  distances <- as.matrix(stats::dist(rbind(villages[c("x", "y")], pixels[c("x", "y")])))
  joint <- correlations[[kernel]](distances / range) + diag(1e-10, nrow(distances))
  old <- seq_len(nrow(villages))
  set.seed(1)
  villages$value <- drop(crossprod(chol(joint[old, old]), stats::rnorm(length(old))))
  fit <- suppressWarnings(smnrf_fit(
    value ~ 0, villages, smnrf_normal(~1e-5), field_gp(kernel, ~ x + y), chains = 1, draws = draws,
    priors = list(sigma2 = prior_fixed(1), decay = prior_fixed(1 / range)), seed = 1
  ))
  at_villages <- as.matrix(fit, "field")
  weights <- solve(joint[old, old], joint[old, -old])
  exact <- joint[-old, -old] - crossprod(weights, joint[old, -old])
  residuals <- predict(fit, pixels, draws = TRUE) - at_villages %*% weights
  pooling <- proportions(outer(district, seq_len(max(district)), "==") + 0, 2)
  errors <- function(residuals, variances) {
    c(mean = max(abs(colMeans(residuals)) / sqrt(variances)),
      sd = max(abs(apply(residuals, 2, stats::sd) / sqrt(variances) - 1)))
  }
  data.frame(kernel, range_km = range / 1000, pixel = t(errors(residuals, diag(exact))),
             district = t(errors(residuals %*% pooling, colSums(pooling * exact %*% pooling))))
}

table <- do.call(rbind,
                 Map(measure, rep(names(correlations), 2), c(50e3, 15e3, 8e3, 200e3, 50e3, 25e3)))
cat("The largest errors, over the exact sd. Monte Carlo error alone would give about",
    signif(c(3.5, 2.5, 2, 1.4) / sqrt(draws), 2), "\n")
finish(table, table[table$kernel == "exponential", -(1:2)] < 0.05)
