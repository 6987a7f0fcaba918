grid_of <- function(x, expect = "any", most = 1000) {
  suppressMessages(regular_grid(x, grid_use("rw1(t)", "t", most, expect = expect)))
}

nodes <- function(...) grid_of(...)$values

places <- function(x, new, ...) grid_places(grid_of(x, ...), new, "t")

test_that("labels go in the order of their numbers, never of their text", {
  orders <- list(
    c("0-4", "5-9", "10-14", "85+"), c("<1", "1-4", "5-14", "100+"),
    c("Under.40", "40.59", "60.69", "70+"), c("under 5", "5 to 9 years", "10 and over"),
    c("[0,5)", "[5,10)", "[10,Inf)"), c("(-10,-2]", "(-2,0]", "(0,10]"),
    c("(-0.08,2.5]", "(2.5,11.3]", "(11.3,20]"), c("0.5-1.5", "1.5-10", "10-20"),
    c("3 months", "2 years", "10 years"), c("1.5", "2.5", "10.5"),
    c("Q3 2019", "Q4 2019", "Q1 2020"), c("2019-W9", "2019-W10", "2019-W11"), month.abb,
    c("wave 2", "wave 3", "wave 10"), c("2019/20 Q3", "2019/20 Q4", "2020/21 Q1")
  )
  for (labels in orders) {
    expect_identical(nodes(rev(labels)), labels)
    expect_identical(nodes(factor(labels)), labels)
    expect_identical(nodes(ordered(labels)), labels)
  }
  expect_message(regular_grid(c("10-14", "5-9"), grid_use("t", "t", 10)), "5-9 < 10-14")
})

# Each element labels six consecutive periods, in one of the many ways that users write them.
period_runs <- list(
  c("2008/09", "2009/10", "2010/11", "2011/12", "2012/13", "2013/14"),
  c("1997-98", "1998-99", "1999-00", "2000-01", "2001-02", "2002-03"),
  paste0(2015:2020, "-", 2016:2021), paste0("FY", 2015:2020),
  paste0("FY", c("97", "98", "99", "00", "01", "02")),
  c("97", "98", "99", "00", "01", "02"),
  c("97/98", "98/99", "99/00", "00/01", "01/02", "02/03"),
  c("85-89", "90-94", "95-99", "00-04", "05-09", "10-14"),
  paste0(1991 + 5 * 0:5, "\u2013", 1995 + 5 * 0:5), paste(1990 + 5 * 0:5, "to", 1995 + 5 * 0:5),
  c("2001-03", "2004-06", "2007-09", "2010-12", "2013-15", "2016-18"),
  paste0(rep(2019:2021, each = 2), "-H", 1:2), paste0(rep(2019:2020, c(2, 4)), "Q", c(3:4, 1:4)),
  paste0(c(3:4, 1:4), "T", rep(2019:2020, c(2, 4))),
  paste0("Q", c(3:4, 1:4), "-", rep(19:20, c(2, 4))),
  sprintf("%d-%02d", rep(2011:2012, each = 3), c(10:12, 1:3)),
  sprintf("%dM%02d", rep(2019:2020, each = 3), c(10:12, 1:3)),
  sprintf("%d/%d", c(10:12, 1:3), rep(2019:2020, each = 3)),
  sprintf("%02d/2019", 1:6), sprintf("%02d.%d", c(10:12, 1:3), rep(2019:2020, each = 3)),
  sprintf("%02d-%d", c(50:52, 1:3), rep(2019:2020, each = 3)),
  sprintf("%dKW%02d", rep(2019:2020, c(2, 4)), c(3:4, 1:4)), sprintf("2019U%02d", 8:13),
  paste0(month.abb[c(10:12, 1:3)], "., ", rep(2019:2020, each = 3)),
  paste0(toupper(month.abb[c(10:12, 1:3)]), "-", rep(c("99", "00"), each = 3)),
  paste(c("octobre", "novembre", "d\u00e9cembre", "janvier", "f\u00e9vrier", "mars"),
        rep(2019:2020, each = 3)),
  month.name[c(10:12, 1:3)],
  c("2020-W51", "2020-W52", "2020-W53", "2021-W01", "2021-W02", "2021-W03"),
  c("2021-W50", "2021-W51", "2021-W52", "2022-W01", "2022-W02", "2022-W03"),
  c("2014 week 52", "2014 week 53", "2015 week 1", "2015 week 2", "2015 week 3", "2015 week 4"),
  format(as.Date("2020-02-15") + 7 * 0:5, "%d.%m.%Y"),
  format(as.Date("2020-02-15") + 7 * 0:5, "%m/%d/%Y"),
  format(seq(as.Date("2019-10-01"), by = "month", length.out = 6), "%Y/%m/%d"),
  paste(c(29:31, 1:3), rep(c("Dec 2019", "Jan 2020"), each = 3))
)

