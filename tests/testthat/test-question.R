test_that("a subset gives the rate of its ages, with the standard's weights for those", {
  fit <- fit_strata()
  data <- fit$data
  young <- data$age != "60 and over"
  rates <- smnrf_rates(fit, standard = smnrf_standard("us2000"), subset = ~ age != "60 and over")
  draws <- 1e5 * direct(fit, data$area, us_weights[1:2])[, match(rates$area, unique(data$area))]
  expect_equal(rates$area, unique(data$area[young]))
  expect_equal(rates$estimate, quantiles(draws, 0.5))
  expect_equal(rates$exceedance,
               colMeans(draws > 1e5 * drop(direct(fit, data$area * 0, us_weights[1:2]))))
  expect_match(attr(rates, "measure"), "ages 0 to 59.*age \\(Under 40 and 40.59\\)")
  expect_equal(smnrf_rates(fit, ~1, subset = ~ age != "60 and over")$raw,
               1e5 * sum(data$y[young]) / sum(data$people[young]))
  both <- smnrf_rates(fit, ~ area + sex, ~age)
  women <- smnrf_rates(fit, standard = ~age, subset = ~ sex == "f")
  for (column in c("upper", "exceedance", "rank", "flagged")) {
    expect_equal(women[[column]], both[[column]][both$sex == "f"])
  }
})

test_that("weights take the place of the exposure, in the fit's rows and in a census", {
  data <- transform(strata_data(), later = people * (1 + area %% 3 * (sex == "m")))
  fit <- fit_strata(data)
  weighted <- direct(fit, data$region, data = transform(data, people = later))
  expect_equal(smnrf_rates(fit, ~region, weights = ~later)$lower, 1e5 * quantiles(weighted, 0.025))
  census <- with(data, data.frame(area, age, sex, district = region, residents = later))
  rates <- smnrf_rates(fit, ~district, newdata = census, weights = ~residents)
  expect_equal(rates$lower, 1e5 * quantiles(weighted, 0.025))
  expect_equal(rates$exceedance[1], mean(weighted[, 1] > weighted[, 2]))
  expect_equal(rates$raw, c(NA_real_, NA))
  expect_equal(rates$reliable, c(TRUE, TRUE))
})

test_that("places make a map, and other columns tell maps apart", {
  fit <- fit_strata()
  data <- fit$data
  rates <- smnrf_rates(fit, ~ area + sex)
  draws <- direct(fit, paste(data$area, data$sex))
  whole <- direct(fit, data$sex)[, match(rates$sex, unique(data$sex))]
  expect_equal(rates$exceedance, colMeans(draws > whole))
  expect_equal(max(rates$rank_upper), 9)
  expect_equal(sort(smnrf_rates(fit, ~age)$rank), 1:3)
  whole <- smnrf_rates(fit, ~1)
  expect_equal(c(whole$exceedance, whole$rank), c(NA_real_, NA))
  expect_equal(smnrf_rates(fit, ~1, threshold = 1)$flagged, TRUE)

  single <- quick_fit(data = transform(island_counts(), half = x > 0, id = letters[1:9]))
  expect_equal(max(smnrf_rates(single, ~ group + id)$rank_upper), 9)
  expect_equal(max(smnrf_rates(single, ~ group + half)$rank_upper), 3)
})

test_that("flags go by map, and none is on an unlikely group", {
  expect_equal(flag_by_fdr(c(0.8, NA, 1, 0.5, 0.95), 0.1, 0.5), c(TRUE, FALSE, TRUE, FALSE, TRUE))
  sure <- c(rep(1, 20), 0.85, 0.6, 0.01)
  expect_equal(which(!flag_by_fdr(sure, 0.1, 0.8)), 22:23)
  expect_equal(which(!flag_by_fdr(sure, 0.1, 0.5)), 23)
  expect_equal(which(!flag_by_fdr(sure, 0.1, 0.8, rep(1:2, c(20, 3)))), 21:23)
  expect_equal(flag_by_fdr(c(1, 0.82, 0.82), 0.1, 0.8), c(TRUE, FALSE, FALSE))
})

test_that("part of a map that cannot be completed has no rank or flag, and says so", {
  fit <- fit_years(y ~ offset(log(people)), transform(year_data(), people = 1000 * e))
  later <- data.frame(area = c(1:9, 1:2), year = rep(2006:2007, c(9, 2)), people = 1e4)
  expect_warning(rates <- smnrf_rates(fit, newdata = later), "NA for 2007",
                 class = "smnrf_warning_data")
  for (column in c("exceedance", "flagged", "rank")) {
    expect_equal(is.na(rates[[column]]), later$year == 2007)
  }
  expect_false(any(rates$reliable))
  expect_warning(rates <- smnrf_rates(fit, newdata = later, threshold = 100), "the ranks are NA")
  expect_false(anyNA(rates$exceedance))
  expect_warning(smnrf_rates(fit_strata(), subset = ~ area < 3 & y > 10), "part of the map")
})

test_that("a subset of a census or of a forecast gives its rows of the full table", {
  columns <- c("area", "estimate", "exceedance", "flagged", "rank")
  expect_same_rows <- function(...) {
    full <- as.data.frame(smnrf_rates(...))
    expect_no_warning(part <- smnrf_rates(..., subset = ~ area %in% 2:4))
    expect_equal(numbers_of(part), numbers_of(full[full$area %in% 2:4, ]))
  }
  numbers_of <- function(table) unname(as.matrix(as.data.frame(table)[columns]))
  census <- with(strata_data(), data.frame(area, age, sex, residents = people))
  expect_same_rows(fit_strata(), standard = ~age, newdata = census, weights = ~residents)
  expect_same_rows(fit_years(), newdata = data.frame(area = 1:9, year = 2007, e = 10))
})

