#' Moran's test of spatial correlation
#'
#' Tests whether neighbours are more alike than chance would make them, by [spdep::moran.test()]
#' with row-standardised weights. Run it on raw values to see whether a spatial field is needed, and
#' on a fit's residuals to see whether the field has left any spatial correlation. A field follows
#' the data a little too closely, so the residuals of a fit with a field often have a negative
#' statistic.
#'
#' Areas with no value are left out. A fit with [field_gp()] has no neighbour graph, so the test
#' takes the five nearest sites as the neighbours of each site.
#'
#' @param x A fit from [smnrf_fit()], a numeric vector with a value for each area, or the name of
#'   such a column of `graph`. The areas of a fit, or of a vector named by area, are matched to
#'   `graph` by their ids.
#' @param graph Anything that [smnrf_graph()] takes. For a fit, `NULL` uses the graph of the fit.
#' @param what For a fit, a string that says what to test: the Pearson `"residuals"` of the areas,
#'   or their `"raw"` values, which are not smoothed.
#' @return A list of class `htest`.
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' smnrf_moran(nc$SID74 / nc$BIR74, nc)
#' smnrf_moran(smnrf_fit(SID74 ~ offset(log(BIR74)), nc, seed = 1))
#' @export
smnrf_moran <- function(x, graph = NULL, what = c("residuals", "raw")) {
  warn_unused(c(what = !missing(what) && !inherits(x, "smnrf_fit")), "{.arg x} is not a fit")
  what <- check_choice(what, c("residuals", "raw"))
  name <- deparse1(substitute(x), nlines = 1)
  graph <- as_spatial(graph)
  if (inherits(x, "smnrf_fit")) {
    fit <- check_fit(x)
    if (has_outcome(fit)) caution("data", "The outcomes are pooled. {.fn smnrf_check} tests each.")
    values <- if (what == "raw") raw_of_groups(fit, area_groups(fit)) else area_residuals(fit)
    graph <- if (!is.null(graph)) smnrf_graph(graph)
    areas <- if (is.null(graph)) unique(fit$area) else match_fit_areas(fit, graph)
    graph <- graph %||% neighbours_of(fit)
    x <- replace(rep(NA_real_, graph$n), areas, values)
    name <- paste(what, "of", name)
  } else {
    if (is.null(graph)) fail("graph", "Give the neighbours, or the polygons, as {.arg graph}.")
    if (rlang::is_string(x) && is.data.frame(graph)) x <- graph[[check_column(x, graph)]]
    graph <- smnrf_graph(graph)
    x <- in_graph_order(x, graph)
  }
  moran_of_values(x, graph, name)
}

moran_of_values <- function(x, graph, name) {
  if (!is.numeric(x) || length(x) != graph$n || any(is.infinite(x))) {
    refuse_argument(x, "x", paste("a fit, or", graph$n, "finite numbers, one for each area"))
  }
  test <- moran_test(as.double(x), graph)
  if (is.null(test)) {
    fail("data", "Moran's test needs at least 4 neighbouring areas whose values vary.")
  }
  test$data.name <- name
  test
}

# Moran's test of the values `x`. Returns NULL if fewer than four areas with values have neighbours,
# or if the values are all equal.
moran_test <- function(x, graph) {
  kept <- !is.na(x[graph$from] + x[graph$to])
  areas <- sort(unique(c(graph$from[kept], graph$to[kept])))
  if (length(areas) < 4 || stats::sd(x[areas]) == 0) {
    return(NULL)
  }
  linked <- new_graph(length(areas), match(graph$from[kept], areas), match(graph$to[kept], areas),
                      graph$weight[kept])
  lists <- neighbour_lists(linked)
  neighbours <- structure(lists$to, class = "nb", region.id = as.character(areas))
  # spdep is slow to check weights, so equal weights, which change nothing, are not passed.
  weights <- if (length(unique(linked$weight)) > 1) lists$weight
  suppressWarnings(spdep::moran.test(x[areas], spdep::nb2listw(neighbours, weights, "W")))
}

neighbours_of <- function(fit) {
  if (!on_sites(fit)) {
    return(fit$graph)
  }
  n <- fit$graph$n
  nearest <- run_core("nearest", list(sites = fit$sites$places, neighbours = min(5, n - 1)))
  new_graph(n, rep(seq_len(n), each = min(5, n - 1)), nearest + 1)
}
