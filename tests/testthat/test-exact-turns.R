test_that("crossed groups take turns and match dense algebra, where nested ones share a factor", {
  withr::local_seed(1)
  data <- data.frame(a = rep(1:400, 10), b = sample(rep(1:400, 10)), se = 0.5)
  data$y <- rnorm(400, 0, 0.6)[data$a] + rnorm(400, 0, 0.3)[data$b] + rnorm(4000, 1, 0.5)
  fit_groups <- function(formula, priors, ...) {
    priors <- c(lapply(priors, prior_fixed), list(coef = prior_normal(0, 2)))
    quietly(smnrf_fit(formula, data, smnrf_normal(), field_none(), priors = priors, chains = 2,
                      seed = 1, cores = 1, ...))
  }
  fit <- fit_groups(y ~ (1 | a) + (1 | b), list(sd_a = 0.6, sd_b = 0.3))
  expect_identical(fit$tuning$turns, c(2, 2))

  x <- cbind(1, diag(400)[data$a, ], diag(400)[data$b, ])
  covariance <- solve(4 * crossprod(x) + diag(rep(c(2, 0.6, 0.3)^-2, c(1, 400, 400))))
  shown <- c(1:11, 402:411)
  mean <- drop(covariance %*% crossprod(x, 4 * data$y))[shown]
  draws <- cbind(as.matrix(fit)[, "(Intercept)"], as.matrix(fit, "(1 | a)")[, 1:10],
                 as.matrix(fit, "(1 | b)")[, 1:10])
  expect_means(cbind(draws, sweep(draws, 2, mean)^2), c(mean, diag(covariance)[shown]))

  data$class <- (data$a + 1) %/% 2
  nested <- fit_groups(y ~ (1 | a) + (1 | class), list(sd_a = 0.6, sd_class = 0.3), draws = 20)
  expect_identical(nested$tuning$turns, c(1, 1))
})
