test_that("direct estimates are those of the survey package, with a row for every level", {
  people <- survey_people()
  people$ill[c(20, 30)] <- NA
  design <- survey_design(people)
  expect_message(direct <- smnrf_direct(~ill, design, ~name), "missing for 2 of the 684")
  expect_named(direct, c("name", "estimate", "se", "n", "size", "se_pooled", "population"))
  expect_identical(as.character(direct$name), random_map()$name)
  theirs <- survey::svyby(~ill, ~name, design, survey::svymean, na.rm = TRUE)
  expect_equal(direct$estimate, c(theirs$ill, NA))
  expect_equal(direct$se, c(theirs$se, NA))
  expect_identical(direct$n[c(1, 2, 3, 16)], c(12L, 46L, 48L, 0L))
  expect_equal(weighted.mean(direct$estimate[-16], direct$population[-16]),
               unname(coef(survey::svymean(~ill, design, na.rm = TRUE))))
  for (type in c("JKn", "bootstrap")) {
    replicates <- withr::with_seed(1, survey::as.svrepdesign(design, type))
    found <- expect_no_warning(quietly(smnrf_direct(~ill, replicates, ~name)))
    theirs <- suppressWarnings(survey::svyby(~ill, ~name, replicates, survey::svymean,
                                             na.rm = TRUE))
    expect_equal(found$se[3:15], theirs$se[3:15])
    expect_equal(found$population, direct$population)
  }
})

test_that("the design effect corrects the variance by m / (m - 1), unless the areas are strata", {
  people <- subset(survey_people(), name != "Area A")
  by_hand <- function(design, factor) {
    found <- survey::svyby(~ill, ~name, design, survey::svymean)
    kish <- c(tapply(people$weight, droplevels(people$name), function(w) sum(w)^2 / sum(w^2)))
    spread <- found$ill * (1 - found$ill)
    variance <- factor * found$se^2
    size <- unname(kish) * sum(spread + variance) / sum(variance * kish)
    list(size, sqrt(weighted.mean(spread, kish) / size))
  }
  found <- function(design) {
    unname(as.list(smnrf_direct(~ill, design, ~name)[2:15, c("size", "se_pooled")]))
  }
  # Each area has 4 clusters, so its factor is 4 / 3. The survey package has already multiplied the
  # variance by 56 / 55, for the 56 clusters of the single stratum, so that factor is undone.
  expect_equal(found(survey_design(people, NULL)),
               by_hand(survey_design(people, NULL), 4 / 3 * 55 / 56))
  expect_equal(found(survey_design(people, ~name)), by_hand(survey_design(people, ~name), 1))
  expect_warning(single <- smnrf_direct(~ill, survey_design(), ~cluster), "taken as 1")
  expect_identical(attr(single, "design_effect"), 1)
})

test_that("replicate weights give the design effect that the clusters do", {
  people <- withr::with_seed(1, data.frame(
    name = rep(1:30, each = 20), cluster = rep(1:60, each = 10), weight = 5,
    y = rnorm(600) + rep(rnorm(60, sd = 0.4), each = 10)
  ))
  design <- survey_design(people, NULL)
  effect <- function(design) attr(smnrf_direct(~y, design, ~name), "design_effect")
  # Each area has two clusters of the same size. So every estimator of its variance is a multiple of
  # the squared difference between the two clusters, and the methods must agree exactly.
  for (type in c("JK1", "bootstrap")) {
    expect_equal(effect(withr::with_seed(1, survey::as.svrepdesign(design, type))), effect(design))
  }
})

test_that("columns are crossed unless one follows from another", {
  people <- transform(survey_people(), region = as.integer(name) > 8, answer = factor(ill))
  design <- survey_design(people)
  crossed <- smnrf_direct(~ I(height > 165), design, ~ region + name + town)
  expect_identical(nrow(crossed), 32L)
  expect_identical(crossed$region, c(rep(1:15 > 8, each = 2), NA, NA))
  rotating <- survey_design(transform(people, year = 2020 + region))
  expect_identical(nrow(smnrf_direct(~ill, rotating, ~ name + year)), 32L)
  own <- subset(people, name == "Area C" & town)
  expect_equal(crossed$estimate[6], weighted.mean(own$height > 165, own$weight))
  expect_message(shares <- smnrf_direct(~answer, design, ~name), "is \"1\"")
  expect_equal(shares, smnrf_direct(~ill, design, ~name))
  calibrated <- survey::postStratify(design, ~town, data.frame(town = c(FALSE, TRUE), Freq = 1e4))
  expect_identical(smnrf_direct(~ill, subset(calibrated, region), ~name)$n[8:9], c(0L, 48L))
})

test_that("bad input to smnrf_direct() is named", {
  people <- transform(survey_people(), word = letters[1 + ill + town], code = 2 - ill)
  design <- survey_design(people)
  expect_error(smnrf_direct(~ill, people, ~name), "svydesign", class = "smnrf_error_argument")
  expect_error(smnrf_direct(~ ill + height, design, ~name), "one response")
  expect_error(smnrf_direct(~ill, design, ~county), "county")
  expect_error(smnrf_direct(~word, design, ~name), "I(word == \"a\")", fixed = TRUE)
  expect_warning(smnrf_direct(~code, design, ~name), "look like codes")
  people$weight[7] <- -1
  expect_error(smnrf_direct(~ill, survey_design(people), ~name), "negative.* row 7")
})

test_that("areas with one cluster, no case or no sample get estimates, and pool by population", {
  direct <- smnrf_direct(~ill, survey_design(), ~name)
  fit <- fit_direct(direct)
  rates <- quietly(smnrf_rates(fit))
  expect_true(all(rates$lower > 0.005 & rates$upper < 0.85))
  expect_gt(with(rates, upper - lower)[16], with(rates, upper - lower)[15])
  expect_warning(whole <- smnrf_rates(fit, ~1), "population of row 16")
  shares <- plogis(as.matrix(fit, "eta"))[, -16]
  expect_equal(whole$estimate, median(shares %*% proportions(direct$population[-16])))
  expect_output(print(whole), sprintf("%.1f%%", 100 * whole$estimate), fixed = TRUE)
  expect_match(quietly(smnrf_map(fit))$scales$get_scales("fill")$labels, "[0-9]%")
  expect_warning(smnrf_rates(fit, benchmark = data.frame(value = 0.3)), "benchmark: The population")
  expect_warning(smnrf_rates(fit, threshold = 8), "not as 25")
  expect_error(fit_direct(direct, poisson()), "smnrf_survey")
  expect_error(fit_direct(direct[1:3]), "sample sizes.*cannot be found")
  expect_message(fit_direct(direct[-16, ]), "no row for Area P")
  expect_error(fit_direct(direct, smnrf_normal()), "rows 1 .* and 2 .*se_pooled|row 2 .*se_pooled")
  expect_error(fit_direct(direct, smnrf_normal(transform = "logit")), "row 2 .*smnrf_survey")
  expect_error(fit_direct(transform(direct, estimate = 100 * estimate)), "percentage")
  expect_error(fit_direct(transform(direct, size = -size)), "sample size")
})
