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

test_that("no method ignores an argument in silence", {
  fit <- quick_fit()
  methods <- list(print, summary, coef, vcov, confint, fitted, residuals, simulate, nobs, logLik,
                  formula, as.matrix, as.array, coda::as.mcmc, coda::as.mcmc.list,
                  coda::HPDinterval)
  ignored <- function(code) expect_warning(capture.output(code), class = "smnrf_warning_argument")
  for (method in methods) ignored(method(fit, nonsense = 1))
  for (x in list(islands(), field_bym(), prior_flat(), smnrf_negbin())) ignored(print(x, z = 1))
  ignored(plot(fit, "trace", level = 0.5))
  ignored(plot(fit, "exceedance"))
  ignored(smnrf_graph(islands(), snap = 1))
  expect_silent(data.frame(islands()))
})

test_that("the generics' own arguments are honoured", {
  for (package in c("posterior", "generics", "rstantools", "bayesplot", "loo")) {
    skip_if_not_installed(package)
  }
  data <- mixed_data()
  for (case in c(family_cases(), list(list(share ~ x, smnrf_beta(~x))))) {
    fit <- fit_mixed(case[[1]], case[[2]])
    expect_equal(fitted(fit, newdata = data[7:5, ]), fitted(fit)[7:5])
    expect_equal(rstantools::log_lik(fit, newdata = data[7:5, ]), rstantools::log_lik(fit)[, 7:5])
    expect_equal(dim(rstantools::posterior_predict(fit, 4, newdata = data[7:5, ])), 4:3)
  }
  fit <- quick_fit(y ~ x + offset(log(e)), draws = 500)
  expect_equal(fitted(fit, type = "link"), log(fitted(fit)))
  expect_equal(generics::tidy(fit, exponentiate = TRUE)$estimate[1:2], unname(exp(coef(fit))))
  expect_equal(generics::augment(fit)$.upper, smnrf_estimates(fit)$upper * island_counts()$e,
               tolerance = 1e-4)
  expect_named(posterior::as_draws_rvars(fit, what = "eta"), "eta")
  expect_s3_class(bayesplot::mcmc_trace(fit), "ggplot")
  expect_identical(update(fit, formula. = . ~ . - x, evaluate = FALSE)$formula,
                   quote(y ~ offset(log(e))))
  loo <- suppressWarnings(loo::loo(fit, r_eff = 1))
  expect_equal(sum(loo$estimates[c("elpd_loo", "p_loo"), 1]),
               sum(log(colMeans(exp(rstantools::log_lik(fit))))))
  other <- suppressWarnings(loo::loo(quick_fit(I(y + 1) ~ 1)))
  expect_warning(loo::loo_compare(loo, other), "same y")
})
