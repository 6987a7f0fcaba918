# Where the rows of a Gaussian process lie.
#
# A `frame` says how coordinates are read: from `columns` or else from the geometry, in which `crs`,
# whether as longitude and latitude (`longlat`), and the `unit` of the distances.

earth_radius <- 6371

# Does what locate_rows() does, and also returns the `sites`. Each site is an area of the graph,
# which has no edges.
locate_sites <- function(data, graph, area, field, needs_graph) {
  if (!is.null(graph)) {
    fail("argument", "{.fn field_gp} uses coordinates, and takes no {.arg graph}.")
  }
  ids <- if (!is.null(area)) id_text(plain_ids(data[[check_column(area, data)]], "area"))
  frame <- coordinate_frame(data, field$coords)
  coordinates <- read_coordinates(data, frame, ids)
  if (!frame$longlat && is.na(frame$crs %||% NA)) warn_if_degrees(coordinates, frame$columns)
  places <- to_places(coordinates, frame)
  key <- place_keys(places)
  places <- places[!duplicated(key), , drop = FALSE]
  if (nrow(places) < 2 || nrow(places) > most_sites) {
    fail("data",
        "{.fn field_gp} needs from 2 to {big(most_sites)} distinct sites, not {big(nrow(places))}.")
  }
  distances <- run_core("spacing", list(sites = places))
  sites <- list(places = places, frame = frame, extent = max(distances$furthest))
  sites$spacing <- max(stats::median(distances$nearest), 1e-9 * sites$extent)
  list(graph = new_graph(nrow(places), integer(), integer()), area = match(key, unique(key)),
       ids = ids, sites = sites)
}

# Warns if plain coordinates look like degrees. They do if they have such names, or if they lie in
# the range of degrees and well away from the origin.
warn_if_degrees <- function(x, columns) {
  if (ncol(x) != 2) {
    return()
  }
  reach <- apply(abs(x), 2, max)
  ends <- apply(x, 2, range)
  away <- pmax(ends[1, ], -ends[2, ]) > pmax(5, 0.5 * (ends[2, ] - ends[1, ]))
  named <- any(grepl("lon|lng", columns, TRUE)) && any(grepl("lat", columns, TRUE))
  if (min(reach) <= 90 && max(reach) <= (if (named) 360 else 180) && (named || any(away))) {
    caution("data", c(
      "The coordinates look like degrees, but were treated as flat, with a degree east as long as a
       degree north.",
      i = "If they are degrees, name the columns {.var lon} and {.var lat}, or set the CRS of an
           {.cls sf} object. If not, set its projected CRS, or subtract their means."
    ))
  }
}

coordinate_frame <- function(data, columns) {
  frame <- list(columns = columns, longlat = FALSE, unit = "the unit of the coordinates")
  if (!is.null(columns)) {
    east <- grepl("^(lon|long|lng|longitude)$", columns, ignore.case = TRUE)
    north <- grepl("^(lat|latitude)$", columns, ignore.case = TRUE)
    frame$longlat <- length(columns) == 2 && any(east) && any(north)
    if (frame$longlat) frame$columns <- c(columns[east], columns[north])
  } else if (inherits(data, "sf")) {
    frame$crs <- sf::st_crs(data)
    frame$longlat <- isTRUE(sf::st_is_longlat(frame$crs))
    if (rlang::is_string(frame$crs$units_gdal)) frame$unit <- frame$crs$units_gdal
  } else {
    fail("data", c("{.arg data} has no geometry, and {.fn field_gp} has no {.arg coords}.",
                   i = "Name the columns, as in {.code field_gp(coords = ~ x + y)}."))
  }
  if (frame$longlat) frame$unit <- "km"
  frame
}

# A matrix with a row for each row of `data`.
read_coordinates <- function(data, frame, ids = NULL) {
  read_column <- function(name) {
    column <- plain_column(data[[check_column(name, data, "coords")]])
    if (!is.numeric(column)) fail("data", "The coordinate {.var {name}} must be numeric.")
    as.double(column)
  }
  x <- unlist(lapply(frame$columns, read_column)) %||% geometry_coordinates(data, frame, ids)
  x <- matrix(x, nrow(data))
  refuse_rows(rowSums(!is.finite(x) | abs(x) > 1e100) > 0, ids, c(
    "The coordinates are missing or infinite in {where}.",
    i = "No row is dropped for you. Fill them in, or remove those rows."
  ))
  if (frame$longlat) {
    refuse_rows(abs(x[, 1]) > 360 | abs(x[, 2]) > 90, ids, c(
      "The coordinates are not a longitude and a latitude in {where}.",
      i = "Check their order. If they are projected, set the CRS or rename the columns."
    ))
  }
  x
}

geometry_coordinates <- function(data, frame, ids) {
  if (!inherits(data, "sf")) {
    fail("data", "The fit's sites are {.cls sf}, so the new ones must be too.")
  }
  geometry <- sf::st_zm(sf::st_geometry(data))
  if (is.na(sf::st_crs(geometry)) != is.na(frame$crs)) {
    fail("data", c("Only one of the fit and {.arg newdata} has a CRS.",
                   i = "Give both the same with {.fn sf::st_set_crs}."))
  }
  refuse_rows(sf::st_is_empty(geometry), ids, c(
    "The geometry is empty in {where}.", i = "Supply it, or remove those rows."
  ))
  if (sf::st_crs(geometry) != frame$crs) geometry <- sf::st_transform(geometry, frame$crs)
  if (!inherits(geometry, "sfc_POINT")) geometry <- centroids(geometry, frame$longlat)
  sf::st_coordinates(geometry)[, 1:2]
}

# The centroids of shapes. The CRS is dropped, so that the polygons need not be valid. A shape that
# spans the 180th meridian is first moved to one side of it.
centroids <- function(geometry, longlat) {
  flat <- sf::st_set_crs(geometry, NA)
  spans <- if (longlat) vapply(flat, function(shape) diff(sf::st_bbox(shape)[c(1, 3)]) > 180, NA)
  if (any(spans)) flat[spans] <- sf::st_set_crs(sf::st_shift_longitude(geometry[spans]), NA)
  sf::st_centroid(flat)
}

# Converts coordinates to three Cartesian columns. Distances on the globe are then chords, in km.
to_places <- function(x, frame) {
  if (!frame$longlat) {
    return(cbind(x, matrix(0, nrow(x), 3 - ncol(x))))
  }
  turns <- x / 180
  earth_radius * cbind(cospi(turns[, 2]) * cbind(cospi(turns[, 1]), sinpi(turns[, 1])),
                       sinpi(turns[, 2]))
}

# A key for each place that is equal only for equal coordinates. Adding 0 turns -0 into 0.
place_keys <- function(places) {
  sprintf("%a %a %a", places[, 1] + 0, places[, 2] + 0, places[, 3] + 0)
}
