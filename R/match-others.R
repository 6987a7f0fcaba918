# The matcher's other uses: maps, vectors and new rows that are joined to a graph or to a fit.

# The rows of `map` in the order of the areas of `graph`, for functions that take both.
map_in_order <- function(map, graph) {
  map <- as_spatial(map)
  if (inherits(map, "sfc")) map <- sf::st_sf(geometry = map)
  position <- if (has_polygons(map) && nrow(map) >= graph$n) {
    match_rows(map, graph, follow = TRUE)$position
  }
  if (length(unique(position)) != graph$n) {
    refuse_argument(map, "map", paste(graph$n, "sf polygons, one for each area"))
  }
  geometry_of(map)[match(seq_len(graph$n), position)]
}

# The fit's area for each row of `data`: by a column of ids that they share, or else row by row.
match_like_rows <- function(data, fit) {
  clues <- all_clues(data, known_graph(fit))
  usable <- function(clue) clue$kind %in% c("ids", "serial") && !anyNA(clue$position)
  ids <- Filter(usable, clues)
  ids <- ids[order(vapply(ids, `[[`, "", "kind"))]
  if (length(ids) > 0) {
    return(reading_by_clue(ids[vapply(ids, `[[`, "", "kind") == ids[[1]]$kind], fit$area)$position)
  }
  if (inherits(geometry_of(data), "sfc_POINT") && !is.null(area_polygons(fit))) {
    return(areas_of_points(geometry_of(data), fit))
  }
  doubted <- function(clue) clue$kind == "ids" && !agrees(clue, fit$area)
  if (!is.null(fit$area_column) || nrow(data) != length(fit$area) ||
        length(Filter(doubted, clues)) > 0) {
    refuse_unmatched_rows(fit)
  }
  warn_if_reordered(data, fit)
  fit$area
}

# The area whose polygon holds each point.
areas_of_points <- function(points, fit) {
  known <- area_polygons(fit)
  if (!is.na(sf::st_crs(points)) && !is.na(sf::st_crs(known))) {
    points <- sf::st_transform(points, sf::st_crs(known))
  }
  inside <- sf::st_intersects(sf::st_set_crs(points, NA), sf::st_set_crs(known, NA))
  area <- unique(fit$area)[vapply(inside, function(k) if (length(k) == 1) k else NA_integer_, 0L)]
  # The points may be the centres of the fit's own polygons, and a few centres can lie outside their
  # polygons.
  if (length(area) == length(fit$area)) {
    centres <- polygon_centres(known)[match(fit$area, unique(fit$area)), , drop = FALSE]
    gap <- abs(polygon_centres(points) - centres)
    near <- rowSums(gap) < 0.01 * sum(diff(apply(centres, 2, range)))
    area <- ifelse(near %in% TRUE & mean((area == fit$area) %in% TRUE) > 0.8, fit$area, area)
  }
  refuse_rows(is.na(area), NULL, kind = "graph", c(
    "The point is not inside exactly one of the fit's polygons in {where} of {.arg newdata}.",
    i = "Fit with {.arg area}, and give {.arg newdata} that column too."
  ))
  area
}

warn_if_reordered <- function(data, fit) {
  columns <- lapply(list(data, fit$data), simple_columns)
  moved <- function(new, old) !identical(new, old) && identical(sort(new), sort(old))
  shared <- intersect(names(columns[[1]]), names(columns[[2]]))
  shuffled <- unlist(Map(moved, columns[[1]][shared], columns[[2]][shared]))
  if (any(shuffled) || (.row_names_info(data) > 0 && moved(row.names(data), row.names(fit$data)))) {
    caution("graph", c(
      "The rows of {.arg newdata} were given the areas of the fit's rows in turn, but they seem to
       be those rows in another order.",
      i = "Fit with {.arg area}, and give {.arg newdata} that column too."
    ))
  }
}

# The position in `graph` of each of the fit's areas that has rows, in order of first appearance.
match_fit_areas <- function(fit, graph) {
  rows <- sort(first_rows(fit))
  whole <- length(rows) == fit$graph$n
  if (!whole && is.null(graph$id) && graph$n == fit$graph$n) {
    return(fit$area[rows])
  }
  table <- fit$data[rows[order(fit$area[rows])], , drop = FALSE]
  position <- match_rows(table, graph, follow = TRUE)$position
  position[rank(fit$area[rows])]
}

# Puts a vector with one element for each area in the graph's order, if its names are the graph's
# ids.
in_graph_order <- function(x, graph) {
  if (length(x) != graph$n) {
    return(x)
  }
  labels <- names(x)
  # Names such as "1" and "2" are only a count if they come from residuals(). They are codes if they
  # come from tapply(), whose result has dimensions.
  tabulated <- !is.null(dim(x))
  if (any(is.null(labels), all(!tabulated, identical(labels, as.character(seq_along(x)))))) {
    warn_if_listed(graph, "{.arg x} was taken")
    return(x)
  }
  if (all(holds_ids(graph$id, labels), !anyDuplicated(labels), is.null(attr(graph, "passing")))) {
    return(x[order(match_ids(labels, graph$id))])
  }
  if (is_serial(comparable(labels))) {
    if (tabulated) warn_of_serial_names(comparable(labels), graph)
    return(x)
  }
  x[order(match_rows(list2DF(list("names(x)" = labels)), graph, follow = TRUE)$position)]
}

warn_of_serial_names <- function(labels, graph) {
  serial <- Filter(is_serial, lapply(attr(graph, "keys"), comparable))
  other <- names(Filter(function(key) any(key != labels), serial))
  if (length(other) > 0 || isTRUE(attr(graph, "passing"))) {
    caution("graph", c(
      "{.arg x} was taken in the order of the graph, but its names may be codes in another order.",
      i = "To match by them, give the graph those codes: {.code smnrf_graph(map, id = \"{c(other,
           'code')[1]}\")}."
    ))
  }
}

refuse_unmatched_rows <- function(fit) {
  fail("graph", c(
    "The rows of {.arg newdata} cannot be matched to areas.",
    i = if (!is.null(fit$area_column)) "Give it the column {.var {fit$area_column}}." else
      "Fit with {.arg area}, and give {.arg newdata} that column too."
  ))
}
