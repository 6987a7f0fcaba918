# Tests of random walks with `by`, and of spatially varying slopes of categorical variables.

test_that("a level's curve is what the level's predictions trace, less their mean", {
  fit <- fit_terms(y ~ clinic + rw2(year, by = clinic), field = field_none())
  expect_named(fit$terms, c("rw2(year, by = clinic)", "(0 + year | clinic)"))
  new <- data.frame(area = 1, year = 2001:2006, clinic = "south")
  eta <- log(predict(fit, new, draws = TRUE))
  effects <- smnrf_effects(fit, "rw2(year)")
  south <- effects[effects$term == "rw2(year, by = clinic) south", ]
  expect_equal(south$value, new$year)
  expect_equal(log(south$estimate), apply(eta - rowMeans(eta), 2, median), ignore_attr = TRUE,
               tolerance = 1e-5)
  own <- as.matrix(fit, "rw2(year, by = clinic)")[, sprintf("rw2(year, by = clinic)[%d,south]",
                                                            new$year)]
  expect_lt(max(abs(own %*% cbind(1, 1:6))), 1e-4)
  expect_match(model_in_words(fit), "Each level of clinic has such a curve")
  expect_length(quietly(update(fit, . ~ . - rw2(year, by = clinic)))$terms, 0)
})

test_that("each copy continues by itself, in both directions", {
  fit <- fit_terms(y ~ clinic + rw1(year, by = clinic), field = field_none(), draws = 1000,
                   priors = list(sd_rw1_year_clinic = prior_fixed(0.4)))
  new <- data.frame(area = 1, year = c(2009, 2006, 2007, 2006, 1999, 2001),
                    clinic = rep(c("west", "east", "south"), each = 2))
  sums <- term_sum(draw_rows(fit, new_rows(fit, new))$terms, 1:6)
  moves <- sums[, c(1, 3, 5)] - sums[, c(2, 4, 6)]
  step <- 0.16 * mean(diag(diff(t(diff(walk_covariance(6, 1))))))
  expect_means(cbind(moves^2, moves[, 1] * moves[, 2:3]), c(3, 1, 2, 0, 0) * step)
  expect_error(predict(fit, new[1:2]), "lacks the column", class = "smnrf_error_data")
})

test_that("a new level has the prior of one copy", {
  line <- 0.04 * tcrossprod(2001:2006 - mean(term_data()$year))
  cases <- list(
    list("rw1(year, by = sex)", list(sd_rw1_year_sex = 1), walk_covariance(6, 1)),
    list("rw2(year, by = sex)", list(sd_rw2_year_sex = 1, sd_sex_year = 0.2),
         walk_covariance(6, 2) + line),
    list("rw1(year, TRUE, by = sex)", list(sd_rw1_year_sex = 1), walk_covariance(6, 1, TRUE)),
    list("rw2(year, TRUE, by = sex)", list(sd_rw2_year_sex = 1), walk_covariance(6, 2, TRUE)),
    list("ar1(year, by = sex)", list(sd_ar1_year_sex = 1, ar_year_sex = 0.6), toeplitz(0.6^(0:5)))
  )
  new <- data.frame(area = 1, year = c(2001:2006, 2008), sex = "x")
  for (case in cases) {
    fit <- fit_terms(reformulate(c("(1 | sex)", case[[1]]), "y"), field = field_none(),
                     priors = lapply(c(case[[2]], sd_sex = 0.1), prior_fixed), draws = 1000)
    sums <- term_sum(draw_rows(fit, suppressMessages(new_rows(fit, new)))$terms[-1], 1:7)
    expect_means(cbind(sums[, 1:6]^2, sums[, 1] * sums[, 2:6]),
                 c(diag(case[[3]]), case[[3]][1, 2:6]))
  }
  expect_means((sums[, 7] - 0.36 * sums[, 6])^2, 1 - 0.36^2)
})

test_that("levels with no means of their own get a warning", {
  fit <- function(terms, ...) fit_terms(reformulate(terms, "y"), ...)
  expect_warning(fit("rw1(year, by = sex)"), "(1 | sex)", fixed = TRUE,
                 class = "smnrf_warning_formula")
  expect_warning(fit("rw1(year, by = area)", field = field_none()), "own means")
  expect_warning(fit("rw1(area, by = year) + rw1(year, by = area)"), "by `year`")
  expect_warning(fit("1", family = smnrf_zeros(zero = ~ rw1(year, by = sex))), "`zero`")
  for (terms in c("rw1(year, by = area)", "ar1(year, by = sex)", "rw1(year) + rw1(area, by = year)",
                  "(1 | sex:clinic) + rw2(year, by = sex:clinic)")) {
    expect_no_warning(fit(terms))
  }
})

