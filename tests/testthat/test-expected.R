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
