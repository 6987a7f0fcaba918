# With normal data and every variance fixed, the posterior of eta is normal, both in the fitted rows
# and in forecasts. `covariance(area, step)` gives the field's prior covariance between rows, where
# step 1 is the year 2001.
expect_exact_in_time <- function(field, priors, covariance, years = c(2003, 2006, 2008)) {
  data <- year_data()
  new <- data.frame(expand.grid(area = c(1, 2, 7, 9), year = years), x = 0.5)
  rows <- rbind(data[names(new)], new)
  seen <- seq_len(nrow(data))
  prior <- covariance(rows$area, rows$year - 2000) + 4 * tcrossprod(cbind(1, rows$x))
  gain <- prior[, seen] %*% solve(prior[seen, seen] + diag(data$se^2))
  mean <- drop(gain %*% data$real)
  posterior <- prior - gain %*% prior[seen, ]
  priors <- c(lapply(priors, prior_fixed), list(coef = prior_normal(0, 2)))
  for (route in c("modes", "joint")) {
    fit <- smnrf_fit(real ~ x, data, smnrf_normal(), field, islands(), "area", priors, seed = 1,
                     control = by_route(route), time = "year")
    expect_equal(unique(fit$tuning$by_modes), as.double(route == "modes"))
    eta <- sweep(cbind(as.matrix(fit, "eta"), predict(fit, new, draws = TRUE)), 2, mean)
    last <- ncol(eta)
    expect_means(cbind(eta, eta^2, eta[, -last] * eta[, last]),
                 c(0 * mean, diag(posterior), posterior[-last, last]))
  }
}

# The covariance, between these `step`s, of a scaled first-order random walk that sums to zero over
# the five fitted years and continues before and after them.
continued_walk <- function(step) {
  free <- outer(-1:8, -1:8, pmin) + 2
  centring <- diag(10) - outer(rep(1, 10), -1:8 %in% 1:5 / 5)
  walk <- centring %*% free %*% t(centring)
  (walk / exp(mean(log(diag(walk)[3:7]))))[step + 2, step + 2]
}

equal <- function(x) outer(x, x, "==")

test_that("each interaction matches dense algebra on both routes, in forecasts too", {
  map <- island_covariance()
  for (type in c("I", "II", "III", "IV")) {
    expect_exact_in_time(
      field_spacetime(interaction = type), years = c(1999, 2003, 2006, 2008),
      list(sigma = 0.3, phi = 0.6, sd_time = 0.2, sd_interaction = 0.25),
      function(area, step) {
        space <- if (type %in% c("III", "IV")) map[area, area] else equal(area)
        time <- if (type %in% c("II", "IV")) continued_walk(step) else equal(step)
        0.09 * (0.6 * map[area, area] + 0.4 * equal(area)) + 0.04 * continued_walk(step) +
          0.0625 * space * time
      }
    )
  }
})

test_that("normal cells and an autoregressive trend match dense algebra", {
  expect_exact_in_time(
    field_spacetime(field_none(), "ar1", "II", "normal"),
    list(sd_time = 0.3, ar_time = 0.5, sd_interaction = 0.2, sd_cell = 0.4),
    function(area, step) {
      0.09 * 0.5^abs(outer(step, step, "-")) +
        equal(area) * (0.04 * continued_walk(step) + 0.16 * equal(step))
    }
  )
})

test_that("field_ar() matches dense algebra, with `ar` at 1 too", {
  series <- function(ar, step) {
    root <- outer(1:8, 1:8, function(t, k) (t >= k) * ar^abs(t - k))
    tcrossprod(root)[step, step]
  }
  w <- adjacency(islands())
  leroux <- 0.09 * solve(0.7 * (diag(rowSums(w)) - w) + 0.3 * diag(9))
  expect_exact_in_time(field_ar(), list(sigma = 0.3, rho = 0.7, ar = 0.6),
                       function(area, step) leroux[area, area] * series(0.6, step))
  bym2 <- 0.09 * (0.6 * island_covariance() + 0.4 * diag(9))
  expect_exact_in_time(field_ar(field_bym2()), list(sigma = 0.3, phi = 0.6, ar = 1),
                       function(area, step) bym2[area, area] * series(1, step))
})

test_that("the two routes agree on counts, with free variances", {
  skip_if_not_installed("posterior")
  draws <- lapply(c("modes", "joint"), function(route) {
    fit <- smnrf_fit(y ~ x + offset(log(e)), year_data(), graph = islands(), area = "area",
                     time = "year", seed = 1, control = by_route(route))
    cbind(as.matrix(fit), as.matrix(fit, "eta"))
  })
  errors <- lapply(draws, apply, 2, function(x) posterior::mcse_mean(matrix(x, ncol = 4)))
  expect_lt(max(abs(colMeans(draws[[1]] - draws[[2]])) / sqrt(errors[[1]]^2 + errors[[2]]^2)), 4.5)
})
