strata <- data.frame(
  town = c("A", "A", "A", "B", "B", "C", "C"),
  age = c("young", "old", "old", "young", "old", "young", "old"),
  sex = c("f", "f", "m", "f", "f", "f", "m"), deaths = c(1, 9, 6, 3, 3, 0, 0),
  people = c(1000, 900, 300, 3000, 100, 0, 100)
)
expect_for <- function(data, ...) smnrf_expected(data, "deaths", "people", c("age", "sex"), ...)

test_that("internal rates give the hand-worked totals, in any row order", {
  # The rates are 4 / 4000, 12 / 1000 and 6 / 400.
  expected <- data.frame(town = c("A", "B", "C"), deaths = c(16, 6, 0), people = c(2200, 3100, 100),
                         expected = c(1 + 10.8 + 4.5, 3 + 1.2, 1.5))
  expect_equal(expect_for(strata, "town"), expected)
  expect_equal(expect_for(strata[7:1, ], "town")[3:1, ], expected, ignore_attr = TRUE)
  expect_equal(expect_for(strata)$expected, c(1, 10.8, 4.5, 3, 1.2, 0, 1.5))
})

test_that("given rates are matched by stratum", {
  rates <- data.frame(sex = c("m", "f", "f"), age = factor(c("old", "young", "old")),
                      rate = 3:1 / 100)
  expect_equal(expect_for(strata, "town", rates)$expected, c(38, 61, 3))
  expect_equal(expect_for(strata, "town", strata), expect_for(strata, "town"))
  expect_rows(expect_for(strata, "town", rates[-1, ]), "data", c(3, 7), "old/m")
  expect_rows(expect_for(strata, "town", rates[c(1:3, 1), ]), "data", 4)
})

test_that("empty strata and missing counts are allowed, and impossible rows are not", {
  empty <- rbind(strata, list("C", "infant", "m", 0, 0))
  expect_equal(expect_for(empty, "town"), expect_for(strata, "town"))
  missing <- expect_for(transform(strata, deaths = replace(deaths, 4, NA)), "town")
  expect_equal(c(missing$deaths[2], missing$expected[2]), c(NA, 4.2))
  expect_rows(expect_for(transform(strata, deaths = 1)), "data", 6)
  expect_rows(expect_for(transform(strata, age = replace(age, 2, NA))), "data", 2)
})

test_that("sf rows give one polygon for each area", {
  totals <- expect_for(sf::st_sf(strata, geometry = squares(3, 1)[c(1, 1, 1, 2, 2, 3, 3)]), "town")
  expect_equal(sf::st_geometry(totals), squares(3, 1))
})

test_that("suppressed counts are ranges, and blanks that hide them get a warning", {
  withr::local_seed(1)
  data <- data.frame(town = rep(1:300, each = 2), age = c("young", "old"),
                     people = rexp(600) * c(2e4, 3e3))
  deaths <- rpois(600, data$people * c(5e-5, 2e-3))
  hidden <- deaths %in% 1:9
  data$deaths <- smnrf_interval(ifelse(hidden, 1, deaths), ifelse(hidden, 9, deaths))
  found <- smnrf_expected(data[600:1, ], "deaths", "people", "age")
  totals <- c(tapply(deaths, data$age, sum))
  expect_lt(max(abs(tapply(found$expected, found$age, sum) - totals) / sqrt(totals)), 3)
  towns <- smnrf_expected(data, "deaths", "people", "age", "town")
  expect_equal(colSums(towns$deaths), colSums(data$deaths))
  data$deaths <- replace(deaths, hidden, NA)
  expect_warning(smnrf_expected(data, "deaths", "people", "age"), class = "smnrf_warning_data")
  expect_warning(quick_fit(deaths ~ offset(log(people)), data, field = field_none(),
                           graph = NULL), "suppressed", class = "smnrf_warning_data")
})

test_that("outside rates need no counts, and those per 100,000 are caught", {
  rates <- data.frame(age = c("young", "old"), rate = c(120, 1100))
  outside <- function(...) {
    smnrf_expected(strata, ..., population = "people", strata = "age", area = "town", rates = rates)
  }
  expect_equal(expect_silent(outside(per = 1e5))$expected, c(14.4, 4.7, 1.1))
  expect_warning(outside(), "per = 100000", class = "smnrf_warning_data")
  expect_warning(outside("deaths", per = 1000), class = "smnrf_warning_data")
})
