# Poststratification and benchmarks, against direct sums of the draws.

cluster_fit <- function(formula = ~ town + (1 | cluster), family = binomial(), keep = "all") {
  clusters <- aggregate(ill ~ cluster + name + town, survey_people(), sum)
  clusters$region <- ifelse(as.integer(clusters$name) > 8, "north", "south")
  left <- if (identical(family$link, "log")) quote(ill) else quote(cbind(ill, 12 - ill))
  quietly(smnrf_fit(as.formula(call("~", left, formula[[2]])), clusters, family, chains = 2,
                    graph = random_map(), area = "name", draws = 100, seed = 1,
                    control = smnrf_control(keep = keep)))
}

census <- data.frame(name = random_map()$name, town = rep(c(FALSE, TRUE), each = 16),
                     region = rep(c("south", "north"), each = 8), people = 100 * (1:32 %% 7 + 1))

from_census <- function(fit, ..., newdata = census) {
  smnrf_rates(fit, ..., newdata = newdata, weights = ~people)
}

test_that("a census that lacks a group's column gets the mean rate over its levels", {
  for (family in list(binomial(), binomial("cloglog"), poisson())) {
    fit <- cluster_fit(~ town + (town | cluster), family)
    expect_warning(draws <- from_census(fit, draws = TRUE), "no `cluster`")
    p <- as.list(as.matrix(fit)[17, ])
    spread <- sqrt(p$sd_cluster^2 + c(0, 1) * p$sd_cluster_townTRUE *
                     (p$sd_cluster_townTRUE + 2 * p$cor_cluster_townTRUE * p$sd_cluster))
    eta <- p[[1]] + c(0, p$townTRUE) + as.matrix(fit, "field")[17, 16]
    rates <- mapply(function(eta, sd) {
      integrate(function(z) dnorm(z) * family$linkinv(eta + sd * z), -10, 10)$value
    }, eta, spread)
    expect_equal(draws[[17, 16]], weighted.mean(rates, census$people[c(16, 32)]), tolerance = 1e-4)
    expect_equal(quietly(predict(fit, census, draws = TRUE))[17, 32], rates[2], tolerance = 1e-4)
  }
  expect_error(fitted(fit, newdata = census), "cluster")
  expect_error(quietly(from_census(fit, newdata = transform(census, people = -people))), "negative")
  by_place <- cluster_fit(~ factor(town))
  expect_error(from_census(by_place, newdata = transform(census, town = "suburb")), "suburb")
  expect_warning(from_census(by_place, newdata = census[c(1:32, 1), ]), "repeats .* row 33")
  expect_warning(from_census(by_place, ~sex, newdata = merge(census, data.frame(sex = 1:2))),
                 "no term for `sex`")
})

test_that("a benchmark adds one constant to eta in each draw, before the subset", {
  official <- data.frame(region = c("north", "south"), value = c(0.45, 0.2))
  fit <- cluster_fit(~town)
  eta <- qlogis(predict(fit, census, draws = TRUE)[9, ])
  north <- census$region == "north"
  shift <- uniroot(function(x) weighted.mean(plogis(eta + x)[north], census$people[north]) - 0.45,
                   c(-3, 3), tol = 1e-12)$root
  towns <- from_census(fit, draws = TRUE, subset = ~town, benchmark = official)
  expect_equal(towns[[9, "Area P"]], plogis(eta[32] + shift))
  only_north <- from_census(fit, ~region, draws = TRUE, benchmark = official[1, ])
  expect_equal(only_north[, "south"], from_census(fit, ~region, draws = TRUE)[, "south"])

  for (fit in list(fit, cluster_fit(keep = "summaries"), cluster_fit(~town, smnrf_zeros()))) {
    own <- quietly(smnrf_rates(fit, ~region, per = 100,
                               benchmark = transform(official, value = 30)))
    expect_equal(numbers(own), matrix(30, 2, 3))
    standardised <- quietly(from_census(fit, ~region, ~town, benchmark = official))
    expect_equal(numbers(standardised), matrix(c(0.2, 0.45), 2, 3))
    # The areas' table must summarise their benchmarked draws, and an area that is asked for alone
    # must get the row that it has in the whole table.
    areas <- quietly(smnrf_rates(fit, benchmark = official))
    draws <- quietly(smnrf_rates(fit, draws = TRUE, benchmark = official))
    expect_equal(areas$estimate, unname(apply(draws, 2, median)))
    some <- quietly(smnrf_rates(fit, newdata = fit$data[fit$data$name == "Area D", ],
                                benchmark = official))
    expect_equal(numbers(some, c(ends, "rank")),
                 numbers(areas[areas$name == "Area D", ], c(ends, "rank")))
  }
  expect_match(attr(own, "measure"), "benchmarked to 30 for north and 30 for south")
})

test_that("a benchmark's standard error replaces the model's, and bad benchmarks are named", {
  fit <- cluster_fit(~town)
  with <- function(..., newdata = census) {
    from_census(fit, ~1, draws = TRUE, benchmark = data.frame(...), newdata = newdata)
  }
  expect_warning(draws <- with(value = 0.3, se = 0.1), "less certain")
  expect_lt(abs(sd(qlogis(draws)) / (0.1 / 0.21) - 1), 4.5 / sqrt(400))
  expect_no_warning(with(value = 0.3, se = 0.005))
  expect_warning(with(value = 0.003), "far from")
  expect_warning(with(value = 0.3, newdata = census[census$name != "Area D", ]), "lacks Area D")
  expect_error(with(region = "north", value = 0.3,
                    newdata = transform(census, region = c(NA, region[-1]))),
               "missing in row 1")
  expect_error(with(value = 30), "0.25, and not as 25")
  expect_error(with(region = "east", value = 0.3), "east")
  expect_error(with(state = "east", value = 0.3), "state")
  expect_error(with(value = c(0.3, 0.4)), "several values")
  expect_error(with(value = 0.3, se = -1), "negative")
  expect_error(with(rate = 0.3), "value")
})
