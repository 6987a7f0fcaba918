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
    fit$diagnostics[c("rhat", "ess_bulk", "ess_tail")] <- list(1, 1000, 1000)
    fit$diagnostics[fit$diagnostics$variable == variable, column] <- value
    length(convergence_problems(fit))
  }
  expect_equal(c(problems("phi", "rhat", 1.009), problems("phi", "rhat", 1.011)), 0:1)
  expect_equal(c(problems("eta[1]", "rhat", 1.049), problems("eta[1]", "rhat", 1.051)), 0:1)
  expect_equal(c(problems("eta[9]", "ess_bulk", 401), problems("eta[9]", "ess_bulk", 399)), 0:1)
  expect_equal(c(problems("phi", "ess_tail", 401), problems("eta[2]", "ess_tail", 399)), 0:1)
  expect_equal(problems("sigma", "rhat", NA), 1)
})

test_that("a standard error near zero gives the closed form, or is never called converged", {
  data <- transform(sf::st_drop_geometry(north_carolina()), p = NWBIR74 / BIR74, se = 0.1)
  for (tiny in c(1e-8, 1e-12, 1e-14)) {
    data$se[3] <- tiny
    fit <- expect_silent(smnrf_fit(p ~ 1, data, smnrf_normal(), field_iid(), seed = 1,
                                   priors = list(sigma2_v = prior_fixed(0.02))))
    w <- 1 / (data$se^2 + 0.02)
    mu <- sum(w * data$p) / sum(w)
    expect_means(as.matrix(fit, "eta")[, -3], (mu + 0.02 * w * (data$p - mu))[-3])
    free <- expect_silent(update(fit, priors = list()))
    expect_gt(median(as.matrix(free)[, "sigma2_v"]), 0.02)
  }
  # These fields have no independent part. With a tiny standard error, the sums that integrate the
  # field out are then at risk of losing their precision by cancellation.
  for (field in list(field_icar(), field_leroux(), field_icar("student", "edge"))) {
    eta <- lapply(c(1e-4, 1e-12), function(tiny) {
      data$se[c(3, 50)] <- tiny
      fit <- smnrf_fit(p ~ AREA, data, smnrf_normal(), field, north_carolina(), seed = -log10(tiny))
      as.matrix(fit, "eta")[, c(1, 2, 4, 51, 100)]
    })
    expect_means(cbind(eta[[1]] - eta[[2]], eta[[1]]^2 - eta[[2]]^2), 0)
  }
  sites <- transform(plots(), se = replace(rep(0.05, 30), 3, 1e-10))
  field <- field_gp(coords = ~ east + north)
  expect_warning(walled <- smnrf_fit(y ~ 1, sites, smnrf_normal(), field, seed = 1), "row 3",
                 class = "smnrf_warning_convergence")
  expect_match(convergence_problems(walled)[1], "Rounding")
  data$se[3] <- 1e-17
  expect_rows(update(fit, data = data), "data", 3)
})
