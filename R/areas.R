# Which area each row of the data belongs to.

# Returns the `graph`, each row's position in it as `area`, and the rows' `ids` for messages.
locate_rows <- function(data, graph, area, field) {
  ids <- if (!is.null(area)) plain_ids(data[[check_column(area, data)]], "area")
  if (is.null(graph) && !uses_graph(field) && !has_polygons(data)) {
    known <- unique(ids[!is.na(ids)])
    graph <- new_graph(if (is.null(ids)) nrow(data) else length(known), integer(), integer(), id = known)
  }
  if (is.null(graph) && !inherits(data, "sf")) {
    fail("graph", c("{.arg data} has no polygons, and no {.arg graph} is given.",
                    i = "Pass an {.cls sf} object, or the neighbours as {.arg graph}."))
  }
  graph <- as_graph(graph %||% smnrf_graph(data, id = area), area)
  position <- if (is.null(ids)) rows_in_order(data, graph) else rows_by_id(ids, graph)
  list(graph = graph, area = position, ids = id_text(ids %||% graph$id[position]))
}

as_graph <- function(graph, area) {
  smnrf_graph(graph, id = if (inherits(graph, "sf") && isTRUE(area %in% names(graph))) area)
}

rows_in_order <- function(data, graph) {
  position <- seq_len(nrow(data))
  if (graph$n != nrow(data) && inherits(data, "sf")) position <- polygon_areas(sf::st_geometry(data))
  if (graph$n != max(position)) {
    fail("graph", c(
      "{.arg graph} has {graph$n} area{?s}, but {.arg data} has {nrow(data)} row{?s}.",
      i = "To match rows to areas by id, name the column in {.arg area}.",
      i = "For a table of edges, use {.code smnrf_graph(edges, n = )}, so that lone areas count."
    ))
  }
  position
}

rows_by_id <- function(ids, graph) {
  position <- match_ids(ids, area_labels(graph))
  refuse_rows(is.na(position), id_text(ids), kind = "graph", c(
    "{.arg area} is not an area of {.arg graph} in {where}.",
    i = "The graph's areas are {first_few(id_text(area_labels(graph)))}.",
    i = "Correct the ids, or set the graph's with {.code smnrf_graph(id = )}."
  ))
  position
}

has_polygons <- function(data) {
  inherits(data, "sf") && all(sf::st_is(data, c("POLYGON", "MULTIPOLYGON")))
}
