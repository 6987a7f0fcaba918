#' Change a graph's edges
#'
#' Changes which areas are neighbours. An edge is a pair of neighbours. The function removes edges,
#' adds edges, and links islands, in that order. A model can be fitted without linking its islands.
#' Link an island if you believe that its risk is like the risk on the nearest coast.
#'
#' @param graph Anything that [smnrf_graph()] takes.
#' @param add,remove The edges to add or remove: a vector of two ids, or a data frame with the
#'   columns `from` and `to` and, for `add`, optionally `weight`. If the graph has no ids, give the
#'   positions of the areas.
#' @param link_islands `TRUE` or `FALSE`: add edges until the whole graph is connected? Each new
#'   edge joins the smallest connected piece of the map to the nearest area outside that piece. A
#'   message lists the links.
#' @param map The `sf` polygons of the areas, for `link_islands`, which measures distances between
#'   their borders. The polygons are matched to the graph by shared ids, or else by order. `NULL`
#'   uses `graph` itself if `graph` is polygons. If `graph` was made from polygons earlier, `NULL`
#'   uses their centres, which the graph keeps.
#' @return A list of class `smnrf_graph`.
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' graph <- smnrf_graph(nc, id = "NAME")
#' cut <- smnrf_edit_graph(graph, remove = data.frame(from = "Dare", to = c("Hyde", "Currituck")))
#' cut
#' smnrf_edit_graph(cut, link_islands = TRUE, map = nc)
#' @export
smnrf_edit_graph <- function(graph, add = NULL, remove = NULL, link_islands = FALSE, map = NULL) {
  warn_unused(c(map = !is.null(map) && isFALSE(link_islands)), "{.arg link_islands} is not set")
  graph <- as_spatial(graph)
  map <- map %||% if (inherits(graph, c("sf", "sfc"))) graph
  graph <- smnrf_graph(graph)
  key <- function(edges) (edges$from - 1) * graph$n + edges$to
  if (!is.null(remove)) {
    remove <- edges_within(remove, graph, "remove")
    absent <- as.data.frame(remove)[!key(remove) %in% key(graph), ]
    if (nrow(absent) > 0) {
      fail("graph",
           "There is no edge to remove between {first_few(paste(absent$from, '-', absent$to))}.")
    }
    graph <- replace_edges(graph, !key(graph) %in% key(remove), NULL)
  }
  if (!is.null(add)) {
    add <- edges_within(add, graph, "add")
    graph <- replace_edges(graph, !key(graph) %in% key(add), add)
  }
  if (check_flag(link_islands)) graph <- replace_edges(graph, TRUE, island_links(graph, map))
  graph
}

edges_within <- function(edges, graph, arg) {
  if (is.atomic(edges) && length(edges) == 2) edges <- data.frame(from = edges[1], to = edges[2])
  check_class(edges, "data.frame", "two ids, or a data frame of edges", arg)
  graph_from_edges(edges, area_labels(graph))
}

replace_edges <- function(graph, kept, added) {
  edges <- lapply(c("from", "to", "weight"), function(name) c(graph[[name]][kept], added[[name]]))
  graph[] <- new_graph(graph$n, edges[[1]], edges[[2]], edges[[3]], graph$id)
  graph
}

island_links <- function(graph, map) {
  shapes <- island_shapes(graph, map)
  component <- graph_components(graph)
  from <- to <- integer()
  while (length(unique(component)) > 1) {
    sizes <- table(component)
    inside <- which(component == names(which.min(sizes)))
    outside <- setdiff(seq_len(graph$n), inside)
    nearest <- outside[sf::st_nearest_feature(shapes[inside], shapes[outside])]
    gaps <- sf::st_length(sf::st_nearest_points(shapes[inside], shapes[nearest], pairwise = TRUE))
    from <- c(from, inside[which.min(gaps)])
    to <- c(to, nearest[which.min(gaps)])
    component[inside] <- component[to[length(to)]]
  }
  labels <- id_text(area_labels(graph))
  links <- paste(labels[from], "to", labels[to], recycle0 = TRUE)
  if (length(links) > 0) tell("Linked {first_few(links, 20)}.")
  list(from = from, to = to,
       weight = rep(if (length(graph$weight) > 0) mean(graph$weight) else 1, length(from)))
}

# Each area's outline or centre, in planar coordinates.
island_shapes <- function(graph, map) {
  if (is.null(map)) {
    centres <- attr(graph, "centres")
    if (is.null(centres)) fail("graph", "To link islands, give their polygons as {.arg map}.")
    return(sf::st_cast(sf::st_sfc(sf::st_multipoint(centres)), "POINT"))
  }
  shapes <- polygons_of(map_in_order(map, graph), NULL)
  sf::st_boundary(sf::st_set_crs(shapes, NA) * diag(c(east_scale(shapes), 1)))
}