test_that("periods lie on the calendar, so an absent one is a node and the next has a place", {
  for (run in period_runs) {
    expect_no_warning(found <- nodes(run[c(5, 1, 6, 2, 4)], "period"))
    expect_identical(found, run)
    expect_equal(places(run[2:4], run[c(6, 5, 3, 1)], "period"), c(5, 4, 2, 0), label = run[1])
  }
  expect_equal(places(c("2020-W9", "2020-W10"), c("2020-W09", "2020W11")), c(1, 3))
  expect_rows(places(c("2001-2005", "2006-2010"), c("2011-2015", "2011-2012")), "data", 2)
  expect_identical(nodes(c("2000-01", "2003-04", "2005-06")), sprintf("200%d-0%d", 0:5, 1:6))
})

test_that("a factor keeps an order that a user gave it, and no other", {
  kept <- list(c("low", "mid", "high"), c("85-89", "90-94", "00-04"), c(40:52, 1:4),
               paste0("W", c(51:52, 1:2)), month.abb[c(7:12, 1:6)],
               c("51", "52", "01", "02"), c("97", "98", "99", "00"))
  for (levels in kept) {
    expect_identical(nodes(factor(rev(levels), levels)), as.character(levels))
  }
  ages <- c("0-14", "15-64", "65+")
  for (first in ages) expect_identical(nodes(relevel(factor(ages), first)), ages)
  expect_equal(nodes(factor(2001:2003, 2003:2001)), 2001:2003)
  expect_identical(nodes(ordered(ages, rev(ages))), rev(ages))
  expect_identical(nodes(ordered(c("high", "low"), kept[[1]])), kept[[1]])
  expect_equal(places(ordered(c("b", "c"), letters), c("a", "e")), c(0, 4))
  expect_warning(found <- nodes(ordered(c("2019Q1", "2019Q2", "2019Q4"))), "one step",
                 class = "smnrf_warning_time")
  expect_length(found, 3)
  expect_warning(nodes(factor(c(ages, "n/a"), c(ages, "n/a"), ordered = TRUE)), "n/a")
})

test_that("a label that cannot be read is named, with its likely cause", {
  cases <- list(c("young", "old"), c("0-4", "5-9", "unknown"), c("0-14", "5-9"),
                c("0-4", "05-Sep", "Oct-14", "15+"), c("2019Q1", "2019Q2", "Total"),
                c("01/02/2020", "02/01/2020"))
  expect_snapshot(for (labels in cases) {
    writeLines(conditionMessage(expect_error(nodes(labels), class = "smnrf_error_data")))
  })
})

test_that("numbers and dates fill the grid of their greatest common divisor", {
  expect_equal(nodes(c(2010, 2004, 2002)), seq(2002, 2010, 2))
  expect_equal(nodes(c(2000, 2005, 2011, 2016, 2019)), 2000:2019)
  expect_equal(nodes(c(0, 15, 25, 65)), seq(0, 65, 5))
  expect_equal(nodes(c(0.1 + 0.2, 0.3, 0.1, 0.2, 0.7)), 1:7 / 10)
  for (by in c("day", "week", "month", "quarter", "year")) {
    dates <- seq(as.Date("2019-11-01"), by = by, length.out = 6)
    expect_equal(nodes(dates[-3]), dates, ignore_attr = "dim")
    expect_equal(nodes(dates[c(1, 3, 6)]), dates, ignore_attr = "dim")
    expect_match(format_grid(grid_of(dates)), paste("by 1", by))
  }
  ends <- seq(as.Date("2020-02-01"), by = "month", length.out = 4) - 1
  expect_equal(nodes(ends), ends)
  expect_length(nodes(c(0, 29, 59)), 60)
  expect_error(nodes(c(0, 29, 60)), "regular grid", class = "smnrf_error_data")
  expect_error(nodes(c(1, 2, 1e9)), "limit", class = "smnrf_error_data")
  hours <- as.POSIXct("2020-01-01", tz = "UTC") + 6 * 3600 * 0:5
  expect_equal(nodes(hours), hours)
  expect_equal(places(hours, hours[5]), 5)
  months <- as.Date(c("2020-01-01", "2020-02-01"))
  expect_rows(places(months, as.Date(c("2020-08-01", "2020-08-15"))), "data", 2)
})

