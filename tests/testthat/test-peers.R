# Formulas that are put together at random must mean what they mean in mgcv and lme4.
#
# Those packages fix each variance at its estimate, whereas smnrf averages over its posterior. So
# the fits agree only roughly: fitted values to a fraction of their standard errors, and the widths
# of intervals to a small factor.

peer_data <- function(n = 360) {
  data <- data.frame(x = runif(n), z = runif(n), w = runif(n, 0.5, 2), month = rep_len(1:12, n),
                     g = gl(18, n / 18), arm = gl(2, n / 2), a = sample(8, n, TRUE),
                     b = sample(8, n, TRUE))
  cbind(data, third = cut(data$x, 0:3 / 3))
}

expect_agreement <- function(fit, eta, error, ends, label) {
  draws <- as.matrix(fit, "eta")
  expect_lt(sqrt(mean(((colMeans(draws) - eta) / apply(draws, 2, sd))^2)), 0.4, label = label)
  if (!is.null(error)) {
    expect_lt(abs(log(median(apply(draws, 2, sd) / error))), log(1.25), label = label)
  }
  shared <- intersect(rownames(ends), names(coef(fit)))
  widths <- apply(confint(fit, shared), 1, diff) / (3.92 * ends[shared, 2])
  expect_true(all(widths > 0.8 & widths < 1.5), label = paste(label, toString(signif(widths, 3))))
}

# Each name is a term for the formula, and its value is the true effect that is simulated for it.
smooth_choices <- list(
  list("s(x)" = quote(sin(6 * x)), "s(x, bs = 'cr', k = 7)" = quote(sin(6 * x)),
       "s(x, by = third, k = 5)" = quote(sin(6 * x)), "s(x, by = w)" = quote(w * (1 + sin(6 * x))),
       "s(x, pc = 0.3)" = quote(sin(6 * x)), "s(x, z)" = quote(sin(4 * x + 3 * z)),
       "s(x, by = arm)" = quote(sin(6 * x + (arm == 1))),
       "s(x, bs = 'ps')" = quote(sin(6 * x))),
  list("s(month, bs = 'cc', k = 8)" = quote(cos(month * pi / 6)), "z" = quote(z),
       "s(g, bs = 're')" = quote(rnorm(18)[g]), "s(g, w, bs = 're')" = quote(w * rnorm(18)[g]),
       "s(g, bs = 're', by = arm)" = quote(rnorm(18)[g]))
)

test_that("smooths give the fitted values and the intervals of gam()", {
  skip_on_cran()
  withr::local_seed(1)
  picks <- lapply(smooth_choices, function(choices) rep_len(sample(names(choices)), 10))
  for (k in 1:10) {
    data <- peer_data()
    terms <- vapply(picks, `[`, "", k)
    truth <- Map(`[[`, smooth_choices, terms)
    data$y <- 1 + Reduce(`+`, lapply(truth, eval, data)) + rnorm(360, sd = 0.3)
    formula <- reformulate(c("arm", sample(terms)), "y")
    knots <- if (any(grepl("cc", terms))) list(month = c(0.5, 12.5))
    theirs <- mgcv::gam(formula, data = data, knots = knots, method = "REML")
    ours <- quietly(smnrf_fit(formula, data, gaussian(), field_none(), chains = 2, draws = 500,
                              seed = 1, knots = knots))
    predicted <- predict(theirs, se.fit = TRUE, unconditional = TRUE)
    ends <- summary(theirs)$p.table
    # Curves over separate ranges of x can mimic the intercept, by as much as their smoothness
    # allows. So the intercept is not compared in such a model.
    if (any(grepl("third", terms))) ends <- ends[-1, , drop = FALSE]
    expect_agreement(ours, predicted$fit, predicted$se.fit, ends, deparse1(formula))
    expect_equal(predict(ours, data[9:1, ])$upper, predict(ours)$upper[9:1])
  }
})

