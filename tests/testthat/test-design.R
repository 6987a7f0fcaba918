changed <- function(column, rows, value) {
  data <- island_counts()
  data[rows, column] <- value
  data
}

test_that("factors, interactions and poly() give glm()'s coefficients when the field is nil", {
  withr::local_seed(1)
  data <- data.frame(area = rep(1:9, 20), x = rnorm(180), year = sample(2001:2020, 180, TRUE),
                     group = sample(c("a", "b"), 180, TRUE), e = 5000)
  data$y <- rpois(180, data$e * exp(0.2 * data$x))
  formula <- y ~ group * poly(x, 2) + year + I(year^2) + offset(log(e))
  fit <- quick_fit(formula, data, area = "area", priors = list(sigma = prior_fixed(1e-7)),
                   draws = 1000)
  reference <- glm(formula, poisson, data)
  draws <- as.matrix(fit)[, names(coef(reference))]
  errors <- sweep(draws, 2, coef(reference))
  expect_means(cbind(errors, errors^2), c(0 * coef(reference), diag(vcov(reference))))
})

test_that("bad counts are refused by row", {
  expect_rows(quick_fit(data = changed("y", c(2, 5), -1)), "data", c(2, 5), "rows 2 and 5")
  expect_rows(quick_fit(data = changed("y", 3, 1.5)), "data", 3, "whole number")
  expect_rows(quick_fit(data = changed("y", 4, Inf)), "data", 4)
  expect_rows(quick_fit(data = changed("e", 1, 0)), "data", 1, "exposure is zero")
  expect_error(quick_fit(group ~ 1), class = "smnrf_error_data")
})

test_that("bad covariates and offsets are refused by row", {
  for (value in c(NA, Inf, -Inf)) {
    for (formula in c(y ~ x, y ~ poly(x, 2), y ~ scale(x), y ~ x:group)) {
      expect_rows(quick_fit(formula, changed("x", 7, value)), "data", 7)
    }
    expect_rows(quick_fit(data = changed("e", 8, value)), "data", 8, "offset")
  }
  expect_rows(quick_fit(y ~ group, changed("group", 6, NA)), "data", 6)
  expect_rows(quick_fit(y ~ log(x)), "data", c(2, 6, 7, 8))
  expect_error(quick_fit(y ~ absent), "absent", class = "smnrf_error_data")
})

test_that("an offset that overflows is an error, not a hang", {
  expect_warning(expect_error(quick_fit(y ~ offset(e * 1e300)), class = "smnrf_error"), "logged")
})

test_that("a missing response and a zero exposure are both predicted", {
  missing <- quick_fit(data = changed("y", 2, NA))
  expect_identical(quick_fit(data = changed("e", 2, 0))$draws, missing$draws)
  estimates <- smnrf_estimates(missing)
  expect_identical(is.na(estimates$raw), 1:9 == 2)
  expect_true(all(estimates$lower < estimates$upper))
})

test_that("a coefficient named like a parameter gets a prefix", {
  fit <- quick_fit(y ~ sigma, transform(island_counts(), sigma = x))
  expect_identical(coda::varnames(fit$samples)[2:3], c("coef_sigma", "sigma"))
})

test_that("braces in a user's text stay text", {
  data <- transform(changed("y", 1, -1), name = paste0("{stop()}", 1:9))
  graph <- smnrf_graph(islands(), id = data$name)
  expect_error(quick_fit(data = data, graph = graph, area = "name"), "{stop()}1", fixed = TRUE)
})
