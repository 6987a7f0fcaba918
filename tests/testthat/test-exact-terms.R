# With normal data and every variance fixed, the posterior of eta is normal, and this checks a fit
# against it. `covariance` is the prior covariance that the terms give to the rows, and `x` is the
# design matrix of the coefficients that the formula should produce.
expect_exact <- function(formula, priors, covariance, x = matrix(1, 36), data = term_data(),
                         field = field_none()) {
  priors <- c(lapply(priors, prior_fixed), list(coef = prior_normal(0, 2)))
  fit <- smnrf_fit(formula, data, smnrf_normal(), field, islands(), "area", priors, seed = 1)
  prior <- covariance + 4 * tcrossprod(x)
  gain <- prior %*% solve(prior + diag(data$se^2))
  eta <- as.matrix(fit, "eta")
  mean <- drop(gain %*% data$real)
  expect_means(cbind(eta, sweep(eta, 2, mean)^2), c(mean, diag(prior - gain %*% prior)))
  invisible(fit)
}

same <- function(x) outer(x, x, "==")

test_that("groups match dense algebra", {
  data <- term_data()
  cells <- same(data$clinic)
  expect_exact(real ~ (1 | clinic / sex), list(sd_clinic = 0.5, "sd_clinic:sex" = 0.2),
               0.25 * cells + 0.04 * cells * same(data$sex))
  loadings <- cbind(0.5, 0.3 * data$x)
  expect_exact(real ~ (x || clinic), list(sd_clinic = 0.5, sd_clinic_x = 0.3),
               cells * tcrossprod(loadings))
  expect_exact(real ~ (x | clinic), list(sd_clinic = 0.5, sd_clinic_x = 0.3, cor_clinic_x = -0.8),
               cells * (loadings %*% matrix(c(1, -0.8, -0.8, 1), 2) %*% t(loadings)))
})

test_that("walks match dense algebra, with a node for an absent year", {
  data <- transform(term_data(), year = year - 2000)
  at <- function(covariance) 0.16 * covariance[data$year, data$year]
  expect_exact(real ~ rw1(year), list(sd_rw1_year = 0.4), at(walk_covariance(6, 1)), data = data)
  expect_exact(real ~ rw2(year), list(sd_rw2_year = 0.4), at(walk_covariance(6, 2)),
               cbind(1, data$year), data)
  expect_exact(real ~ rw2(year, cyclic = TRUE), list(sd_rw2_year = 0.4),
               at(walk_covariance(6, 2, TRUE)), data = data)
  expect_exact(real ~ ar1(year), list(sd_ar1_year = 0.4, ar_year = 0.7),
               at(stats::toeplitz(0.7^(0:5))), data = data)
})

test_that("walks by level match dense algebra", {
  data <- transform(term_data(), year = year - 2000)
  at <- function(covariance) 0.16 * covariance[data$year, data$year] * same(data$clinic)
  exact <- function(...) quietly(expect_exact(..., data = data))
  exact(real ~ rw1(year, by = clinic), list(sd_rw1_year_clinic = 0.4), at(walk_covariance(6, 1)))
  slopes <- 0.04 * tcrossprod(data$year - mean(data$year)) * same(data$clinic)
  exact(real ~ rw2(year, by = clinic), list(sd_rw2_year_clinic = 0.4, sd_clinic_year = 0.2),
        at(walk_covariance(6, 2)) + slopes, cbind(1, data$year))
  exact(real ~ rw2(year, cyclic = TRUE, by = clinic), list(sd_rw2_year_clinic = 0.4),
        at(walk_covariance(6, 2, TRUE)))
  exact(real ~ ar1(year, by = clinic), list(sd_ar1_year_clinic = 0.4, ar_year_clinic = 0.7),
        at(stats::toeplitz(0.7^(0:5))))
})

test_that("smooths with several penalties match mgcv's bases and penalties", {
  data <- transform(term_data(), clinic = factor(clinic))
  sds <- c(0.5, 0.2, 0.3)
  # The prior covariance of a smooth, which is a sum with one part for each penalty. Each part is
  # made orthogonal to the unpenalised columns `flat`, and is then scaled.
  covariance <- function(spec, flat) {
    smooth <- mgcv::smoothCon(spec, data)[[1]]
    Reduce(`+`, Map(function(penalty, sd) {
      basis <- qr.resid(qr(flat), smooth$X)
      part <- basis %*% pseudo_inverse(penalty) %*% t(basis)
      sd^2 * part / exp(mean(log(diag(part))))
    }, smooth$S, sds))
  }
  priors <- function(name) as.list(stats::setNames(sds, paste0(name, 1:3)))
  expect_exact(real ~ s(z, clinic, bs = "fs", k = 4), priors("sd_s_z_clinic_"),
               covariance(mgcv::s(z, clinic, bs = "fs", k = 4), matrix(0, 36)), data = data)
  flat <- stats::model.matrix(~ x * z, data)
  x <- fit_terms(y ~ t2(x, z, k = 4))$design$x
  expect_equal(c(ncol(x), qr(cbind(x, flat))$rank), c(4, 4))
  expect_exact(real ~ t2(x, z, k = 4), priors("sd_t2_x_z_"),
               covariance(mgcv::t2(x, z, k = 4), flat), x)
})

