year_map <- function(data = year_data()) sf::st_sf(data, geometry = squares(3)[data$area])

panels_of <- function(plot) levels(plot$data$panel)

test_that("`time` makes the field a space-time one, which update() and print() keep", {
  fit <- fit_years(priors = list(sd_time = prior_half_normal(1)))
  expect_equal(colnames(as.matrix(fit)), c("(Intercept)", "sigma", "phi", "sd_time",
                                           "sd_interaction", "spatial_share"))
  expect_output(print(fit), "type IV interaction.*year: 2001 to 2005 by 1")
  again <- function(...) suppressWarnings(update(fit, ...))
  expect_identical(again()$samples, fit$samples)
  expect_identical(again(. ~ . + x)$priors$sd_time, prior_half_normal(1))
  expect_named(again(field = field_ar())$priors, c("(Intercept)", "sigma", "rho", "ar"))
  expect_length(again(field = field_bym2())$terms, 0)
  expect_false("sd_time" %in% names(again(time = NULL, priors = list())$priors))
  expect_equal(colnames(as.matrix(fit, "interaction"))[6], "interaction[2,2001]")
  expect_equal(smnrf_effects(fit, "trend")$value, 2001:2005)
})

test_that("the constraints hold in every draw", {
  delta <- array(as.matrix(fit_years(), "interaction"), c(200, 5, 9))
  expect_lt(max(abs(apply(delta, c(1, 3), sum))), 1e-10)
  expect_lt(max(abs(apply(delta[, , c(1, 2, 4, 5, 8)], 1:2, sum))), 1e-5)
  expect_gt(sd(delta[, 1, 9]), 0.005)
})

test_that("numbers, dates and labels for the same times give the same draws", {
  data <- year_data()
  draws <- as.matrix(fit_years(), "eta")
  quarters <- c("2019Q3", "2019Q4", "2020Q1", "2020Q2", "2020Q3")
  for (time in list(as.Date(paste0(data$year, "-07-01")), as.character(data$year),
                    ordered(quarters)[data$year - 2000])) {
    fit <- fit_years(data = replace(data, "year", list(time)))
    expect_identical(as.matrix(fit, "eta"), draws)
  }
  forecast <- predict(fit, data.frame(area = 9, year = c("2020Q3", "2021Q1", "2023Q4")))
  expect_true(all(diff(log(forecast$upper / forecast$lower)) > 0))
})

test_that("it works with every family, ranges, terms, summaries and future", {
  data <- transform(mixed_data(), year = 1:4, g = c("a", "b", "c"))
  for (case in family_cases()) {
    for (field in list(field_spacetime(cells = "slash"), field_ar())) {
      fit <- fit_years(stats::update(case[[1]], . ~ . + (1 | g)), data, family = case[[2]],
                       field = field, chains = 1, draws = 10)
      expect_true(all(is.finite(predict(fit, transform(data, year = 6))$upper)))
    }
  }
  fit <- function(...) {
    fit_years(smnrf_interval(y, y + 2) ~ svc(x) + offset(log(e)), chains = 2,
              field = field_spacetime(field_bym2("student"), cells = "student"), ...)
  }
  whole <- fit()
  short <- fit(control = smnrf_control(keep = "summaries"))
  expect_equal(as.matrix(short, "eta"), as.matrix(whole, "eta"), tolerance = 1e-6)
  for (what in c("cell", "area")) {
    expect_equal(smnrf_outliers(short, what = what), smnrf_outliers(whole, what = what))
  }
  skip_if_not_installed("future")
  expect_identical(fit(control = smnrf_control(backend = "future"))$draws, whole$draws)
  expect_identical(fit(control = smnrf_control(keep = "summaries", backend = "future"))$summaries,
                   short$summaries)
})

test_that("heavy-tailed cells find a tripled year, and the map shows it", {
  data <- data.frame(expand.grid(area = 1:9, year = 2001:2014), e = 60)
  data$y <- with_seed(1, rpois(126, 60 * ifelse(data$area == 4 & data$year == 2009, 3, 1)))
  fit <- fit_years(data = year_map(data), field = field_spacetime(cells = "student"), draws = 200)
  flags <- smnrf_outliers(fit)
  expect_equal(nrow(flags), 126)
  expect_equal(sf::st_drop_geometry(flags)[flags$flagged, c("area", "time", "direction")],
               data.frame(area = 4, time = 2009, direction = "high"), ignore_attr = TRUE)
  expect_equal(plot(fit, "outliers")$labels$subtitle, "2009")
  expect_error(smnrf_outliers(fit_years()), "cells", class = "smnrf_error_argument")
})

