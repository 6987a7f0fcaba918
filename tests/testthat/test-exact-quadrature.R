# The model has two neighbouring areas, and an intercept with a flat prior. The counts
# depend on the field only through the difference d between the two values of eta. Given
# the parameters, d is normal and has a binomial likelihood. So the posterior is a sum
# over a grid of d and the parameters.
pair <- data.frame(y = c(9, 1), e = c(2, 3))

fit_pair <- function(field, priors = list()) {
  smnrf_fit(y ~ offset(log(e)), pair, field = field, graph = data.frame(from = 1, to = 2),
            priors = priors, draws = 10000, seed = 1)
}

# Checks a fit against that sum. Each row of `grid` holds values of the parameters, `mass` is the
# row's prior mass, and `variance` is the prior variance of d at those values.
expect_quadrature <- function(fit, grid, mass, variance) {
  z <- seq(-8, 8, by = 0.1)
  d <- outer(sqrt(variance), z)
  p <- plogis(d + log(pair$e[1] / pair$e[2]))
  joint <- dbinom(pair$y[1], sum(pair$y), p) * outer(mass, dnorm(z))
  joint <- joint / sum(joint)
  # Given d, the sum of the two Poisson means has a gamma posterior with shape sum(y) and rate 1.
  exact <- c(colSums(log(grid) * rowSums(joint)), sum(joint * d), sum(joint * d^2),
             sum(joint * p) * sum(pair$y) / pair$e[1])
  eta <- as.matrix(fit, "eta")
  gap <- eta[, 1] - eta[, 2]
  expect_means(cbind(log(as.matrix(fit)[, names(grid)]), gap, gap^2, exp(eta[, 1])), exact)
}

log_grid <- function(from, to) exp(seq(from, to, length.out = 120))

test_that("BYM matches quadrature", {
  fit <- fit_pair(field_bym(), list(sigma2_u = prior_gamma(2, 2), sigma2_v = prior_inv_gamma(4, 1)))
  grid <- expand.grid(sigma2_u = log_grid(-9, 3), sigma2_v = log_grid(-4, 4))
  mass <- dgamma(grid$sigma2_u, 2, 2) * grid$sigma2_u * dgamma(1 / grid$sigma2_v, 4, 1) /
    grid$sigma2_v
  expect_quadrature(fit, grid, mass, grid$sigma2_u + 2 * grid$sigma2_v)
})

test_that("Student-t tails with nu estimated match quadrature", {
  priors <- list(sigma2_u = prior_fixed(0.3), sigma2_v = prior_fixed(0.05), nu = prior_gamma(6, 1))
  grid <- expand.grid(psi = log_grid(-8, 3), nu = log_grid(-2, 3.5))
  mass <- dgamma(grid$psi, grid$nu / 2, grid$nu / 2) * grid$psi * dgamma(grid$nu, 6) * grid$nu
  expect_quadrature(fit_pair(field_bym("student"), priors), grid, mass, 0.3 / grid$psi + 0.1)
})

test_that("Slash tails with nu fixed match quadrature", {
  priors <- list(sigma2_u = prior_exponential(3), sigma2_v = prior_fixed(0.05), nu = prior_fixed(5))
  grid <- expand.grid(psi = plogis(seq(-7, 14, length.out = 120)), sigma2_u = log_grid(-13, 2))
  mass <- dbeta(grid$psi, 2.5, 1) * grid$psi * (1 - grid$psi) * dexp(grid$sigma2_u, 3) *
    grid$sigma2_u
  expect_quadrature(fit_pair(field_bym("slash"), priors), grid, mass,
                    grid$sigma2_u / grid$psi + 0.1)
})

test_that("BYM2 with its default priors matches quadrature", {
  # The scaled covariance of a pair has the eigenvalues 0 and 2, which gives this form to the
  # distance in the penalised-complexity prior of phi.
  distance <- function(phi) sqrt(-log1p(-phi^2))
  cuts <- c(0, plogis(seq(-10, 12, length.out = 200)))
  phi_mass <- diff(pexp(distance(cuts), log(2) / distance(0.5)))
  phi <- c(cuts[2] / 2, plogis((qlogis(cuts[-(1:2)]) + qlogis(cuts[2:200])) / 2))
  grid <- expand.grid(phi = phi, sigma = log_grid(-12, 2))
  mass <- phi_mass * dexp(grid$sigma, log(100)) * grid$sigma
  fit <- fit_pair(field_bym2())
  expect_quadrature(fit, grid, mass, grid$sigma^2 * (4 * grid$phi + 2 * (1 - grid$phi)))
  expect_equal(fit$notes$realised_alpha, 0.5 / sum(phi_mass), tolerance = 1e-6)
})
