# Which area each row of a model's data belongs to, and where a fit's areas lie.

# Matches the rows to areas. Returns the `graph`, each row's position in it as `area`, the rows'
# `ids` for messages, and words for how they were `matched`. If the user gave polygons as `graph`
# and the data have none, they are returned as `map`.
locate_rows <- function(data, graph, area, field, needs_graph) {
  ids <- if (!is.null(area)) plain_ids(data[[check_column(area, data)]], "area")
  found <- if (is.null(graph)) {
    own_areas(data, area, ids, needs_graph)
  } else {
    given_areas(data, as_spatial(graph), area, needs_graph)
  }
  list(graph = found$graph, area = found$position, matched = found$how, map = found$map,
       ids = id_text(ids %||% found$graph$id[found$position]))
}

own_areas <- function(data, area, ids, needs_graph) {
  by_id <- if (!is.null(area)) paste("by", area)
  if (!needs_graph && !(inherits(data, "sf") && has_polygons(data))) {
    known <- unique(ids[!is.na(ids)])
    warn_of_spellings(known, area)
    graph <- new_graph(if (is.null(ids)) nrow(data) else length(known), integer(), integer(),
                       id = known)
    return(list(graph = graph, how = by_id %||% "each row is an area",
                position = if (is.null(ids)) seq_len(nrow(data)) else rows_by_id(ids, graph)))
  }
  if (!inherits(data, "sf")) {
    fail("graph", c("{.arg data} has no polygons, and no {.arg graph} is given.",
                    i = "Pass an {.cls sf} object, or the neighbours as {.arg graph}."))
  }
  found <- read_polygons(data, area, needs_neighbours = needs_graph)
  c(found, list(how = by_id %||% "by their own polygons"))
}

given_areas <- function(data, graph, area, needs_graph) {
  if (!inherits(graph, c("sf", "sfc"))) {
    read <- smnrf_graph(graph)
    if (is.null(read$id) && is_made_by_spdep(graph)) attr(read, "passing") <- TRUE
    found <- match_rows(data, read, area, check = needs_graph)
    found$map <- attr(graph, "map")
  } else {
    map <- graph
    read <- read_polygons(map, if (inherits(map, "sf")) column_like(area, map, exact = TRUE))
    keys <- area_keys(map, read$position, only_ids = FALSE)
    found <- match_rows(data, structure(read$graph, keys = keys), area, check = needs_graph)
    shapes <- sf::st_geometry(map)[!duplicated(read$position)]
    found$map <- if (!has_polygons(data)) shapes
  }
  if (isTRUE(found$renumber)) {
    found$graph <- reorder_graph(found$graph, unique(c(found$position, seq_len(found$graph$n))))
    found$position <- match(found$position, unique(found$position))
  }
  # These attributes served only to match the rows. From here on, the fit's own rows say which area
  # is which.
  attributes(found$graph)[c("keys", "values", "listed", "passing", "map")] <- NULL
  found
}

# Each area's first row, in the order of the graph. NA for an area with none.
first_rows <- function(fit) match(seq_len(fit$graph$n), fit$area)

# The fit's graph, with the columns of the fit's data that identify each area, so that new rows can
# be matched to it.
known_graph <- function(fit) {
  keys <- area_keys(fit$data, fit$area, fit$graph$n, only_ids = FALSE)
  structure(fit$graph, keys = keys[!names(keys) %in% fit$design$columns],
            values = keys[names(keys) %in% fit$design$columns])
}

# The polygons of the areas that have rows, in order of first appearance. NULL if there are none.
area_polygons <- function(fit) {
  if (has_polygons(fit$data)) {
    geometry_of(fit$data)[!duplicated(fit$area)]
  } else {
    fit[["map"]][unique(fit$area)]
  }
}

# The polygons of all the areas, in the graph's order. An area with no polygon gets an empty one.
all_polygons <- function(fit) {
  if (has_polygons(fit$data)) geometry_of(fit$data)[first_rows(fit)] else fit[["map"]]
}