test_that("a standardised rate lists the strata that were predicted for it", {
  data <- strata_data()
  fit <- fit_strata(data[data$area != 2 | data$age != "40.59", ])
  rates <- smnrf_rates(fit, standard = ~ age + sex, subset = ~ area == 2)
  expect_equal(rates$estimate, subset(smnrf_rates(fit, standard = ~ age + sex), area == 2)$estimate)
  expect_match(attr(rates, "measure"), "Under 40, 40.59 and 60 and over")
  expect_warning(smnrf_rates(fit), "absent from 2, for some values of `age`",
                 class = "smnrf_warning_data")
  expect_warning(smnrf_rates(fit, ~sex), "all or part of f and m", class = "smnrf_warning_data")
  expect_no_warning(smnrf_rates(fit, subset = ~ age != "40.59"))
})

test_that("raw covers the rows of the estimate, or is NA", {
  data <- strata_data()
  data$y[data$area == 2][1] <- NA
  fit <- fit_strata(data)
  expect_equal(is.na(smnrf_rates(fit, ~region)$raw), unique(data$region) == "south")
  expect_equal(is.na(summary(fit, areas = TRUE)$areas$raw), unique(data$area) == 2)
  expect_equal(is.na(plot(fit, "raw", standard = FALSE)$data$value), unique(data$area) == 2)
  shifted <- quick_fit(cbind(y, 40 - y) ~ offset(x), family = binomial())
  expect_equal(smnrf_rates(shifted, newdata = island_counts())$raw, smnrf_estimates(shifted)$raw)
})

test_that("a group that would expect no case is not reliable, however narrow its interval", {
  data <- data.frame(people = c(3, 900, rep(1e5, 7)), y = c(0, NA, rep(200, 7)))
  rates <- smnrf_rates(quick_fit(y ~ offset(log(people)), data, draws = 200))
  expect_true(all(rates$estimate > rates$upper - rates$lower))
  expect_equal(rates$reliable, 1:9 > 2)
})

test_that("groups and terms follow the matched ids, and other labels that are alike warn", {
  data <- transform(sf::st_drop_geometry(strata_data()), name = paste0("a", area))
  map <- sf::st_sf(name = paste0("a", 1:9), geometry = squares(3))
  fit <- function(data) {
    quick_fit(y ~ age + (1 | name:sex) + offset(log(people)), data, area = "name", graph = map)
  }
  untidy <- transform(data, name = replace(name, 1, toupper(name[1])))
  expect_message(spelt <- fit(untidy), "ignoring case")
  expect_equal(smnrf_rates(spelt), smnrf_rates(fit(data)))
  expect_equal(smnrf_rates(spelt, subset = ~ name == data$name[1])$raw, smnrf_rates(spelt)$raw[1])
  data$region[1] <- toupper(data$region[1])
  expect_match(capture_warnings(smnrf_rates(fit(data), ~region)), "kept apart", all = FALSE)
  expect_warning(quick_fit(y ~ 1, untidy, field = field_iid(), graph = NULL, area = "name"),
                 "kept apart", class = "smnrf_warning_data")
})

test_that("a matrix column is no obstacle, and numbered areas keep their names", {
  data <- transform(island_counts(), NAME = letters[9:1])
  data$cases <- smnrf_interval(data$y, data$y + 1)
  fit <- quick_fit(cases ~ offset(log(e)), data, field = field_iid("student"))
  apart <- quick_fit(smnrf_interval(y, y + 1) ~ offset(log(e)), field = field_iid("student"))
  expect_equal(smnrf_rates(fit, ~group), smnrf_rates(apart, ~group))
  for (table in list(smnrf_rates(fit), smnrf_outliers(fit), summary(fit, areas = TRUE)$areas)) {
    expect_equal(table$NAME, data$NAME)
  }
})

test_that("a subset or weights that cannot be meant are refused", {
  fit <- fit_strata()
  calls <- alist(
    smnrf_rates(fit, subset = ~ age < 60), smnrf_rates(fit, subset = ~people),
    smnrf_rates(fit, subset = ~ area > 9), smnrf_rates(fit, subset = "f"),
    smnrf_rates(fit, subset = ~ ifelse(area == 1, NA, TRUE)), smnrf_rates(fit, weights = ~ -y),
    smnrf_rates(fit, weights = ~sex), smnrf_rates(fit, weights = ~ 0 * y),
    smnrf_rates(fit, subset = ~ sex %in% c("f", "M"))
  )
  message_of <- function(call) {
    tryCatch(eval(call), smnrf_error = conditionMessage, smnrf_warning = conditionMessage)
  }
  expect_snapshot(writeLines(vapply(calls, message_of, "")))
})

test_that("the overall rate of a fit to ranges is not that of their midpoints", {
  data <- data.frame(least = rep(c(0, 5), c(36, 4)), most = rep(c(9, 5), c(36, 4)),
                     people = rep(c(100, 1e4), c(36, 4)))
  fit <- quick_fit(smnrf_interval(least, most) ~ offset(log(people)), data, field = field_none(),
                   graph = NULL, draws = 500)
  expect_equal(1e4 * attr(smnrf_estimates(fit), "threshold"), 5, tolerance = 0.03)
})
