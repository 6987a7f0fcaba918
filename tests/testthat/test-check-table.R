# Thirty areas by four ages and two sexes, with the same rates everywhere.
agency_table <- function(size = 2e4) {
  withr::local_seed(1)
  data <- expand.grid(town = 1:30, age = c("0-14", "15-44", "45-64", "65+"), sex = c("f", "m"),
                      stringsAsFactors = FALSE)
  data$people <- round(runif(240, 0.5, 1.5) * size)
  data$deaths <- rpois(240, data$people * c(5, 10, 40, 150)[factor(data$age)] * 1e-4)
  data
}

with_total <- function(data, column, label) {
  others <- setdiff(names(data), c(column, "people", "deaths"))
  total <- aggregate(data[c("people", "deaths")], data[others], sum)
  rbind(data, replace(total, column, list(label)))
}

# Returns the warnings that building a model gives about `data`, and expects smnrf_expected() to
# give the same warnings.
doubts <- function(data, strata = c("age", "sex")) {
  formula <- reformulate(c(sprintf("factor(%s)", strata), "offset(log(people))"), "deaths")
  found <- list(
    capture_warnings(build_model(formula, data, poisson(), field_iid(), NULL, "town", list(),
                                 FALSE)),
    capture_warnings(smnrf_expected(data, "deaths", "people", strata, "town"))
  )
  expect_identical(found[[1]], found[[2]])
  gsub("\\s+", " ", found[[1]])
}

test_that("a clean table gets no warning, though one stratum has half of the people and cases", {
  data <- agency_table()
  expect_length(doubts(data), 0)
  expect_length(doubts(data[-c(3, 50, 99), ]), 0)
  expect_length(doubts(transform(data, deaths = replace(deaths, 1:6, NA))), 0)
  data$people <- c(1000, 2000, 3000, 6000)[factor(data$age)]
  for (rate in c(1e-4, 1e-3, 0.1)) {
    data$deaths <- with_seed(2, rpois(240, data$people * rate))
    expect_length(doubts(data), 0)
  }
})

test_that("a level that is the total of the others is found, whatever it is called", {
  data <- agency_table()
  for (label in c("TOTAL", "", "00+", "zusammen")) {
    expect_match(doubts(with_total(data, "age", label)), sprintf("`age` is \"%s\"", label),
                 fixed = TRUE)
  }
  expect_match(doubts(with_total(data, "sex", "T"), "age"), "`sex` is \"T\"")
  expect_match(doubts(with_total(data, "sex", NA), "age"), "`sex` is missing")
  expect_match(doubts(with_total(data, "town", 999)), "`town` is \"999\"")
  expect_length(doubts(with_total(with_total(data, "sex", "T"), "age", "X")), 2)
  coded <- with_total(transform(data, age = as.integer(factor(age))), "age", 99L)
  expect_match(doubts(coded), "`age` is \"99\"")
  untidy <- with_total(data, "age", "Everyone")
  untidy$deaths <- ifelse(untidy$deaths < 10, NA, untidy$deaths + (untidy$age == "Everyone"))
  expect_match(doubts(untidy), "`age` is \"Everyone\"", all = FALSE)

  fit <- quietly(quick_fit(deaths ~ age + offset(log(people)), with_total(data, "age", "X"),
                           field = field_iid(), graph = NULL, area = "town"))
  expect_warning(rates <- smnrf_rates(fit, ~1, ~age), "totals", class = "smnrf_warning_data")
  expect_output(print(rates), "Caution: The rows where `age`")
})

test_that("groups that overlap, and ages that are missing from the middle, are named", {
  data <- agency_table()
  expect_match(doubts(transform(data, age = sub("15-44", "10-44", age))), "\"0-14\" and \"10-44\"")
  expect_match(doubts(data[data$age != "15-44", ]), "no group for the ages 15 to 44")
  expect_length(doubts(data[data$age != "0-14", ]), 0)
  for (periods in list(c("2012-2014", "2013-2015"), c("2015", "2015 - 17"), c("2019", "2019/21"))) {
    timed <- transform(data, period = periods[factor(sex)], sex = NULL)
    expect_match(doubts(timed, c("age", "period")), "periods .* overlap")
  }
  for (periods in list(c("2012-2014", "2015-2017"), c("1950-1955", "1955-1960"),
                       c("2018-19", "2019-20"))) {
    expect_length(doubts(transform(data, period = periods[factor(sex)]), c("age", "period")), 0)
  }
  fit <- quietly(quick_fit(deaths ~ age + offset(log(people)), data[data$age != "15-44", ],
                           field = field_none(), graph = NULL))
  expect_warning(rates <- smnrf_rates(fit, ~1, smnrf_standard("esp2013")), "15 to 44")
  expect_match(attr(rates, "measure"), "ages 0 to 14 and 45 and over")
})

test_that("small counts that were suppressed in some strata are noticed, as NA or as no row", {
  data <- agency_table()
  for (small in list(data$deaths < 10, data$deaths %in% 1:9, data$deaths < 12 & data$sex == "f")) {
    expect_match(doubts(data[!small, ]), "suppressed.*with no row")
    expect_match(doubts(transform(data, deaths = replace(deaths, small, NA))), "suppressed.* NA")
  }
})

