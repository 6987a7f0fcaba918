test_that("the usual methods agree with glm() where there is no field", {
  data <- mixed_data(100)
  for (case in family_cases()[c(1, 4)]) {
    fit <- fit_mixed(case[[1]], case[[2]], data, field = field_none(), draws = 2000)
    reference <- glm(case[[1]], case[[2]], data)
    expect_equal(coef(fit), coef(reference), tolerance = 0.01)
    expect_equal(cov2cor(vcov(fit)), cov2cor(vcov(reference)), tolerance = 0.1)
    expect_equal(confint(fit, level = 0.8), confint.default(reference, level = 0.8),
                 tolerance = 0.01)
    expect_equal(fitted(fit), unname(fitted(reference)), tolerance = 0.002)
    for (type in c("pearson", "response")) {
      expect_equal(residuals(fit, type), unname(residuals(reference, type)), tolerance = 0.01)
    }
    expect_equal(c(logLik(fit)), c(logLik(reference)), tolerance = 1e-5)
    expect_equal(attr(logLik(fit), "df"), 2, tolerance = 0.1)
    expect_identical(nobs(fit), nobs(reference))
    expect_equal(formula(fit), case[[1]], ignore_attr = TRUE)
  }
})

test_that("a predicted row has a fitted value and simulations, but no residual", {
  fit <- quick_fit(data = transform(island_counts(), y = replace(y, 2, NA)), draws = 500)
  expect_identical(is.na(residuals(fit)), 1:9 == 2)
  expect_identical(nobs(fit), 8L)
  new <- simulate(fit, 2000, seed = 1)
  expect_identical(simulate(fit, 2000, seed = 1), new)
  expect_means(t(new), colMeans(exp(as.matrix(fit, "eta"))) * island_counts()$e)
})

test_that("update() needs nothing but the fit", {
  quietly <- function(code) suppressWarnings(code, classes = "smnrf_warning_convergence")
  fit <- quick_fit(priors = list(sigma = prior_half_normal(1)))
  shift <- 2
  expect_identical(quietly(update(fit, . ~ . + I(x + shift)))$samples,
                   quick_fit(y ~ I(x + shift) + offset(log(e)),
                             priors = fit$priors["sigma"])$samples)
  changed <- quietly(update(fit, field = field_icar()))
  expect_identical(changed$samples, quick_fit(field = field_icar())$samples)
  expect_identical(changed$call$field, quote(field_icar()))
})

test_that("other packages' generics find their methods", {
  for (package in c("posterior", "generics", "rstantools", "bayesplot", "loo")) {
    skip_if_not_installed(package)
  }
  fit <- quick_fit(y ~ x + offset(log(e)), draws = 200)
  draws <- posterior::as_draws(fit, what = "eta")
  expect_equal(dim(draws), c(200, 4, 9))
  expect_equal(c(unclass(draws)), c(as.matrix(fit, "eta")))
  expect_equal(posterior::summarise_draws(fit)$rhat, fit$diagnostics$rhat[1:5], ignore_attr = TRUE,
               tolerance = 1e-3)
  expect_equal(generics::tidy(fit, conf.level = 0.8)$conf.low[1:2],
               unname(confint(fit, level = 0.8)[, 1]))
  expect_equal(generics::glance(fit)$dic, smnrf_criteria(fit)$dic)
  expect_equal(generics::augment(fit)$.fitted, fitted(fit))
  expect_equal(rstantools::log_lik(fit)[, 2], -2 * exp(as.matrix(fit, "eta")[, 2]))
  expect_equal(dim(rstantools::posterior_predict(fit, 7)), c(7, 9))
  expect_s3_class(bayesplot::pp_check(fit, "intervals"), "ggplot")
})

test_that("a missing package is named", {
  expect_error(need_package("smnrfabsent", "for this"), "smnrfabsent",
               class = "smnrf_error_package")
})
