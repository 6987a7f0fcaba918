limits <- c("estimate", "lower", "upper")

test_that("at the fitted rows, predictions are the estimates", {
  data <- transform(mixed_data(), group = c("a", "b", "c"))
  fit <- fit_mixed(y ~ poly(x, 2) + group + offset(log(e)), poisson(), data)
  expected <- smnrf_estimates(fit)[limits]
  expect_equal(predict(fit)[limits], expected)
  rows <- c(30, 2, 2)
  expect_equal(predict(fit, data[rows, c("x", "group", "area")])[limits], expected[rows, ])
  gp <- fit_plots()
  expect_equal(predict(gp, plots()[rows, ])[limits], smnrf_estimates(gp)[rows, limits])
})

test_that("predictions carry the uncertainty of the parameters", {
  fit <- fit_plots(draws = 1000)
  draws <- as.matrix(fit)
  new <- data.frame(east = 5e5 + 7000, north = 2e5, x = 1)
  distances <- as.matrix(dist(rbind(plots()[1:2], new[1:2])))
  eta <- qlogis(predict(fit, new, draws = TRUE))
  z <- vapply(seq_along(eta), function(d) {
    r <- exp(-draws[d, "decay"] * distances)
    weights <- solve(r[1:30, 1:30], r[1:30, 31])
    (eta[d] - sum(draws[d, 1:2]) - sum(weights * fit$draws$field[d, ])) /
      sqrt(draws[d, "sigma2"] * (1 - sum(weights * r[1:30, 31])))
  }, 0)
  expect_means(cbind(z, z^2), 0:1)
})

test_that("newdata in another CRS is transformed", {
  fit <- fit_plots(plots_sf(), NULL)
  new <- sf::st_sf(x = 1, geometry = sf::st_sfc(sf::st_point(c(503000, 201000)), crs = 32119))
  moved <- predict(fit, sf::st_transform(new, 4269))
  expect_equal(moved$upper, predict(fit, new)$upper, tolerance = 1e-6)
  expect_true(sf::st_is_longlat(moved))
  expect_error(predict(fit, sf::st_set_crs(new, NA)), "CRS", class = "smnrf_error_data")
})

test_that("a grid covers the sites over several blocks, and can be drawn", {
  fit <- fit_plots(formula = y ~ 1)
  grid <- predict(fit, grid = 60)
  expect_gt(nrow(grid), 2000)
  expect_equal(range(grid$east), range(plots()$east), tolerance = 1e-3)
  expect_gt(cor(qlogis(grid$estimate), sin(grid$east / 1500)), 0.7)
  expect_s3_class(plot(fit, grid = 10)$layers[[1]]$geom, "GeomTile")
  expect_equal(ggplot2::layer_data(plot(fit))$x, plots()$east)
})

test_that("areas are matched by polygon", {
  nc <- north_carolina()
  fit <- quick_fit(SID74 ~ offset(log(expected)), nc)
  expect_equal(predict(fit, nc[9:7, ])$estimate, smnrf_estimates(fit)$estimate[9:7])
  expect_rows(predict(fit, sf::st_geometry(nc)[1] + 1), "graph", 1)
})

test_that("bad newdata is refused", {
  fit <- fit_plots()
  expect_error(predict(fit, plots()[-3]), "x", class = "smnrf_error_data")
  expect_error(predict(fit, transform(plots(), x = "a")), class = "smnrf_error_data")
  expect_rows(predict(fit, transform(plots(), x = replace(x, 2, NA))), "data", 2)
  expect_error(predict(quick_fit(), island_counts()[1:2, ]), class = "smnrf_error_graph")
  expect_error(predict(quick_fit(), grid = 10), class = "smnrf_error_argument")
})

test_that("what a formula takes from whole columns stays as it was in the fit", {
  data <- transform(island_counts(), area = 1:9, year = 2001:2009)
  fit <- quick_fit(y ~ I(x - mean(x)) + svc(scale(e)) + rw1(year - min(year)), data, area = "area")
  expect_equal(predict(fit, data[c(5, 7), ])$estimate, predict(fit)$estimate[c(5, 7)])
})

test_that("update() warns that a vector from outside the data keeps its order", {
  outside <- island_counts()$x
  fit <- quick_fit(y ~ outside)
  expect_warning(suppressWarnings(update(fit, data = island_counts()),
                                  classes = "smnrf_warning_convergence"), "fitted rows' values")
})

test_that("columns are matched by name, and factors by their fitted levels", {
  data <- transform(term_data(), band = factor(year))
  data$both <- cbind(a = data$x, b = data$z)
  fit <- fit_terms(y ~ svc(e) + s(se, k = 4) + both + as.numeric(band), data,
                   family = smnrf_zeros(zero = ~ rank(x)))
  rows <- which(data$year > 2003)
  new <- droplevels(data[rows, ])
  for (change in list(list(), list(both = new$both[, 2:1]), list(both = unname(new$both)),
                      list(band = as.character(new$band)))) {
    expect_equal(predict(fit, replace(new, names(change), change))$upper, predict(fit)$upper[rows])
  }
  expect_rows(predict(fit, transform(new[1:2, ], band = c("2005", "2007"))), "data", 2, "new level")
})
