test_that("estimates are quantiles of the risk, added to the user's sf object", {
  nc <- north_carolina()
  fit <- quick_fit(SID74 ~ offset(log(expected)), nc)
  risk <- unname(exp(as.matrix(fit, "eta")))
  estimates <- smnrf_estimates(fit, level = 0.8, threshold = 1.2)
  expect_identical(sf::st_geometry(estimates), sf::st_geometry(nc))
  expect_equal(estimates$raw, nc$SID74 / nc$expected)
  expect_equal(rbind(estimates$lower, estimates$estimate, estimates$upper),
               apply(risk, 2, quantile, c(0.1, 0.5, 0.9), names = FALSE))
  expect_equal(estimates$exceedance, colMeans(risk > 1.2))
  expect_equal(smnrf_estimates(fit)$exceedance, colMeans(risk > 1))
})

test_that("a rate's default threshold is the overall rate", {
  fit <- quick_fit(y ~ offset(log(1000 * e)))
  expect_equal(attr(smnrf_estimates(fit), "threshold"), 76 / 68000)
})

test_that("a clashing column is kept", {
  fit <- quick_fit(data = transform(island_counts(), estimate = 9:1))
  expect_message(estimates <- smnrf_estimates(fit), "estimate_data")
  expect_identical(estimates$estimate_data, 9:1)
})

test_that("blocks hold whole groups, and every row once", {
  expect_identical(group_blocks(c(2, 1, 2, 3, 2), 2e6, 4e6), list(c(2L, 1L, 3L, 5L), 4L))
})

test_that("the core's quantiles and ranks are R's, with ties, infinities and missing values", {
  withr::local_seed(1)
  x <- cbind(matrix(round(rnorm(37 * 6), 1), 37), c(-Inf, Inf, rexp(35)), c(NA, rnorm(36)))
  ends <- function(x) {
    t(apply(x, 2, function(x) if (anyNA(x)) rep(NA, 3) else quantile(x, c(0.5, 0.1, 0.9))))
  }
  expect_equal(interval_table(x, 0.8), ends(x), ignore_attr = TRUE)
  ranks <- ends(t(apply(-x, 1, rank, na.last = "keep")))
  expect_equal(rank_table(list(x[, 1:3], x[, 4:8]), 0.8),
               cbind(round(ranks[, 1]), floor(ranks[, 2]), ceiling(ranks[, 3])), ignore_attr = TRUE)
})
