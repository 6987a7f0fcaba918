test_that("the field and its predictions match dense algebra, for every kernel", {
  data <- plots()
  new <- data.frame(east = 5e5 + c(100, 3000, 9000), north = 2e5 + c(3000, 2000, 0),
                    x = c(1, 0, -1))
  kernels <- list(
    exponential = function(x) exp(-x), matern32 = function(x) (1 + x) * exp(-x),
    matern52 = function(x) (1 + x + x^2 / 3) * exp(-x),
    spherical = function(x) ifelse(x < 1, 1 - 1.5 * x + 0.5 * x^3, 0)
  )
  priors <- list(sigma2 = prior_fixed(0.7), decay = prior_fixed(6e-4), coef = prior_normal(0, 2))
  all <- rbind(data[names(new)], new)
  for (kernel in names(kernels)) {
    k <- 0.7 * kernels[[kernel]](6e-4 * as.matrix(dist(all[1:2]))) + 4 * tcrossprod(cbind(1, all$x))
    gain <- k[, 1:30] %*% solve(k[1:30, 1:30] + diag(0.09, 30))
    for (neighbours in c(Inf, 30)) {
      fit <- fit_plots(field = field_gp(kernel, ~ east + north, neighbours), priors = priors,
                       family = smnrf_normal(~0.3), draws = 1000)
      rows <- c(1:3, 31:33)
      error <- sweep(predict(fit, all, draws = TRUE), 2, gain %*% data$y)[, rows]
      expect_means(cbind(error, error^2), c(0 * rows, diag(k - gain %*% k[1:30, ])[rows]))
    }
  }
})

test_that("every family fits with a Gaussian process", {
  data <- transform(mixed_data(), east = area %% 3, north = area %/% 3)
  for (case in family_cases()) {
    fit <- fit_plots(data, formula = case[[1]], family = case[[2]], draws = 100)
    expect_equal(fit$area, data$area)
    expect_gt(quantile(as.matrix(fit)[, "x"], 0.05), 0)
  }
})

test_that("the default priors on the paper's grid are its first set", {
  data <- transform(expand.grid(east = 1:15, north = 1:15), y = 0.5)
  model <- build_model(y ~ 1, data, smnrf_beta(), field_gp(coords = ~ east + north), NULL, NULL,
                       list(), FALSE)
  expect_equal(log(model$priors$decay$support), c(-4.5, 2.3), tolerance = 1e-3)
  expect_identical(model$priors$sigma2, prior_exponential(prior_half_normal(10)))
})

test_that("metres and km give the same fit", {
  for (neighbours in c(Inf, 5)) {
    field <- field_gp(coords = ~ east + north, neighbours = neighbours)
    draws <- function(unit, seed) {
      data <- transform(plots(), east = east / unit, north = north / unit)
      fit <- fit_plots(data, field, draws = 1000, seed = seed)
      cbind(log(unit * as.matrix(fit)[, "range"]), as.matrix(fit, "eta")[, 1:5])
    }
    expect_means(draws(1000, 2) - draws(1, 1), 0)
  }
})

test_that("sf points get a Gaussian process by default, and the unit is stated", {
  fit <- fit_plots(plots_sf(), NULL, cores = 1)
  expect_identical(fit$samples, fit_plots(cores = 2)$samples)
  expect_output(print(summary(fit)), "in metre.*lambda.*range")
})

test_that("longitude and latitude give chords in km", {
  data <- data.frame(lat = c(0, 0, 90), lon = c(179, -179, 5), y = 1:3 / 4)
  chords <- 2 * 6371 * sinpi(c(1, 45, 45) / 180)
  points <- sf::st_as_sf(data, coords = c("lon", "lat"), crs = 4326)
  for (fit in list(fit_plots(points, NULL, y ~ 1),
                   fit_plots(data, field_gp(coords = ~ lat + lon), y ~ 1))) {
    expect_equal(c(dist(fit$sites$places)), chords)
    expect_output(print(fit), "in km")
  }
})

test_that("polygons give their centroids", {
  fit <- fit_plots(sf::st_sf(y = 1:2 / 3, geometry = squares(2, 1)), field_gp(), y ~ 1)
  expect_equal(fit$sites$places, cbind(c(0.5, 1.5), 0.5, 0))
})

test_that("repeated sites share an effect, and nearly coincident ones get nearly the same", {
  data <- plots()
  data[2:3, c("east", "north")] <- list(data$east[1] + c(0, 1e-7), data$north[1])
  for (neighbours in c(Inf, 5)) {
    fit <- smnrf_fit(y ~ x, data, smnrf_beta(), field_gp("matern52", ~ east + north, neighbours),
                     thin = 3, seed = 1)
    expect_equal(fit$area[1:4], c(1, 1, 2, 3))
    # Even sites that nearly coincide differ a little, because each site has independent noise whose
    # standard deviation is 1e-5 times the field's.
    gaps <- (fit$draws$field[, 1] - fit$draws$field[, 2]) / sqrt(as.matrix(fit)[, "sigma2"])
    expect_lt(max(abs(gaps)), 1e-4)
    expect_true(summary(fit)$converged)
  }
})

test_that("many sites switch to Vecchia's approximation, with a message", {
  data <- data.frame(east = 1:3000, y = 0.5)
  model <- function(...) {
    prepare_model(y ~ 1, data, smnrf_beta(), field_gp(coords = ~east, ...), NULL, NULL)
  }
  expect_message(expect_equal(model()$field$neighbours, 12), "Vecchia")
  expect_error(model(neighbours = Inf), "at most", class = "smnrf_error_argument")
})

test_that("bad coordinates are refused", {
  expect_rows(fit_plots(transform(plots(), east = replace(east, 4, NA))), "data", 4)
  swapped <- data.frame(lon = 1:2, lat = c(3, 100), y = 0.5)
  expect_rows(fit_plots(swapped, field_gp(coords = ~ lon + lat), y ~ 1), "data", 2)
  expect_error(fit_plots(transform(plots(), east = 0, north = 0)), "distinct",
               class = "smnrf_error")
  expect_error(fit_plots(field = field_gp()), "coords", class = "smnrf_error_data")
  expect_error(field_gp(coords = ~ log(x)), class = "smnrf_error_argument")
  expect_error(field_gp(neighbours = 0), class = "smnrf_error_argument")
})

test_that("coordinates that look like degrees get a warning", {
  data <- transform(plots(), a = east / 1e3 - 490, b = north / 1e3 - 140)
  expect_warning(fit_plots(data, field_gp(coords = ~ a + b)), class = "smnrf_warning_data")
  expect_warning(fit_plots(sf::st_as_sf(data, coords = c("a", "b")), NULL), "degrees")
  expect_silent(fit_plots(transform(data, a = a - 10, b = b - 60), field_gp(coords = ~ a + b)))
})
