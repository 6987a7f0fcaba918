test_that("constructors check their arguments", {
  bad <- alist(prior_normal(0, -1), prior_normal("a", 1), prior_gamma(0, 1), prior_uniform(2, 1),
               prior_log_uniform(0, 1), prior_pc_sd(1, 1), prior_pc_phi(1, 0.5), prior_fixed(NA),
               prior_beta(1:2, 1), prior_exponential(prior_normal(0, 1)),
               prior_exponential(prior_exponential(prior_half_normal(1))))
  for (call in bad) expect_error(eval(call), class = "smnrf_error")
})

test_that("a prior prints as the call that makes it", {
  prior <- prior_student(prior_exponential(0.1), 0, 10)
  expect_identical(eval(str2lang(format(prior))), prior)
})

test_that("a wrong name or support lists what is allowed", {
  refused <- function(priors, regexp) {
    expect_error(quick_fit(priors = priors), regexp, class = "smnrf_error_prior")
  }
  refused(list(nu = prior_fixed(3)), "sigma")
  refused(list(sigma = prior_normal(0, 1)), "prior_half_normal")
  refused(list(phi = prior_uniform(0, 2)), "prior_beta")
  refused(list(sigma = prior_fixed(0)), "between 0")
  refused(list(coef = prior_gamma(1, 1)), "prior_student")
  refused(list(sigma = 1), "prior_fixed")
  refused(prior_flat(), "named")
  refused(list(phi = prior_beta(1, 1), phi = prior_beta(2, 2)), "more than once")
})

test_that("a coefficient's own prior overrides coef, and a fixed one acts as an offset", {
  priors <- list(coef = prior_normal(0, 1), x = prior_fixed(0.5))
  fixed <- quick_fit(y ~ x + offset(log(e)), priors = priors, draws = 3000)
  expect_true(summary(fixed)$converged)
  expect_equal(coef(fixed)[["x"]], 0.5)
  expect_false("x" %in% rownames(coda::gelman.diag(fixed)$psrf))
  offset <- quick_fit(y ~ offset(log(e) + 0.5 * x), priors = priors[1], draws = 3000, seed = 2)
  expect_means(as.matrix(fixed, "field") - as.matrix(offset, "field"), 0)
})

test_that("a nested prior adds a parameter", {
  priors <- list(sigma = prior_exponential(prior_half_normal(10)),
                 x = prior_student(prior_exponential(0.1), 0, 10))
  expect_setequal(coda::varnames(quick_fit(y ~ x, priors = priors)$samples),
                  c("(Intercept)", "x", "sigma", "phi", "lambda", "df_x", "spatial_share"))
})

test_that("prior-only draws follow the priors", {
  priors <- list(coef = prior_normal(1, 2), x = prior_student(3, 0, 1), size = prior_gamma(2, 0.1),
                 sigma = prior_pc_sd(1, 0.2), rho = prior_beta(2, 1))
  fit <- quick_fit(y ~ x, family = smnrf_negbin(), field = field_leroux(), priors = priors,
                   control = smnrf_control(prior_only = TRUE), draws = 3000)
  draws <- as.matrix(fit)
  uniform <- cbind(pnorm(draws[, 1], 1, 2), pt(draws[, "x"], 3), pgamma(draws[, "size"], 2, 0.1),
                   pexp(draws[, "sigma"], -log(0.2)), draws[, "rho"]^2,
                   pnorm(as.matrix(fit,
                                   "field")[, 9] * sqrt(1 - draws[, "rho"]) / draws[, "sigma"]))
  expect_means(cbind(uniform, uniform^2), rep(c(1 / 2, 1 / 3), each = 6))
  expect_output(print(fit), "PRIOR")
})

test_that("prior-only sampling names the priors that cannot be drawn from", {
  control <- smnrf_control(prior_only = TRUE)
  expect_error(quick_fit(field = field_bym(), control = control),
               "Intercept.*sigma2_u.*sigma2_v", class = "smnrf_error_prior")
  expect_error(quick_fit(field = field_bym2(constraint = "global"), control = control,
                         priors = list(coef = prior_normal(0, 1))), "flat levels")
})
