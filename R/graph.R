#' The neighbour graph of a map
#'
#' Builds the graph that tells a spatial field which areas are neighbours. Each pair of neighbours
#' is an *edge* of the graph, and has a weight. [smnrf_fit()] builds the graph for you from
#' polygons. Call `smnrf_graph()` yourself to look at the graph, to change its options, or to reuse
#' it over several fits.
#'
#' @section Polygons:
#' `x` can be `sf`, `sfc`, `sp` or `terra` polygons, or a table with a geometry column. The polygons
#' need not be valid, and can have any coordinate reference system (CRS) or none. Polygons are
#' neighbours when they touch, overlap or come within the distance `snap`, with or without a shared
#' vertex. If the borders have gaps wider than `snap`, many areas have no neighbour, and a warning
#' says so. Rows whose polygons overlap by 95% or more count as one area, unless `id` tells them
#' apart.
#'
#' @section Edge tables:
#' `x` can be a data frame with the columns `from`, `to` and, optionally, `weight`. Each pair of
#' neighbours is listed once, or once in each direction. `from` and `to` hold elements of `id`, or
#' else positions from 1 to `n`. An area with no neighbour appears in no edge, so give `n` or `id`
#' to have such areas in the graph.
#'
#' @section Lists and matrices:
#' `x` can be any of these:
#' * an `nb` or `listw` object from spdep, or an `inla.graph`;
#' * a list of each area's neighbours, named by area;
#' * a square numeric or logical matrix, from base R or the Matrix package, whose columns are then
#'   put in the order of its row names;
#' * a WinBUGS list of `adj`, `num` and, optionally, `weights`.
#'
#' Weights that look like distances get a warning. These repairs are made, each with a message:
#' * Row-standardised weights are turned back into symmetric weights. Their original scale is lost,
#'   so they are given a mean of 1 on each connected piece of the map.
#' * If one area lists another as a neighbour but not the reverse, as happens with the k nearest
#'   neighbours, the two become neighbours of each other.
#' * An edge from an area to itself is dropped.
#'
#' @section Files:
#' `x` can be the path of any of these files:
#' * a GAL file, whose header is either the number of areas alone or GeoDa's longer form;
#' * an INLA graph file, either binary or text, with the areas numbered from 0 or from 1;
#' * the adjacency list that GeoBUGS writes. You can also give its text in place of a path.
#'
#' If a file numbers its areas consecutively from 0 or 1, the areas are put in the order of those
#' numbers. [smnrf_write_graph()] writes GAL and INLA's text format.
#'
#' @inheritSection smnrf_fit Matching rows to areas
#'
#' @param x Polygons, a table of edges, a list, a matrix or a path: see the sections below.
#' @param id A vector with an id for each area or, for `sf`, the name of the column of ids. If `x`
#'   has the same ids in another order, the areas are put in the order of `id`. The row numbers that
#'   spdep stores with a neighbour list do not count as ids.
#' @param contiguity A string. With `"queen"`, polygons are neighbours if they share even a single
#'   point. With `"rook"`, they must share more than one point.
#' @param snap The widest gap between neighbours: a string such as `"10 m"` or `"0.5 km"`, a `units`
#'   object, or a number in the unit of the coordinates, which may be degrees. `NULL` is 10 mm if
#'   the CRS is known, and otherwise allows only for rounding error.
#' @param ... For an edge table, `n`: a whole number that says how many areas there are.
#' @param encoding A string: the encoding of a file, such as `"CP1250"`; see [iconvlist()]. With
#'   `NULL`, UTF-8 and UTF-16 are recognised, and anything else is read as Latin-1.
#' @seealso [smnrf_edit_graph()], to link islands and to add or remove edges.
#' @return A list of class `smnrf_graph`. `as.data.frame()` gives its edges, each once, as `from`,
#'   `to` and `weight`. `from` and `to` hold ids if the graph has them, and otherwise positions.
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' graph <- smnrf_graph(nc, id = "NAME")
#' graph
#' head(as.data.frame(graph))
#'
#' smnrf_graph(data.frame(from = c(1, 2), to = c(2, 3)), n = 4)
#' @export
smnrf_graph <- function(x, id = NULL, contiguity = c("queen", "rook"), snap = NULL, ...,
                        encoding = NULL) {
  x <- as_spatial(x)
  polygons <- inherits(x, c("sf", "sfc"))
  if (polygons) refuse_unknown_column(rlang::enquo(id), x, "id")
  warn_unused(c(contiguity = !polygons && !missing(contiguity), snap = !polygons && !is.null(snap)),
              "{.arg x} is not polygons")
  warn_unused(c(encoding = !is.null(encoding) && !rlang::is_string(x)), "{.arg x} is not a file")
  contiguity <- check_choice(contiguity, c("queen", "rook"))
  if (is.data.frame(x) && !polygons && !is_adjacency_table(x)) {
    graph <- graph_from_edges(x, id, ...)
  } else {
    check_no_dots(...)
    if (polygons) {
      return(graph_from_polygons(x, id, contiguity, snap))
    }
    graph <- with_ids(graph_from_other(x, encoding), id)
  }
  if (!inherits(x, "smnrf_graph")) warn_if_distances(graph)
  graph
}

graph_from_other <- function(x, encoding) {
  if (inherits(x, "smnrf_graph")) {
    check_graph(x)
  } else if (rlang::is_string(x)) {
    read_graph_file(x, encoding)
  } else if (is.matrix(x) || is.data.frame(x) || inherits(x, c("Matrix", "dist"))) {
    graph_from_matrix(x)
  } else if (is.list(x) && (is.object(x) || rlang::is_named(x))) {
    graph_from_list(x)
  } else {
    refuse_graph_source(x)
  }
}

