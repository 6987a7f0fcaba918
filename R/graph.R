#' The neighbour graph of a map
#'
#' Builds the graph on which a field smooths. [smnrf_fit()] does this for you from polygons; call
#' it yourself to look at the graph, to change its options, or to reuse it over several fits.
#'
#' @section Polygons:
#' Neighbours are found by [spdep::poly2nb()]. A polygon that is repeated on several rows is one
#' area.
#'
#' @section Edge tables:
#' A data frame with the columns `from`, `to` and, optionally, `weight`. Each pair of neighbours is
#' listed once, or once in each direction. The ends are elements of `id`, or else positions from 1
#' to `n`. Give `n` or `id`, so that areas with no neighbour exist.
#'
#' @param x `sf` or `sfc` polygons, or a data frame of edges.
#' @param id The areas' ids: a vector with one element an area or, for `sf`, the name of a column.
#' @param contiguity A string. Under `"queen"` a shared point makes neighbours, and under `"rook"`
#'   it takes more than one.
#' @param snap A number: points closer than this, in the unit of the coordinates, count as shared.
#' @param ... For an edge table, `n`: the whole number of areas.
#' @return A list of class `smnrf_graph`. `as.data.frame()` gives its edges, each once, as `from`,
#'   `to` and `weight`. The ends are ids if the graph has them, and otherwise positions.
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' graph <- smnrf_graph(nc, id = "NAME")
#' graph
#' head(as.data.frame(graph))
#'
#' smnrf_graph(data.frame(from = c(1, 2), to = c(2, 3)), n = 4)
#' @export
smnrf_graph <- function(x, id = NULL, contiguity = c("queen", "rook"), snap = NULL, ...) {
  contiguity <- check_choice(contiguity, c("queen", "rook"))
  if (inherits(x, "smnrf_graph")) {
    check_no_dots(...)
    return(if (is.null(id)) x else new_graph(x$n, x$from, x$to, x$weight, id))
  }
  if (inherits(x, c("sf", "sfc"))) {
    check_no_dots(...)
    return(graph_from_polygons(x, id, contiguity, snap))
  }
  if (is.data.frame(x)) {
    return(graph_from_edges(x, id, ...))
  }
  refuse_argument(x, "x", "sf polygons or a data frame of edges")
}

graph_format <- 1L
most_areas <- 5e6

# `from` and `to` are positions. Each edge is stored once, in order, with from < to.
new_graph <- function(n, from, to, weight = rep(1, length(from)), id = NULL) {
  id <- if (!is.null(id)) check_ids(id, n)
  low <- as.integer(pmin(from, to))
  high <- as.integer(pmax(from, to))
  refuse_rows(low == high, NULL, kind = "graph", c(
    "An area is its own neighbour in {where} of the edges.", i = "Remove those edges."
  ))
  key <- (low - 1) * n + high
  first <- match(key, key)
  refuse_rows(abs(weight - weight[first]) > 1e-10 * weight, NULL, kind = "graph", c(
    "An edge is repeated with another weight in {where} of the edges.",
    i = "Weights must be symmetric."
  ))
  kept <- which(!duplicated(key) & weight > 0)
  kept <- kept[order(key[kept])]
  structure(
    list(format = graph_format, n = as.integer(n), id = id, from = low[kept], to = high[kept],
         weight = as.double(weight[kept])),
    class = "smnrf_graph"
  )
}

# The number of each area's connected component, in order of first appearance.
graph_components <- function(graph) {
  as.integer(run_core("components", describe_graph(graph))) + 1L
}

describe_graph <- function(graph) {
  list(areas = graph$n, from = graph$from - 1L, to = graph$to - 1L, weight = graph$weight)
}

area_labels <- function(graph) graph$id %||% seq_len(graph$n)

#' @export
as.data.frame.smnrf_graph <- function(x, ...) {
  labels <- area_labels(x)
  data.frame(from = labels[x$from], to = labels[x$to], weight = x$weight)
}

#' @export
format.smnrf_graph <- function(x, ...) {
  sizes <- tabulate(graph_components(x))
  count <- function(n, noun) paste0(big(n), " ", noun, if (n != 1) "s")
  toString(c(
    count(x$n, "area"), count(length(x$from), "edge"), count(length(sizes), "component"),
    if (any(sizes == 1)) count(sum(sizes == 1), "lone area")
  ))
}

#' @export
print.smnrf_graph <- function(x, ...) {
  writeLines(paste("<smnrf_graph>", format(x)))
  invisible(x)
}
