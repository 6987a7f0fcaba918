# Graphs from polygons.

graph_from_polygons <- function(x, id, contiguity, snap) {
  geometry <- sf::st_geometry(x)
  if (inherits(x, "sf") && rlang::is_string(id)) id <- x[[check_column(id, x)]]
  id <- if (!is.null(id)) plain_ids(id, "id")
  if (!is.null(id) && length(id) != length(geometry)) {
    fail("graph", "{.arg id} has {length(id)} element{?s} for {length(geometry)} polygon{?s}.")
  }
  check_polygons(geometry, id)
  first <- !duplicated(polygon_areas(geometry, id))
  edges <- touching_pairs(geometry[first], contiguity, snap)
  new_graph(sum(first), edges$from, edges$to, id = id[first])
}

check_polygons <- function(geometry, id) {
  if (length(geometry) == 0) fail("graph", "There are no polygons.")
  types <- vapply(geometry, function(shape) class(shape)[2], "")
  other <- !types %in% c("POLYGON", "MULTIPOLYGON")
  refuse_rows(other, id, kind = "graph", c(
    "The geometry is not a polygon in {where}: it is {first_few(unique(types[other]))}.",
    i = "Give polygons, or pass the neighbours as {.arg graph}."
  ))
  refuse_rows(lengths(geometry) == 0, id, kind = "graph", c(
    "The geometry is empty in {where}, so its neighbours are unknown.",
    i = "Supply the polygons, or remove those rows."
  ))
}

# The number of each row's area, in order of first appearance. Rows are one area when they have the
# same id or, without ids, the same polygon.
polygon_areas <- function(geometry, id = NULL) {
  shapes <- polygon_keys(geometry)
  key <- id %||% shapes
  refuse_rows(is.na(key), NULL, "The area's id is missing in {where}.", kind = "graph")
  refuse_rows(shapes != shapes[match(key, key)], id, kind = "graph", c(
    "An id is repeated with another polygon in {where}.",
    i = "Give each area an id of its own, or merge its parts with {.fn sf::st_union}."
  ))
  match(key, unique(key))
}

polygon_keys <- function(x) {
  vapply(sf::st_geometry(x), function(shape) rlang::hash(unlist(shape, use.names = FALSE)), "")
}

touching_pairs <- function(geometry, contiguity, snap) {
  snap <- check_number(snap %||% sqrt(.Machine$double.eps), arg = "snap")
  if (snap < 0) refuse_argument(snap, "snap", "zero or more")
  if (length(geometry) == 1) {
    return(list(from = integer(), to = integer()))
  }
  # Contiguity needs no CRS, and without one spdep does not ask for valid spherical polygons.
  geometry <- sf::st_set_crs(geometry, NA)
  neighbours <- explain_failure(
    # Recent versions of spdep warn of islands, which every field here allows.
    suppressWarnings(spdep::poly2nb(geometry, queen = contiguity == "queen", snap = snap)),
    "The neighbours of these polygons cannot be found.", "graph"
  )
  from <- rep(seq_along(neighbours), lengths(neighbours))
  to <- unlist(neighbours, use.names = FALSE)
  list(from = from[to > 0], to = to[to > 0])
}
