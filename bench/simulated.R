# Simulated maps like a country's census tracts, and simulated sites.

# Voronoi cells of points that crowd into towns, cut to the unit square. Returns an `sfc`.
irregular_polygons <- function(m) {
  towns <- matrix(runif(2 * ceiling(sqrt(m))), ncol = 2)
  town <- sample(nrow(towns), m, replace = TRUE, prob = seq_len(nrow(towns))^-0.7)
  spread <- ifelse(runif(m) < 0.4, 10, 0.2 / sqrt(nrow(towns)))
  xy <- (towns[town, ] + spread * rnorm(2 * m)) %% 1
  square <- sf::st_as_sfc(sf::st_bbox(c(xmin = 0, ymin = 0, xmax = 1, ymax = 1)))
  cells <- sf::st_sfc(unclass(sf::st_voronoi(sf::st_multipoint(xy), square[[1]])))
  outer <- lengths(sf::st_intersects(cells, sf::st_boundary(square))) > 0
  cells[outer] <- sf::st_intersection(cells[outer], square)
  cells
}

# Draws an intrinsic CAR field with a standard deviation of 0.3, and adds independent effects with a
# standard deviation of 0.15.
area_effects <- function(graph) {
  w <- Matrix::sparseMatrix(graph$from, graph$to, x = 1, dims = rep(graph$n, 2), symmetric = TRUE)
  factor <- Matrix::Cholesky(Matrix::Diagonal(x = Matrix::rowSums(w) + 1e-3) - w, LDL = FALSE)
  u <- Matrix::solve(factor, Matrix::solve(factor, rnorm(graph$n), system = "Lt"), system = "Pt")
  0.3 * as.vector(scale(as.vector(u))) + rnorm(graph$n, sd = 0.15)
}

# Counts with about 10 expected cases a row. With `pieces`, the map is that many separate islands.
simulated_map <- function(m, rows = m, covariates = 1, pieces = 1) {
  set.seed(1)
  island <- function(k) irregular_polygons(m / pieces) + c(2 * k, 0)
  polygons <- if (pieces == 1) irregular_polygons(m) else do.call(c, lapply(1:pieces, island))
  graph <- smnrf::smnrf_graph(polygons)
  x <- matrix(rnorm(rows * covariates), rows, dimnames = list(NULL, paste0("x", 1:covariates)))
  data <- data.frame(area = rep_len(seq_len(m), rows), e = rgamma(rows, 5, 0.5), x)
  eta <- area_effects(graph)[data$area] + rowSums(x) * 0.2 / sqrt(covariates)
  data$y <- rpois(rows, data$e * exp(eta))
  formula <- stats::reformulate(c(colnames(x), "offset(log(e))"), "y", env = globalenv())
  if (rows == m) {
    list(formula = formula, data = sf::st_sf(data, geometry = polygons))
  } else {
    list(formula = formula, data = data, graph = graph, area = "area")
  }
}

# Beta responses at random sites, whose mean follows a Gaussian process with an
# exponential covariance.
simulated_sites <- function(n) {
  set.seed(1)
  data <- data.frame(sx = runif(n), sy = runif(n), x = rnorm(n))
  # A sum of random waves whose frequencies are bivariate Cauchy has an exponential covariance.
  frequencies <- matrix(rnorm(1000), 500) * 10 / abs(rnorm(500))
  field <- 0
  for (k in 1:500) {
    field <- field +
      cos(frequencies[k, 1] * data$sx + frequencies[k, 2] * data$sy + runif(1, 0, 2 * pi))
  }
  mean <- plogis(-1 + 0.5 * data$x + field * sqrt(0.5 * 2 / 500))
  data$y <- rbeta(n, 50 * mean, 50 * (1 - mean))
  list(formula = stats::as.formula("y ~ x", globalenv()), data = data, family = smnrf::smnrf_beta(),
       field = smnrf::field_gp(coords = ~ sx + sy))
}
