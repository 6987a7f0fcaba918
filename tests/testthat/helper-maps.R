north_carolina <- function() {
  nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
  nc$expected <- nc$BIR74 * sum(nc$SID74) / sum(nc$BIR74)
  nc
}

# A grid of unit squares, numbered row by row from the bottom left.
squares <- function(across, up = across) {
  box <- sf::st_as_sfc(sf::st_bbox(c(xmin = 0, ymin = 0, xmax = across, ymax = up)))
  sf::st_make_grid(box, n = c(across, up))
}

# A graph of nine areas: a connected component of five, a pair (3 and 7), and two areas with no
# neighbours (6 and 9).
islands <- function() {
  edges <- data.frame(from = c(1, 2, 1, 4, 5, 3), to = c(2, 4, 4, 5, 8, 7))
  smnrf_graph(edges, n = 9)
}

island_counts <- function() {
  data.frame(
    y = c(3, 0, 12, 7, 25, 4, 9, 1, 15), e = c(5, 2, 8, 9, 14, 6, 11, 3, 10),
    x = c(0.3, -1, 1.2, 0.5, 0.9, -0.4, 0, -0.8, 1.5), group = rep(c("a", "b", "c"), 3)
  )
}

adjacency <- function(graph) {
  w <- matrix(0, graph$n, graph$n)
  w[cbind(graph$from, graph$to)] <- graph$weight
  w + t(w)
}

pseudo_inverse <- function(q) {
  axes <- eigen(q, symmetric = TRUE)
  axes$vectors %*% (ifelse(axes$values > 1e-9, 1 / axes$values, 0) * t(axes$vectors))
}

# A short fit, for tests that are not about the posterior.
quick_fit <- function(formula = y ~ offset(log(e)), data = island_counts(), ...,
                      graph = if (!inherits(data, "sf")) islands(), draws = 50, seed = 1) {
  suppressWarnings(
    smnrf_fit(formula, data, ..., graph = graph, draws = draws, warmup = 50, seed = seed),
    classes = "smnrf_warning_convergence"
  )
}

# Expects an error of the class smnrf_error_<kind> that names exactly these `rows` as its cause.
expect_rows <- function(code, kind, rows, regexp = NULL) {
  error <- expect_error(code, regexp, class = paste0("smnrf_error_", kind))
  expect_s3_class(error, "smnrf_error")
  expect_equal(error$rows, rows)
}

# Expects each column's mean to be within 4.5 Monte Carlo standard errors of `exact`.
expect_means <- function(draws, exact, chains = 4) {
  skip_if_not_installed("posterior")
  draws <- as.matrix(draws) + 0
  errors <- apply(draws, 2, function(x) posterior::mcse_mean(matrix(x, ncol = chains)))
  expect_lt(max(abs(colMeans(draws) - exact) / errors), 4.5)
}
