# Tests of a beta response's precision, in models where a field can explain the same variation.

test_that("a precision that the data cannot see keeps its prior, however many rows there are", {
  withr::local_seed(1)
  data <- data.frame(x = runif(2000))
  data$y <- plogis(rnorm(2000, data$x, 0.5))
  priors <- list("precision_(Intercept)" = prior_normal(24, 2), precision_x = prior_normal(0, 1))
  fit <- smnrf_fit(y ~ x, data, smnrf_beta(~x), field_iid(), priors = priors, draws = 500, seed = 1)
  scores <- scale(as.matrix(fit)[, names(priors)], c(24, 0), c(2, 1))
  expect_means(cbind(scores, scores^2), c(0, 0, 1, 1))
})

test_that("a precision formula converges on few sites, with a covariate in per cent", {
  withr::local_seed(1)
  data <- data.frame(east = runif(60, 0, 10), north = runif(60, 0, 10), x = runif(60, 0, 100))
  mean <- plogis(rnorm(60) %*% chol(0.5 * exp(-0.1 * as.matrix(dist(data[1:2])))))
  data$y <- rbeta(60, 50 * mean, 50 * (1 - mean))
  fit <- suppressWarnings(
    smnrf_fit(y ~ 1, data, smnrf_beta(~x), field_gp(coords = ~ east + north), seed = 1),
    classes = "smnrf_warning_prior"
  )
  expect_true(summary(fit)$converged)
})

test_that("small shares, whose noise is skewed, converge at the usual cost", {
  withr::local_seed(1)
  mean <- plogis(-3 + cumsum(rnorm(1000, 0, 0.02)))
  data <- data.frame(y = rbeta(1000, 15 * mean, 15 * (1 - mean)))
  path <- smnrf_graph(data.frame(from = 1:999, to = 2:1000))
  fit <- smnrf_fit(y ~ 1, data, smnrf_beta(), field_icar(), graph = path, seed = 1)
  expect_true(summary(fit)$converged)
  expect_lt(mean(fit$tuning$sweeps), 4)
})

test_that("a table of effects calls the intercept a baseline, and a slope a ratio", {
  withr::local_seed(1)
  data <- data.frame(x = rnorm(120), g = rep(letters[1:6], 20))
  data$y <- rpois(120, exp(1 + 0.5 * data$x)) * rbinom(120, 1, 0.7)
  fit <- quietly(smnrf_fit(y ~ x, data, smnrf_zeros(zero = ~ (1 | g)), field_none(), seed = 1))
  expect_identical(smnrf_effects(fit, c("(Intercept)", "x"))$scale, c("baseline", "ratio"))
  expect_identical(smnrf_effects(fit, "x")$scale, "ratio")
  expect_false(any(smnrf_effects(fit, "zero_(1 | g)")$scale %in% c("baseline", "ratio")))
})
