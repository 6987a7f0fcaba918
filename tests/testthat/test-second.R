# Groups, walks and smooths in the formula of the zeros, and in that of a beta family's precision.

# Twelve sites in six years, with three rows in each. Both the zeros and the precision differ by
# site and bend with `x`.
second_data <- function() {
  withr::local_seed(1)
  data <- expand.grid(site = letters[1:12], year = 2001:2006, copy = 1:3, stringsAsFactors = FALSE)
  n <- nrow(data)
  data$x <- round(runif(n, -2, 2), 1)
  data$region <- ifelse(data$site < "g", "north", "south")
  second <- rnorm(12)[match(data$site, letters)] + sin(1.5 * data$x) + data$x / 2
  data$y <- rpois(n, exp(1.5 + 0.2 * data$x)) * (runif(n) > plogis(second - 0.5))
  mu <- plogis(0.3 * data$x)
  data$share <- rbeta(n, mu * exp(3 + second), (1 - mu) * exp(3 + second))
  data
}

fit_second <- function(family, formula = y ~ x, data = second_data(), ..., draws = 100,
                       warmup = 100, chains = 2) {
  suppressWarnings(classes = "smnrf_warning_convergence", smnrf_fit(
    formula, data, family, field_none(), ..., chains = chains, draws = draws, warmup = warmup,
    seed = 1, cores = 1
  ))
}

# The draws of the term `label` for each row, where `values` names the effect that each row uses.
effects_by_row <- function(fit, label, values) {
  unname(as.matrix(fit, label)[, paste0(label, "[", values, "]")])
}

line_by_row <- function(fit, prefix, x) {
  unname(as.matrix(fit)[, paste0(prefix, c("(Intercept)", "x"))] %*% rbind(1, x))
}

by_draw <- function(values, like) matrix(values, nrow(like), length(values), byrow = TRUE)

test_that("the figures of a zero-inflated fit are those worked by hand from its draws", {
  data <- second_data()
  fit <- fit_second(smnrf_zeros(zero = ~ x + (1 | site) + rw1(year)), y ~ x + (1 | site))
  mu <- exp(line_by_row(fit, "", data$x) + effects_by_row(fit, "(1 | site)", data$site))
  logit <- line_by_row(fit, "zero_", data$x) + effects_by_row(fit, "zero_(1 | site)", data$site) +
    effects_by_row(fit, "zero_rw1(year)", data$year)
  density <- function(y, mu, omega) log((y == 0) * omega + (1 - omega) * dpois(y, mu))
  omega <- plogis(logit)
  y <- by_draw(data$y, mu)
  log_lik <- density(y, mu, omega)
  mean <- (1 - omega) * mu

  expect_equal(log_lik_fit(fit), log_lik)
  expect_equal(log_lik_fit(fit, newdata = data[9:2, ]), log_lik[, 9:2])
  expect_equal(predict(fit, draws = TRUE), mean)
  expect_equal(smnrf_estimates(fit)$estimate, apply(mean, 2, median))
  rates <- quietly(smnrf_rates(fit, ~region, per = 1))
  expect_equal(rates$estimate[1], median(rowMeans(mean[, data$region == rates$region[1]])))
  middle <- exp(apply(log(mu), 2, median)) * plogis(-apply(logit, 2, median))
  expect_equal(fitted(fit), middle)
  expect_equal(residuals(fit, "response"), data$y - middle)

  criteria <- smnrf_criteria(fit)
  expect_equal(criteria$dbar, -2 * sum(colMeans(log_lik)), tolerance = 1e-6)
  centre <- -2 * sum(density(data$y, exp(colMeans(log(mu))), plogis(colMeans(logit))))
  expect_equal(criteria$dbar - criteria$pd, centre, tolerance = 1e-6)
  expect_equal(criteria$waic, -2 * sum(log(colMeans(exp(log_lik))) - apply(log_lik, 2, var)),
               tolerance = 1e-6)
  expect_equal(criteria$gg, sum(colMeans(mean * (1 + omega * mu) + (mean - y)^2)))
  expect_equal(criteria$looic, 2 * sum(log(colMeans(exp(-log_lik)))), tolerance = 0.005)

  # Each site's share of simulated zeros is a mean over 18 rows in each of 400 simulations.
  zeros <- tapply(rowMeans(simulate(fit, 400, seed = 1) == 0), data$site, base::mean)
  expected <- tapply(colMeans(omega + (1 - omega) * exp(-mu)), data$site, base::mean)
  expect_lt(max(abs(zeros - expected)), 4.5 * sqrt(0.25 / 7200) + 4.5 * 0.12 / sqrt(400))
})

