# Joint draws of a Gaussian process at new sites, against dense algebra.

site_data <- function(...) {
  withr::local_seed(1)
  sites <- data.frame(sx = runif(12), sy = runif(12))
  data <- merge(sites, expand.grid(..., stringsAsFactors = FALSE))
  cbind(data, y = rnorm(nrow(data)))
}

# Checks the draws at `new` rows against exact kriging, for a fit whose parameters are fixed.
# `between` gives the covariance of two rows at one site. Each column of `contrasts` is a linear
# combination of the new rows, whose draws must have the exact mean and variance.
expect_kriged <- function(fit, new, between, contrasts = diag(nrow(new))) {
  all <- rbind(fit$data[names(new)], new)
  k <- seq_len(nrow(all))
  covariance <- exp(-3 * as.matrix(dist(all[c("sx", "sy")]))) *
    outer(k, k, function(i, j) between(lapply(all, `[`, i), lapply(all, `[`, j)))
  old <- seq_len(nrow(fit$data))
  weights <- solve(covariance[old, old] + diag(0.04, length(old)), covariance[old, -old])
  mean <- drop(fit$data$y %*% weights %*% contrasts)
  left <- covariance[-old, -old] - crossprod(weights, covariance[old, -old])
  variance <- colSums(contrasts * left %*% contrasts)
  draws <- predict(fit, new, draws = TRUE) %*% contrasts
  size <- pmin(coda::effectiveSize(draws), nrow(draws))
  expect_lt(max(abs(colMeans(draws) - mean) / sqrt(variance / size)), 4.5)
  expect_lt(max(abs(apply(draws, 2, var) / variance - 1) / sqrt(2 / size)), 4.5)
}

fit_sites <- function(data, field, priors, formula = y ~ 0, ...) {
  quietly(smnrf_fit(formula, data, smnrf_normal(~0.2), field, seed = 1, ...,
                    priors = lapply(c(priors, decay = 3), prior_fixed)))
}

process <- field_gp(coords = ~ sx + sy)

test_that("many pixels are drawn jointly, by dense algebra and in sequence", {
  fit <- fit_sites(site_data(one = 1), process, list(sigma2 = 0.7))
  for (side in c(10, 26)) {
    pixels <- expand.grid(sx = seq(0, 1, length.out = side), sy = seq(0, 1, length.out = side))
    quarter <- with(pixels, 1 + (sx > 0.5) + 2 * (sy > 0.5))
    contrasts <- cbind(outer(quarter, 1:4, "=="), 1, pixels$sx - 0.5, diag(side^2)[, 1:3],
                       c(1, -1, numeric(side^2 - 2)))
    expect_kriged(fit, pixels, function(a, b) 0.7 + 0 * a$sx, contrasts)
  }
})

test_that("over time and outcomes, new sites are drawn with the fitted ones and their forecasts", {
  data <- site_data(year = 1:3, kind = c("a", "b"))
  sites <- data.frame(sx = c(0.5, 0.52, 1.3, data$sx[1]), sy = c(0.5, 0.5, 0.2, data$sy[1]))
  new <- merge(sites, expand.grid(year = c(5, 1, 3), kind = c("a", "b"), stringsAsFactors = FALSE))
  in_time <- function(a, b) 0.8^abs(a$year - b$year) * (1 - 0.64^pmin(a$year, b$year)) / 0.36
  contrasts <- function(n) cbind(diag(n), withr::with_seed(1, matrix(rnorm(10 * n), n)))
  fit <- fit_sites(data[data$kind == "a", ], field_ar(process), list(sigma2 = 0.7, ar = 0.8),
                   time = "year")
  expect_kriged(fit, new[1:12, ], function(a, b) 0.7 * in_time(a, b), contrasts(12))
  fit <- fit_sites(data, field_ar(process), time = "year", outcome = "kind",
                   list(coef = 0, "sigma[a]" = 1, "sigma[b]" = 0.5, cor = 0.6, ar = 0.8))
  expect_kriged(fit, new, contrasts = contrasts(24), function(a, b) {
    0.5^((a$kind == "b") + (b$kind == "b")) * ifelse(a$kind == b$kind, 1, 0.6) * in_time(a, b)
  })
})

test_that("a district's interval does not depend on its pixels, or on how the draws are split", {
  data <- transform(site_data(one = 1), y = round(20 * exp(y / 2)), people = 1e4)
  fit <- quietly(smnrf_fit(y ~ offset(log(people)), data, field = process, seed = 1))
  pixels <- expand.grid(sx = 0.5 + 1:10 / 1e6, sy = 0.5 + 1:10 / 1e6, people = 100)
  quartiles <- function(rows, ...) {
    quantile(log(smnrf_rates(fit, ~1, newdata = rows, draws = TRUE, ...)), c(0.25, 0.75))
  }
  one <- quartiles(pixels[1, ])
  # The standard error of the difference of two quartiles is about IQR * sqrt(2 / n).
  error <- diff(one) * sqrt(2 / 4000)
  expect_lt(max(abs(quartiles(pixels) - one)) / error, 4.5)
  held <- predict(fit, pixels[1:2, ], level = 0.5)
  limit <- most_site_values
  withr::defer(assignInNamespace("most_site_values", limit, "smnrf"))
  assignInNamespace("most_site_values", 1.5e5, "smnrf")
  expect_length(draw_for_pools(fit, new_rows(fit, pixels))$parts, 3)
  expect_lt(max(abs(quartiles(pixels) - one)) / error, 4.5)
  expect_lt(max(abs(log(predict(fit, pixels, level = 0.5)$upper / held$upper[1]))) / error, 4.5)
  expect_equal(unname(quartiles(pixels, benchmark = data.frame(value = 210))), log(c(210, 210)))
})
