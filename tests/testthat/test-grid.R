nodes <- function(x) suppressMessages(regular_grid(x, "rw1(t)", 1000))$values

test_that("labels go in the order of their numbers, never of their text", {
  orders <- list(
    c("0-4", "5-9", "10-14", "85+"), c("<1", "1-4", "5-14", "100+"),
    c("Under.40", "40.59", "60.69", "70+"), c("under 5", "5 to 9 years", "10 and over"),
    c("[0,5)", "[5,10)", "[10,Inf)"), c("(-10,-2]", "(-2,0]", "(0,10]"),
    c("Q3 2019", "Q4 2019", "Q1 2020"), c("2019-W9", "2019-W10", "2020-W1"), month.abb,
    c("wave 2", "wave 3", "wave 10")
  )
  for (labels in orders) {
    expect_identical(nodes(rev(labels)), labels)
    expect_identical(nodes(factor(labels)), labels)
    if (!identical(labels, month.abb)) expect_identical(nodes(ordered(labels)), labels)
  }
  expect_message(regular_grid(c("10-14", "5-9"), "rw1(t)", 10), "5-9 < 10-14")
  expect_identical(nodes(ordered(c("high", "low"), c("low", "mid", "high"))),
                   c("low", "mid", "high"))
})

test_that("labels with no clear order are refused", {
  cases <- list(c("young", "old"), c("0-4", "5-9", "unknown"), c("0-14", "5-9"),
                c("3 months", "2 years"), c("01/02/2020", "02/01/2020"))
  for (labels in cases) expect_error(nodes(labels), "no clear order", class = "smnrf_error_data")
})

test_that("numbers and dates fill their grid", {
  expect_equal(nodes(c(2010, 2004, 2002)), seq(2002, 2010, 2))
  expect_equal(nodes(c(0.1 + 0.2, 0.3, 0.1, 0.2, 0.7)), 1:7 / 10)
  for (by in c("day", "week", "month", "quarter", "year")) {
    dates <- seq(as.Date("2019-11-01"), by = by, length.out = 6)
    expect_equal(nodes(dates[-3]), dates, ignore_attr = "dim")
    expect_match(format_grid(regular_grid(dates, "t", 10)), paste("by 1", by))
  }
  ends <- seq(as.Date("2020-02-01"), by = "month", length.out = 4) - 1
  expect_equal(nodes(ends), ends)
  expect_error(nodes(c(1, 3, 6)), "regular grid", class = "smnrf_error_data")
  expect_error(nodes(c(1, 2, 1e9)), "limit", class = "smnrf_error_data")
})

test_that("periods that hide a gap warn, and later ones have a place", {
  expect_warning(nodes(c("2019Q1", "2019Q2", "2019Q4")), "one step", class = "smnrf_warning_time")
  expect_warning(nodes(c(201911, 201912, 202001)), "months", class = "smnrf_warning_time")
  expect_error(nodes(c("98-99", "99-00", "00-01")), "no clear order")
  places <- function(x, new) grid_places(suppressMessages(regular_grid(x, "t", 99)), new, "t")
  expect_equal(places(c("2019Q3", "2019Q4"), c("2020Q2", "2019Q3")), c(4, 1))
  expect_equal(places(ordered(c("b", "c"), letters), c("a", "e")), c(0, 4))
  hours <- as.POSIXct("2020-01-01", tz = "UTC") + 6 * 3600 * 0:5
  expect_equal(nodes(hours), hours)
  expect_equal(places(hours, hours[5]), 5)
  months <- as.Date(c("2020-01-01", "2020-02-01"))
  expect_rows(places(months, as.Date(c("2020-08-01", "2020-08-15"))), "data", 2)
})
