test_that("every family fits with every field, and finds the slope", {
  fields <- list(field_bym(), field_bym("slash"), field_icar("student"), field_bym2(),
                 field_leroux(), field_car(), field_car(variance = "constant"), field_iid(),
                 field_none())
  for (case in family_cases()) {
    slope <- if (case[[2]]$link %in% c("probit", "cloglog")) 0.2 else 0.3
    for (field in fields) {
      fit <- fit_mixed(case[[1]], case[[2]], field = field, draws = 100)
      x <- as.matrix(fit)[, "x"]
      expect_lt(abs(mean(x) - slope), 4 * sd(x))
      expect_lt(sd(x), 0.12)
      estimates <- smnrf_estimates(fit)
      expect_true(all(estimates$lower < estimates$estimate & estimates$estimate < estimates$upper))
      expect_output(print(fit), "Priors")
    }
  }
})

test_that("field_none() agrees with glm()", {
  data <- mixed_data(200)
  for (case in family_cases()[c(1, 4:6, 8:9)]) {
    reference <- glm(case[[1]], case[[2]], data)
    draws <- as.matrix(fit_mixed(case[[1]], case[[2]], data, field = field_none(), draws = 1000))
    se <- sqrt(diag(vcov(reference)))
    # The posterior mean and the maximum-likelihood estimate differ by about 1 / sqrt(n)
    # standard errors.
    expect_lt(max(abs(colMeans(draws[, 1:2]) - coef(reference)) / se), 0.1)
    expect_equal(apply(draws[, 1:2], 2, sd), se, tolerance = 0.06)
  }
})

test_that("a change of unit changes only the unit of the answer", {
  data <- mixed_data()
  for (field in list(field_bym2(), field_bym("student"), field_leroux())) {
    for (family in list(gaussian(), smnrf_normal())) {
      small <- fit_mixed(real ~ x, family, field = field, draws = 1000)
      scaled <- transform(data, real = 1e6 * real, se = 1e6 * se, x = 1e-6 * x + 1)
      large <- fit_mixed(real ~ x, family, scaled, field = field, draws = 1000, seed = 2)
      both <- function(fit, unit) cbind(as.matrix(fit, "eta"), abs(as.matrix(fit, "field"))) / unit
      expect_means(both(large, 1e6) - both(small, 1), 0)
    }
  }
  slope <- function(data, seed) {
    as.matrix(fit_mixed(y ~ x + offset(log(e)), poisson(), data, draws = 1000, seed = seed))[, "x"]
  }
  expect_means(1e6 * slope(transform(data, x = 1e6 * x), 2) - slope(data, 1), 0)
})

test_that("families can be named", {
  for (name in c("negbin", "binomial", "gaussian", "normal", "Gamma", "beta")) {
    expect_identical(as_family(name)$name, tolower(name))
  }
  expect_identical(as_family(smnrf_negbin), smnrf_negbin())
  expect_error(as_family(Gamma()), "log", class = "smnrf_error_argument")
  expect_error(as_family(quasipoisson()), class = "smnrf_error_argument")
})

test_that("a binary response can be 0 and 1, logical, a factor or two columns", {
  fit <- function(formula) fit_mixed(formula, binomial())$samples
  expected <- fit(as.numeric(y > 12) ~ x)
  expect_identical(fit(y > 12 ~ x), expected)
  expect_identical(fit(factor(y > 12) ~ x), expected)
  expect_identical(fit(cbind(0 + (y > 12), 0 + (y <= 12)) ~ x), expected)
})

test_that("bad responses are refused by row", {
  refused <- function(case, column, value, regexp) {
    case <- family_cases()[[case]]
    expect_rows(fit_mixed(case[[1]], case[[2]], changed_mixed(column, 5, value)), "data", 5, regexp)
  }
  refused(4, "successes", 31, "more successes than trials")
  refused(4, "successes", 0.5, "whole")
  refused(4, "trials", NA, "trials is missing")
  for (value in c(0, -1, NA, Inf)) refused(7, "se", value, "standard error")
  refused(8, "real", Inf, "infinite")
  refused(9, "cost", 0, "positive")
  refused(10, "share", 1, "binomial")
  refused(10, "share", 45, "bounds = c\\(0, 100\\)")
  expect_error(fit_mixed(share ~ 1, binomial()), "cbind", class = "smnrf_error_data")
  expect_error(fit_mixed(trials ~ 1, gaussian()), "does not vary", class = "smnrf_error_data")
  expect_error(fit_mixed(real ~ 1, smnrf_normal(~absent)), class = "smnrf_error_data")
})

test_that("bounds only change the scale of a beta response", {
  data <- transform(mixed_data(), share = round(64 * share) / 64)
  unit <- fit_mixed(share ~ x, smnrf_beta(), data)
  wide <- fit_mixed(I(8 * share - 2) ~ x, smnrf_beta(bounds = c(-2, 6)), data)
  expect_identical(wide$samples, unit$samples)
  expect_equal(smnrf_estimates(wide)$upper, 8 * smnrf_estimates(unit)$upper - 2)
})

test_that("a precision formula gives named coefficients, with a prior of their own", {
  priors <- list(precision_coef = prior_student(prior_exponential(0.1), 0, 10))
  fit <- fit_mixed(share ~ x, smnrf_beta(~x), priors = priors, field = field_none())
  expect_setequal(coda::varnames(fit$samples)[-(1:2)],
                  outer(c("precision_", "df_precision_"), c("(Intercept)", "x"), paste0))
})

test_that("a beta precision that the data cannot see keeps its whole prior", {
  data <- data.frame(y = stats::plogis(island_counts()$x))
  fit <- quick_fit(y ~ 1, data, smnrf_beta(), field_iid(), draws = 1000, priors = list(
    sigma2_v = prior_fixed(0.5), precision = prior_log_uniform(1e9, 1e13)
  ))
  draws <- as.matrix(fit)
  expect_means(cbind(draws[, "(Intercept)"], log10(draws[, "precision"])),
               c(mean(island_counts()$x), 11))
})