test_that("smooths with several penalties give the fitted values and the intervals of gam()", {
  skip_on_cran()
  withr::local_seed(3)
  truths <- list("t2(x, z)" = quote(sin(4 * x + 3 * z)),
                 "s(x, g, bs = 'fs', k = 5)" = quote(sin(5 * x + as.integer(g))))
  for (term in names(truths)) {
    data <- peer_data()
    data$y <- 1 + eval(truths[[term]], data) + rnorm(360, sd = 0.3)
    formula <- reformulate(c("w", term), "y")
    theirs <- mgcv::gam(formula, data = data, method = "REML")
    ours <- quietly(smnrf_fit(formula, data, gaussian(), field_none(), chains = 2, draws = 500,
                              seed = 1))
    # For t2(), mgcv's unconditional standard errors are about twice its conditional ones, and twice
    # those of te(). So the conditional errors are used here.
    predicted <- predict(theirs, se.fit = TRUE)
    expect_agreement(ours, predicted$fit, predicted$se.fit, summary(theirs)$p.table, term)
  }
})

test_that("groups give the fitted values and the intervals of glmer()", {
  skip_on_cran()
  skip_if_not_installed("lme4")
  withr::local_seed(2)
  # Each name is a term as smnrf is given it, and its value is the same term spelt out for lme4.
  choices <- c("(1 | g)" = "(1 | g)", "(1 | a / b)" = "(1 | a) + (1 | a:b)",
               "(1 | b %in% a)" = "(1 | a:b)", "(1 | a * b)" = "(1 | a) + (1 | b) + (1 | a:b)",
               "(x | g)" = "(x | g)", "(x || g)" = "(x || g)", "(0 + x | g)" = "(0 + x | g)")
  for (k in sample(seq_along(choices))) {
    data <- peer_data()
    data$x <- 2 * data$x - 1
    fixed <- sample(list("x", c("x", "arm"), "x * arm"), 1)[[1]]
    formulas <- lapply(c(names(choices)[k], choices[k]), function(x) reformulate(c(fixed, x), "y"))
    labelled <- transform(data, a = factor(a), b = factor(b), y = 1)
    effects <- lme4::lFormula(formulas[[2]], labelled)$reTrms$Zt
    eta <- 2.5 + 0.3 * data$x + as.vector(rnorm(nrow(effects), sd = 0.35) %*% effects)
    labelled$y <- data$y <- rpois(360, exp(eta))
    theirs <- suppressWarnings(lme4::glmer(formulas[[2]], labelled, poisson))
    ours <- smnrf_fit(formulas[[1]], data, field = field_none(), seed = 1)
    expect_agreement(ours, predict(theirs), NULL, coef(summary(theirs)), deparse1(formulas[[1]]))
    expect_equal(sum(term_sizes(ours)), nrow(effects))
  }
})

test_that("a smooth is zero at its point, and says when its levels have no means", {
  data <- term_data()
  fit <- function(formula, ...) fit_terms(formula, data, field = field_none(), ...)
  curve <- smnrf_effects(fit(y ~ s(year, k = 4, pc = 2003)), "s(year)")
  expect_equal(unlist(curve[curve$value == 2003, 3:5]), c(estimate = 1, lower = 1, upper = 1))
  expect_warning(fit(y ~ s(x, by = sex, k = 4)), "Add `sex`", class = "smnrf_warning_formula")
  for (mean in c("sex", "(1 | sex:clinic)", "0 + sex")) {
    expect_no_warning(fit(reformulate(c(mean, "s(x, by = sex, k = 4)"), "y")))
  }
  data$g <- factor(data$clinic)
  expect_no_warning(fit(real ~ s(g, x, bs = "re"), family = gaussian()))
  knotted <- fit(y ~ s(z, bs = "cc", k = 5), knots = list(z = c(-2, 2)))
  expect_identical(quietly(update(knotted))$samples, knotted$samples)
  expect_warning(fit(y ~ x, knots = list(z = 1:2)), "Ignored", class = "smnrf_warning_argument")
  expect_equal(fit(y ~ (1 | clinic %in% c("east", "west")))$terms[[1]]$levels, c("FALSE", "TRUE"))
})

test_that("a dot in a family's formula is the main formula's covariates, and never the response", {
  data <- transform(term_data(), y = y * (z > -0.5))
  fit <- function(zero) {
    fit_terms(y ~ x + sex + (1 | clinic) + offset(log(e)), data, family = smnrf_zeros(zero = zero))
  }
  expect_identical(fit(~.)$samples, fit(~ x + sex)$samples)
  expect_identical(fit(~ . - sex)$samples, fit(~x)$samples)
  expect_error(fit(~ log1p(y)), "response", class = "smnrf_error_argument")
})
