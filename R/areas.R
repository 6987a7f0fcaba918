# Which area each row of the data belongs to.

# Returns the `graph`, each row's position in it as `area`, and the rows' `ids` for messages.
locate_rows <- function(data, graph, area, field) {
  ids <- if (!is.null(area)) plain_ids(data[[check_column(area, data)]], "area")
  given <- !is.null(graph)
  graph <- if (given) as_graph(graph, area) else default_graph(data, area, ids, field)
  position <- if (is.null(ids)) rows_in_order(data, graph) else rows_by_id(ids, graph)
  if (given && is.null(ids) && uses_graph(field)) check_order(data, graph, position)
  list(graph = graph, area = position, ids = id_text(ids %||% graph$id[position]))
}

default_graph <- function(data, area, ids, field) {
  if (!uses_graph(field) && !has_polygons(data)) {
    known <- unique(ids[!is.na(ids)])
    n <- if (is.null(ids)) nrow(data) else length(known)
    return(new_graph(n, integer(), integer(), id = known))
  }
  if (!inherits(data, "sf")) {
    fail("graph", c("{.arg data} has no polygons, and no {.arg graph} is given.",
                    i = "Pass an {.cls sf} object, or the neighbours as {.arg graph}."))
  }
  smnrf_graph(data, id = area)
}

as_graph <- function(graph, area) {
  graph <- sf_if_sp(graph)
  smnrf_graph(graph, id = if (inherits(graph, "sf") && isTRUE(area %in% names(graph))) area)
}

rows_in_order <- function(data, graph) {
  position <- seq_len(nrow(data))
  if (graph$n != nrow(data) && inherits(data, "sf")) {
    position <- polygon_areas(sf::st_geometry(data))
  }
  if (graph$n != max(position)) {
    fail("graph", c(
      "{.arg graph} has {graph$n} area{?s}, but {.arg data} has {nrow(data)} row{?s}.",
      i = "To match rows to areas by id, name the column in {.arg area}.",
      i = "For a table of edges, use {.code smnrf_graph(edges, n = )}, so that lone areas count."
    ))
  }
  position
}

# Without `area`, rows are taken in order. Anything that says that they are not is an error.
check_order <- function(data, graph, position) {
  if (isTRUE(attr(graph, "unordered"))) {
    fail("graph", c("The edges name their areas by id, in no particular order.",
                    i = "Name the column of ids in {.arg area}."))
  }
  for (name in names(which(vapply(plain_table(data), shuffles, NA, graph, position)))) {
    text <- c("The column {.var {name}} holds the graph's areas in another order than the rows.",
              i = "To match rows by it, use {.code area = \"{name}\"}.")
    if (!is.null(graph$id)) fail("graph", text)
    # A column of the numbers 1 to n can also be a rank.
    if (grepl("^(id|(area|region)[._]?(id)?)$", name, ignore.case = TRUE)) caution("graph", text)
  }
  if (polygons_shuffled(data, attr(graph, "centres"), position)) {
    fail("graph", c("{.arg graph} was made from these polygons in another order.",
                    i = "Match them by id with {.arg area}, or leave {.arg graph} out."))
  }
}

shuffles <- function(column, graph, position) {
  possible <- is.atomic(column) && is.null(dim(column)) && !anyNA(column) &&
    length(unique(column)) == graph$n && (!is.double(column) || all(column == round(column)))
  if (!possible) {
    return(FALSE)
  }
  found <- match_ids(plain_ids(column, "area"), area_labels(graph), quiet = TRUE)
  !anyNA(found) && any(found != position)
}

polygons_shuffled <- function(data, centres, position) {
  if (is.null(centres) || !has_polygons(data)) {
    return(FALSE)
  }
  key <- function(xy) paste(xy[, 1], xy[, 2])
  ours <- key(polygon_centres(sf::st_geometry(data)))
  setequal(ours, key(centres)) && any(ours != key(centres)[position])
}

rows_by_id <- function(ids, graph) {
  position <- match_ids(ids, area_labels(graph))
  refuse_rows(is.na(position), id_text(ids), kind = "graph", c(
    "{.arg area} is not an area of {.arg graph} in {where}.",
    x = "Unmatched or ambiguous: {with_candidates(ids[is.na(position)], area_labels(graph))}.",
    i = if (is.null(graph$id)) "The graph has no ids. Set them with {.code smnrf_graph(id = )}.",
    i = if (!is.null(graph$id)) "Correct those ids."
  ))
  position
}

has_polygons <- function(data) {
  inherits(data, "sf") && all(sf::st_is(data, c("POLYGON", "MULTIPOLYGON", "GEOMETRYCOLLECTION")))
}
