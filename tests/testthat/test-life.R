test_that("life expectancy matches a life table worked by hand", {
  # age  n   a    m       q                        l         years lived
  # 0    1   0.1  0.02    0.02 / 1.018 = 0.019646  1         0.980354 + 0.001965      =  0.982318
  # 1    4   0.5  0.005   0.02 / 1.01  = 0.019802  0.980354  4 (0.960941 + 0.009706)  =  3.882589
  # 5    40  0.5  0.0025  0.1 / 1.05   = 0.095238  0.960941  40 (0.869423 + 0.045759) = 36.607264
  # 45   40  0.5  0.025   1 / 1.5      = 0.666667  0.869423  40 (0.289808 + 0.289808) = 23.184601
  # 85+           0.2     1                        0.289808  0.289808 / 0.2           =  1.449038
  # The years lived add up to 66.105810, the expectancy at birth. At 45 the expectancy is 24.633639
  # / 0.869423 = 28.333333. In the table, n is a group's width, a the share of it lived by those who
  # die in it, m the death rate, q the probability of dying, and l the share still alive.
  data <- data.frame(area = rep(1:4, each = 5), age = c("<1", "1-4", "5-44", "45-84", "85+"),
                     y = c(20, 20, 100, 500, 200), people = c(1000, 4000, 40000, 20000, 1000))
  fit <- fit_life(data, y ~ age + offset(log(people)))
  expect_warning(born <- smnrf_life_expectancy(fit), "ages 45 to 84", class = "smnrf_warning_data")
  expect_equal(born$raw, rep(66.105810, 4), tolerance = 1e-7)
  expect_equal(born$estimate, rep(66.1, 4), tolerance = 0.01)
  expect_warning(later <- smnrf_life_expectancy(fit, at = 45), "ages 45 to 84")
  expect_equal(later$raw, rep(28.333333, 4), tolerance = 1e-7)
  expect_equal(smnrf_life_expectancy(fit, at = 85)$raw, rep(5, 4))
})

test_that("the probability of dying is at most 1, and only the first year has a share of 0.1", {
  years <- function(m, from) life_expectancy(function(k) m[k], from)
  expect_equal(years(c(0.5, 0.2), c(80, 85)), 2.5)
  expect_equal(years(c(0.5, 0), c(80, 85)), 2.5)
  expect_equal(years(c(Inf, 0.2), c(0, 1)), 0.1)
  expect_equal(years(c(Inf, 0.2), c(0, 5)), 2.5)
  expect_equal(years(c(Inf, 0.2), c(1, 2)), 0.5)
  expect_equal(years(c(0, 0.2), c(0, 5)), 10)
})

by_sex <- fit_life(life_data(sex = c("f", "m")), y ~ factor(age) + sex + offset(log(people)))

test_that("draws, intervals, exceedances and ranks are those of a direct calculation", {
  data <- by_sex$data
  group <- paste(data$area, data$sex)
  for (at in c(0, 65)) {
    years <- direct_life(by_sex, group, at)
    draws <- smnrf_life_expectancy(by_sex, by = ~ area + sex, at = at, draws = TRUE)
    expect_equal(as.vector(draws), as.vector(years), tolerance = 1e-6)
    found <- smnrf_life_expectancy(by_sex, by = ~ area + sex, at = at, level = 0.8)
    expect_named(found, c("area", "sex", life_columns, "geometry"))
    expect_identical(paste(found$area, found$sex), unique(group))
    expect_identical(colnames(draws), paste(found$area, "/", found$sex))
    expect_equal(rbind(found$estimate, found$lower, found$upper),
                 quantiles(years, c(0.5, 0.1, 0.9)), tolerance = 1e-6)
    whole <- direct_life(by_sex, data$sex, at)[, match(found$sex, unique(data$sex))]
    expect_equal(found$exceedance, colMeans(years > whole))
    ranks <- apply(-years[, found$sex == "f"], 1, rank)
    expect_equal(found$rank[found$sex == "f"], round(apply(ranks, 1, median)))
    expect_equal(found$raw, direct_life(by_sex, group, at, t(data$y / data$people)))
  }
})

