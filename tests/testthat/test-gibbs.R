gibbs <- smnrf_control("gibbs")

test_that("the Gibbs sampler agrees with the fast one", {
  data <- island_counts()[c(9, 1:8), ]
  data$area <- c(9, 1:8)
  data$y[5] <- NA
  priors <- list(sigma2_u = prior_inv_gamma(3, 1), sigma2_v = prior_inv_gamma(3, 0.3))
  counts <- y ~ x + offset(log(e))
  cases <- list(
    list(counts, field = field_bym(), priors = priors),
    list(counts, field = field_bym("student"), priors = priors),
    list(counts, field = field_bym("slash", scale = TRUE), priors = priors),
    list(cbind(y, 30) ~ x, family = binomial(), field = field_bym("slash"),
         priors = c(priors, list(nu = prior_fixed(3))))
  )
  for (case in cases) {
    statistics <- function(...) {
      fit <- do.call(quick_fit, c(case, list(data = data, area = "area", draws = 4000, ...)))
      draws <- as.matrix(fit)
      cbind(draws[, 1:2], log(draws[, -(1:2)]), as.matrix(fit, "eta"),
            abs(as.matrix(fit, "structured")))
    }
    slow <- statistics(control = gibbs, thin = 10)
    fast <- statistics(seed = 2)
    expect_identical(colnames(slow), colnames(fast))
    expect_means(slow - fast, 0)
  }
})

test_that("the Gibbs sampler refuses other models, and says why", {
  refused <- function(regexp, field = field_bym(), ...) {
    expect_error(suppressWarnings(quick_fit(field = field, control = gibbs, ...)), regexp,
                 class = "smnrf_error_argument")
  }
  refused("field_bym", field_bym2())
  refused("constraint", field_bym(constraint = "global"))
  refused("flat priors", priors = list(coef = prior_normal(0, 1)))
  refused("inverse-gamma", priors = list(sigma2_u = prior_half_normal(1)))
  refused("`nu`", field_bym("student"), priors = list(nu = prior_gamma(2, 1)))
  refused("dispersion", family = smnrf_negbin())
  refused("one row", data = mixed_data(), area = "area")
})
