test_that("the main example converges and works with coda", {
  nc <- north_carolina()
  expect_silent(
    fit <- smnrf_fit(SID74 ~ offset(log(expected)), nc, field = field_bym("slash"), seed = 1)
  )
  names <- c("(Intercept)", "sigma2_u", "sigma2_v", "nu", "psi", "spatial_share")
  expect_true(summary(fit)$converged)
  expect_identical(rownames(coda::gelman.diag(fit)$psrf), names)
  expect_gt(min(coda::effectiveSize(fit)), 400)
  expect_identical(coda::HPDinterval(fit, 0.8), coda::HPDinterval(coda::as.mcmc(fit), 0.8))
  expect_named(coda::geweke.diag(fit$samples)[[4]]$z, names)
  expect_length(coda::heidel.diag(fit$samples), 4)
})

test_that("the draws depend on the seed alone", {
  one <- quick_fit(cores = 1)
  expect_identical(quick_fit(cores = 3)[c("samples", "draws")], one[c("samples", "draws")])
  expect_identical(quick_fit(chains = 2)$samples[[2]], one$samples[[2]])
  expect_false(any(quick_fit(seed = 2)$draws$field == one$draws$field))
  expect_false(any(one$samples[[1]] == one$samples[[2]]))
})

test_that("seed = NULL follows set.seed(), and a given seed leaves R's generator alone", {
  withr::local_seed(5)
  before <- .Random.seed
  quick_fit()
  expect_identical(.Random.seed, before)
  first <- quick_fit(seed = NULL)
  expect_false(identical(quick_fit(seed = NULL)$samples, first$samples))
  expect_identical(withr::with_seed(5, quick_fit(seed = NULL))$samples, first$samples)
})

test_that("thinning keeps every k-th draw", {
  thinned <- quick_fit(thin = 5, draws = 10)
  expect_equal(thinned$samples, window(quick_fit()$samples, start = 5, thin = 5))
})

test_that("a fit works in a forked child after one in the parent", {
  skip_on_os("windows")
  parent <- quick_fit()$samples
  children <- parallel::mclapply(1:2, function(i) quick_fit()$samples, mc.cores = 2)
  expect_identical(children, list(parent, parent))
})

test_that("a fit is plain data, without the caller's environment", {
  make <- function() {
    ballast <- numeric(1e6)
    do.call(quick_fit, list(y ~ poly(x, 2) + offset(log(e)), chains = 4 + ballast[1]))
  }
  fit <- make()
  bytes <- serialize(fit, NULL)
  expect_lt(length(bytes), 1e5)
  expect_identical(unserialize(bytes), fit)
  fit$format <- 99L
  expect_error(summary(fit), "newer format", class = "smnrf_error")
})

test_that("the smallest settings run", {
  expect_warning(
    fit <- smnrf_fit(y ~ 0 + offset(log(e)), island_counts(), graph = islands(), chains = 1,
                     draws = 1, warmup = 0, seed = 1),
    "too few"
  )
  expect_output(print(summary(fit)), "NOT CONVERGED")
  expect_true(all(is.finite(smnrf_estimates(fit)$estimate)))
})

test_that("bad settings are refused", {
  bad <- list(list(chains = 0), list(draws = 1.5), list(draws = 1e12), list(thin = NA),
              list(seed = "a"), list(cores = -1), list(control = list()), list(family = "cauchy"),
              list(family = poisson("sqrt")), list(formula = ~x), list(data = 1:9))
  for (arguments in bad) expect_error(do.call(quick_fit, arguments), class = "smnrf_error_argument")
})

test_that("draws that cannot fit in memory are refused", {
  data <- data.frame(y = rep(1, 1e4))
  graph <- smnrf_graph(data.frame(from = 1, to = 2), n = 1e4)
  expect_error(quick_fit(y ~ 1, data, graph = graph, chains = 1000, draws = 1e6),
               class = "smnrf_error_memory")
})

test_that("a family can be an object, a function or a name", {
  expected <- quick_fit()$samples
  expect_identical(quick_fit(family = poisson)$samples, expected)
  expect_identical(quick_fit(family = "poisson")$samples, expected)
})
