plain <- fit_life()

expect_refusal <- function(fit, words, kind, ...) {
  error <- testthat::expect_error(smnrf_life_expectancy(fit, ...),
                                  class = paste0("smnrf_error_", kind))
  testthat::expect_match(gsub("\\s+", " ", conditionMessage(error)), words)
}

test_that("each argument is checked", {
  expect_refusal(life_data(), "fit", "argument")
  expect_refusal(plain, "one string", "argument", age = ~age)
  expect_refusal(plain, "`age` names \"years\"", "argument", age = "years")
  expect_refusal(plain, "`at` must be a finite number", "argument", at = c(0, 65))
  expect_refusal(plain, "0 or more", "argument", at = -1)
  expect_refusal(plain, "lower bound.*60 is not", "argument", at = 60)
  expect_refusal(plain, "`level`", "argument", level = 95)
  expect_refusal(plain, "`draws`", "argument", draws = 10)
  expect_refusal(plain, "`by`", "argument", by = "area")
  expect_refusal(plain, "cannot split the ages", "argument", by = ~ area + I(age > 50))
  banded <- plain
  banded$data$old <- banded$data$age > 50
  expect_refusal(banded, "as `old` does", "argument", by = ~ area + old)
  expect_warning(smnrf_life_expectancy(plain, draws = TRUE, level = 0.9),
                 class = "smnrf_warning_argument")
})

test_that("the fit must give deaths per person-year, by age", {
  data <- transform(life_data(), expected = people * sum(y) / sum(people),
                    thousands = people / 1000)
  refuse <- function(words, formula, ...) {
    expect_refusal(suppressWarnings(fit_life(data, formula, ...)), words, "argument")
  }
  refuse("expected counts", y ~ factor(age) + offset(log(expected)))
  refuse("no exposure", y ~ factor(age))
  refuse("larger unit", y ~ factor(age) + offset(log(thousands)))
  refuse("share of trials", cbind(y, people - y) ~ factor(age), family = binomial())
  refuse("not a count", I(y / people) ~ factor(age), family = gaussian())
  refuse("no term for `age`", y ~ offset(log(people)))
})

test_that("the ages must cover the rest of life, once", {
  relabelled <- function(k, label) with_ages(plain, replace(life_labels, k, label))
  expect_refusal(relabelled(4, "15-19"), "gap.*20 to 24", "data")
  expect_refusal(with_ages(plain, c(life_bounds[-11], "85+")), "gap.*one year of age", "data")
  expect_refusal(relabelled(4, "15-29"), "overlap", "data")
  expect_refusal(relabelled(11, "85-99"), "\"85-99\", is not open", "data")
  expect_refusal(relabelled(4, "unknown"), "cannot be read as age groups: \"unknown\"", "data")
  expect_refusal(relabelled(4, NA), "`age` is missing in rows", "data")
  expect_refusal(with_ages(plain, letters[1:11]), "cannot be read", "data")
  expect_refusal(with_ages(plain, c(life_bounds[-11], 999)), "groups: \"999\"", "data")
  expect_refusal(with_ages(plain, c(life_bounds[-11], "Total")), "groups: \"Total\"\\.", "data")
  expect_refusal(with_ages(plain, 1:11), "codes", "data")
  expect_refusal(with_ages(plain, life_bounds + 2.5), "midpoints", "data")
  expect_refusal(with_ages(plain, c(0, 1, 5, 10, 20, 25, seq(45, 85, 10))), "from 10 to 20", "data")
  expect_refusal(with_ages(plain, factor(life_bounds, c(life_bounds, 10))), "10 to 14", "data")
  expect_refusal(with_ages(plain, factor(life_bounds, c(life_bounds, 90))), "not open", "data")
  expect_refusal(with_ages(plain, seq(40, 90, 5)), "start at 40.*at = 40", "argument")
})

test_that("subset and newdata must keep the ages that a life table needs", {
  data <- life_data()
  expect_refusal(plain, "`subset` leaves out.*from 85", "data", subset = ~ age < 85)
  expect_refusal(with_ages(plain, life_labels), "`subset` leaves out.*from 85", "data",
                 subset = ~ age != "85+")
  expect_refusal(plain, "gap.*25 to 34", "data", subset = ~ age != 25)
  expect_refusal(plain, "start at 1", "argument", subset = ~ age > 0)
  suppressMessages(expect_refusal(plain, "`newdata` leaves out.*from 75", "data",
                                  newdata = data[data$age < 75, ]))
  expect_refusal(plain, "lacks the column `people`", "data", newdata = data[c("area", "age")])
  sloped <- fit_life(formula = y ~ age + offset(log(people)))
  expect_refusal(sloped, "fit lacks: 90", "data",
                 newdata = rbind(data, transform(data[data$age == 85, ], age = 90)))
})

