summaries <- smnrf_control(keep = "summaries")

# Runs the same chains twice: once keeping all the draws, and once keeping only summaries.
both_ways <- function(fit, ...) {
  list(all = fit(..., draws = 1000), kept = fit(..., draws = 1000, control = summaries))
}

# Expects two tables of estimates to agree to `within` posterior standard deviations.
expect_close_estimates <- function(found, exact, within) {
  sd <- (exact$upper - exact$lower) / 4
  for (name in c("estimate", "lower", "upper")) {
    expect_lt(max(abs(found[[name]] - exact[[name]]) / sd), within)
  }
  expect_lt(max(abs(found$exceedance - exact$exceedance)), 0.01)
}

test_that("summaries give the estimates and diagnostics of the draws, in far less room", {
  withr::local_options(smnrf.singles = FALSE)
  fits <- both_ways(quick_fit, SID74 ~ offset(log(expected)), north_carolina())
  expect_identical(fits$kept$samples, fits$all$samples)
  expect_lt(object.size(fits$kept), object.size(fits$all) / 10)
  for (level in c(0.5, 0.95)) {
    expect_close_estimates(smnrf_estimates(fits$kept, level, 1.3),
                           smnrf_estimates(fits$all, level, 1.3), 0.15)
  }
  expect_equal(predict(fits$kept)$upper, smnrf_estimates(fits$kept)$upper)
  expect_equal(residuals(fits$kept), residuals(fits$all), tolerance = 0.01)
  expect_equal(field_medians(fits$kept, 1:100), field_medians(fits$all, 1:100), tolerance = 0.02)

  skip_if_not_installed("posterior")
  eta <- array(as.matrix(fits$all, "eta"), c(1000, 4, 100))
  found <- fits$kept$diagnostics[-(1:4), ]
  expect_equal(found$rhat, apply(eta, 3, posterior::rhat_basic))
  batches <- apply(eta[1:992, , ], 3, function(x) var(colMeans(matrix(x, 31))))
  expect_equal(found$ess_bulk, 4000 * apply(eta, 3, function(x) var(c(x))) / (31 * batches))
})

test_that("criteria and pooled rows agree for every family", {
  data <- changed_mixed(c("y", "real", "cost", "share"), 5, NA)
  for (case in family_cases()) {
    fits <- both_ways(fit_mixed, case[[1]], case[[2]], data)
    found <- lapply(fits, function(fit) suppressMessages(smnrf_criteria(fit)))
    exact <- c("dbar", "pd", "dic", "bic", "waic")
    expect_equal(found$kept[exact], found$all[exact], tolerance = 1e-8)
    expect_equal(found$kept$gg, found$all$gg, tolerance = 0.02)
    if (is_available("loo")) expect_lt(abs(found$kept$looic - found$all$looic), 2)
    expect_equal(logLik(fits$kept), logLik(fits$all))
    expect_close_estimates(summary(fits$kept, areas = TRUE)$areas,
                           summary(fits$all, areas = TRUE)$areas, 0.15)
  }
})

test_that("flags are those of the draws, and the Gibbs sampler can be summarised", {
  fits <- both_ways(quick_fit, field = field_bym2("slash"))
  expect_equal(smnrf_outliers(fits$kept), smnrf_outliers(fits$all))
  fits <- both_ways(quick_fit, field = field_icar("slash", "edge"))
  expect_equal(smnrf_boundaries(fits$kept), smnrf_boundaries(fits$all))
  gibbs <- lapply(c("all", "summaries"), function(keep) {
    quick_fit(field = field_bym(), control = smnrf_control("gibbs", keep))
  })
  expect_equal(smnrf_criteria(gibbs[[2]])$waic, smnrf_criteria(gibbs[[1]])$waic)
})

test_that("maps and checks work, and a call that needs the draws says so", {
  map <- sf::st_sf(island_counts(), geometry = squares(3))
  fit <- quick_fit(data = map, field = field_bym2("student"), control = summaries)
  for (what in setdiff(map_kinds, c("boundaries", "change"))) {
    expect_s3_class(ggplot2::ggplot_build(smnrf_map(fit, what)), "ggplot_built")
  }
  expect_false(anyNA(smnrf_check(fit)$ok[2:3]))
  expect_output(print(fit), "summaries")
  expect_true(is_summarised(suppressWarnings(update(fit))))
  needy <- alist(as.matrix(fit, "structured"), coda::as.mcmc.list(fit, "psi"), loo_fit(fit))
  for (call in needy) expect_error(eval(call), "summaries", class = "smnrf_error_discarded")
})

test_that("summaries keep at least 400 of the same draws, in single precision", {
  fit <- function(...) {
    fit_terms(y ~ x + rw1(year) + offset(log(e)), chains = 3, draws = 500, thin = 2, ...)
  }
  short <- fit(control = summaries)
  rows <- c(outer(seq(1, 500, 3), c(0, 500, 1000), "+"))
  expect_equal(as.matrix(short, "eta"), as.matrix(fit(), "eta")[rows, ], tolerance = 1e-6)
  expect_equal(predict(short, term_data()[3:1, ], draws = TRUE),
               predict(fit(), term_data()[3:1, ], draws = TRUE)[rows, ], tolerance = 1e-6)
  expect_equal(coda::thin(coda::as.mcmc.list(short, "field")), 6)
  expect_equal(dim(as.array(short, "eta")), c(167, 3, 36))
  expect_equal(dim(simulate(short, 2)), c(36, 2))
  expect_equal(dim(log_lik_fit(short)), c(501, 36))
  expect_equal(nrow(as.matrix(short)), 1500)
})

test_that("summaries take one draw, no field, no data and any number of cores", {
  one <- quick_fit(draws = 1, chains = 1, control = summaries)
  expect_equal(smnrf_estimates(one)$upper,
               smnrf_estimates(quick_fit(draws = 1, chains = 1))$upper)
  expect_equal(dim(as.matrix(quick_fit(field = field_none(), control = summaries), "eta")),
               c(200, 9))
  prior <- quick_fit(priors = list(coef = prior_normal(0, 1)),
                     control = smnrf_control(keep = "summaries", prior_only = TRUE))
  expect_true(all(smnrf_estimates(prior)$upper > 2))
  expect_identical(quick_fit(control = summaries, cores = 1)$summaries,
                   quick_fit(control = summaries, cores = 2)$summaries)
})

test_that("a wrong `keep` is refused by its name", {
  expect_error(smnrf_control(keep = "draws"), "^`keep` must be one of")
})
