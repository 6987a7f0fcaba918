test_that("inflation factors are the diagonal of the inverse correlation", {
  data <- mixed_data()
  expected <- diag(solve(cor(data[c("x", "real", "e")])))
  expect_equal(smnrf_vif(~ x + real + e, data), expected)
  expect_equal(smnrf_vif(fit_mixed(y ~ x + real + e, poisson())), expected)
  expect_equal(unname(smnrf_vif(~ x + I(2 * x), data)), c(Inf, Inf))
})

test_that("elimination drops null terms one by one, and ends at the direct fit", {
  # Each row is repeated at both levels of a and of b, so the effects of a and b are exactly zero.
  data <- merge(mixed_data(), expand.grid(a = c(-1, 1), b = c("u", "v")))
  fit <- function(formula, ...) fit_mixed(formula, poisson(), data, draws = 1000, ...)
  full <- fit(y ~ x * a + b + offset(log(e)), priors = list(a = prior_normal(0, 1)))
  final <- suppressMessages(smnrf_step(full))
  expect_setequal(final$steps$term, c("a", "b", "x:a"))
  expect_lt(match("x:a", final$steps$term), match("a", final$steps$term))
  expect_identical(final$samples, fit(y ~ x + offset(log(e)))$samples)
  kept <- suppressMessages(smnrf_step(full, keep = "b"))
  expect_identical(attr(kept$design$terms, "term.labels"), c("x", "b"))
})