test_that("counts that are missing at random are not taken for suppressed ones", {
  for (seed in 1:6) {
    withr::local_seed(seed)
    data <- data.frame(g = sample(letters, 600, TRUE), e = runif(600, 1, 3))
    counts <- rpois(600, data$e * 3 * exp(rnorm(26, 0, 0.4))[factor(data$g)])
    for (missing in c(16, 300)) {
      data$y <- replace(counts * rbinom(600, 1, 0.65), sample(600, missing), NA)
      expect_no_warning(build_model(y ~ (1 | g) + offset(log(e)), data, smnrf_zeros(),
                                    field_none(), NULL, NULL, list(), FALSE))
    }
  }
  data$y <- replace(rbinom(600, 10, 0.9), 1:120, NA)
  expect_no_warning(build_model(smnrf_interval(y, y, rep(10, 600)) ~ (1 | g), data, binomial(),
                                field_none(), NULL, NULL, list(), FALSE))
})

test_that("a number that arrived as text is refused, with its column, row and value", {
  data <- data.frame(deaths = c(16, 80, 410), people = c(13841, 16187, 20603), se = 1)
  fit <- function(formula, ..., family = poisson()) {
    quick_fit(formula, transform(data, ...), family, field = field_none(), graph = NULL)
  }
  text <- c("13841", "16,187", "20603")
  for (offset in c("log(people)", "log(people / 1000)", "log(as.numeric(people))")) {
    for (given in list(text, factor(text))) {
      expect_rows(fit(reformulate(sprintf("offset(%s)", offset), "deaths"), people = given),
                  "data", 2, "`people`.*16,187")
    }
  }
  rate <- deaths ~ offset(log(people))
  expect_rows(fit(rate, people = c("1", "Not Applicable", "3")), "data", 2, "Not Applicable")
  expect_rows(fit(rate, people = c("13.841", "16.187", "20.603")), "data", 1, "decimal points")
  expect_rows(fit(rate, deaths = text), "data", 2, "`deaths`.*16,187")
  expect_rows(fit(as.integer(deaths) ~ 1, deaths = text), "data", 2, "`deaths`.*16,187")
  expect_rows(fit(cbind(deaths, people - deaths) ~ 1, people = text, family = binomial()),
              "data", 2)
  expect_rows(fit(deaths ~ 1, se = text, family = smnrf_normal()), "data", 2, "`se`")
  expect_error(fit(as.numeric(deaths) ~ 1, deaths = factor(deaths)), "codes of a factor")
  expect_rows(smnrf_rates(fit(rate, w = text), ~1, weights = ~w), "data", 2, "`w`.*16,187")
  expect_rows(smnrf_expected(transform(data, people = text), "deaths", "people"), "data", 2)
  expect_equal(fit(deaths ~ offset(log(as.numeric(gsub(",", "", people)))), people = text)$samples,
               fit(rate)$samples)
})

test_that("other errors name their cause", {
  data <- transform(agency_table(), x = seq_along(age) %% 7)
  fit <- function(formula, rows = data, ...) {
    quietly(quick_fit(formula, rows, ..., field = field_none(), graph = NULL))
  }
  expect_rows(fit(deaths ~ age, transform(data, deaths = ifelse(age == "0-14", NA, deaths))),
              "improper", which(data$age == "0-14"), "0-14")
  expect_error(fit(deaths ~ age | x, family = smnrf_zeros()), "zero = ~x")
  expect_error(fit(deaths ~ age, family = smnrf_zeros(zero = ~ svc(age))), "main formula only")
  expect_error(fit(cbind(deaths, x) ~ age), "outcome")
})

test_that("subtotals, repeated rows and a total beside one sex are found", {
  data <- agency_table()
  older <- with_total(data[data$age %in% c("45-64", "65+"), ], "age", "Older")
  expect_match(doubts(unique(rbind(data, older))), "`age` is \"Older\"")
  both <- with_total(data, "sex", "Total")
  expect_match(doubts(both[both$sex != "m", ]), "`sex` is \"Total\"")
  expect_match(doubts(rbind(data, data[100:120, ])), "21 rows repeat .* row 241")
})

test_that("a thousands separator that became a decimal point is found", {
  data <- agency_table(1500)
  expect_match(doubts(transform(data, people = ifelse(people < 1000, people, people / 1000))),
               "thousands separators")
  expect_length(doubts(transform(data, people = people / 10)), 0)
  expect_length(doubts(transform(data, people = ifelse(people < 1000, people, 0.5))), 0)
})

test_that("rows without cases are missed, but a covariate makes no rows absent", {
  data <- agency_table(1000)
  expect_match(doubts(data[data$deaths > 0, ]), "Rows with no cases")
  data <- transform(agency_table(2e5), deaths = deaths * (seq_len(240) %% 7 > 0),
                    policy = with_seed(1, sample(letters[1:3], 240, TRUE)))
  data$deaths[data$deaths > 0] <- with_seed(1, rpois(sum(data$deaths > 0), 25))
  expect_length(doubts(data, c("age", "sex", "policy")), 0)
})

test_that("age groups may change from one year to the next", {
  data <- agency_table()
  later <- transform(data, age = c("0-19", "20-49", "50-69", "70+")[factor(age)],
                     deaths = deaths + 1)
  expect_length(doubts(rbind(cbind(data, year = 2010), cbind(later, year = 2020))), 0)
})