test_that("a varying slope beside a field matches dense algebra", {
  data <- term_data()
  map <- island_covariance()
  slope <- 0.09 * map[data$area, data$area] * tcrossprod(data$x - mean(data$x))
  expect_exact(real ~ svc(x), list(sd_svc_x = 0.3, sigma2_v = 0.04), slope + 0.04 * same(data$area),
               cbind(1, data$x), field = field_iid())
})

test_that("a smooth matches mgcv's basis and penalty", {
  data <- term_data()
  smooth <- mgcv::smoothCon(mgcv::s(x, bs = "cr", k = 6), data, absorb.cons = TRUE)[[1]]
  off_line <- diag(36) - tcrossprod(qr.Q(qr(cbind(1, data$x))))
  bends <- off_line %*% smooth$X %*% pseudo_inverse(smooth$S[[1]]) %*% t(smooth$X) %*% off_line
  x <- fit_terms(y ~ s(x, bs = "cr", k = 6))$design$x
  expect_equal(abs(cor(x[, "s_x_1"], data$x)), 1)
  expect_exact(real ~ s(x, bs = "cr", k = 6), list(sd_s_x = 0.3),
               0.09 * bends / exp(mean(log(diag(bends)))), x)
})

test_that("the posterior of a group's variance matches quadrature, under a prior on the variance", {
  data <- term_data()
  priors <- list(coef = prior_normal(0, 2), "sd_area^2" = prior_inv_gamma(3, 0.2))
  fit <- smnrf_fit(real ~ (1 | area), data, smnrf_normal(), field_none(), priors = priors, seed = 1)
  density <- Vectorize(function(v) {
    root <- chol(4 + v * same(data$area) + diag(data$se^2))
    exp(-sum(backsolve(root, data$real, transpose = TRUE)^2) / 2 - 0.2 / v) / prod(diag(root)) / v^4
  })
  grid <- seq(0.002, 3, 0.002)
  expect_means(as.matrix(fit)[, "sd_area"], stats::weighted.mean(sqrt(grid), density(grid)))
})

test_that("with no data, correlations follow the LKJ prior", {
  priors <- list(coef = prior_normal(0, 1), cor_clinic = prior_lkj(2))
  fit <- smnrf_fit(y ~ (x + z | clinic), term_data(), field = field_none(), priors = priors,
                   seed = 1, control = smnrf_control(prior_only = TRUE))
  draws <- as.matrix(fit)[, c("cor_clinic_x", "cor_clinic_z", "cor_clinic_x_z")]
  expect_means(cbind(draws, draws^2), rep(c(0, 1 / (2 * 2 + 3 - 1)), each = 3))
})

# The collapsed move proposes from a Gaussian approximation of each row's likelihood. That
# approximation is poor for these data, so a move that never rejected would draw from the
# approximate posterior, and would fail this test.
test_that("the collapsed move matches quadrature for 20 groups of 3 binary rows", {
  successes <- rep(0:3, c(7, 2, 3, 8))
  data <- data.frame(g = gl(20, 3), y = as.double(outer(1:3, successes, `<=`)))
  priors <- list(coef = prior_fixed(0), sd_g = prior_half_normal(3))
  z <- seq(-7, 7, by = 0.02)
  grid <- seq(0.01, 15, by = 0.02)
  mass <- dnorm(grid, sd = 3) * vapply(grid, function(sd) {
    prod(outer(successes, plogis(sd * z), dbinom, size = 3) %*% (0.02 * dnorm(z)))
  }, 0)
  exact <- colSums(cbind(grid, grid^2) * mass) / sum(mass)
  for (route in c("auto", "collapsed")) {
    fit <- smnrf_fit(y ~ (1 | g), data, binomial(), field_none(), priors = priors, draws = 4000,
                     seed = 1, control = by_route(route))
    sd <- as.matrix(fit)[, "sd_g"]
    expect_means(cbind(sd, sd^2), exact)
  }
  expect_lt(mean(fit$tuning$collapsed_acceptance), 0.8)
})