refuse_graph_source <- function(x) {
  refuse_argument(x, "x", "polygons, a table of edges, a named neighbour list, a matrix or a path")
}

check_graph <- function(graph, arg = rlang::caller_arg(graph)) {
  check_class(graph, "smnrf_graph", "the result of smnrf_graph()", arg)
  if (!isTRUE(graph$format <= graph_format)) {
    fail("graph", c("This graph is in a newer format.", i = "Update smnrf to open it."))
  }
  graph
}

# Applies the user's `id` to a graph. If the graph has the same ids, its areas are put in that
# order. If it has none of them, its areas are renamed.
with_ids <- function(graph, id) {
  if (is.null(id)) {
    return(graph)
  }
  id <- check_ids(id, graph$n)
  passing <- isTRUE(attr(graph, "passing"))
  position <- if (!is.null(graph$id)) match_ids(graph$id, id, quiet = passing)
  if (passing) position <- unless_accidental(position, graph$id)
  if (all(is.na(position))) {
    warn_if_listed(graph, "{.arg id} was taken")
    position <- seq_len(graph$n)
  }
  if (anyNA(position) || anyDuplicated(position)) {
    fail("graph", c("Only some of the graph's own ids are in {.arg id}.",
                    x = "Unmatched:
                        {with_candidates(graph$id[is.na(position) | duplicated(position)], id)}.",
                    i = "Give the same ids in any order, or all new ones in the graph's order."))
  }
  graph <- reorder_graph(graph, order(position))
  graph$id <- id
  structure(graph, id_column = NULL, passing = NULL, listed = NULL, unordered = NULL)
}

# Returns `position`, which came from matching spdep's row names to new ids, unless that match may
# be an accident. Then it returns NULL.
unless_accidental <- function(position, row_names) {
  if (!anyNA(position) && !is_serial(as.double(row_names))) {
    return(position)
  }
  if (!anyNA(position) && is.unsorted(position)) {
    caution("graph", c(
      "{.arg id} names the areas in the order of the map that the graph was made from.",
      i = "The graph's row names are the same numbers in another order, and were not matched."
    ))
  }
  NULL
}

# The graph whose k-th area is the `order[k]`-th of `graph`.
reorder_graph <- function(graph, order) {
  position <- order(order)
  graph[] <- new_graph(graph$n, position[graph$from], position[graph$to], graph$weight,
                       graph$id[order])
  keys <- attr(graph, "keys")
  structure(graph, centres = attr(graph, "centres")[order, , drop = FALSE],
            keys = if (!is.null(keys)) lapply(keys, `[`, order))
}

graph_format <- 1L
most_areas <- 5e6

# `from` and `to` are positions. Each edge is stored once, in order, with from < to.
new_graph <- function(n, from, to, weight = rep(1, length(from)), id = NULL) {
  id <- if (!is.null(id)) check_ids(id, n)
  low <- as.integer(pmin(from, to))
  high <- as.integer(pmax(from, to))
  loops <- low[low == high & weight > 0]
  if (length(loops) > 0) {
    tell("Ignored the edge from an area to itself at
        {first_few(id_text((id %||% seq_len(n))[loops]))}.")
  }
  key <- (low - 1) * n + high
  first <- match(key, key)
  refuse_rows(abs(weight - weight[first]) > 1e-10 * weight, NULL, kind = "graph", c(
    "An edge is repeated with another weight in {where} of the edges.",
    i = "Weights must be symmetric."
  ))
  kept <- which(!duplicated(key) & weight > 0 & low < high)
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

# For each area, its neighbours in order as `to`, and their `weight`.
neighbour_lists <- function(graph) {
  from <- c(graph$from, graph$to)
  to <- c(graph$to, graph$from)
  order <- order(from, to)
  by_area <- function(x) unname(split(x[order], factor(from[order], seq_len(graph$n))))
  list(to = by_area(to), weight = by_area(rep(graph$weight, 2)))
}

area_labels <- function(graph) graph$id %||% seq_len(graph$n)

#' @export
as.data.frame.smnrf_graph <- function(x, ...) {
  labels <- area_labels(x)
  as_plain_frame(data.frame(from = labels[x$from], to = labels[x$to], weight = x$weight), ...)
}

#' @export
format.smnrf_graph <- function(x, ...) {
  warn_dots(...)
  sizes <- tabulate(graph_components(x))
  count <- function(n, noun) paste0(big(n), " ", noun, if (n != 1) "s")
  toString(c(
    count(x$n, "area"), count(length(x$from), "edge"), count(length(sizes), "component"),
    if (any(sizes == 1)) paste(count(sum(sizes == 1), "area"), "with no neighbour")
  ))
}

#' @export
print.smnrf_graph <- function(x, ...) {
  warn_dots(...)
  members <- split(id_text(area_labels(check_graph(x))), graph_components(x))
  members <- members[order(-lengths(members))]
  joined <- if (length(members) > 1) members[lengths(members) > 1]
  lone <- unlist(members[lengths(members) == 1])
  writeLines(c(
    paste("<smnrf_graph>", format(x)),
    sprintf("Component of %s: %s", big(lengths(joined)), vapply(joined, first_few, "", 8))[
      seq_len(min(10, length(joined)))
    ],
    if (length(joined) > 10) paste("and", length(joined) - 10, "smaller components"),
    if (length(lone) > 0) paste("With no neighbour:", first_few(lone, 20))
  ))
  invisible(x)
}
