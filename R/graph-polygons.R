# Graphs from polygons.

graph_from_polygons <- function(x, id, contiguity, snap) {
  geometry <- sf::st_geometry(x)
  if (inherits(x, "sf") && rlang::is_string(id)) id <- x[[check_column(id, x)]]
  id <- if (!is.null(id)) plain_ids(id, "id")
  if (!is.null(id) && length(id) != length(geometry)) {
    fail("graph", "{.arg id} has {length(id)} element{?s} for {length(geometry)} polygon{?s}.")
  }
  geometry <- polygons_of(geometry, id_text(id))
  first <- !duplicated(polygon_areas(geometry, id))
  geometry <- geometry[first]
  edges <- touching_pairs(geometry, contiguity, snap)
  graph <- new_graph(sum(first), edges$from, edges$to, id = id[first])
  lone <- graph$n - length(unique(edges$from))
  if (lone >= max(4, 0.2 * graph$n)) {
    caution("graph", c("{lone} of {graph$n} areas have no neighbour.",
                       i = "If their borders have gaps, set {.arg snap} in {.fn smnrf_graph},
                            such as {.code snap = \"10 m\"}."))
  }
  structure(graph, centres = polygon_centres(geometry))
}

# The middle of each one's bounding box, with a degree of longitude at its true length.
polygon_centres <- function(geometry) {
  centre <- function(shape) colMeans(matrix(sf::st_bbox(shape), 2, byrow = TRUE))
  t(vapply(geometry, centre, numeric(2)) * c(east_scale(geometry), 1))
}

is_longlat <- function(geometry) isTRUE(sf::st_is_longlat(sf::st_crs(geometry)))

east_scale <- function(geometry) {
  if (is_longlat(geometry)) max(0.1, cospi(sum(sf::st_bbox(geometry)[c(2, 4)]) / 360)) else 1
}

# Plain two-dimensional polygons. A collection gives up its points and lines.
polygons_of <- function(geometry, id) {
  if (length(geometry) == 0) fail("graph", "There are no polygons.")
  shapes <- lapply(geometry, function(shape) {
    if (class(shape)[1] != "XY") shape <- sf::st_zm(shape)
    if (inherits(shape, "GEOMETRYCOLLECTION")) sf::st_multipolygon(polygon_parts(shape)) else shape
  })
  refuse_rows(lengths(shapes) == 0 | !vapply(shapes, function(x) all(is.finite(unlist(x))), NA), id,
              kind = "graph", c(
                "The geometry is empty, or has no usable polygon, in {where}.",
                i = "Supply the polygons, remove those rows, or pass the neighbours as
                    {.arg graph}."
              ))
  types <- vapply(shapes, function(shape) class(shape)[2], "")
  other <- !types %in% c("POLYGON", "MULTIPOLYGON")
  refuse_rows(other, id, kind = "graph", c(
    "The geometry is not a polygon in {where}: it is {first_few(unique(types[other]))}.",
    i = "Give polygons, pass the neighbours as {.arg graph}, or use {.fn field_gp}."
  ))
  if (length(unique(types)) > 1) {
    shapes <- lapply(shapes, function(x) sf::st_multipolygon(polygon_parts(x)))
  }
  sf::st_sfc(shapes, crs = sf::st_crs(geometry))
}

# A list of polygons, each a list of rings.
polygon_parts <- function(shape) {
  parts <- switch(class(shape)[2],
    POLYGON = list(unclass(shape)),
    MULTIPOLYGON = unclass(shape),
    GEOMETRYCOLLECTION = do.call(c, lapply(shape, polygon_parts))
  )
  Filter(length, as.list(parts))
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
  if (!is.null(id) && anyDuplicated(shapes)) {
    alike <- paste(shapes, loosest_form(id))
    refuse_rows(id != id[match(alike, alike)], id, kind = "graph", c(
      "A polygon's id is spelt another way in {where}.", i = "Spell each area's id one way."
    ))
  }
  match(key, unique(key))
}

polygon_keys <- function(x) {
  vapply(sf::st_geometry(x), function(shape) rlang::hash(unlist(shape, use.names = FALSE)), "")
}

touching_pairs <- function(geometry, contiguity, snap) {
  gap <- snap_distance(snap, geometry)
  if (length(geometry) == 1) {
    return(list(from = integer(), to = integer()))
  }
  # Contiguity needs no CRS, and without one spdep does not ask for valid spherical polygons.
  geometry <- sf::st_set_crs(geometry, NA)
  neighbours <- explain_failure(
    # Recent versions of spdep warn of islands, which every field here allows.
    suppressWarnings(spdep::poly2nb(geometry, queen = contiguity == "queen",
                                    snap = max(gap, 2^-26))),
    "The neighbours of these polygons cannot be found.", "graph"
  )
  from <- rep(seq_along(neighbours), lengths(neighbours))
  to <- unlist(neighbours, use.names = FALSE)
  if (gap > 0 && contiguity == "queen") {
    # spdep compares vertices only, and across a gap they need not face each other.
    outlines <- sf::st_boundary(geometry)
    near <- sf::st_intersects(sf::st_buffer(outlines, gap, nQuadSegs = 4), outlines)
    from <- c(from, rep(seq_along(near), lengths(near)))
    to <- c(to, unlist(near))
  }
  kept <- to > 0 & to != from
  list(from = from[kept], to = to[kept])
}

metres_in <- c(mm = 0.001, cm = 0.01, m = 1, km = 1000, ft = 0.3048, mi = 1609.344)

# `snap` in the unit of the coordinates. For degrees, that is along a meridian.
snap_distance <- function(snap, geometry) {
  if (is.null(snap)) {
    return(0)
  }
  if (inherits(snap, "units")) snap <- paste(as.double(snap), as.character(units(snap)))
  unit <- if (rlang::is_string(snap)) sub("^[-+.0-9e]* *", "", snap)
  size <- if (is.null(unit)) snap else suppressWarnings(as.double(sub(" *[a-z]*$", "", snap)))
  if (!is_number(size) || size < 0 || !all(unit %in% names(metres_in))) {
    refuse_argument(snap, "snap", "a distance, such as \"10 m\", in mm, cm, m, km, ft or mi")
  }
  if (!is.null(unit)) size <- size * metres_in[[unit]] / metres_per_unit(geometry)
  box <- sf::st_bbox(geometry)
  if (size > 0.1 * max(box[3:4] - box[1:2])) {
    fail("argument", c("{.arg snap} is more than a tenth of the map's width.",
                       i = "A plain number is in the unit of the coordinates. State the unit:
                           {.code \"10 m\"}."))
  }
  as.double(size)
}

metres_per_unit <- function(geometry) {
  crs <- sf::st_crs(geometry)
  if (is.na(crs)) {
    fail("argument",
         c("The polygons have no CRS, so {.arg snap} cannot be converted to their unit.",
                       i = "Set one with {.fn sf::st_set_crs}, or give a plain number."))
  }
  if (is_longlat(geometry)) {
    return(1000 * earth_radius * pi / 180)
  }
  unit <- crs$ud_unit
  units(unit) <- "m"
  as.double(unit)
}
