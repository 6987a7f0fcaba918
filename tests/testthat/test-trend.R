# Trends, counts and forecasts, against direct calculations from the draws.

rising_data <- function(years = 2001:2008) {
  withr::local_seed(1)
  data <- merge(data.frame(name = random_map()$name, slope = rnorm(16, 0.06, 0.03)),
                expand.grid(year = years, age = c("young", "old"), stringsAsFactors = FALSE))
  data$people <- round(runif(nrow(data), 5e3, 2e4))
  data$smoke <- runif(nrow(data), 1, 3)
  risk <- exp(data$slope * (data$year - 2004) + (data$age == "old") + 0.2 * data$smoke)
  cbind(data, y = rpois(nrow(data), 0.002 * data$people * risk))
}

fit_rising <- function(data, formula = y ~ age + smoke + offset(log(people)), ...) {
  quietly(smnrf_fit(formula, data, graph = random_map(), area = "name", time = "year", chains = 2,
                    draws = 250, seed = 1, ...))
}

data <- rising_data()
fit <- fit_rising(data[data$year <= 2006, ])
later <- data[data$year > 2006, ]

test_that("a trend is the least-squares slope of the log rate in each draw", {
  slopes <- function(by, columns) {
    draws <- smnrf_rates(fit, by, ~age, draws = TRUE, subset = ~ year != 2003)
    coef(lm(t(log(draws[, columns])) ~ years))[2, ]
  }
  years <- c(2001:2002, 2004:2006)
  own <- slopes(NULL, paste("Area C /", years))
  trends <- smnrf_trend(fit, standard = ~age, subset = ~ year != 2003, level = 0.8)
  found <- trends[trends$name == "Area C", ]
  expect_equal(c(numbers(found)), unname(quantile(100 * expm1(own), c(0.5, 0.1, 0.9))))
  expect_equal(c(found$probability, found$faster), c(mean(own > 0), mean(own > slopes(~year, 1:5))))
  alone <- smnrf_trend(fit, standard = ~age, subset = ~ year != 2003 & name == "Area C")
  expect_equal(alone$faster, found$faster)
  expect_identical(smnrf_trend(fit, ~1)$faster, NA_real_)
  expect_equal(smnrf_map(trends, "faster")$data$value, trends$faster)
  expect_error(smnrf_trend(fit, ~year), "cannot|can have the time")
  expect_error(smnrf_trend(fit, subset = ~ year == 2003), "two times")
  common <- fit_rising(data, field = field_spacetime(interaction = "none"))
  expect_warning(same <- smnrf_trend(common), "forces the trends to be equal")
  expect_true(all(is.na(same$faster)))
})

test_that("the whole map's trend is of the areas that have rows at all its times", {
  gaps <- fit_rising(fit$data[fit$data$name != "Area P" | fit$data$year < 2005, ])
  expect_warning(trends <- smnrf_trend(gaps), "15 areas")
  slopes <- function(subset) {
    coef(lm(t(log(smnrf_rates(gaps, ~year, draws = TRUE, subset = subset))) ~ I(1:6)))[2, ]
  }
  expect_equal(trends$faster[3], mean(slopes(~ name == "Area C") > slopes(~ name != "Area P")))
})

test_that("dates, periods and years give a trend a year, and other times say their unit", {
  place <- function(values) {
    time_in_years(read_time("t", list(t = values), list(graph = list(n = 1))))
  }
  months <- seq(as.Date("2020-01-01"), by = "month", length.out = 4)
  for (case in list(list(months, 1 / 12), list(months[1] + 7 * 0:3, 7 / 365.25),
                    list(c(1990, 1995), 5),
                    list(c("2019/20", "2020/21"), 1), list(paste0("2020-Q", 1:3), 0.25),
                    list(c("2001-2005", "2006-2010"), 5),
                    list(c("2020-W07", "2020-W08"), 7 / 365.25))) {
    found <- quietly(place(case[[1]]))
    expect_equal(diff(found$at)[1], case[[2]])
    expect_identical(found$unit, "a year")
  }
  expect_identical(place(c(10, 20, 30)), list(at = c(10, 20, 30), unit = "for each unit of `t`"))
  expect_identical(quietly(place(paste("wave", 1:3)))$unit, "for each step of `t`")
})

