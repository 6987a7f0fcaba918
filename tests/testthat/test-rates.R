test_that("every column of the rates follows from the draws", {
  fit <- fit_strata()
  data <- fit$data
  rates <- smnrf_rates(fit, standard = smnrf_standard("us2000"), level = 0.9, fdr = 0.2)
  draws <- 1e5 * direct(fit, data$area, us_weights)
  expect_equal(rates$area, unique(data$area))
  expect_equal(rates$raw, 1e5 *
                 direct(fit, data$area, us_weights, rbind(data$y / data$people, 0))[1, ])
  expect_equal(rates$estimate, quantiles(draws, 0.5))
  expect_equal(rates$upper, quantiles(draws, 0.95))
  expect_equal(rates$exceedance,
               colMeans(draws > 1e5 * drop(direct(fit, data$area * 0, us_weights))))
  ranks <- t(apply(-draws, 1, rank))
  expect_equal(rates$rank, round(quantiles(ranks, 0.5)))
  expect_equal(rates$rank_lower, floor(quantiles(ranks, 0.05)))
  expect_equal(rates$rank_upper, ceiling(quantiles(ranks, 0.95)))
  expect_equal(rates$reliable, rates$estimate >= rates$upper - rates$lower)
  expect_equal(rates$flagged, flag_by_fdr(rates$exceedance, 0.2, 0.8))
  expect_equal(rates$area[rates$rank == 1], 1)
  expect_match(attr(rates, "measure"), "per 100,000.*age to the US standard")
  expect_equal(smnrf_rates(fit, standard = smnrf_standard("us2000"), draws = TRUE), draws,
               ignore_attr = TRUE)
  expect_equal(smnrf_rates(fit, per = 1000, threshold = 5)$exceedance,
               colMeans(direct(fit, data$area) > 0.005))
})

test_that("any column groups the rows, and regions get merged outlines", {
  fit <- fit_strata()
  data <- fit$data
  pooled <- tapply(data$people, data$age, sum)
  rates <- smnrf_rates(fit, ~ region + sex, ~age)
  expect_equal(rates$estimate, 1e5 *
                 quantiles(direct(fit, paste(data$region, data$sex), pooled), 0.5))
  expect_equal(as.double(sf::st_area(rates)), ifelse(rates$region == "south", 3, 6))
  table <- data.frame(age = names(pooled), weight = as.vector(pooled))
  expect_equal(smnrf_rates(fit, ~ region + sex, table)$lower, rates$lower)
  whole <- smnrf_rates(fit, ~1)
  expect_false(inherits(whole, "sf"))
  expect_equal(whole$raw, 1e5 * sum(data$y) / sum(data$people))
  expect_false(whole$flagged)
})

test_that("the unit of the exposure, and summaries, leave the rates as they are", {
  rates <- smnrf_rates(fit_strata(), standard = ~age)
  thousands <- fit_strata(formula = y ~ age + sex + offset(log(people / 1000)))
  scaled <- smnrf_rates(thousands, standard = ~age)
  # A table records a hash of the fit that it came from. These are two fits, so the hash is copied.
  attr(scaled, "record")$whole$source <- attr(rates, "record")$whole$source
  expect_equal(scaled[1:3], rates[1:3], tolerance = 0.03)
  short <- fit_strata(control = smnrf_control(keep = "summaries"))
  expect_equal(smnrf_rates(short, standard = ~age), rates, tolerance = 1e-6)
})

test_that("a stratum with no exposure or no row has the model's rate", {
  data <- strata_data()
  gone <- data$area == 2 & data$age == "40.59" & data$sex == "m"
  data[gone, c("people", "y")] <- 0
  empty <- fit_strata(data)
  absent <- fit_strata(data[!gone, ])
  standard <- data.frame(unique(sf::st_drop_geometry(data)[c("age", "sex")]), weight = 1:6)
  for (fit in list(empty, absent)) {
    rows <- data[data$area == 2, ]
    weight <- standard$weight[match(paste(rows$age, rows$sex), paste(standard$age, standard$sex))]
    rates <- subset(smnrf_rates(fit, standard = standard), area == 2)
    expect_equal(rates$estimate, 1e5 * median(predict(fit, rows, draws = TRUE) %*% weight) / 21)
    expect_true(is.na(rates$raw))
  }
  ageless <- fit_strata(data[data$area != 2 | data$age != "40.59", ])
  expect_error(smnrf_rates(ageless, standard = ~age), "2 lacks 40.59", class = "smnrf_error_data")
})

test_that("ranks and hot spots go by time, and forecasts have rates", {
  fit <- fit_years(data = transform(year_data(), people = 1000 * e),
                   y ~ offset(log(people)), exposure = "population")
  expect_warning(rates <- smnrf_rates(fit), "all or part of 2002", class = "smnrf_warning_data")
  draws <- direct(fit, paste(fit$data$area, fit$data$year))
  first <- rates$year == 2001
  expect_equal(rates$rank[first], round(quantiles(t(apply(-draws[, first], 1, rank)), 0.5)))
  whole <- direct(fit, fit$data$year)[, unique(fit$data$year) == 2001]
  expect_equal(rates$exceedance[first], colMeans(draws[, first] > whole))
  expect_warning(smnrf_rates(fit, ~year), "all or part of 2002", class = "smnrf_warning_data")
  later <- data.frame(area = 9:1, year = 2007, people = 1:9 * 1000)
  expect_equal(smnrf_rates(fit, ~year, newdata = later)$upper,
               1e5 * quantiles(direct(fit, later$year, NULL, predict(fit, later, draws = TRUE),
                                      later),
                               0.975))
  expect_equal(smnrf_rates(fit, newdata = later)$area, 9:1)
})