test_that("a group's rows of one age are pooled by exposure, and the table says so", {
  data <- by_sex$data
  expect_no_warning(regions <- smnrf_life_expectancy(by_sex, by = ~region))
  expect_equal(regions$estimate, quantiles(direct_life(by_sex, data$region), 0.5), tolerance = 1e-6)
  expect_match(attr(smnrf_life_expectancy(by_sex), "measure"), "differ in sex are pooled")
  women <- smnrf_life_expectancy(by_sex, by = ~1, subset = ~ sex == "f")
  expect_equal(women$estimate, median(direct_life(by_sex, ifelse(data$sex == "f", 1, NA))),
               tolerance = 1e-6)
  expect_no_match(attr(women, "measure"), "pooled")
  expect_identical(c(women$exceedance, women$rank), c(NA_real_, NA))
})

test_that("some areas, or only the older ages, give their rows of the full table", {
  all <- smnrf_life_expectancy(by_sex, at = 65)
  some <- smnrf_life_expectancy(by_sex, at = 65, subset = ~ area %in% 2:3)
  expect_equal(life_numbers(some), life_numbers(all)[match(some$area, all$area), ])
  old <- smnrf_life_expectancy(by_sex, at = 65, subset = ~ age >= 65)
  expect_equal(life_numbers(old), life_numbers(all)[match(old$area, all$area), ])
})

test_that("the table prints its unit, and its map has the same words", {
  found <- smnrf_life_expectancy(by_sex, by = ~ area + sex)
  expect_output(print(found), "^Life expectancy at birth, in years")
  legend <- function(...) gsub("\n", " ", smnrf_map(...)$labels$fill)
  expect_identical(legend(found), "Life expectancy at birth, in years")
  expect_identical(legend(smnrf_life_expectancy(by_sex, at = 65), "raw"),
                   "Remaining life expectancy at age 65, in years")
  expect_identical(legend(found, "exceedance"),
                   "Probability of being above the whole map's life expectancy")
  map <- smnrf_map(found[found$sex == "m", ])
  expect_identical(map$labels$subtitle, "m")
  expect_match(map$labels$caption, "period life table")
})

test_that("each year is a map, and newdata gives a forecast", {
  fit <- fit_life(life_data(year = 2001:2004), time = "year")
  found <- smnrf_life_expectancy(fit)
  years <- direct_life(fit, paste(fit$data$area, fit$data$year))
  whole <- direct_life(fit, fit$data$year)[, match(found$year, unique(fit$data$year))]
  expect_equal(found$exceedance, colMeans(years > whole))
  later <- transform(fit$data[fit$data$year == 2004, ], year = 2006, y = NULL)
  forecast <- smnrf_life_expectancy(fit, newdata = later)
  rates <- smnrf_rates(fit, by = ~ area + age, newdata = later, per = 1, draws = TRUE)
  expect_equal(forecast$estimate, quantiles(direct_life(fit, later$area, 0, rates, later), 0.5))
  expect_true(all(is.na(forecast$raw), forecast$rank %in% 1:4))
  expect_warning(part <- smnrf_life_expectancy(fit, newdata = later[later$area < 3, ]),
                 "exceedance and ranks", class = "smnrf_warning_data")
  expect_true(all(is.na(part$rank)))
})

test_that("ages can be the fit's time, and each outcome has its own life tables", {
  data <- transform(life_data(), age = ordered(age))
  fit <- fit_life(data, y ~ offset(log(people)), time = "age")
  expect_equal(smnrf_life_expectancy(fit)$estimate,
               quantiles(direct_life(fit, data$area, data = life_data()), 0.5), tolerance = 1e-6)
  fit <- fit_life(life_data(sex = c("f", "m")), y ~ factor(age) * sex + offset(log(people)),
                  outcome = "sex")
  expect_equal(smnrf_life_expectancy(fit)$estimate,
               quantiles(direct_life(fit, paste(fit$data$area, fit$data$sex)), 0.5),
               tolerance = 1e-6)
  expect_error(smnrf_life_expectancy(fit, by = ~area), "outcomes in `sex` are pooled",
               class = "smnrf_error_argument")
})

test_that("the model fills in what the counts cannot give, and raw is then NA", {
  data <- life_data()
  cell <- function(area, age) data$area == area & data$age == age
  data[cell(1, 5), c("y", "people")] <- 0
  data[cell(2, 85), c("y", "people")] <- list(0, 3)
  data$most <- data$y + 3 * cell(3, 1)
  fit <- fit_life(data, smnrf_interval(y, most) ~ factor(age) + offset(log(people)))
  expect_no_warning(found <- smnrf_life_expectancy(fit))
  expect_equal(found$estimate, quantiles(direct_life(fit, data$area), 0.5), tolerance = 1e-6)
  expect_identical(is.na(found$raw), found$area != 4)
  expect_identical(is.na(smnrf_life_expectancy(fit, at = 15)$raw), found$area == 2)
})

