# The message of the first warning of the class smnrf_warning_<kind> that `code` gives, or NULL.
doubt_of <- function(code, kind = "model") {
  found <- NULL
  withCallingHandlers(code, smnrf_warning = function(w) {
    if (inherits(w, paste0("smnrf_warning_", kind))) found <<- found %||% conditionMessage(w)
    invokeRestart("muffleWarning")
  })
  found
}

with_terms <- function(terms, data = strata_data(), ...) {
  fit_strata(data, reformulate(c(terms, "offset(log(people))"), "y"), ...)
}

test_that("a column that the model lacks cannot be standardised, grouped or subsetted by", {
  fit <- with_terms("sex")
  calls <- alist(smnrf_rates(fit, standard = ~age), smnrf_rates(fit, ~ area + age),
                 smnrf_rates(fit, subset = ~ age == "40.59"), smnrf_contrast(fit, ~age, ~1),
                 smnrf_rates(fit, newdata = subset(strata_data(), age == "40.59")),
                 smnrf_rates(fit, standard = ~age, draws = TRUE), plot(fit, standard = ~age))
  for (call in calls) expect_match(doubt_of(eval(call)), "Add `age` to the formula")
  expect_output(print(quietly(smnrf_rates(fit, standard = ~age))), "Caution: The model has no term")
  expect_match(quietly(plot(fit, standard = ~age))$labels$caption, "no term")
  data <- transform(strata_data(), middle = c(50, 80, 20)[factor(age)])
  expect_null(doubt_of(smnrf_rates(with_terms("rw1(middle)", data), standard = ~age)))
})

test_that("outcomes need their own age curves, and are not pooled in silence", {
  fit <- with_terms("age", outcome = "sex")
  expect_match(doubt_of(smnrf_rates(fit, standard = ~age)), "`sex:age`")
  expect_null(doubt_of(smnrf_rates(with_terms("sex * age", outcome = "sex"), standard = ~age)))
  expect_match(doubt_of(smnrf_rates(fit, ~region), "pooling"), "Add `sex` to `by`")
  expect_match(doubt_of(smnrf_contrast(fit, ~region, ~1), "pooling"), "Add `sex` to `by`")
  expect_no_warning(smnrf_rates(fit, ~region, ~sex))
  expect_no_warning(both <- smnrf_rates(fit, ~region, subset = ~ sex %in% c("f", "m")))
  expect_match(attr(both, "measure"), "mean over the outcomes")
})

test_that("a contrast that the model holds equal names the term that would free it", {
  fit <- fit_strata()
  expect_match(doubt_of(smnrf_contrast(fit, ~sex)), "(1 | area:sex)", fixed = TRUE)
  expect_match(doubt_of(smnrf_contrast(fit, ~sex, ~region)), "(1 | region:sex)", fixed = TRUE)
  expect_match(doubt_of(smnrf_contrast(fit, ~sex, ~age)), "`age:sex`")
  expect_null(doubt_of(smnrf_contrast(fit, ~sex, ~1)))
  for (term in c("(1 | area:sex)", "svc(sex == 'm')", "sex * region")) {
    expect_null(doubt_of(smnrf_contrast(with_terms(c("age", term)), ~sex)), label = term)
  }
  data <- sf::st_sf(year_data(), geometry = squares(3)[year_data()$area])
  lasting <- fit_years(y ~ year + offset(log(e)), data, field = field_bym2())
  expect_match(doubt_of(smnrf_contrast(lasting, ~year)), "field_spacetime")
  expect_match(doubt_of(plot(lasting, "change")), "field_spacetime")
  expect_null(doubt_of(smnrf_contrast(fit_years(), ~year)))
})

test_that("rows with no population are pooled with a warning, unless they are given weights", {
  data <- transform(mixed_data(1), half = area > 4)
  fit <- fit_mixed(real ~ 1, smnrf_normal(), data)
  expect_match(doubt_of(smnrf_rates(fit, ~half), "pooling"), "weights")
  expect_no_warning(areas <- smnrf_rates(fit))
  expect_output(print(areas), "unweighted")
  expect_no_warning(rates <- smnrf_rates(fit, ~1, weights = ~e))
  expect_equal(rates$raw, weighted.mean(data$real, data$e))
  expect_match(doubt_of(smnrf_rates(fit_mixed(y ~ 1, poisson(), data), ~1), "pooling"), "weights")
})

test_that("an estimate far from a precise raw rate warns, until the term that it names is added", {
  data <- transform(strata_data(), people = 1000 * people)
  data$y <- with_seed(1, rpois(54, data$people * 0.002 * (1 + 0.2 * (data$area == 2) *
                                                            (data$sex == "f"))))
  fit <- with_terms("sex", data)
  expect_match(doubt_of(smnrf_rates(fit, ~ area + sex)), "2 / [fm].*\\(1 \\| area:sex\\)")
  expect_match(doubt_of(smnrf_estimates(fit)), "(1 | area:sex)", fixed = TRUE)
  expect_null(doubt_of(smnrf_rates(fit)))
  expect_match(doubt_of(smnrf_rates(fit, ~ area + sex, newdata = data[54:1, ])), "far from")
  trend <- with_terms(c("x", "(1 | area:sex)"), transform(data, x = area %% 2))
  expect_null(doubt_of(smnrf_rates(trend, newdata = transform(data, x = 9))))
  expect_null(doubt_of(smnrf_rates(with_terms(c("sex", "(1 | area:sex)"), data), ~ area + sex)))
})

test_that("places with no effects of their own are ranked with a warning", {
  fit <- with_terms(c("age", "region"), field = field_none())
  expect_match(doubt_of(smnrf_rates(fit)), "too certain")
  expect_null(doubt_of(smnrf_rates(fit, ~region)))
})
