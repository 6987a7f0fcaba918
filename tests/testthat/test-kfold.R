skip_if_not_installed("loo")

# With its variances fixed, a normal model's predictive density is known exactly. The standard
# errors here are small beside the effects, so averaging the likelihood over the draws, without
# integrating the held-out effects out, would be far too noisy to pass.
test_that("K-fold scores match dense algebra, with areas and groups held out whole", {
  data <- withr::with_seed(1, data.frame(name = rep(random_map()$name, 2), g = rep(1:8, 4),
                                         y = rnorm(16)))
  graph <- smnrf_graph(random_map(), "name")
  w <- matrix(0, 16, 16)
  w[cbind(c(graph$from, graph$to), c(graph$to, graph$from))] <- 1
  icar <- solve(diag(rowSums(w)) - w + 1 / 16) - 1 / 16
  check <- function(data, formula, field, priors, covariance, folds) {
    fit <- quietly(smnrf_fit(formula, data, smnrf_normal(~0.01), field, graph, "name", seed = 1,
                             priors = c(lapply(priors, prior_fixed),
                                        list(coef = prior_normal(0, 1)))))
    found <- loo::kfold(fit, K = 4, folds = folds)
    fold <- attr(found, "folds")
    covariance <- covariance + 1 + diag(1e-4, nrow(data))
    exact <- vapply(seq_along(fold), function(j) {
      kept <- fold != fold[j]
      weights <- solve(covariance[kept, kept], covariance[kept, j])
      dnorm(data$y[j], sum(weights * data$y[kept]),
            sqrt(covariance[j, j] - sum(weights * covariance[kept, j])), log = TRUE)
    }, 0)
    expect_lt(abs(sum(found$pointwise[, "elpd_kfold"] - exact)), 4.5 * attr(found, "mcse"))
    expect_lt(attr(found, "mcse"), 0.3)
  }
  area <- rep(1:16, 2)
  check(data, y ~ 1, field_bym(), list(sigma2_u = 1, sigma2_v = 0.5),
        (icar + diag(0.5, 16))[area, area], ~name)
  by_group <- transform(data, y = y[g])
  check(by_group, y ~ (1 | g), field_none(), list(sd_g = 1), outer(data$g, data$g, "=="), ~g)
})

test_that("folds depend on the rows alone, and one that empties a level is refused", {
  data <- transform(island_counts(), kind = rep(c("a", "b", "c"), 3))
  data$y[2] <- NA
  fit <- quick_fit(data = data, draws = 200)
  iid <- quick_fit(data = data, field = field_iid(), draws = 200, seed = 5)
  results <- quietly(lapply(list(fit, iid), loo::kfold, K = 4))
  expect_identical(attr(results[[1]], "folds"), attr(results[[2]], "folds"))
  expect_identical(as.vector(table(attr(results[[1]], "folds"))), rep(2L, 4))
  expect_identical(dim(expect_no_warning(loo::loo_compare(results)))[1], 2L)
  expect_identical(attr(quietly(loo::kfold(fit, folds = data$kind)), "folds"),
                   c(1L, NA, 3L, 1:3, 1:3))
  expect_error(loo::kfold(quietly(update(fit, . ~ . + kind)), folds = ~kind), "without fold 1")
  expect_error(loo::kfold(fit, folds = 1:3), "each of the 9 rows")
  expect_error(loo::kfold(fit, folds = ~1), "two folds")
})

test_that("a comparison says when LOO is unreliable, and when the data cannot choose", {
  fit <- quick_fit(draws = 500)
  expect_message(suppressWarnings(smnrf_compare(a = fit, b = quick_fit(draws = 500, seed = 2))),
                 "cannot choose between `a` and `b`")
  summarised <- quick_fit(control = smnrf_control(keep = "summaries"))
  expect_warning(suppressMessages(smnrf_compare(summarised, fit)), "keeps summaries.*kfold")
  data <- data.frame(g = 1:30, x = sin(1:30), y = round(200 * exp(sin(1:30) + cos(7 * 1:30) / 2)))
  plain <- function(formula) quietly(smnrf_fit(formula, data, field = field_none(), seed = 1))
  expect_warning(suppressMessages(smnrf_compare(plain(y ~ (1 | g)), plain(y ~ x + (1 | g)))),
                 "above 0.7 in [0-9]+ of 30 rows")
  expect_message(suppressWarnings(tell_of_choice(data.frame(
    model = c("a", "b"), looic_diff = c(30, 0), looic_se = c(5, 0)
  ), FALSE)), "`b` predicts best")
})
