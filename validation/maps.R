# The benchmark maps, for validation/ and bench/. SMNRF_SHARED names the folder that holds data/,
# reference/ and peers/.
library(smnrf)

shared <- function(...) file.path(Sys.getenv("SMNRF_SHARED", "../shared"), ...)

# Reads a benchmark map as `data`, `graph` and `formula`. If `polygons` is TRUE, the data are an sf
# object and there is no graph.
read_map <- function(name, polygons = FALSE) {
  data <- utils::read.csv(Find(file.exists, shared("data", paste0(name, c(".csv", ".csv.gz")))))
  if (name == "beta_grid") {
    return(list(data = data, formula = y ~ x1 + x2))
  }
  formula <- if (is.null(data[["x"]])) y ~ offset(log(E)) else y ~ x + offset(log(E))
  if (name == "glasgow_respiratory") formula <- y ~ jsa + price + pm10 + offset(log(E))
  if (is.null(data[["E"]])) formula <- y ~ offset(log(population))
  if (polygons) {
    shapes <- readRDS(shared("data", c(chile = "chile_comunas.rds", nyc = "nyc_tracts.rds")[name]))
    return(list(data = sf::st_sf(data, geometry = sf::st_geometry(shapes)), formula = formula))
  }
  edges <- shared("data", paste0(c(name, sub("[_4].*", "", name)), "_edges.csv"))
  edges <- utils::read.csv(Find(file.exists, edges))
  list(data = data, graph = smnrf_graph(edges, n = max(data$area)), formula = formula)
}

# Fits a map from read_map(), and adds the CPU seconds of the whole call to the fit as `cpu`.
fit_map <- function(map, ..., formula = map$formula) {
  time <- system.time(fit <- smnrf_fit(formula, map$data, graph = map$graph, ...))
  fit$cpu <- sum(time[c("user.self", "sys.self")])
  fit
}

least_ess <- function(fit) min(fit$diagnostics[c("ess_bulk", "ess_tail")], na.rm = TRUE)

# A matrix square root of the covariance of an intrinsic CAR field, scaled so that the geometric
# mean of the variances is 1.
icar_root <- function(graph) {
  w <- matrix(0, graph$n, graph$n)
  w[cbind(c(graph$from, graph$to), c(graph$to, graph$from))] <- 1
  axes <- eigen(diag(rowSums(w)) - w, TRUE)
  kept <- axes$values > 1e-9
  root <- sweep(axes$vectors[, kept], 2, sqrt(axes$values[kept]), "/")
  root / exp(mean(log(rowSums(root^2))) / 2)
}

# The priors of the reference run scotland_bym2. The other samplers in bench/ use them too.
peer_priors <- list(coef = prior_normal(0, 5), sigma = prior_half_normal(5),
                    phi = prior_beta(0.5, 0.5))

finish <- function(table, passed) {
  options(width = 200)
  if (!is.null(table)) print(table, digits = 3, row.names = FALSE)
  cat(if (all(passed)) "Passed.\n" else "FAILED.\n")
  quit(status = as.integer(!all(passed)))
}