test_that("a beta fit has the density worked by hand, and its precision moves no estimate", {
  data <- second_data()
  fit <- fit_second(smnrf_beta(~ (1 | site)), share ~ x)
  expect_setequal(colnames(as.matrix(fit)),
                  c("(Intercept)", "x", "precision_(Intercept)", "precision_sd_site"))
  mu <- plogis(line_by_row(fit, "", data$x))
  phi <- exp(as.matrix(fit)[, "precision_(Intercept)"] +
               effects_by_row(fit, "precision_(1 | site)", data$site))
  log_lik <- dbeta(by_draw(data$share, mu), mu * phi, (1 - mu) * phi, log = TRUE)
  expect_equal(log_lik_fit(fit), log_lik)
  expect_equal(smnrf_criteria(fit)$dbar, -2 * sum(colMeans(log_lik)), tolerance = 1e-6)
  expect_equal(predict(fit, data["x"], draws = TRUE), mu)
  middle <- apply(mu, 2, median)
  variance <- middle * (1 - middle) / (1 + exp(apply(log(phi), 2, median)))
  expect_equal(residuals(fit), (data$share - middle) / sqrt(variance), tolerance = 1e-5)
  expect_identical(unique(smnrf_effects(fit)$scale),
                   c("baseline", "odds ratio", "difference in log precision"))
})

test_that("an untied hurdle's zeros have the posterior of a binomial fit to them", {
  skip_if_not_installed("posterior")
  priors <- list(coef = prior_normal(0, 2))
  hurdle <- fit_second(smnrf_zeros(zero = ~ s(x, k = 5) + (1 | site), hurdle = TRUE), draws = 1000,
                       warmup = 300, priors = list(zero_coef = priors$coef))
  plain <- fit_second(binomial(), y == 0 ~ s(x, k = 5) + (1 | site), draws = 1000, warmup = 300,
                      priors = priors)
  gather <- function(fit, prefix) {
    names <- paste0(prefix, c("(Intercept)", "s_x_1", "sd_s_x", "sd_site"))
    cbind(as.matrix(fit)[, names], as.matrix(fit, paste0(prefix, "s(x)")),
          as.matrix(fit, paste0(prefix, "(1 | site)")))
  }
  a <- gather(hurdle, "zero_")
  b <- gather(plain, "")
  error <- function(draws) apply(draws, 2, function(x) posterior::mcse_mean(matrix(x, ncol = 2)))
  expect_lt(max(abs(colMeans(a) - colMeans(b)) / sqrt(error(a)^2 + error(b)^2)), 4.5)

  # The hurdle's curve must include the smooth's linear part, as the binomial fit's curve does. The
  # Monte Carlo error of a median is about 0.02 of its interval's width.
  curve <- smnrf_effects(hurdle, "zero_s(x, k = 5)")
  ratios <- smnrf_effects(plain, "s(x)")
  expect_lt(max(abs(curve$estimate - log(ratios$estimate)) / (curve$upper - curve$lower)), 0.09)
})