test_that("keep = \"auto\" turns to summaries past 1 GB, for a fit with time alone", {
  model <- function(time) {
    build_model(y ~ 1, year_data(), poisson(), NULL, islands(), "area", list(), FALSE, time = time)
  }
  settings <- function(draws) sampler_settings(100, draws, 0, 1, 1, smnrf_control())
  expect_equal(with_keep(settings(1e4), model("year"))$keep, "all")
  expect_message(large <- with_keep(settings(1e5), model("year")), "keeps summaries")
  expect_equal(large$keep, "summaries")
  expect_equal(with_keep(settings(1e6), model(NULL))$keep, "all")
})

test_that("the pictures show each cell's own estimate", {
  fit <- fit_years(data = year_map())
  data <- smnrf_estimates(fit)
  map <- plot(fit)
  expect_equal(panels_of(map), c("2001", "2002", "2004", "2005"))
  first <- data[data$year == 2001, ]
  expect_equal(map$data$value[1:9], first$estimate[match(unique(data$area), first$area)])
  expect_equal(sum(is.na(map$data$value)), 1)
  expect_equal(panels_of(plot(fit, c("raw", "estimate"), time = 2004)),
               c("Raw, 2004", "Estimate, 2004"))

  risk <- exp(as.matrix(fit, "eta"))
  at <- function(year) which(data$area == data$area[1] & data$year == year)
  expect_equal(plot(fit, "change")$data$value[1], median(risk[, at(2005)] / risk[, at(2001)]))
  total <- risk[, data$year == 2002] %*% proportions(data$e[data$year == 2002])
  expect_warning(trend <- plot(fit, "trend"), "part of 2002", class = "smnrf_warning_data")
  expect_equal(trend$data$estimate[2], median(total))
  expect_match(trend$labels$caption, "no row")
  trends <- plot(fit, areas = c(9, 1))$data
  expect_equal(trends$raw[1], with(data, (y / e)[area == 9 & year == 2001]))
  expect_equal(levels(trends$area), c("9", "1"))
  for (what in c("trends", "width", "residuals", "field", "exceedance", "effects")) {
    expect_s3_class(ggplot2::ggplot_build(quietly(plot(fit, what))), "ggplot_built")
  }
  expect_equal(spread_times(1:21, 12), seq(1, 21, 2))
})

test_that("the check finds what a model leaves out of time, and points to `time`", {
  data <- data.frame(expand.grid(area = 1:9, year = 2001:2012), e = 100)
  data$y <- with_seed(1, rpois(108, 100 * exp(0.4 * sin(data$area * 2) * cos(data$year / 1.3))))
  temporal <- function(fit) subset(smnrf_check(fit), check == "temporal")
  lasting <- suppressWarnings(fit_years(data = data, field = field_bym2()))
  expect_false(serial_finding(lasting)$ok)
  expect_true(temporal(fit_years(data = data, field = field_spacetime(interaction = "II")))$ok)

  data$y <- with_seed(1, rpois(108, 100 * exp(0.04 * sin(data$area * 2) * (data$year - 2006))))
  expect_warning(fit <- quick_fit(data = data, area = "area"), "time = \"year\"",
                 class = "smnrf_warning_time")
  expect_match(temporal(fit)$remedy, "time = \"year\"")
  expect_equal(nrow(temporal(quick_fit())), 0)
})

test_that("bad times and fields are refused, with the values and the remedy", {
  with_year <- function(year, ...) fit_years(data = replace(year_data(), "year", list(year)), ...)
  fit <- fit_years(data = year_map(), field = field_ar())
  calls <- alist(
    with_year(2001), with_year(c(2001, 2002, 2003.317)), with_year(c("early", "late")),
    with_year(c(2001, 2002, 20003)), with_year(c(NA, 2:36)),
    with_year(1:2, field = field_spacetime(trend = "rw2")),
    read_time("year", data.frame(year = 1:400), list(graph = list(n = 6000))),
    quick_fit(field = field_ar()), quick_fit(time = "when"),
    field_spacetime(interaction = "I", cells = "normal"), field_spacetime(field_gp()),
    field_ar(field_leroux("student")), fit_years(field = field_ar(field_icar(islands = "flat"))),
    fit_years(field = field_ar(field_bym2()), priors = list(phi = prior_fixed(1))),
    predict(fit, data.frame(area = 1)), predict(fit, data.frame(area = 1, year = 2000)),
    predict(fit, data.frame(area = 1, year = 2006.5)),
    predict(fit, data.frame(area = 1, year = 9999)), plot(fit, time = 2003),
    plot(fit, areas = 12), plot(quick_fit(), "trend")
  )
  message_of <- function(call) tryCatch(eval(call), smnrf_error = conditionMessage)
  expect_snapshot(writeLines(vapply(calls, message_of, "")))
})
