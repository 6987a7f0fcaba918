exposure_of <- function(offset, ...) {
  nc <- sf::st_drop_geometry(north_carolina())
  nc[c("births_1000", "thousands", "x")] <- nc$BIR74 / 1000
  nc[c("pyrs", "heads")] <- list(nc$BIR74 * pi / 3000, nc$BIR74)
  nc[c("quarter", "e")] <- list(nc$expected / 4, round(nc$expected / 4, 2))
  formula <- eval(bquote(SID74 ~ offset(log(.(substitute(offset))))))
  fit <- quick_fit(formula, nc, field = field_none(), graph = NULL, ...)
  list(quantity_name(fit), attr(smnrf_estimates(fit), "threshold"))
}

test_that("the unit of a population moves neither the label nor the threshold's meaning", {
  rate <- 667 / 329962
  expect_equal(exposure_of(BIR74), list("Rate", rate))
  for (found in list(exposure_of(BIR74 / 1000), exposure_of(heads * 0.001), exposure_of(x),
                     exposure_of(births_1000), exposure_of(thousands))) {
    expect_equal(found, list("Rate", 1000 * rate))
  }
  expect_equal(exposure_of(pyrs), list("Rate", 3000 / pi * rate))
})

test_that("expected counts give relative risks, whatever the overall ratio", {
  for (found in list(exposure_of(expected), exposure_of(expected / 4), exposure_of(quarter),
                     exposure_of(e), exposure_of(BIR74 * 0.0007), exposure_of(expected * 12))) {
    expect_equal(found, list("Relative risk", 1))
  }
})

test_that("`exposure` overrides the guess, is printed, and survives update()", {
  expect_equal(exposure_of(x, exposure = "expected"), list("Relative risk", 1))
  fit <- quick_fit(exposure = "population")
  expect_equal(attr(smnrf_estimates(suppressWarnings(update(fit))), "threshold"), 76 / 68)
  expect_output(print(quick_fit()), "Exposure: expected counts.*assumed")
  expect_error(quick_fit(y ~ 1, exposure = "expected"), "offset", class = "smnrf_error_argument")
})

test_that("a constant offset shifts raw values, estimates and the threshold alike", {
  data <- transform(mixed_data(), shift = 0.7)
  for (case in family_cases()[-3]) {
    plain <- fit_mixed(case[[1]], case[[2]], data)
    shifted <- smnrf_estimates(suppressWarnings(update(plain, . ~ . + offset(shift))))
    link <- stats::make.link(plain$family$link)$linkfun
    plain <- smnrf_estimates(plain, threshold = if (is_relative_risk(plain)) plain$response$overall)
    inside <- is.finite(link(plain$raw))
    expect_equal(link(shifted$raw[inside]), link(plain$raw[inside]) - 0.7)
    expect_equal(link(shifted$estimate), link(plain$estimate) - 0.7, tolerance = 0.1)
    if (attr(shifted, "threshold") != 1) {
      expect_equal(link(attr(shifted, "threshold")), link(attr(plain, "threshold")) - 0.7)
    }
  }
})

test_that("a rate per 100,000 makes expected counts, and another base of logarithm warns", {
  data <- transform(island_counts(), pop = 1000 * e)
  expect_true(is_relative_risk(quick_fit(y ~ offset(log(pop * 150 / 1e5)), data)))
  expect_false(is_relative_risk(quick_fit(y ~ offset(log(pop * 5 / 1000)), data)))
  expect_warning(quick_fit(y ~ offset(log10(e))), "natural", class = "smnrf_warning_offset")
})

test_that("a bare column gets the remedy", {
  data <- sf::st_sf(island_counts(), geometry = squares(3))
  expect_error(smnrf_fit(y ~ 1, data, exposure = e), "offset", class = "smnrf_error")
  expect_error(smnrf_graph(data, id = group), "quotes", class = "smnrf_error")
  expect_error(smnrf_expected(data, y, e), "quotes", class = "smnrf_error")
})

test_that("small rates per 100,000 are doubted even without counts", {
  people <- data.frame(age = c("a", "b"), n = c(1000, 4000))
  rates <- data.frame(age = c("a", "b"), rate = c(0.9, 0.1))
  expect_warning(smnrf_expected(people, NULL, "n", "age", rates = rates), "100,000")
  expect_no_warning(smnrf_expected(people, NULL, "n", "age", rates = rates, per = 1))
})

test_that("only scaling down by a power of ten changes the unit, however it is written", {
  data <- transform(island_counts(), pop = 1000 * e + 1, per = 1e5, years = 10)
  data$pop_k <- data$pop / 1000
  data$log_pop <- log(data$pop)
  k <- 1000
  in_thousands <- function(x) x / 1000
  raw <- function(offset) {
    fit <- quick_fit(reformulate(sprintf("offset(%s)", offset), "y"), data, field = field_none(),
                     exposure = "population")
    smnrf_rates(fit, ~1)
  }
  rate <- 1e5 * sum(data$y) / sum(data$pop)
  for (offset in c("log(pop)", "log(pop / 1000)", "log(1e-3 * pop)", "log(pop) - log(1e5)",
                   "log(pop / 10^3)", "log(pop / k)", "log(pop / per)", "log(pop / 2 / 500)",
                   "log(in_thousands(pop))", "log(pop_k * 1000)", "log(1000) + log(pop_k)",
                   "log(pop_k * 1000 / 1e5)", "log_pop - 3 * log(10)", "log(pmax(pop / 100, 1))",
                   "log(pop)) + offset(-log(per)")) {
    expect_equal(raw(offset)$raw, rate, label = offset)
  }
  for (offset in c("log(pop * 10)", "log(pop * years / 1000)", "log(10 * pop / 1e5)",
                   "log(pop * 5 * 2 / 1000)", "log(pop) + log(10)")) {
    expect_equal(raw(offset)$raw, rate / 10, label = offset)
  }
  expect_equal(raw("log(pop / 12 / 1000)")$raw, 12 * rate)
  for (offset in c("log(pop_k)", "log(pop_k / 100)")) {
    expect_match(attr(raw(offset), "measure"), "units of exposure")
  }
})

test_that("a printed fit reads back its totals", {
  nc <- sf::st_drop_geometry(north_carolina())
  totals <- function(formula, ...) {
    totals_lines(quick_fit(formula, nc, field = field_none(), graph = NULL, ...))
  }
  people <- "667 cases in 329,962 people: 202 per 100,000"
  expect_output(print(quick_fit(SID74 ~ offset(log(BIR74)), north_carolina())), people)
  expect_equal(totals(SID74 ~ offset(log(BIR74 / 1000))), people)
  expect_equal(totals(SID74 ~ offset(log(expected))),
               "667 cases against 667 expected: a ratio of 1")
  expect_equal(totals(cbind(SID74, BIR74 - SID74) ~ 1, family = binomial()),
               "667 cases in 329,962 trials: 0.202%")
  expect_match(totals(smnrf_interval(SID74, SID74 + 1) ~ offset(log(BIR74))),
               "^667 to 767 cases.*202 to 232 per")
})