test_that("new rows have the smooth's value, and new levels and years are drawn from the prior", {
  data <- second_data()
  family <- smnrf_zeros(zero = ~ s(x, k = 5) + (1 | site) + rw1(year))
  fit <- fit_second(family, y ~ (1 | site), draws = 500,
                    priors = list(zero_sd_site = prior_fixed(0.7), sd_site = prior_fixed(0.3)))
  logit <- function(rows) {
    draws <- quietly(draw_rows(fit, new_rows(fit, rows, "blank")))
    list(eta = eta_draws(draws), zero = second_draws(draws, seq_len(nrow(rows))))
  }
  near <- logit(data.frame(site = "a", year = 2001, x = c(0.5, 0.55, 0.6)))$zero
  expect_lt(max(abs(near[, 2] - (near[, 1] + near[, 3]) / 2)), 0.02)
  ends <- smnrf_effects(fit, "zero_s(x)")
  expect_equal(median(near[, 3] - near[, 1]), diff(ends$estimate[ends$value %in% c(0.5, 0.6)]),
               tolerance = 0.3)

  rows <- data.frame(site = c("a", "new", "new", "a", "a"), year = 2006 + c(0, 0, 0, 1, 4), x = 0)
  expect_message(predict(fit, rows), "zero_(1 | site)", fixed = TRUE) |> suppressMessages()
  new <- logit(rows)
  level <- new$zero[, 2] - new$zero[, 1] + effects_by_row(fit, "zero_(1 | site)", "a")
  # The SD of 1,000 independent draws has a relative error of 0.022.
  expect_equal(sd(level), 0.7, tolerance = 0.1)
  expect_identical(new$zero[, 2], new$zero[, 3])
  expect_lt(abs(cor(level, new$eta[, 2] - as.matrix(fit)[, "(Intercept)"])), 4.5 / sqrt(1000))
  steps <- (new$zero[, 4:5] - new$zero[, 1]) / as.matrix(fit)[, "zero_sd_rw1_year"]
  scaling <- exp(mean(log(diag(pseudo_inverse(crossprod(diff(diag(6))))))))
  expect_equal(apply(steps, 2, sd), sqrt(c(1, 4) / scaling), tolerance = 0.1)
  expect_equal(quietly(predict(fit, rows, draws = TRUE)), exp(new$eta) * plogis(-new$zero))
  expect_error(predict(fit, data[c("site", "x")]), "year", class = "smnrf_error_data")
})

test_that("summaries, workers and a saved fit give the same figures", {
  fit_with <- function(...) {
    fit_terms(y ~ x + offset(log(e)), transform(term_data(), y = y * (z > -0.5)), draws = 400,
              family = smnrf_zeros(zero = ~ (1 | clinic) + s(z, k = 4)), chains = 2, cores = 1,
              priors = list(zero_coef = prior_normal(0, 1)), control = smnrf_control(...))
  }
  fit <- fit_with()
  small <- fit_with(keep = "summaries")
  expect_identical(small$draws$second, fit$draws$second)
  expect_equal(predict(small, draws = TRUE), predict(fit, draws = TRUE)[c(TRUE, FALSE), ],
               tolerance = 1e-5)
  expect_equal(smnrf_effects(small), smnrf_effects(fit))
  same <- c("dbar", "pd", "waic")
  expect_equal(smnrf_criteria(small)[same], smnrf_criteria(fit)[same], tolerance = 1e-4)
  expect_equal(smnrf_criteria(small)$gg, smnrf_criteria(fit)$gg, tolerance = 0.05)
  expect_identical(predict(unserialize(serialize(fit, NULL)), fit$data), predict(fit, fit$data))
  skip_if_not_installed("future")
  expect_identical(fit_with(backend = "future")$draws, fit$draws)
})

test_that("the terms have their prefix and their priors, and are shown on their own scale", {
  family <- smnrf_zeros(zero = ~ . + (x | site) + (1 | region:year) + s(year, k = 4, bs = "cr"))
  knots <- list(year = c(2001, 2002, 2004, 2006))
  priors <- list(zero_cor_site = prior_lkj(3), zero_sd_site = prior_half_normal(2))
  expect_no_warning(fit <- fit_second(family, priors = priors, knots = knots, draws = 20))
  expect_identical(fit$priors$zero_cor_site_x, prior_lkj(3))
  expect_identical(fit$priors$`zero_sd_region:year`, prior_pc_sd(1, 0.01))
  expect_length(fit$terms, 0)
  expect_output(print(fit), "zero_(x | site): 12 levels", fixed = TRUE)
  expect_match(summary(fit)$description$model, "For the log odds of a zero, each level of site")
  effects <- smnrf_effects(fit, c("x", "zero_(1|region:year)"))
  difference <- "difference in the log odds of a zero"
  expect_identical(effects$scale, rep(c("ratio", difference), c(1, 12)))
  expect_equal(effects$estimate[-1], unname(apply(as.matrix(fit, effects$term[2]), 2, median)))
  expect_error(smnrf_effects(fit, "s(year)"), "zero_s(year)", fixed = TRUE)
  expect_identical(plot_effects(fit, "zero_s(year)", 0.95)$labels$y,
                   "Difference in the log odds of a zero")

  again <- quietly(update(fit, cores = 1))
  expect_identical(again$draws, fit$draws)
  expect_no_warning(plain <- update(fit, family = poisson(), cores = 1), message = "knots") |>
    quietly()
  expect_named(plain$priors, c("(Intercept)", "x"))
})

