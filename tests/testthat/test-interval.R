test_that("ranges match quadrature, also far in the tails", {
  data <- data.frame(lower = c(1, 0, 400, 20, 50), upper = c(4, 60, 400, Inf, 90),
                     e = c(900, 700, 30, 0.001, 1), trials = 1000)
  grid <- seq(-8, 4, by = 0.0005)
  check <- function(formula, family, ln_p, priors = list()) {
    fit <- quick_fit(formula, data, family = family, field = field_none(), graph = NULL,
                     priors = priors, draws = 2000)
    row <- function(j) {
      counts <- data$lower[j]:min(data$upper[j], 150 + data$lower[j])
      terms <- outer(grid, counts, function(eta, y) ln_p(y, eta, j))
      top <- apply(terms, 1, max)
      top + log(rowSums(exp(terms - top)))
    }
    ln_mass <- rowSums(vapply(1:5, row, grid))
    mass <- exp(ln_mass - max(ln_mass))
    mean <- weighted.mean(grid, mass)
    error <- as.matrix(fit)[, 1] - mean
    expect_means(cbind(error, error^2), c(0, weighted.mean((grid - mean)^2, mass)))
  }
  check(smnrf_interval(lower, upper) ~ offset(log(e)), poisson(),
        function(y, eta, j) dpois(y, data$e[j] * exp(eta), log = TRUE))
  check(smnrf_interval(lower, upper) ~ offset(log(e)), smnrf_negbin(),
        function(y, eta, j) dnbinom(y, 30, mu = data$e[j] * exp(eta), log = TRUE),
        list(size = prior_fixed(30)))
  check(smnrf_interval(lower, upper, trials) ~ offset(log(e / 1000)), binomial(),
        function(y, eta, j) dbinom(y, 1000, plogis(eta + log(data$e[j] / 1000)), log = TRUE))
})

test_that("equal ends are exact counts, and a range has no raw value", {
  expect_identical(quick_fit(smnrf_interval(y, y) ~ offset(log(e)))$samples, quick_fit()$samples)
  fit <- quick_fit(smnrf_interval(y, ifelse(y == 1, 4, y)) ~ offset(log(e)))
  expect_identical(is.na(smnrf_estimates(fit)$raw), 1:9 == 8)
})

test_that("bad ranges are refused by row", {
  expect_rows(quick_fit(smnrf_interval(y, 10) ~ 1), "data", c(3, 5, 9), "above")
  expect_rows(smnrf_interval(c(1, NA), 4), "data", 2)
  expect_rows(smnrf_interval(c(-1, 1), 4), "data", 1)
  expect_rows(quick_fit(smnrf_interval(y, y, 20) ~ 1, family = binomial()), "data", 5)
  expect_error(smnrf_interval(1:2, 1:3), class = "smnrf_error_argument")
  expect_error(quick_fit(smnrf_interval(y, y) ~ 1, family = binomial()), "trials")
  expect_error(quick_fit(smnrf_interval(y, y) ~ 1, family = gaussian()), class = "smnrf_error_data")
  expect_error(quick_fit(smnrf_interval(0, y) ~ 1), class = "smnrf_error_improper")
})