test_that("numbers that are codes, and odd periods, get a warning that says what they look like", {
  codes <- list(
    "months or weeks" = c(201911, 201912, 202001), "months or weeks" = c(202152, 202200, 202201),
    "after the point" = c(2019.11, 2019.12, 2020.01), "after the point" = c(2019.3, 2019.4, 2020.1),
    "with quarters" = c(20193, 20194, 20201), "like dates" = c(20200130, 20200131, 20200201),
    "serial dates" = 43831 + 7 * 0:3, "across the end" = c(40:52, 1:20),
    "across the end" = c(97:99, 0:1), "across the end" = paste0("W", c(50:52, 1:3)),
    "no week of that year" = c("2020-W52", "2021-W53", "2021-W01"),
    "not as long" = c("2001-2005", "2006-2010", "2011-2012")
  )
  for (k in seq_along(codes)) {
    doubt <- expect_warning(nodes(codes[[k]]), class = "smnrf_warning_time")
    expect_match(gsub("\\s+", " ", conditionMessage(doubt)), names(codes)[k])
  }
  for (x in list(c(201415, 201516, 201617), 2019 + 0:7 / 4, 1:52, c(0, 1, 5 * 1:19),
                 25000 + 5000 * 0:4)) {
    expect_no_warning(nodes(x))
  }
})

test_that("a cycle is its period, its factor's levels or the twelve months", {
  data <- transform(term_data(), month = rep_len(3:10, 36))
  data$name <- month.abb[data$month]
  data$level <- ordered(data$name, month.abb)
  fit <- function(term) suppressMessages(fit_terms(reformulate(term, "y"), data))
  by_period <- fit("rw2(month, period = 12)")
  expect_equal(smnrf_effects(by_period, "rw2(month)")$value, 1:12)
  by_level <- fit("rw2(level, cyclic = TRUE)")
  expect_identical(by_level$samples[[1]][, 1], by_period$samples[[1]][, 1])
  new <- data.frame(area = 1, month = c(11, 1, 23), level = c("Nov", "Jan", "Nov"))
  expect_equal(predict(by_level, new)$upper, predict(by_period, new)$upper)
  expect_equal(smnrf_effects(fit("rw1(name, cyclic = TRUE)"), "rw1(name)")$value,
               month.abb[c(3:12, 1:2)])
  wrapped <- fit("rw1(month, period = 4)")
  expect_equal(wrapped$terms[[1]]$node[, 1], (data$month - 3) %% 4 + 1)
  expect_warning(fit("rw2(month, cyclic = TRUE)"), "period = 12", class = "smnrf_warning_time")
  expect_warning(fit("rw1(3 * month, period = 24)"), "period = 8", class = "smnrf_warning_time")
  expect_error(fit("rw1(month, cyclic = FALSE, period = 12)"), class = "smnrf_error_argument")
})

test_that("parts of a fiscal year keep a factor's order, and are never misplaced in silence", {
  months <- list(paste("FY2020", month.abb[c(10:12, 1:3)]),
                 paste("2019/20", month.abb[c(11:12, 1)]))
  weeks <- sprintf("%d/%d W%02d", rep(2018:2019, each = 4), rep(19:20, each = 4), c(51:52, 1:2))
  for (labels in c(months, list(weeks))) {
    expect_identical(nodes(factor(rev(labels), labels)), labels)
  }
  for (labels in months) expect_error(nodes(labels), "no clear order")
  expect_warning(nodes(weeks), "\"2018/19 W02\" and \"2018/19 W51\"")
  expect_warning(nodes(c("2019/20 Q3", "2019/20 Q4", "2021/22 Q1")), "one step apart")
  expect_warning(nodes(c("2015JJ00", "2016JJ00", "2022JJ00")), "one step apart")
  expect_no_warning(nodes(c("2019/20 Q3", "2019/20 Q4", "2020/21 Q1")))
  expect_error(nodes(c("2018", "2019", "2021", "2022p"), "period"), "\"2022p\"")
  expect_warning(nodes(c(1811, 1812, 1901)), "years with months")
  expect_length(nodes(paste0(c("2019-01", "2019-02", "2019-12"), "-01T00:00:00Z")), 12)
})

test_that("a cycle of months by name is a year, however far apart they are", {
  cycle <- function(x, period = NULL) {
    suppressMessages(cycle_grid(x, period, grid_use("rw1(t)", "t", 100, cyclic = TRUE)))$values
  }
  quarters <- month.abb[c(1, 4, 7, 10)]
  expect_identical(cycle(quarters), quarters)
  expect_identical(cycle(quarters[1:3]), quarters)
  expect_error(cycle(quarters, 12), "3 apart", class = "smnrf_error_argument")
})