test_that("a prior-only fit draws the terms from their priors", {
  fit <- fit_second(smnrf_beta(~ (1 | site)), share ~ 1, draws = 1000,
                    priors = list(precision_sd_site = prior_half_normal(2)),
                    control = smnrf_control(prior_only = TRUE))
  sd <- as.matrix(fit)[, "precision_sd_site"]
  effects <- as.matrix(fit, "precision_(1 | site)")[, 1:3] / sd
  expect_means(cbind(sd, effects, effects^2), c(2 * sqrt(2 / pi), 0, 0, 0, 1, 1, 1), chains = 2)
})

test_that("a grid holds the terms of the zeros at zero", {
  data <- transform(second_data(), east = match(site, letters) %% 4, north = match(site, letters))
  fit <- quietly(smnrf_fit(y ~ 1, data, smnrf_zeros(zero = ~ x + (1 | site)),
                           field_gp(coords = ~ east + north), chains = 1, draws = 20, warmup = 50,
                           seed = 1, cores = 1))
  draws <- draw_rows(fit, grid_rows(fit, 2))
  expect_equal(second_draws(draws, 1), line_by_row(fit, "zero_", mean(data$x)))
  expect_false(anyNA(predict(fit, grid = 2)$estimate))
})

test_that("bad terms are refused, and those that the data cannot tell apart are warned of", {
  build <- function(family, formula = y ~ x, data = second_data(), priors = list()) {
    build_model(formula, data, family, field_none(), NULL, NULL, priors, FALSE)
  }
  zeros <- function(zero, ...) build(smnrf_zeros(zero = zero), ...)
  expect_error(zeros(~ svc(x)), "main formula only", class = "smnrf_error_argument")
  expect_error(build(smnrf_beta(~ svc(x)), share ~ 1), "`precision` cannot have")
  expect_error(zeros(~ 0 + (1 | site)), "needs an intercept", class = "smnrf_error_argument")
  expect_error(zeros(~ x:s(year)), "by itself", class = "smnrf_error_argument")
  expect_error(zeros(~ (s(x) | site)), "inside a group", class = "smnrf_error_argument")
  expect_error(zeros(~ (1 | y)), "response", class = "smnrf_error_argument")
  expect_error(zeros(~ (1 | site), priors = list(sd_site = prior_fixed(1))), "zero_sd_site",
               class = "smnrf_error_prior")
  expect_rows(zeros(~ (1 | site), data = transform(second_data(), site = replace(site, 3, NA))),
              "data", 3)
  expect_warning(zeros(~ region + (1 | region)), class = "smnrf_warning_identification")
  expect_warning(zeros(~ (1 | site:year:copy)), "single zero")
  expect_warning(zeros(~ s(x, by = region, k = 4)), "(?s)own means.*formula\\s+of\\s+`zero`",
                 perl = TRUE)
  named <- transform(second_data(), sd_site = x, zero_sd_site = x)
  for (model in list(zeros(~ sd_site + (1 | site), y ~ 1, named),
                     zeros(~ (1 | site), y ~ zero_sd_site, named))) {
    expect_setequal(names(model$priors),
                    c("(Intercept)", "zero_(Intercept)", "coef_zero_sd_site", "zero_sd_site"))
  }
  expect_error(zeros(~ sd_site + (1 | site), y ~ zero_sd_site, named), "Rename")
})

test_that("advice names the family's argument and the user's variables", {
  fit <- fit_second(smnrf_zeros(), draws = 20)
  expect_error(update(fit, zero = ~1), "smnrf_zeros(zero", fixed = TRUE)
  expect_error(update(fit, precision = ~1), "smnrf_beta(precision", fixed = TRUE)
  expect_error(update(fit, y ~ te(x, year, k = 4)), "t2(x, year, k = 4)", fixed = TRUE)
  expect_error(update(fit, y ~ te(region, x)), "s(x, by = region)", fixed = TRUE)
  expect_no_error(fit_second(poisson(), y ~ factor(copy) + s(x, by = factor(copy), k = 4)))
})
