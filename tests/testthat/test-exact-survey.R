# The families for surveys are checked against quadrature over the intercept and, if the family has
# one, the intraclass correlation `icc`.

# `ln_rows(eta, icc)` gives the rows' log-likelihoods, with their constants.
expect_quadrature <- function(fit, ln_rows, icc = NULL) {
  grid <- expand.grid(eta = seq(-6, 3, 0.02), logit = icc %||% 0)
  ln <- mapply(function(eta, logit) sum(ln_rows(eta, plogis(logit))), grid$eta, grid$logit)
  weight <- proportions(exp(ln - max(ln)) * dnorm(grid$logit, 0, 1.58))
  draws <- as.matrix(fit)
  found <- cbind(draws[, 1], if (!is.null(icc)) qlogis(draws[, "icc"]))
  for (k in seq_len(ncol(found))) {
    error <- sd(found[, k]) / sqrt(coda::effectiveSize(found[, k]))
    expect_lt(abs(mean(found[, k]) - sum(weight * grid[[k]])) / error, 4.5)
  }
  expect_equal(log_lik_fit(fit)[7, ], ln_rows(draws[[7, 1]], draws[[7, ncol(draws)]]))
  expect_equal(smnrf_criteria(fit)$dbar, -2 * mean(rowSums(log_lik_fit(fit))))
}

plain_fit <- function(formula, data, family) {
  smnrf_fit(formula, data, family, field_none(), seed = 1)
}

test_that("a survey share has the binomial kernel at fractional sizes", {
  d <- data.frame(p = c(0, 0.13, 0.4, 1, 0.22), size = c(3.5, 11.2, 6.7, 0.6, 20.1))
  fit <- plain_fit(p ~ 1, d, smnrf_survey())
  expect_quadrature(fit, function(eta, icc) {
    d$size * (d$p * plogis(eta, log.p = TRUE) + (1 - d$p) * plogis(-eta, log.p = TRUE))
  })
  shares <- withr::with_seed(1, simulate_shares(list(mu = rep(0.3, 1e5), size = rep(2.4, 1e5))))
  expect_lt(abs(var(shares) / (0.21 / 2.4) - 1), 4.5 * sqrt(2 / 1e5))
  expect_error(plain_fit(p ~ 1, transform(d, p = 0), smnrf_survey()),
               class = "smnrf_error_improper")
  expect_warning(both <- smnrf_compare(fit, plain_fit(p ~ 1, d, smnrf_normal(~0.2))), "cannot be")
  expect_identical(both$looic_diff, c(NA_real_, NA_real_))
})

test_that("a transformed normal is a density of the response itself", {
  d <- data.frame(p = c(0.05, 0.13, 0.4, 0.22), se = c(0.04, 0.05, 0.2, 0.03))
  logit <- plain_fit(p ~ 1, d, smnrf_normal(transform = "logit"))
  expect_quadrature(logit, function(eta, icc) {
    dnorm(qlogis(d$p), eta, d$se / (d$p * (1 - d$p)), log = TRUE) - log(d$p * (1 - d$p))
  })
  expect_equal(quietly(smnrf_estimates(logit))$estimate[1], median(plogis(as.matrix(logit))))
  expect_quadrature(plain_fit(p ~ 1, d, smnrf_normal(transform = "log")),
                    function(eta, icc) dlnorm(d$p, eta, d$se / d$p, log = TRUE))
})

test_that("the beta-binomial matches its closed form", {
  d <- data.frame(y = c(0, 3, 9, 1, 20, 4, 0, 7), n = c(10, 12, 15, 1, 60, 30, 25, 7))
  fit <- plain_fit(cbind(y, n - y) ~ 1, d, smnrf_betabinomial())
  expect_quadrature(fit, icc = seq(-7, 4, 0.1), function(eta, icc) {
    shapes <- plogis(c(eta, -eta)) * (1 - icc) / icc
    lchoose(d$n, d$y) + lbeta(d$y + shapes[1], d$n - d$y + shapes[2]) - lbeta(shapes[1], shapes[2])
  })
  at <- list(mu = rep(0.3, 1e5), trials = 20, dispersion = 0.1)
  counts <- withr::with_seed(1, betabinomial_definition$simulate(at))
  expect_lt(abs(var(counts) / betabinomial_definition$variance(at)[1] - 1), 4.5 * sqrt(2 / 1e5))
  expect_error(plain_fit(smnrf_interval(y, pmax(y, 1), n) ~ 1, d, "betabinomial"),
               "range in rows 1")
  expect_warning(plain_fit(y > 2 ~ 1, d, "betabinomial"), "icc", class = "smnrf_warning")
})
