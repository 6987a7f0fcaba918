test_that("every picture can be drawn, with polygons, points or neither", {
  fits <- list(quick_fit(SID74 ~ offset(log(BIR74)), north_carolina(), field = field_bym("slash")),
               fit_plots(), quick_fit())
  kinds <- c("estimate", "raw", "width", "exceedance", "field", "residuals", "shrinkage",
             "intervals", "trace", "autocorrelation", "prior", "graph")
  for (fit in fits) {
    for (what in kinds) {
      unmapped <- !is_mapped(fit) && what %in% kinds[3:6]
      expect_warning(ggplot2::ggplot_build(plot(fit, what)), if (unmapped) "no polygons" else NA)
    }
  }
  expect_error(plot(fit, "pie"), class = "smnrf_error_argument")
})

test_that("several fits share one scale with the raw values", {
  nc <- north_carolina()
  fit <- function(...) quick_fit(SID74 ~ offset(log(expected)), nc, ...)
  fits <- list(a = fit(), b = fit(field = field_iid()))
  map <- smnrf_map(fits)
  expect_identical(levels(map$data$panel), c("Raw", "a", "b"))
  expect_equal(map$data$value[201:300], smnrf_estimates(fits$b)$estimate)
  expect_equal(exp(map$scales$get_scales("fill")$limits), max(nc$SID74 / nc$expected)^c(-1, 1),
               tolerance = 0.01)
  expect_equal(ggplot2::layer_data(smnrf_plot(fits, "shrinkage"))$middle[2],
               median(smnrf_estimates(fits$a)$estimate))
  expect_equal(smnrf_map(fits$a, "residuals")$data$value, residuals(fits$a))
})

test_that("the priors that are drawn have unit mass", {
  priors <- list(prior_student(prior_exponential(0.1), 0, 1), prior_inv_gamma(2, 3),
                 prior_exponential(prior_gamma(3, 1)), prior_log_uniform(1, 5), prior_pc_sd(1, 0.1))
  for (prior in priors) {
    density <- function(x) prior_density(prior, x, list(variance = TRUE))
    mass <- integrate(density, prior$support[1], prior$support[2], rel.tol = 1e-3)$value
    expect_equal(mass, 1, tolerance = 0.03)
  }
})

test_that("a far island is drawn closer, and the mainland stays put", {
  shapes <- c(squares(5), squares(1) + c(-100, 2))
  canvas <- gather_islands(shapes)
  expect_identical(which(canvas$far), 26L)
  expect_equal(sf::st_bbox(canvas$geometry[1:25]), sf::st_bbox(squares(5)))
  expect_equal(as.vector(sf::st_bbox(canvas$geometry[26])), c(-1.72, 2, -0.72, 3))
})

test_that("a few far rates do not leave the rest of a map in one colour", {
  data <- sf::st_sf(y = c(0, 2:35, 900), population = c(rep(1e4, 35), 1e3), geometry = squares(6))
  picture <- plot(quick_fit(y ~ offset(log(population)), data, field = field_iid()), "raw")
  colours <- ggplot2::layer_data(picture)$fill
  expect_gt(length(unique(colours)), 30)
  expect_equal(colours[1], diverging_colours[1])
})