test_that("curves by area and by age are told from the interaction, unless they repeat it", {
  data <- expand.grid(area = 1:9, age = ordered(c("0-39", "40-64", "65+")), year = 2001:2004)
  data$y <- with_seed(1, rpois(108, 20))
  fit <- function(formula, ...) fit_terms(formula, data, time = "year", ...)
  expect_no_warning(fit(y ~ age + rw1(age, by = area) + rw1(year, by = age),
                        field = field_spacetime()))
  expect_warning(fit(y ~ age + rw1(year, by = area), field = field_spacetime(interaction = "II")),
                 class = "smnrf_warning_identification")
})

test_that("many copies are summarised, and their effects stay near those of all the draws", {
  data <- expand.grid(t = 1:11, g = 1:100)
  data$y <- with_seed(1, rpois(1100, 20 * exp(0.3 * sin(data$t * data$g / 50))))
  for (term in c("rw1(t, by = g)", "rw2(t, by = g)")) {
    fit <- function(keep) {
      quick_fit(reformulate(c("(1 | g)", term), "y"), data, field = field_none(), graph = NULL,
                control = smnrf_control(keep = keep))
    }
    short <- fit("summaries")
    expect_false(term %in% names(short$draws$terms))
    expect_equal(smnrf_effects(short, term), smnrf_effects(fit("all"), term), tolerance = 0.02)
  }
})

test_that("a grouping that cannot have curves is refused", {
  data <- transform(term_data(), one = "a", gap = replace(sex, 3, NA))
  refusals <- c("rw1(year, by = one)" = "one level", "rw1(year, by = z)" = "s(t, by = x)",
                "ar1(year, by = gap)" = "row 3", "rw1(year, by = 'sex')" = "no quotes",
                "rw1(year, by = sex + clinic)" = "one grouping")
  for (term in names(refusals)) {
    expect_error(fit_terms(reformulate(term, "y"), data), refusals[[term]], fixed = TRUE,
                 class = "smnrf_error")
  }
})

test_that("few, many and ordered curves are each drawn in one panel", {
  data <- transform(term_data(), band = ordered(area))
  for (by in c("sex", "area", "band")) {
    fit <- fit_terms(reformulate(sprintf("ar1(year, by = %s)", by), "y"), data)
    lines <- ggplot2::layer_data(plot(fit, "effects"), 2)
    expect_length(unique(lines$group), length(unique(data[[by]])))
  }
})

test_that("svc() of two labels is svc() of 0 and 1, named by the labels", {
  data <- transform(term_data(), male = as.double(sex == "m"))
  fit <- fit_terms(y ~ svc(sex), data)
  effects <- smnrf_effects(fit, "svc(sex)")
  expect_equal(effects[-1], smnrf_effects(fit_terms(y ~ svc(male), data), "svc(male)")[-1])
  expect_identical(unique(effects$term), "svc(sex) m against f")
  expect_named(coef(fit), c("(Intercept)", "sexm"))
  men <- data$sex == "m"
  only_men <- transform(data[men, ], sex = factor(sex))
  expect_equal(predict(fit, only_men)$upper, predict(fit)$upper[men])
  expect_rows(predict(fit, transform(data[1:2, ], sex = c("f", "x"))), "data", 2)
  apart <- fit_terms(y ~ 0 + sex + svc(sex), data)
  contrast <- as.matrix(apart, "svc(sex)") + as.matrix(apart)[, "sexm"] - as.matrix(apart)[, "sexf"]
  expect_equal(log(smnrf_effects(apart, "svc(sex)")$estimate), apply(contrast, 2, median),
               ignore_attr = TRUE)
})

test_that("a contrast that the model holds equal is offered a walk by level, or a map", {
  fit <- fit_strata()
  expect_match(crossing_terms(fit, c("area", "sex")), "`svc(sex)` or", fixed = TRUE)
  expect_match(crossing_terms(fit, c("area", "age")), "`rw1(age, by = area)` or", fixed = TRUE)
  curved <- suppressMessages(fit_strata(formula = y ~ age + rw1(age, by = area) + sex +
                                          offset(log(people))))
  expect_no_warning(smnrf_contrast(curved, ~age))
  expect_identical(crossing_terms(curved, c("area", "age")), "`(1 | area:age)`")
})
