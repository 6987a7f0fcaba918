grid_counts <- function(risk) {
  withr::local_seed(1)
  sf::st_sf(y = rpois(49, 60 * risk), e = 60, geometry = squares(7))
}

test_that("area mixing flags an outlier, and shrinks it less than a Gaussian field does", {
  data <- grid_counts(replace(rep(1, 49), c(10, 33), c(3, 1 / 4)))
  high <- function(fit) smnrf_estimates(fit)$estimate[10]
  gaussian <- quick_fit(data = data, draws = 500)
  for (tails in c("student", "slash")) {
    fit <- quick_fit(data = data, field = field_bym2(tails), draws = 500)
    flags <- smnrf_outliers(fit)
    expect_equal(which(flags$flagged), c(10, 33))
    expect_identical(flags$direction[c(10, 33)], c("high", "low"))
    expect_gt(high(fit), high(gaussian))
    nu <- as.matrix(fit)[, "nu"]
    limit <- if (tails == "student") 1 else nu / (nu + 2)
    expect_equal(flags$probability, unname(colMeans(as.matrix(fit, "psi") < limit)))
    expect_identical(smnrf_outliers(fit, 0.4)$flagged, flags$probability > 0.4)
  }
  expect_equal(nrow(smnrf_map(fit, "outliers")$layers[[2]]$data), 2)
})

test_that("edge mixing flags the border between two regions", {
  east <- (0:48) %% 7 > 3
  data <- grid_counts(ifelse(east, 4, 1))
  fit <- quick_fit(data = data, graph = smnrf_graph(data, contiguity = "rook"), draws = 500,
                   field = field_icar("student", "edge"))
  flags <- smnrf_boundaries(fit)
  expect_identical(flags$flagged, east[flags$from] != east[flags$to])
  lines <- smnrf_map(fit, "boundaries")$layers[[2]]$data
  expect_equal(as.vector(sf::st_bbox(lines)), c(4, 0, 4, 7))
})

test_that("area mixing runs with every field and every family", {
  data <- transform(mixed_data(), east = area %% 3, north = area %/% 3)
  fields <- list(field_bym("slash", "area"), field_icar("student", "area"), field_bym2("student"),
                 field_leroux("slash"), field_car("student"), field_iid("slash"),
                 field_gp(coords = ~ east + north, tails = "student"))
  for (case in family_cases()) {
    for (field in fields) {
      fit <- fit_mixed(case[[1]], case[[2]], data, field = field, chains = 2,
                       graph = if (field$name != "gp") islands())
      expect_gt(quantile(as.matrix(fit)[, "x"], 0.1), 0)
      expect_equal(nrow(smnrf_outliers(fit)), 9)
    }
  }
  expect_true(all(is.finite(predict(fit, grid = 3)$upper)))
})

test_that("an area with no data has the prior's Student-t effect, also at a small nu", {
  data <- transform(island_counts(), y = replace(y, 6, NA))
  for (nu in c(0.01, 0.5, 4)) {
    priors <- list(nu = prior_fixed(nu), sigma2_u = prior_fixed(0.16), sigma2_v = prior_fixed(0.09))
    fit <- quick_fit(data = data, field = field_bym("student", "area"), priors = priors,
                     draws = 2000)
    b <- as.matrix(fit, "field")
    expect_true(all(is.finite(b)))
    # The last cut is capped, because enough draws must lie beyond it for their share to have a
    # Monte Carlo standard error.
    cuts <- c(0.5, 2, min(10, qt(0.995, nu)))
    expect_means(outer(abs(b[, 6]) / 0.5, cuts, "<"), 2 * pt(cuts, nu) - 1)
  }
  expect_true(all(is.finite(unlist(smnrf_estimates(fit)[6, c("estimate", "lower", "upper")]))))
})

test_that("a flat level is not multiplied by psi", {
  data <- transform(island_counts(), se = 0.5)
  priors <- list(nu = prior_fixed(1), sigma2_u = prior_fixed(1))
  fit <- quick_fit(x ~ 1, data, family = smnrf_normal(), priors = priors, draws = 2000,
                   field = field_icar("student", "area", islands = "flat"))
  error <- as.matrix(fit, "eta")[, 6] - data$x[6]
  expect_means(cbind(error, error^2, as.matrix(fit, "psi")[, 6] < 1), c(0, 0.25, pchisq(1, 1)))
})

test_that("what cannot be done is refused", {
  expect_error(quick_fit(field = field_bym("student", "edge"),
                         priors = list(nu = prior_gamma(2, 1))),
               "normalising", class = "smnrf_error_prior")
  expect_error(field_bym2("student", "edge"), class = "smnrf_error_argument")
  expect_error(smnrf_outliers(quick_fit(field = field_bym("student"))), "area",
               class = "smnrf_error_argument")
  expect_error(smnrf_boundaries(quick_fit(field = field_iid(), graph = NULL)), "edge",
               class = "smnrf_error_argument")
  expect_error(quick_fit(field = field_bym2("student", constraint = "global")), "no neighbour",
               class = "smnrf_error_argument")
})
