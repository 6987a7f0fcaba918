zero_data <- function() {
  data <- mixed_data(8)
  data[with_seed(4, runif(72) < plogis(0.8 + data$x)), c("y", "successes")] <- 0
  replace(data, c("e", "year"), list(data$e / 4, 2000 + 3 * data$x))
}

# The probability of each count from 0 to 400, worked out directly. `density` is the count
# distribution, `logit` is the zeros' linear predictor, and `form` is one of `zero_forms`.
zero_table <- function(density, logit, form) {
  own <- density(0:400)
  omega <- plogis(logit + if (form == "tied") qlogis(own[1]) else 0)
  if (form != "inflated") own <- c(0, own[-1] / sum(own[-1]))
  (1 - omega) * own + omega * (0:400 == 0)
}

zero_forms <- c("inflated", "hurdle", "tied")

zeros_of_form <- function(form, ...) {
  smnrf_zeros(..., hurdle = form != "inflated", tied = form == "tied")
}

test_that("the likelihood, moments and simulations of each form are those of its table", {
  densities <- list(poisson = function(y) dpois(y, 0.4), binomial = function(y) dbinom(y, 7, 0.4),
                    negbin = function(y) dnbinom(y, 2, mu = 0.4))
  at <- list(mu = 0.4, excess = -0.8, dispersion = 2, trials = 7)
  for (name in names(densities)) {
    for (form in zero_forms) {
      family <- definition_of(zeros_of_form(form, name))
      p <- zero_table(densities[[name]], -0.8, form)
      ranges <- c(list(y = c(0, 2, 0, 1), upper = c(0, 2, 3, 4)), lapply(at, rep, 4))
      expect_equal(exp(family$ln_density(ranges)), c(p[1], p[3], sum(p[1:4]), sum(p[2:5])))
      expect_equal(family$mean(at), sum(p * 0:400))
      expect_equal(family$variance(at), sum(p * (0:400)^2) - sum(p * 0:400)^2)
      y <- with_seed(1, family$simulate(lapply(at, rep, 4000)))
      expect_means(outer(y, 0:2, "=="), p[1:3])
    }
  }
})

test_that("the posterior matches quadrature where most counts are zero", {
  data <- data.frame(y = c(rep(0, 24), 1, 1, 2, 1, 4, 3), e = rep_len(c(0.5, 1, 2), 30))
  grid <- expand.grid(eta = seq(-6, 3, 0.05), logit = seq(-11, 5, 0.1))
  data$shift <- rep_len(c(0, 0.7), 30)
  for (form in zero_forms) {
    hurdle <- form != "inflated"
    omega <- function(j) {
      own <- -data$e[j] * exp(grid$eta)
      plogis(grid$logit + data$shift[j] + if (form == "tied") qlogis(own, log.p = TRUE) else 0)
    }
    weight <- dnorm(grid$eta, 0, 2) * dnorm(grid$logit, 0, 2.5)
    for (j in 1:30) {
      mu <- data$e[j] * exp(grid$eta)
      own <- dpois(data$y[j], mu) * if (hurdle) (data$y[j] > 0) / -expm1(-mu) else 1
      weight <- weight * ((1 - omega(j)) * own + omega(j) * (data$y[j] == 0))
    }
    fit <- smnrf_fit(y ~ offset(log(e)), data, zeros_of_form(form, zero = ~ offset(shift)),
                     field_none(), priors = list(coef = prior_normal(0, 2)), seed = 1)
    rate <- (1 - omega(1)) * exp(grid$eta) / if (hurdle) -expm1(-0.5 * exp(grid$eta)) else 1
    expect_means(cbind(as.matrix(fit), as.matrix(fit)^2, predict(fit, draws = TRUE)[, 1]),
                 colSums(cbind(grid, grid^2, rate) * proportions(weight)))
  }
})

test_that("the origin and unit of a covariate of the zeros leave the model as it is", {
  fit <- function(zero) {
    fit_terms(y ~ offset(log(e)), zero_data(), family = smnrf_zeros(zero = zero), draws = 1000)
  }
  plain <- as.matrix(fit(~x))
  moved <- fit(~year)
  slope <- as.matrix(moved)[, "zero_year"]
  expect_equal(mean(3 * slope), mean(plain[, "zero_x"]), tolerance = 0.05)
  expect_equal(mean(as.matrix(moved)[, "zero_(Intercept)"] + 2000 * slope),
               mean(plain[, "zero_(Intercept)"]), tolerance = 0.05)
  expect_lt(smnrf_criteria(moved)$looic - smnrf_criteria(moved)$waic, 10)
})

