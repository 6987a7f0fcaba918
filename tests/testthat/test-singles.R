test_that("effects are kept in single precision, unless the data could tell", {
  fit <- quick_fit(draws = 500)
  expect_lt(as.double(object.size(fit$draws$field)), 0.52 * 8 * prod(dim(fit$draws$field)))
  exact <- withr::with_options(list(smnrf.singles = FALSE), quick_fit(draws = 500))$draws$field
  expect_lte(max(abs(as.matrix(fit, "field") / exact - 1)), 2^-24)
  expect_identical(fit$draws$field[2:3, -1], unname(as.matrix(fit, "field"))[2:3, -1])
  expect_identical(fit$draws$field > 0, exact > 0)
  expect_identical(unserialize(serialize(fit, NULL))$draws, fit$draws)

  data <- transform(island_counts(), se = replace(0.3 + 0 * y, 1, 1e-7))
  precise <- quick_fit(y ~ 1, data, family = smnrf_normal(), draws = 500)
  expect_equal(1e7 * sd(as.matrix(precise, "eta")[, 1]), 1, tolerance = 0.15)
  expect_type(precise$draws$field, "double")
})
