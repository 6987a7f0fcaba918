test_that("the deviance criteria and the loss match direct calculations", {
  data <- changed_mixed("y", 3, NA)
  fit <- fit_mixed(y ~ x + offset(log(e)), smnrf_negbin(), data, draws = 500)
  eta <- as.matrix(fit, "eta")[, -3]
  size <- as.matrix(fit)[, "size"]
  y <- data$y[-3]
  mu <- sweep(exp(eta), 2, data$e[-3], "*")
  log_lik <- vapply(1:35, function(j) dnbinom(y[j], size, mu = mu[, j], log = TRUE), size)
  dbar <- mean(-2 * rowSums(log_lik))
  pd <- dbar + 2 * sum(dnbinom(y, mean(size), mu = data$e[-3] * exp(colMeans(eta)), log = TRUE))
  criteria <- smnrf_criteria(fit)
  expect_equal(unlist(criteria[1:4]), c(dbar = dbar, pd = pd, dic = dbar + pd,
                                        bic = dbar + pd * log(35) / 2))
  expect_equal(AIC(fit), dbar + pd)

  withr::local_seed(1)
  new <- matrix(rnbinom(length(mu), size, mu = mu), nrow(mu))
  expect_means(rowSums(sweep(new, 2, y)^2), criteria$gg)
  skip_if_not_installed("loo")
  expect_equal(criteria$waic, suppressWarnings(loo::waic(log_lik))$estimates["waic", 1])
})

test_that("each family's density, mean, variance and simulator agree", {
  withr::local_seed(1)
  for (case in family_cases()[-3]) {
    fit <- fit_mixed(case[[1]], case[[2]], draws = 10)
    at <- evaluate_at(fit, 1, parameter_draws(fit)[rep(1, 20000), ], matrix(0.3, 20000))
    counts <- !is.null(at$upper)
    step <- if (counts) 1 else c(beta = 5e-5, gamma = 1e-3,
                                 1e-3)[match(fit$family$name, c("beta", "gamma"), 3)]
    at$y <- step * (0:19999 + 0.5 * !counts) - 10 * (fit$family$link == "identity")
    if (counts) at$upper <- at$y
    mass <- step * exp(family_value(fit, "ln_density", at))
    moments <- c(family_value(fit, "mean", at)[1], family_value(fit, "variance", at)[1])
    expect_equal(c(sum(mass), sum(mass * at$y), sum(mass * (at$y - moments[1])^2)), c(1, moments),
                 tolerance = 1e-5)
    new <- family_value(fit, "simulate", at)
    expect_means(cbind(new, (new - moments[1])^2), moments)
  }
})

test_that("a range's log-likelihood is that of its counts together, and it has no loss", {
  fit <- quick_fit(smnrf_interval(y, y + 2 * (y < 5)) ~ offset(log(e)))
  mu <- 5 * exp(as.matrix(fit, "eta")[, 1])
  expect_equal(log_lik_fit(fit)[, 1], log(dpois(3, mu) + dpois(4, mu) + dpois(5, mu)))
  expect_message(expect_true(is.na(smnrf_criteria(fit)$gg)), "ranges")
  heavy <- quick_fit(family = smnrf_negbin(), field = field_bym2("student"))
  expect_message(expect_true(is.na(smnrf_criteria(heavy)$gg)), "infinite")
})