test_that("counts have the family's noise, and an excess only where the fit did not see them", {
  means <- quietly(predict(fit, later, draws = TRUE)) %*% (later$people * (later$name == "Area C"))
  ask <- function(...) quietly(smnrf_counts(fit, ~name, later, ...))
  counts <- ask(draws = TRUE)[, "Area C"]
  # Given the means, the standardised counts have the mean 0 and the variance 1.
  noise <- (counts - means) / sqrt(means)
  expect_lt(max(abs(mean(noise)), abs(var(noise) - 1) / sqrt(2)), 4.5 / sqrt(500))
  table <- ask()
  observed <- sum(later$y[later$name == "Area C"])
  expect_equal(c(numbers(table[3, ], c("observed", ends, with_ends("excess")))),
               unname(c(observed, quantile(counts, c(0.5, 0.025, 0.975)),
                        quantile(observed - counts, c(0.5, 0.025, 0.975)))))
  expect_equal(smnrf_map(table)$data$value, table$excess)
  expect_message(all <- suppressWarnings(smnrf_counts(fit, ~year, data)), "baseline")
  expect_identical(is.na(all$excess), all$year <= 2006)
  expect_equal(all$observed, as.vector(tapply(data$y, data$year, sum)))
  expect_identical(quietly(smnrf_counts(fit, newdata = later[names(later) != "y"]))$observed,
                   NA_real_)
  expect_identical(dim(simulate(fit, 2, newdata = later)), c(64L, 2L))

  # With no column of times, rows of another period are recognised by their different counts. The
  # numbers of trials can be read from rows that have no count.
  first <- transform(data[data$year == 2001, ], year = NULL)
  blank <- transform(first, y = replace(y, name == "Area A", NA))
  shares <- quietly(smnrf_fit(cbind(y, people - y) ~ age, blank, binomial(), graph = random_map(),
                              area = "name", draws = 100, seed = 1))
  expect_identical(!is.na(quietly(smnrf_counts(shares, ~name, first))$excess), 1:16 == 1)
  expect_false(anyNA(smnrf_counts(shares, ~name, later[later$year == 2008, -3])$excess))
  expected <- quietly(smnrf_counts(shares, ~name))$estimate
  expect_false(anyNA(expected))
  expect_equal(smnrf_counts(shares, ~name, first[names(first) != "y"])$estimate, expected)
  expect_false(anyNA(simulate(shares, newdata = blank)))
  expect_error(smnrf_counts(shares, newdata = first[c("name", "age")]), "people")
})

test_that("an attributable number is the difference of two means in the same draws", {
  capped <- function(rows) transform(rows, smoke = pmin(smoke, 1.5))
  total <- function(rows) drop(predict(fit, rows, draws = TRUE) %*% rows$people)
  due <- total(fit$data) - total(capped(fit$data))
  found <- smnrf_counts(fit, scenario = capped)
  expect_equal(c(numbers(found, c(with_ends("attributable"), with_ends("fraction")))),
               unname(c(quantile(due, c(0.5, 0.025, 0.975)),
                        quantile(due / total(fit$data), c(0.5, 0.025, 0.975)))))
  expect_equal(c(smnrf_counts(fit, scenario = capped, draws = TRUE)), due)
  expect_warning(smnrf_counts(fit, scenario = function(rows) transform(rows, smoke = 0)), "outside")
  expect_warning(smnrf_counts(fit, scenario = function(rows) transform(rows, Smoke = 0)), "nothing")
  expect_error(smnrf_counts(fit, scenario = function(rows) rows[-1, ]), "all the 192 rows")
  expect_error(smnrf_counts(fit, scenario = function(rows) rows[192:1, ]), "in their order")
})

test_that("a forecast is drawn, and says why it is flat after a steady rise", {
  expect_warning(picture <- plot(fit, newdata = later), "rising steadily.*rw2")
  rates <- quietly(smnrf_rates(fit, ~year, ~age, newdata = later))
  expect_equal(numbers(picture$data[picture$data$time > 2006, ]), numbers(rates))
  expect_identical(nrow(quietly(plot(fit, "trends", newdata = later, areas = "Area C"))$data), 8L)
  expect_warning(predict(fit, later), class = "smnrf_warning_time")
  sloped <- fit_rising(fit$data, field = field_spacetime(trend = "rw2"))
  expect_no_warning(smnrf_counts(sloped, newdata = later))
  level <- fit_rising(transform(fit$data, y = rev(y[order(smoke)])))
  expect_no_warning(predict(level, later))
})
