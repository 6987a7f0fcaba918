test_that("effects are ratios, and a curve or a varying slope includes its coefficient", {
  fit <- fit_terms(y ~ sex + rw2(year) + svc(x) + offset(log(e)))
  draws <- as.matrix(fit)
  expect_intervals <- function(term, draws) {
    effects <- smnrf_effects(fit, term, level = 0.8)[c("lower", "estimate", "upper")]
    expect_equal(t(effects), exp(apply(draws, 2, quantile, c(0.1, 0.5, 0.9))), ignore_attr = TRUE)
  }
  expect_intervals("sex", draws[, "sexm", drop = FALSE])
  expect_intervals("rw2(year)", as.matrix(fit, "rw2(year)") + draws[, "year"] %o% (1:6 - 3.5))
  expect_intervals("svc(x)", as.matrix(fit, "svc(x)") + draws[, "x"])
  expect_equal(smnrf_effects(fit, "rw2(year)")$value, 2001:2006)
  expect_error(smnrf_effects(fit, "s(x)"), "rw2", class = "smnrf_error_argument")
})

test_that("a smooth's curve is what it adds to eta", {
  data <- term_data()
  fit <- fit_terms(real ~ s(x, k = 5), family = smnrf_normal(), field = field_none())
  curve <- smnrf_effects(fit, "s(x)")
  own <- apply(as.matrix(fit, "eta") - as.matrix(fit)[, "(Intercept)"], 2, median)
  expect_equal(curve$value, sort(data$x))
  expect_equal(curve$estimate, own[order(data$x)], ignore_attr = TRUE)
})

test_that("each kind of term has its picture, and the device is left as it was", {
  data <- term_data()
  map <- sf::st_sf(data, geometry = squares(3)[data$area])
  fit <- fit_terms(y ~ sex + rw1(year) + s(z, k = 5) + svc(x) + (1 | clinic), map)
  drawn <- function(term, layer) ggplot2::layer_data(plot(fit, "effects", term = term), layer)
  expect_equal(10^drawn("rw1(year)", 1)$ymax, smnrf_effects(fit, "rw1(year)")$upper)
  expect_equal(10^drawn("(1 | clinic)", 3)$y, sort(smnrf_effects(fit, "(1 | clinic)")$estimate))
  expect_length(unique(drawn("svc(x)", 1)$fill), 9)
  withr::local_pdf(NULL)
  withr::local_pdf(NULL)
  device <- grDevices::dev.cur()
  expect_length(plot(fit, "effects")$layers, 5)
  expect_identical(grDevices::dev.cur(), device)
})