test_that("integrated leave-one-out matches true refits", {
  skip_if_not_installed("loo")
  withr::local_seed(1)
  # A component of 12 areas, a pair and a lone area. Areas 1 and 13 have two rows.
  graph <- smnrf_graph(data.frame(from = c(1:11, 1:8, 13), to = c(2:12, 5:12, 14)), n = 15)
  data <- data.frame(area = c(1:15, 1, 13), e = 12, east = c(1:15, 1, 13))
  data$y <- rpois(17, 12 * exp(0.4 * sin(data$area)))
  informative <- list(sigma2_u = prior_inv_gamma(5, 1))
  cases <- list(
    list(field = field_bym2()), list(field = field_bym2("student")),
    list(field = field_icar("slash", "area"), priors = informative),
    list(field = field_icar("student", "edge"), priors = informative),
    list(field = field_leroux()), list(field = field_gp(coords = ~east), graph = NULL)
  )
  for (case in cases) {
    fit <- function(data, ...) {
      arguments <- c(case, list(data = data, area = "area", graph = graph, draws = 2500, ...))
      do.call(quick_fit, arguments[!duplicated(names(arguments))])
    }
    inverse <- exp(-pointwise_terms(fit(data), integrate = TRUE, whole = TRUE)$draws)
    for (row in c(1, 6, 13, 15)) {
      eta <- as.matrix(fit(transform(data, y = replace(y, row, NA)), seed = 2), "eta")[, row]
      direct <- dpois(data$y[row], 12 * exp(eta))
      # `direct` is the row's likelihood under the refit without it, and `inverse` is the reciprocal
      # of its integrated likelihood under the full fit. Their means should be reciprocals.
      expect_means(direct / mean(direct) + inverse[, row] * mean(direct) - 1, 1)
    }
  }
})

test_that("fits are compared only on the same data", {
  skip_if_not_installed("loo")
  smooth <- quick_fit(draws = 500)
  none <- quick_fit(field = field_none(), draws = 500)
  table <- smnrf_compare(smooth, flat = none)
  expect_identical(table$model, c("smooth", "flat"))
  expect_equal(table[2, 2:10], smnrf_criteria(none), ignore_attr = TRUE)
  expect_equal(table$looic_diff, table$looic - min(table$looic))
  expect_equal(table$looic[1], suppressWarnings(loo::loo(smooth))$estimates["looic", 1])
  side <- smnrf_compare(list(smooth, none), what = "parameters")
  expect_named(side, c("parameter", "BYM2", "none"))
  expect_identical(nzchar(side$none), side$parameter == "(Intercept)")

  other <- quick_fit(data = transform(island_counts(), y = rev(y)))
  expect_error(smnrf_compare(smooth, other), "different data", class = "smnrf_error_data")
  measured <- quick_fit(y ~ 1, family = gaussian(), field = field_none())
  expect_error(smnrf_compare(smooth, measured), class = "smnrf_error_data")
})

test_that("the core's Pareto smoothing is the loo package's", {
  skip_if_not_installed("loo")
  for (draws in c(5, 33, 500)) {
    fit <- quick_fit(data = transform(island_counts(), y = y * rep_len(c(1, 4), length(y))),
                     field = field_none(), draws = draws)
    ours <- pointwise_terms(fit, integrate = TRUE)
    theirs <- suppressWarnings(loo::loo(log_lik_fit(fit), r_eff = ours$efficiency))
    expect_equal(ours$left_out, unname(theirs$pointwise[, "elpd_loo"]), tolerance = 1e-8)
    expect_equal(ours$k, theirs$diagnostics$pareto_k, tolerance = 1e-6)
  }
})

test_that("an independent effect is integrated out as on a fine grid", {
  data <- data.frame(area = c(1:6, 6, 6), y = c(0, 1, 3, 40, 900, 0, 7, 2),
                     e = c(8, 0.2, 3, 10, 700, 1, 4, 9))
  for (variance in c(0.05, 4)) {
    fit <- quick_fit(data = data, graph = NULL, area = "area", field = field_iid(), draws = 10,
                     priors = list(sigma2_v = prior_fixed(variance)))
    level <- as.matrix(fit)[[7, "(Intercept)"]]
    mass <- function(rows) {
      b <- seq(-16, 16, 0.002)
      terms <- vapply(rows, function(j) dpois(data$y[j], data$e[j] * exp(level + b), TRUE), b)
      0.002 * sum(exp(rowSums(terms)) * dnorm(b, 0, sqrt(variance)))
    }
    exact <- vapply(1:8, function(j) {
      own <- which(data$area == data$area[j])
      log(mass(own) / mass(setdiff(own, j)))
    }, 0)
    found <- pointwise_terms(fit, integrate = TRUE, whole = TRUE)$draws[7, ]
    expect_lt(max(abs(found - exact)), 1e-3)
  }
})