test_that("an age that an area lacks is predicted, with a warning", {
  data <- life_data()
  absent <- data$area == 2 & data$age == 45
  fit <- fit_life(data[!absent, ])
  warnings <- capture_warnings(draws <- smnrf_life_expectancy(fit, draws = TRUE))
  expect_match(warnings, "no row for some ages in 2,")
  rates <- smnrf_rates(fit, by = ~ area + age, newdata = data, per = 1, draws = TRUE)
  expect_equal(as.vector(draws[, as.character(unique(data$area))]),
               as.vector(direct_life(fit, data$area, 0, rates, data)))
  expect_warning(smnrf_life_expectancy(fit, by = ~region), "absent from south",
                 class = "smnrf_warning_data")
  expect_no_warning(smnrf_life_expectancy(fit, at = 65))
  expect_no_warning(smnrf_life_expectancy(fit, by = ~region, at = 65))
  expect_error(smnrf_life_expectancy(by_sex, subset = ~ area != 2 | age != 45),
               "2 lacks 45.*life table needs", class = "smnrf_error_data")
})

test_that("the order of rows, the form of ages and the unit of exposure change nothing", {
  for (seed in 1:3) {
    data <- life_data(seed = seed)
    fit <- fit_life(data, seed = seed)
    at <- life_bounds[c(1, 3, 9)[seed]]
    found <- smnrf_life_expectancy(fit, at = at)
    sorted <- smnrf_life_expectancy(fit, at = at, newdata = data[order(-data$age, data$area), ])
    expect_equal(life_numbers(sorted), life_numbers(found)[order(found$area), ])
    forms <- list(life_labels, factor(life_labels), ordered(life_bounds), as.integer(life_bounds),
                  c(life_labels[-11], "85-120"),
                  paste0("[", life_bounds, ",", c(life_bounds[-1], Inf), ")"))
    for (ages in forms[c(seed, seed + 3)]) {
      expect_identical(life_numbers(smnrf_life_expectancy(with_ages(fit, ages), at = at)),
                       life_numbers(found))
    }
    data$thousands <- data$people / 1000
    formula <- c(y ~ age + offset(log(people / 1000)), y ~ age + offset(log(thousands * 1000)),
                 y ~ age + offset(log(people) - log(1e5)))[[seed]]
    scaled <- smnrf_life_expectancy(fit_life(with_labels(data), formula, seed = seed), at = at)
    expect_equal(scaled$raw, found$raw)
    expect_lt(max(abs(scaled$estimate - found$estimate) / (found$upper - found$lower)), 0.4)
  }
})

test_that("a fit that keeps summaries gives the life tables of the draws that it kept", {
  fits <- lapply(c("all", "summaries"), function(keep) {
    fit_life(draws = 800, control = smnrf_control(keep = keep))
  })
  draws <- lapply(fits, smnrf_life_expectancy, draws = TRUE)
  expect_equal(draws[[2]][, ], draws[[1]][seq(1, 800, 2), ], tolerance = 1e-6)
  for (at in c(0, 85)) {
    found <- lapply(fits, smnrf_life_expectancy, at = at)
    expect_equal(life_numbers(found[[2]])[, 1:4], life_numbers(found[[1]])[, 1:4], tolerance = 0.01)
  }
})

test_that("other families of counts use their mean", {
  for (family in list(smnrf_negbin(), smnrf_zeros())) {
    fit <- fit_life(family = family)
    rates <- smnrf_rates(fit, by = ~ area + age, per = 1, draws = TRUE)
    expect_equal(as.vector(smnrf_life_expectancy(fit, draws = TRUE)),
                 as.vector(direct_life(fit, fit$data$area, 0, rates)))
  }
})

test_that("an ordered factor of lower bounds can be compared with one of them", {
  data <- life_data()
  data$age <- ordered(data$age)
  fit <- fit_life(data, y ~ age + offset(log(people)))
  old <- smnrf_life_expectancy(fit, at = 65, subset = ~ age >= 65)
  all <- smnrf_life_expectancy(fit, at = 65)
  expect_equal(old$estimate, all$estimate[match(old$area, all$area)])
  expect_error(smnrf_rates(fit, subset = ~ age >= 66), "compares sizes")
  fit$data$age <- ordered(as.character(data$age))
  expect_error(smnrf_rates(fit, subset = ~ age >= 65), "compares sizes")
})
