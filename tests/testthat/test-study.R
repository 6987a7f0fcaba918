quiet_study <- function(...) {
  suppressWarnings(smnrf_study(..., chains = 1, warmup = 100, seed = 1),
                   classes = "smnrf_warning_convergence")
}

test_that("a study of a normal mean finds its known sd, bias and coverage", {
  study <- quiet_study(y ~ 1, data.frame(se = rep(1, 16)), c("(Intercept)" = 2), smnrf_normal(),
                       field_iid(), priors = list(sigma2_v = prior_fixed(3)), level = 0.8,
                       replicates = 400)
  # The estimate is the mean of 16 values with variance 1 + 3.
  expect_lt(abs(study$sd / 0.5 - 1), 4 / sqrt(2 * 400))
  expect_lt(abs(study$mean - 2), 4 * 0.5 / sqrt(400))
  expect_lt(abs(study$coverage - 0.8), 4 * sqrt(0.16 / 400))
  estimates <- attr(study, "replicates")$`(Intercept)`
  expect_equal(c(study$relative_bias, study$rmse),
               c(mean(estimates) / 2 - 1, sqrt(mean((estimates - 2)^2))))
})

test_that("every family's simulator matches its likelihood", {
  own <- list(negbin = c(size = 4), gaussian = c(sigma_y = 2), gamma = c(shape = 5),
              beta = c(precision = 30))
  for (case in family_cases()[-3]) {
    truth <- c("(Intercept)" = 0.2, x = -0.4, own[[as_family(case[[2]])$name]])
    study <- quiet_study(case[[1]], mixed_data(60), truth, case[[2]], field_none(),
                         replicates = 12, draws = 100)
    expect_lt(max(abs(study$mean - study$truth) / study$sd), 5 / sqrt(12))
  }
})

test_that("a study does not depend on cores, and leaves R's generator alone", {
  # plots_sf() sets its own seed, and some versions of withr do not restore a seed that is set
  # inside another. So the data are made before this test sets its seed.
  data <- plots_sf()
  withr::local_seed(1)
  before <- .Random.seed
  truth <- c("(Intercept)" = 0, "precision_(Intercept)" = 4, precision_x = 0.3, sigma2 = 0.3,
             decay = 1e-3)
  run <- function(cores) {
    quiet_study(y ~ 1, data, truth, smnrf_beta(~x), replicates = 3, draws = 20, cores = cores)
  }
  expect_identical(run(1), run(2))
  expect_identical(.Random.seed, before)
})

test_that("data sets that cannot be fitted are reported, and truth is checked", {
  run <- function(truth) {
    quiet_study(y ~ 1, data.frame(row = 1:2), truth, field = field_none(), replicates = 20)
  }
  expect_warning(run(c("(Intercept)" = -1)), "could not be fitted", class = "smnrf_warning_study")
  expect_error(run(c("(Intercept)" = -50)), "No simulated", class = "smnrf_error")
  expect_error(run(c(b0 = 1)), "Intercept", class = "smnrf_error_argument")
})
