test_that("constraints hold in every draw, and lone areas are free", {
  withr::local_options(smnrf.singles = FALSE)
  for (field in list(field_bym("student"), field_bym(scale = TRUE), field_bym2())) {
    u <- as.matrix(quick_fit(field = field), "structured")
    expect_lt(max(abs(rowSums(u[, c(1, 2, 4, 5, 8)])), abs(u[, 3] + u[, 7])), 1e-12)
    expect_gt(sd(u[, 6] + u[, 9]), 0.01)
  }
})

test_that("the scaling factor matches a dense generalised inverse", {
  nc <- north_carolina()
  fit <- quick_fit(SID74 ~ offset(log(expected)), nc)
  w <- adjacency(fit$graph)
  expect_equal(fit$notes$scaling, exp(mean(log(diag(pseudo_inverse(diag(rowSums(w)) - w))))))
})

test_that("a component with no data keeps its constrained prior", {
  data <- island_counts()
  data$y[c(1, 2, 4, 5, 8, 9)] <- NA
  priors <- list(sigma2_u = prior_fixed(2), sigma2_v = prior_fixed(0.1))
  u <- as.matrix(quick_fit(data = data, field = field_bym(), priors = priors, draws = 3000),
                 "structured")
  w <- adjacency(islands())
  exact <- 2 * pseudo_inverse(diag(pmax(rowSums(w), 1)) - w)
  pairs <- cbind(c(1, 1, 4, 8, 9), c(1, 8, 5, 8, 9))
  expect_means(u[, pairs[, 1]] * u[, pairs[, 2]], exact[pairs])
})

test_that("spatial_share follows its definition", {
  fit <- quick_fit()
  draws <- as.matrix(fit)
  spread <- apply(as.matrix(fit, "structured"), 1, var)
  expect_equal(draws[, "spatial_share"],
               spread / (spread + draws[, "sigma"]^2 * (1 - draws[, "phi"])))
})

test_that("fields check their arguments and their graph", {
  expect_error(field_bym("cauchy"), "student", class = "smnrf_error_argument")
  expect_error(field_bym(scale = NA), class = "smnrf_error_argument")
  expect_error(quick_fit(field = "bym"), class = "smnrf_error_argument")
  no_edges <- smnrf_graph(data.frame(from = numeric(), to = numeric()), n = 9)
  expect_error(quick_fit(graph = no_edges), "snap", class = "smnrf_error_graph")
})