test_that("contrasts follow from the draws", {
  fit <- fit_strata(formula = y ~ age + svc(sex == "m") + offset(log(people)))
  data <- fit$data
  found <- smnrf_contrast(fit, ~sex, standard = smnrf_standard("us2000"))
  key <- paste(data$area, data$sex)
  draws <- 1e5 * direct(fit, key, us_weights)
  of <- function(sex) draws[, match(paste(found$area, sex), unique(key))]
  expect_equal(found$sex, rep("m", 9))
  expect_equal(found$ratio_upper, quantiles(of("m") / of("f"), 0.975))
  expect_equal(found$difference, quantiles(of("m") - of("f"), 0.5))
  expect_equal(found$probability, colMeans(of("m") > of("f")))
  ages <- smnrf_contrast(fit, ~age, ~1, reference = "Under 40")
  expect_equal(ages$ratio[order(ages$age)], c(3, 9), tolerance = 0.2)
  fit <- fit_strata(data[data$area != 4 | data$sex == "m", ], formula(fit))
  expect_warning(lacking <- smnrf_contrast(fit, ~sex), "reference value: 4")
  expect_equal(is.na(lacking$ratio), lacking$area == 4)
})

test_that("borders compare the rates that the map shows", {
  fit <- fit_strata()
  data <- fit$data
  key <- paste(data$age, data$sex)
  draws <- direct(fit, data$area, tapply(data$people, key, sum), data = transform(data, age = key))
  expect_equal(plot(fit)$data$value, 1e5 * quantiles(draws, 0.5))
  expect_match(plot(fit)$labels$caption, "Standardised by age and sex")
  expect_equal(plot(fit, standard = FALSE, per = 1)$data$value,
               quantiles(direct(fit, data$area), 0.5))

  borders <- smnrf_boundaries(fit)
  at <- function(area) log(draws[, match(area, unique(data$area))])
  expect_equal(borders$probability, colMeans(abs(at(borders$from) - at(borders$to)) > log(1.25)))
  expect_equal(borders$flagged, borders$from == 1 | borders$to == 1)
  expect_equal(smnrf_boundaries(fit, 0.01, ratio = 1.1)$flagged,
               colMeans(abs(at(borders$from) - at(borders$to)) > log(1.1)) > 0.01)
  expect_equal(as.vector(sf::st_bbox(plot(fit, "boundaries")$layers[[2]]$data)), c(0, 0, 1, 1))
  yearly <- smnrf_boundaries(fit_years())
  expect_equal(yearly$year, rep(c(2001, 2002, 2004, 2005), each = 6))
  expect_equal(which(is.na(yearly$probability)), which(yearly$year == 2002 &
                                                         (yearly$from == 5 | yearly$to == 5)))
})

test_that("maps take classes and a zoom, and mark what is unreliable", {
  fit <- fit_strata()
  values <- plot(fit)$data$value
  classed <- plot(fit, classes = c(500, 800))$data$value
  expect_equal(levels(classed), c("under 500", "500 to 800", "800 or more"))
  expect_equal(as.integer(classed), 1 + (values >= 500) + (values >= 800))
  south <- unique(fit$data$area) <= 3
  box <- sf::st_bbox(c(xmin = 0, ymin = 0.1, xmax = 3, ymax = 0.9))
  for (zoom in list(~ region == "south", 3:1, box)) {
    expect_equal(plot(fit, zoom = zoom)$data$value, values[south])
  }
  sparse <- quick_fit(data = sf::st_sf(island_counts(), geometry = squares(3)))
  expect_equal(nrow(plot(sparse)$layers[[2]]$data), sum(!smnrf_rates(sparse)$reliable))
})

test_that("what cannot be a rate is refused", {
  fit <- fit_strata()
  calls <- alist(
    smnrf_rates(fit, ~state), smnrf_rates(fit, ~age, ~age), smnrf_rates(fit, standard = "us2000"),
    smnrf_rates(quick_fit(), standard = smnrf_standard("us2000")),
    smnrf_rates(fit, standard = smnrf_standard("us2000", "sex")),
    smnrf_rates(fit, standard = data.frame(age = "40.59", weight = 1)),
    smnrf_contrast(fit, ~region), smnrf_contrast(fit, ~sex, reference = "x"),
    smnrf_boundaries(fit, ratio = 0.5), plot(fit, zoom = ~ area > 20), plot(fit, classes = 2:1)
  )
  message_of <- function(call) tryCatch(eval(call), smnrf_error = conditionMessage)
  expect_snapshot(writeLines(vapply(calls, message_of, "")))
})