test_that("every result is of the whole mean, with summaries too", {
  data <- zero_data()
  data[1, c("y", "e")] <- 0
  for (hurdle in c(FALSE, TRUE)) {
    fit <- function(...) {
      fit_terms(y ~ x + offset(log(e)), data, family = smnrf_zeros(zero = ~x, hurdle = hurdle), ...)
    }
    whole <- fit()
    rate <- exp(as.matrix(whole, "eta"))
    kept <- plogis(-as.matrix(whole)[, c("zero_(Intercept)", "zero_x")] %*% rbind(1, data$x))
    rate <- unname(rate * kept / if (hurdle) -expm1(-sweep(rate, 2, data$e, "*")) else 1)
    if (hurdle) rate[, 1] <- NA
    expect_equal(smnrf_estimates(whole)$estimate, apply(rate, 2, median))
    expect_equal(unname(predict(whole, data[3:1, ], draws = TRUE)), rate[, 3:1])
    expect_equal(smnrf_rates(whole, ~1, per = 1)$estimate,
                 median(rate[, -1] %*% proportions(data$e[-1])))
    expect_equal(fitted(whole)[-1], (apply(rate, 2, median) * data$e)[-1], tolerance = 0.05)
    expect_true(with(augment_fit(whole), all(.lower <= .fitted & .fitted <= .upper)))
    short <- fit(control = smnrf_control(keep = "summaries"))
    expect_equal(smnrf_estimates(short), smnrf_estimates(whole), tolerance = 1e-6)
    expect_equal(smnrf_criteria(short)$waic, smnrf_criteria(whole)$waic)
  }
  expect_error(predict(whole, data[c("area", "x")]), "e", class = "smnrf_error")
})

test_that("the check points to smnrf_zeros(), which passes it", {
  fit <- function(...) fit_terms(y ~ x + offset(log(e)), zero_data(), ...)
  zeros <- function(fit) subset(smnrf_check(fit), check == "zeros")
  expect_match(zeros(fit())$remedy, "smnrf_zeros")
  expect_true(zeros(fit(family = smnrf_zeros(zero = ~x)))$ok)
  timed <- fit_years(cbind(successes, 30 - successes) ~ 1, transform(zero_data(), year = 1:4),
                     family = smnrf_zeros(binomial(), hurdle = TRUE))
  expect_true(is.finite(predict(timed, data.frame(area = 1, year = 5, successes = 0))$upper))
})

test_that("what the zeros cannot serve is refused", {
  with_y <- function(y, formula = y ~ offset(log(e)), ...) {
    quick_fit(formula, replace(island_counts(), "y", list(y)), family = smnrf_zeros(...))
  }
  calls <- alist(
    smnrf_zeros(gaussian()), with_y(1:9, hurdle = TRUE), with_y(c(0, 1, 1), hurdle = TRUE),
    with_y(c(0, 1, 3, 4, 1, 2, 5, 0, 2), y ~ group, hurdle = TRUE), smnrf_zeros(tied = TRUE)
  )
  message_of <- function(call) tryCatch(eval(call), smnrf_error = conditionMessage)
  expect_snapshot(writeLines(vapply(calls, message_of, "")))
})

test_that("a hurdle is tied where the exposures differ tenfold, and otherwise says so", {
  births <- north_carolina()$BIR74
  data <- data.frame(births, y = with_seed(1, rpois(100, births * 5e-4)))
  fit <- function(..., rows = data) {
    quick_fit(y ~ offset(log(births)), rows, family = smnrf_zeros(..., hurdle = TRUE),
              graph = north_carolina(), draws = 300)
  }
  expect_no_warning(tied <- fit())
  expect_output(print(tied), "tied hurdle Poisson")
  rates <- smnrf_rates(tied)
  expect_true(all(rates$lower < 50 & rates$upper > 50))
  expect_equal(sum(rates$flagged), 0)
  expect_true(is_tied(quietly(update(tied))$family))
  expect_warning(untied <- fit(zero = ~1), "tied = TRUE", class = "smnrf_warning_model")
  expect_false(is_tied(untied$family))
  expect_no_warning(fit(tied = FALSE))
  expect_false(is_tied(fit(rows = transform(data, births = 1000))$family))

  data$y <- with_seed(1, replace(rpois(100, births * 5e-3), which.max(births), 0))
  doubt <- expect_warning(fit(), "zero inflation", class = "smnrf_warning_model")
  expect_equal(doubt$rows, which.max(births))
})

test_that("a hurdle flags no area for its size, and still finds a true hot spot", {
  births <- north_carolina()$BIR74
  fit <- function(y, size = births) {
    quick_fit(y ~ offset(log(size)), data.frame(y, size), family = smnrf_zeros(hurdle = TRUE),
              graph = north_carolina(), draws = 300)
  }
  # With too few zeros for a Poisson, the model gives every small county a higher rate.
  y <- pmax(with_seed(2, rpois(100, births * 2e-3)), rep_len(c(1, 1, 1, 0), 100))
  rates <- smnrf_rates(fit(y))
  expect_gt(sum(flag_hot_spots(rates$exceedance, 0.1, 1)), 10)
  expect_equal(sum(rates$flagged), 0)
  y[which.max(births)] <- 4 * y[which.max(births)]
  expect_true(smnrf_rates(fit(y))$flagged[which.max(births)])

  size <- seq(300, 2900, length.out = 100)
  expect_warning(untied <- fit(with_seed(1, rpois(100, size / 1000)), size), "more zeros",
                 class = "smnrf_warning_model")
  expect_equal(sum(smnrf_rates(untied)$flagged), 0)
})
