quietly <- function(code) suppressWarnings(code, classes = "smnrf_warning_convergence")

test_that("a formula keeps the outside values and functions that it uses, and nothing else", {
  fit_at <- function(k) {
    ballast <- numeric(1e6)
    above <- function(x) x > k
    quick_fit(y ~ above(x) + I(x^2 > k) + offset(log(e)))
  }
  fit <- unserialize(serialize(fit_at(0.4), NULL))
  expect_lt(length(serialize(fit, NULL)), 1e6)
  k <- 1
  expect_equal(predict(fit, island_counts())$estimate, smnrf_estimates(fit)$estimate)
  expect_identical(quietly(update(fit))$samples, fit$samples)
  changed <- quietly(update(fit, . ~ I(x > k) + offset(log(e))))
  expect_equal(changed$design$x[, 2], as.double(island_counts()$x > 1))
  outside <- island_counts()$x
  expect_warning(predict(quick_fit(y ~ outside), island_counts()), class = "smnrf_warning_data")
})

test_that("an offset is an offset however it is spelt, or is refused", {
  expect_identical(quick_fit(y ~ stats::offset(log(e)))$samples, quick_fit()$samples)
  for (term in c("(offset = log(e))", "x:offset(e)", "I(offset(e))", "x - offset(e)")) {
    expect_error(quick_fit(reformulate(term, "y")), "by itself", class = "smnrf_error_argument")
  }
})

test_that("other packages' arguments, terms and families say what to write", {
  refused <- function(code, advice) expect_error(code, advice, class = "smnrf_error_argument")
  refused(quick_fit(offset = log(e)), "offset\\(log")
  refused(quick_fit(Ntrials = e), "cbind")
  refused(quick_fit(W = diag(9)), "graph")
  refused(quick_fit(prior.tau2 = 1), "priors")
  refused(quick_fit(wramup = 1), "warmup")
  refused(update(quick_fit(), subset = x > 0), "NA")
  refused(smnrf_fit(y ~ 1, island_counts(), area = group), "quotes")
  refused(quick_fit(y ~ f(group, model = "bym2")), "field_bym2")
  refused(quick_fit(y ~ car(W)), "field")
  refused(quick_fit(y | trials(e) ~ 1), "cbind")
  refused(quick_fit(y | e ~ 1), "cbind")
  refused(quick_fit(family = "nbinomial"), "smnrf_negbin")
  f <- function(x) x^2
  expect_equal(quick_fit(y ~ f(x))$design$x[, 2], island_counts()$x^2)
  expect_warning(quick_fit(y ~ (x > 0 | e > 10)), "or", class = "smnrf_warning_formula")
})

test_that("codes are not taken for quantities in silence", {
  data <- transform(island_counts(), cases = factor(y))
  fit <- quick_fit(cbind(cases, 40 - cases) ~ 1, data, family = binomial())
  expect_equal(fit$response$values$y, data$y)
  skip_if_not_installed("haven")
  data$kind <- haven::labelled(rep(1:3, 3), c(urban = 1, town = 2, rural = 3))
  expect_message(quick_fit(y ~ kind, data), "value labels", class = "smnrf_message")
  expect_match(names(coef(quick_fit(y ~ haven::as_factor(kind), data)))[2], "town")
})

test_that("a covariate's origin does not decide a beta slope, or the fit says that it does", {
  data <- transform(mixed_data(10), year = 2020 + x)
  slope <- function(formula) as.matrix(fit_mixed(formula, smnrf_beta(), data, draws = 500))[, 2]
  expect_means(slope(share ~ year) - slope(share ~ x), 0)
  data$share <- plogis(qlogis(data$share) * exp(-data$x / 2))
  expect_warning(fit_mixed(share ~ x, smnrf_beta(~year), data, draws = 500), "precision_",
                 class = "smnrf_warning_prior")
  expect_silent(fit_mixed(share ~ x, smnrf_beta(~x), data, draws = 500))
})

test_that("a flat precision is refused where some rows can be fitted exactly", {
  data <- transform(mixed_data(), level = seq_along(x) == 5)
  flat <- function(precision) {
    fit_mixed(share ~ 1, smnrf_beta(precision), data, priors = list(precision_coef = prior_flat()))
  }
  expect_rows(flat(~level), "improper", 5)
  expect_s3_class(flat(~x), "smnrf_fit")
})

test_that("trends that differ between areas get a warning, and equal ones none", {
  withr::local_seed(1)
  data <- expand.grid(area = 1:9, year = 2015:2019, e = 50)
  fit <- function(slopes) {
    data$y <- rpois(45, 50 * exp(slopes[data$area] * (data$year - 2017)))
    quick_fit(y ~ year + offset(log(e)), data, area = "area")
  }
  expect_warning(fit(seq(-0.3, 0.3, length.out = 9)), "year", class = "smnrf_warning_time")
  expect_silent(fit(rep(0.2, 9)))
})
