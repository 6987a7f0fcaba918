test_that("the map colours each area by its estimate, with 1 in the middle", {
  fit <- quick_fit(SID74 ~ offset(log(expected)), north_carolina())
  map <- plot(fit)
  expect_equal(map$data$value, smnrf_estimates(fit)$estimate)
  expect_identical(ggplot2::ggplot_build(map)$plot$scales$get_scales("fill")$map(0), "#F7F7F7")
})

test_that("an area with several rows shows their mean, weighted by exposure", {
  data <- sf::st_sf(y = 1:5, x = c(0, 1, 0, 0, 1), e = c(1, 3, 2, 2, 2),
                    geometry = squares(2)[c(1, 1, 2, 3, 4)])
  fit <- quick_fit(y ~ x + offset(log(e)), data)
  expect_equal(plot(fit)$data$value[1], median(exp(as.matrix(fit, "eta")[, 1:2]) %*% c(1, 3) / 4))
})

test_that("a fit without geometry plots intervals", {
  fit <- quick_fit()
  expect_equal(ggplot2::layer_data(plot(fit))$ymax, smnrf_estimates(fit)$upper)
})
