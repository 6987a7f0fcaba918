# The draws are stored in double precision, so that the sum-to-zero constraints can be checked to
# the last digits.
withr::local_options(smnrf.singles = FALSE)

# With known standard errors and fixed variances the posterior is Gaussian, and dense algebra gives
# it exactly. In that algebra a flat prior is treated as a very wide normal, and constraints are
# imposed by a change of basis.
survey <- data.frame(y = c(0.5, -1, 2, 0.3, 1.1, -2, 2.5, 0, 1.7), se = c(0.4, 1, 0.7),
                     x = island_counts()$x)
weighted <- smnrf_graph(transform(as.data.frame(islands()), weight = c(1, 2, 0.5, 3, 1, 1)), n = 9)
pieces <- list(c(1, 2, 4, 5, 8), c(3, 7))
lone <- c(6, 9)

# Checks a fit against the exact posterior. The structured effects u have the prior precision `q`,
# and sum to zero over each set of areas in `zero_sums`.
expect_gaussian <- function(field, priors, q, zero_sums, iid_variance, intercept_sd = Inf) {
  priors <- lapply(priors, prior_fixed)
  if (intercept_sd < Inf) priors$`(Intercept)` <- prior_normal(0, intercept_sd)
  fit <- quick_fit(y ~ x, survey, family = smnrf_normal(), field = field, graph = weighted,
                   priors = priors, draws = 2000)
  sums <- vapply(zero_sums, function(areas) 1:9 %in% areas + 0, numeric(9))
  basis <- qr.Q(qr(sums), complete = TRUE)[, -seq_along(zero_sums)]
  design <- cbind(1, survey$x, basis)
  precision <- crossprod(design / sqrt(survey$se^2 + iid_variance))
  precision[1, 1] <- precision[1, 1] + intercept_sd^-2
  precision[-(1:2), -(1:2)] <- precision[-(1:2), -(1:2)] + t(basis) %*% q %*% basis
  report <- rbind(diag(ncol(design))[1:2, ], cbind(0, 0, basis))
  mean <- drop(report %*% solve(precision, t(design) %*% (survey$y / (survey$se^2 + iid_variance))))
  u <- as.matrix(fit, "structured")
  error <- sweep(cbind(as.matrix(fit)[, 1:2], u), 2, mean)
  expect_means(cbind(error, error^2), c(0 * mean, diag(report %*% solve(precision, t(report)))))
  expect_lt(max(abs(u %*% sums)), 1e-10)
}

laplacian <- diag(rowSums(adjacency(weighted))) - adjacency(weighted)
ln_variances <- log(diag(pseudo_inverse(laplacian)))
independent <- diag(1:9 %in% lone)
scaled_together <- laplacian * exp(mean(ln_variances[-lone])) + independent
variances <- list(sigma2_u = 0.5, sigma2_v = 0.2)

test_that("flat islands match dense algebra, under both constraints", {
  expect_gaussian(field_bym(islands = "flat"), variances, laplacian / 0.5, pieces, 0.2)
  expect_gaussian(field_icar(constraint = "global", islands = "flat"), variances[1],
                  laplacian / 0.5, list(1:9), 0)
})

test_that("the global constraint matches dense algebra, with and without scaling", {
  expect_gaussian(field_bym(constraint = "global"), variances, (laplacian + independent) / 0.5,
                  list(1:9), 0.2, intercept_sd = 0.3)
  expect_gaussian(field_bym(scale = TRUE, constraint = "global"), variances, scaled_together / 0.5,
                  list(1:9), 0.2)
  expect_gaussian(field_bym2(constraint = "global"), list(sigma = 0.8, phi = 0.6),
                  scaled_together / (0.64 * 0.6), list(1:9), 0.64 * 0.4)
})

test_that("scaling by component matches dense algebra", {
  factors <- rep(1, 9)
  for (areas in pieces) factors[areas] <- exp(mean(ln_variances[areas]))
  expect_gaussian(field_icar(scale = TRUE), variances[1], (laplacian * factors + independent) / 0.5,
                  pieces, 0)
})

test_that("the variance's posterior has the right rank under each treatment of islands", {
  s <- exp(seq(-6, 5, by = 0.02))
  cases <- list(list("global", "independent", list(1:9), 7), list("global", "flat", list(1:9), 5),
                list("component", "flat", pieces, 5))
  for (case in cases) {
    sums <- vapply(case[[3]], function(areas) 1:9 %in% areas + 0, numeric(9))
    basis <- qr.Q(qr(sums), complete = TRUE)[, -seq_len(ncol(sums))]
    q <- t(basis) %*% (laplacian + independent * (case[[2]] != "flat")) %*% basis
    design <- cbind(1, basis) / survey$se
    ln_mass <- vapply(s, function(s) {
      root <- chol(crossprod(design) + rbind(0, cbind(0, q / s)))
      fitted <- backsolve(root, crossprod(design, survey$y / survey$se), transpose = TRUE)
      sum(fitted^2) / 2 - sum(log(diag(root))) - case[[4]] / 2 * log(s)
    }, 0) + dgamma(s, 2, 1, log = TRUE) + log(s)
    fit <- quick_fit(y ~ 1, survey, family = smnrf_normal(), graph = weighted, draws = 3000,
                     field = field_icar(constraint = case[[1]], islands = case[[2]]),
                     priors = list(sigma2_u = prior_gamma(2, 1)))
    expect_means(log(as.matrix(fit)[, "sigma2_u"]), weighted.mean(log(s), exp(ln_mass)))
  }
})
