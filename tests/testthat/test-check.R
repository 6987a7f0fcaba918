failed <- function(fit) with(smnrf_check(fit), check[ok %in% FALSE])

test_that("Moran's test is spdep's", {
  nc <- north_carolina()
  raw <- nc$SID74 / nc$expected
  weights <- spdep::nb2listw(spdep::poly2nb(nc))
  fit <- quick_fit(SID74 ~ offset(log(expected)), nc)
  expect_equal(smnrf_moran(raw, nc)$p.value, spdep::moran.test(raw, weights)$p.value)
  expect_equal(smnrf_moran(fit, what = "raw")$estimate, smnrf_moran(raw, nc)$estimate)
  expect_equal(smnrf_moran(fit)$estimate, spdep::moran.test(residuals(fit), weights)$estimate)
  expect_lt(smnrf_moran(fit_plots(), what = "raw")$p.value, 0.05)
  expect_error(smnrf_moran(1:3, nc), class = "smnrf_error_argument")
})

test_that("a good fit passes, and each fault is found with a remedy", {
  nc <- north_carolina()
  fit <- function(data = nc, formula = SID74 ~ offset(log(expected)), draws = 1000, ...) {
    quick_fit(formula, data, draws = draws, ...)
  }
  expect_length(failed(fit()), 0)
  expect_identical(failed(fit(draws = 30)), "convergence")
  expect_identical(failed(fit(field = field_none())), c("dispersion", "spatial"))
  expect_identical(failed(fit(formula = SID74 ~ AREA + offset(log(expected)),
                              priors = list(AREA = prior_normal(0, 0.1)))), "priors")
  unreported <- fit(transform(nc, SID74 = SID74 * (1:100 %% 3 > 0)), field = field_none())
  expect_true("zeros" %in% failed(unreported))
  expect_output(print(smnrf_check(unreported)), "PROBLEM zeros.*Remedy")
})

test_that("checks and criteria run for every family", {
  for (case in family_cases()) {
    fit <- fit_mixed(case[[1]], case[[2]], field = field_bym2("slash"))
    expect_identical(smnrf_check(fit)$check[1:2], c("convergence", "dispersion"))
    expect_true(is.finite(suppressMessages(smnrf_criteria(fit))$dic))
  }
})