test_that("rows that are left out need no readable age", {
  ages <- replace(life_labels, 1, "unknown")
  found <- smnrf_life_expectancy(with_ages(plain, ages), at = 5, subset = ~ age != "unknown")
  whole <- smnrf_life_expectancy(plain, at = 5)
  expect_equal(found$estimate, whole$estimate[match(found$area, whole$area)])
})

test_that("an open group that starts before 80 gets a warning, which the table keeps", {
  fit <- fit_life(life_data(bounds = life_bounds[-11]))
  expect_warning(found <- smnrf_life_expectancy(fit), "starts at 75", class = "smnrf_warning_data")
  expect_output(print(found), "Caution: The open age group starts at 75")
  expect_warning(smnrf_life_expectancy(fit, draws = TRUE), "starts at 75")
  expect_no_warning(smnrf_life_expectancy(with_ages(plain, c(life_bounds[-11], 80))))
})

test_that("a result that no population has gets a warning", {
  for (years in c(12, 1 / 12)) {
    fit <- fit_life(transform(life_data(), people = people * years))
    expect_warning(smnrf_life_expectancy(fit, at = 65), "not plausible",
                   class = "smnrf_warning_data")
  }
})

test_that("a model that cannot follow the data gets a warning in the words of life expectancy", {
  data <- life_data(sex = c("f", "m"))
  data$y <- data$y * ifelse(data$area == 1 & data$age < 40, 6, 1)
  fit <- fit_life(data)
  expect_warning(smnrf_life_expectancy(fit), "far from a raw life expectancy",
                 class = "smnrf_warning_model")
  expect_warning(smnrf_life_expectancy(fit, by = ~sex), "no term for `sex`",
                 class = "smnrf_warning_model")
})

test_that("ages that the formula takes for a straight line get a warning", {
  straight <- fit_life(formula = y ~ age + offset(log(people)))
  expect_match(capture_warnings(smnrf_life_expectancy(straight)), "straight line", all = FALSE)
  curved <- fit_life(formula = y ~ age + I(age == 0) + offset(log(people)))
  expect_no_warning(smnrf_life_expectancy(curved), message = "straight line")
})

test_that("a curve that misses the infants' death rate gets a warning, in rates too", {
  data <- life_data()
  data$y[data$age == 0] <- round(0.004 * data$people[data$age == 0] * 2)
  stiff <- fit_life(data, y ~ age + I(age^2) + offset(log(people)))
  expect_match(capture_warnings(smnrf_life_expectancy(stiff)), "misses the death rates.*: 0",
               all = FALSE)
  expect_warning(smnrf_rates(stiff, by = ~age, subset = ~ age == 0), "far from a raw rate")
  expect_no_warning(smnrf_life_expectancy(fit_life(data)))
})

test_that("lower bounds that lack the ages 1 to 4, or the last closed group, get a warning", {
  data <- life_data(bounds = c(0, 1, seq(5, 95, 5)))
  data[data$age == 0, c("y", "people")] <- round(data[data$age == 0, c("y", "people")] / 5)
  expect_no_warning(smnrf_life_expectancy(fit_life(data)))
  expect_warning(smnrf_life_expectancy(fit_life(data[data$age != 1, ])), "ages 0 to 4, but")
  expect_warning(smnrf_life_expectancy(fit_life(data[data$age != 90, ])), "ages 85 to 94, but")
})

test_that("a subset of one area still hears of the rows that it lacks", {
  data <- life_data(sex = c("f", "m"))
  data <- data[!(data$area == 2 & data$age == 85 & data$sex == "m"), ]
  fit <- fit_life(data, y ~ factor(age) + sex + offset(log(people)))
  expect_warning(smnrf_life_expectancy(fit, subset = ~ area == 2), "Some rows of some ages")
  expect_warning(smnrf_rates(fit, subset = ~ area == 2 & sex == "m"), "Rows are absent")
  expect_no_warning(smnrf_rates(fit, subset = ~ area == 2 & sex == "f"))
})

test_that("copies by age are in order of age, and a map of a slope says what it leaves out", {
  data <- with_labels(life_data(sex = c("f", "m"), year = 2001:2003))
  fit <- fit_life(data, y ~ age * sex + svc(sex) + rw1(year, by = age) + offset(log(people)),
                  draws = 50)
  expect_identical(fit$terms[["rw1(year, by = age)"]]$copies$levels, life_labels)
  expect_warning(picture <- plot(fit, "effects", term = "svc(sex)"), "leave out `age:sex`")
  expect_identical(picture$labels$subtitle, "Leaving out age:sex")
})
