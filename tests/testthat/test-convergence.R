test_that("diagnostics agree with the posterior package", {
  skip_if_not_installed("posterior")
  withr::local_seed(1)
  for (shape in list(c(1000, 4), c(333, 3), c(1501, 1), c(13, 2))) {
    n <- prod(shape)
    ar <- function(rho) as.vector(stats::filter(rnorm(n), rho, "recursive"))
    draws <- cbind(
      rnorm(n), ar(0.7), ar(0.998), ar(-0.6), rcauchy(n), rpois(n, 3),
      rnorm(n, mean = rep(seq_len(shape[2]), each = shape[1])),
      rnorm(n, sd = rep(seq_len(shape[2]), each = shape[1]))
    )
    ours <- run_core("diagnose", list(draws = draws, rows = n, chains = shape[2]))
    for (name in c("rhat", "ess_bulk", "ess_tail")) {
      theirs <- function(x) getExportedValue("posterior", name)(matrix(x, shape[1]))
      expect_equal(nan_to_na(ours[[name]]), suppressWarnings(apply(draws, 2, theirs)))
    }
  }
})

test_that("a fit's diagnostics are those of its parameters and of eta", {
  skip_if_not_installed("posterior")
  fit <- quick_fit(y ~ x + offset(log(e)), draws = 200)
  draws <- cbind(as.matrix(fit), as.matrix(fit, "eta"))
  expect_identical(fit$diagnostics$variable, colnames(draws))
  expect_equal(fit$diagnostics$ess_bulk,
               unname(apply(draws, 2, function(x) posterior::ess_bulk(matrix(x, 200)))),
               tolerance = 1e-3)
})

test_that("a short run warns and says what to do", {
  expect_warning(smnrf_fit(y ~ 1, island_counts(), graph = islands(), draws = 40, seed = 1),
                 "draws = 1000", class = "smnrf_warning_convergence")
})

test_that("each criterion has its own limit", {
  fit <- quick_fit()
  problems <- function(variable, column, value) {
    fit$diagnostics[c("rhat", "ess_bulk")] <- list(1, 1000)
    fit$diagnostics[fit$diagnostics$variable == variable, column] <- value
    length(convergence_problems(fit))
  }
  expect_equal(c(problems("phi", "rhat", 1.009), problems("phi", "rhat", 1.011)), 0:1)
  expect_equal(c(problems("eta[1]", "rhat", 1.049), problems("eta[1]", "rhat", 1.051)), 0:1)
  expect_equal(c(problems("eta[9]", "ess_bulk", 401), problems("eta[9]", "ess_bulk", 399)), 0:1)
  expect_equal(problems("sigma", "rhat", NA), 1)
})
