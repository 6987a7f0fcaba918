all_terms <- y ~ s(z, k = 5) + rw2(year) + svc(x) + (x | clinic) + offset(log(e))

test_that("a fit prints its terms and their priors", {
  lines <- utils::capture.output(print(fit_terms(all_terms)))
  expect_snapshot(writeLines(lines[seq_len(match("Posterior medians:", lines) - 2)]))
})

test_that("terms fit with every family, and with every kind of field", {
  for (case in family_cases()) {
    fit <- fit_terms(stats::update(case[[1]], ~ . + rw1(year) + (1 | clinic)), family = case[[2]])
    expect_true(all(c("sd_rw1_year", "sd_clinic") %in% colnames(as.matrix(fit))))
  }
  fields <- list(field_none(), field_icar("student", "edge"), field_bym2("slash"), field_car(),
                 field_bym("student"))
  for (field in fields) {
    fit <- fit_terms(all_terms, field = field)
    expect_equal(predict(fit, term_data()[36:1, ])$estimate, rev(predict(fit)$estimate))
  }
})

test_that("eta is the sum of the coefficients, the field and the terms", {
  data <- term_data()
  fit <- fit_terms(y ~ rw1(year) + (1 | clinic) + offset(log(e)))
  parts <- as.matrix(fit)[, "(Intercept)"] + as.matrix(fit, "field")[, data$area] +
    as.matrix(fit, "rw1(year)")[, sprintf("rw1(year)[%d]", data$year)] +
    as.matrix(fit, "(1 | clinic)")[, sprintf("(1 | clinic)[%s]", data$clinic)]
  expect_equal(as.matrix(fit, "eta"), parts, ignore_attr = TRUE)
})

test_that("summaries and future workers give what threads and all the draws do", {
  fit <- fit_terms(all_terms)
  short <- fit_terms(all_terms, control = smnrf_control(keep = "summaries"))
  expect_equal(smnrf_effects(short), smnrf_effects(fit))
  expect_equal(smnrf_criteria(short)$dic, suppressWarnings(smnrf_criteria(fit))$dic)
  skip_if_not_installed("future")
  expect_identical(fit_terms(all_terms, control = smnrf_control(backend = "future"))$draws,
                   fit$draws)
})

test_that("a large grouping is summarised, and its effects stay near those of its draws", {
  data <- data.frame(g = rep(1:1100, 2), y = rep_len(c(3, 9, 5, 14), 2200))
  fit <- function(...) quick_fit(y ~ (1 | g), data, field = field_none(), graph = NULL, ...)
  short <- fit(control = smnrf_control(keep = "summaries"))
  expect_equal(smnrf_effects(short, "(1 | g)"), smnrf_effects(fit(), "(1 | g)"), tolerance = 0.02)
  expect_equal(as.matrix(short, "(1 | g)"), as.matrix(fit(), "(1 | g)"), tolerance = 1e-6)
})

test_that("a new level and a later year are drawn from the prior", {
  priors <- list(sd_clinic = prior_fixed(0.5), sd_rw1_year = prior_fixed(0.4))
  fit <- fit_terms(y ~ rw1(year) + (1 | clinic), priors = priors, draws = 1000)
  new <- data.frame(area = 1, year = c(2006, 2009, 2006), clinic = c("east", "east", "new"))
  expect_message(rows <- new_rows(fit, new), "drawn from the prior")
  sums <- term_sum(draw_rows(fit, rows)$terms, 1:3)
  step <- 0.16 * sum(diag(diff(t(diff(walk_covariance(6, 1)))))) / 5
  expect_means(cbind(sums[, 2] - sums[, 1], sums[, 3] - fit$draws$terms[[1]][, 6])^2,
               c(3 * step, 0.25))
  expect_rows(predict(fit, transform(new, year = c(2006, 2006.5, 2006))), "data", 2)
})

test_that("update() adds and drops terms with their priors", {
  fit <- fit_terms(y ~ rw2(year) + (1 | clinic), priors = list(sd_clinic = prior_fixed(1)))
  fit <- suppressWarnings(update(fit, ~ . - (1 | clinic) + ar1(year) - rw2(year)))
  expect_named(fit$terms, "ar1(year)")
  expect_identical(colnames(fit$design$x), "(Intercept)")
})

test_that("a parameter whose name is taken gets a suffix, and a user's own function wins", {
  fit <- fit_terms(y ~ (1 | clinic) + (0 + x | clinic) + (1 | clinic_x),
                   transform(term_data(), clinic_x = year))
  expect_identical(grep("^sd_", colnames(as.matrix(fit)), value = TRUE),
                   c("sd_clinic", "sd_clinic_x", "sd_clinic_x_1"))
  s <- function(x) x^2
  expect_length(fit_terms(y ~ s(x))$terms, 0)
})

test_that("what the data cannot tell apart is named", {
  data <- transform(term_data(), site = toupper(clinic), row = 1:36)
  warning <- function(formula, ...) {
    conditionMessage(expect_warning(fit_terms(formula, data, ...),
                                    class = "smnrf_warning_identification"))
  }
  expect_snapshot({
    writeLines(warning(y ~ (1 | clinic) + (1 | site)))
    writeLines(warning(y ~ (1 | area)))
    writeLines(warning(real ~ (1 | row), family = gaussian()))
    writeLines(warning(y ~ clinic + (1 | clinic)))
    writeLines(warning(y ~ rw2(year) + s(year, k = 4)))
  })
  expect_no_warning(fit_terms(y ~ (1 | area), field = field_icar()))
  expect_no_warning(fit_terms(y ~ rw1(year) + (1 | year)))
})

test_that("a term that cannot be built is refused, with the remedy", {
  data <- transform(term_data(), one = "a", gap = replace(clinic, 3, NA))
  formulas <- c(y ~ (1 | one), y ~ (1 | gap), y ~ rw1(clinic), y ~ rw2(x), y ~ rw1(year, 2, 3),
                y ~ s(x, fx = TRUE), y ~ svc(clinic), y ~ svc(trials), y ~ rw1(year):sex,
                y ~ te(x, z))
  expect_snapshot(for (formula in formulas) {
    writeLines(conditionMessage(expect_error(fit_terms(formula, data), class = "smnrf_error")))
  })
  expect_error(fit_terms(y ~ (x + z | clinic), priors = list(cor_clinic_x = prior_fixed(0))),
               class = "smnrf_error_prior")
  both <- list(sigma = prior_pc_sd(1, 0.1), "sigma^2" = prior_gamma(1, 1))
  expect_error(fit_terms(y ~ 1, priors = both), class = "smnrf_error_prior")
})

test_that("an expression that depends on other rows keeps its fitted values, or is refused", {
  data <- term_data()
  fit <- fit_terms(y ~ rank(x) + rw1(as.integer(factor(year))) + (1 | cut(z, 3)))
  expect_equal(predict(fit, data[c(9, 30), ])$estimate, predict(fit)$estimate[c(9, 30)])
  expect_rows(predict(fit, transform(data[1:2, ], x = c(x[1], 7))), "data", 2)
})

test_that("a slope far from zero, and a straight part that is left out, get a warning", {
  expect_warning(fit_terms(y ~ (year | clinic)), "Centre", class = "smnrf_warning_identification")
  fit <- fit_terms(y ~ rw2(year) + sex:year)
  expect_warning(smnrf_effects(fit, "rw2(year)"), "straight-line trend")
})

test_that("noise does not hide a term that explains the data far better", {
  withr::local_seed(1)
  data <- data.frame(week = 1:300)
  data$y <- rnbinom(300, size = 10, mu = exp(1 + 5 * sin(data$week / 6)))
  fit <- quick_fit(y ~ rw2(week), data, family = "negbin", field = field_none(), graph = NULL)
  expect_gt(min(as.matrix(fit)[, "size"]), 2)
})
