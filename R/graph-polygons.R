# Graphs from polygons.

graph_from_polygons <- function(x, id, contiguity, snap) {
  read <- read_polygons(x, id, contiguity, snap)
  structure(read$graph, keys = area_keys(x, read$position))
}

# Returns the `graph`, and each row's `position` in it.
read_polygons <- function(x, id, contiguity = "queen", snap = NULL, needs_neighbours = TRUE) {
  geometry <- sf::st_geometry(x)
  column <- if (inherits(x, "sf") && rlang::is_string(id)) check_column(id, x)
  id <- if (!is.null(id)) plain_ids(if (is.null(column)) id else x[[column]], "id")
  if (!is.null(id) && length(id) != length(geometry)) {
    fail("graph", "{.arg id} has {length(id)} element{?s} for {length(geometry)} polygon{?s}.")
  }
  geometry <- polygons_of(geometry, id_text(id), allow_empty = !needs_neighbours)
  position <- polygon_areas(geometry, id)
  first <- !duplicated(position)
  # An area can have several versions of its outline. All are used, since a neighbour may touch only
  # one of them.
  outlines <- which(!duplicated(paste(position, polygon_keys(geometry))) & !is_blank(geometry))
  ends <- lapply(touching_pairs(geometry[outlines], contiguity, snap),
                 function(k) position[outlines[k]])
  apart <- ends$from != ends$to
  graph <- new_graph(sum(first), ends$from[apart], ends$to[apart], id = id[first])
  if (needs_neighbours) {
    warn_if_lone(graph)
    if (is.null(id)) warn_if_stacked(geometry[first], which(first))
  }
  list(graph = structure(graph, centres = polygon_centres(geometry[first]), id_column = column),
       position = position)
}

warn_if_lone <- function(graph) {
  lone <- graph$n - length(unique(c(graph$from, graph$to)))
  if (lone >= max(4, 0.2 * graph$n)) {
    caution("graph", c("{lone} of {graph$n} areas have no neighbour.",
                       i = "If their borders have gaps, set {.arg snap} in {.fn smnrf_graph},
                            such as {.code snap = \"10 m\"}."))
  }
}

warn_if_stacked <- function(shapes, rows) {
  pairs <- similar_boxes(bounding_boxes(shapes))
  stacked <- which(common_ground(shapes, pairs$from, pairs$to) > 0.6)
  if (length(stacked) > 0) {
    caution("graph", c(
      "Some polygons mostly overlap, and are taken for different areas: rows
       {first_few(paste0(rows[pairs$from[stacked]], '/', rows[pairs$to[stacked]]))}.",
      i = "If they are versions of one area's outline, name the column of ids in {.arg area}."
    ))
  }
}

# The number of each row's area, in order of first appearance. Rows are one area when they have the
# same id or, without ids, the same outline.
polygon_areas <- function(geometry, id = NULL) {
  if (is.null(id)) {
    return(same_outlines(geometry))
  }
  refuse_rows(is.na(id), NULL, "The area's id is missing in {where}.", kind = "graph")
  shapes <- same_outlines(geometry, least = 0.6)
  drawn <- !is_blank(geometry)
  refuse_rows(drawn & shapes != shapes[drawn][match(id, id[drawn])], id, kind = "graph", c(
    "An id is repeated with another polygon in {where}.",
    i = "Give each area an id of its own, or merge its parts with {.fn sf::st_union}."
  ))
  if (anyDuplicated(shapes)) {
    alike <- paste(shapes, loosest_form(id))
    refuse_rows(id != id[match(alike, alike)], id, kind = "graph", c(
      "A polygon's id is spelt another way in {where}.", i = "Spell each area's id one way."
    ))
  }
  match(id, unique(id))
}

# Each pair of neighbours once, as `from` and `to`.
touching_pairs <- function(geometry, contiguity, snap) {
  if (length(geometry) < 2) {
    return(pairs_in(list()))
  }
  box <- sf::st_bbox(geometry)
  gap <- max(snap_distance(snap, geometry), 2^-26, 2^-44 * abs(box))
  # Contiguity needs no CRS. Dropping it means that polygons need not be valid on the sphere.
  geometry <- sf::st_set_crs(geometry, NA)
  explain_failure(kind = "graph", message = "The neighbours of these polygons cannot be found.", {
    pairs <- pairs_within(geometry, gap)
    if (contiguity == "rook") {
      sides <- edge_keys(pairs) %in% edge_keys(shared_vertices(geometry, FALSE, gap))
      sides[!sides] <- share_a_side(geometry, lapply(pairs, `[`, !sides), gap)
      pairs <- lapply(pairs, `[`, sides)
    }
    pairs
  })
}

# Turns a list of each area's neighbours into pairs, each listed once.
pairs_in <- function(neighbours) {
  from <- rep(seq_along(neighbours), lengths(neighbours))
  to <- as.integer(unlist(neighbours, use.names = FALSE))
  kept <- to > 0 & to != from & !duplicated(edge_keys(list(from = from, to = to)))
  list(from = from[kept], to = to[kept])
}

# The pairs of polygons that lie within `gap` of each other. The outlines are buffered, and not the
# polygons, because that is right even if a polygon is not valid.
pairs_within <- function(geometry, gap) {
  outlines <- sf::st_boundary(geometry)
  near <- sf::st_intersects(sf::st_buffer(outlines, gap, nQuadSegs = 2), outlines)
  pairs_in(Map(c, sf::st_intersects(geometry), near))
}

shared_vertices <- function(geometry, queen, gap) {
  # Recent versions of spdep warn of islands, which every field here allows.
  pairs_in(suppressWarnings(spdep::poly2nb(sf::st_set_crs(geometry, NA), queen = queen,
                                           snap = max(gap, 2^-26))))
}

# Whether each pair of polygons touches along more than a corner. The `gap` makes even a corner's
# contact a little longer, which is allowed for.
share_a_side <- function(geometry, pairs, gap) {
  if (length(pairs$from) == 0) {
    return(logical())
  }
  ends <- lapply(pairs, unique)
  contact <- sf::st_intersection(
    sf::st_buffer(sf::st_boundary(geometry[ends$from]), gap, nQuadSegs = 2),
    sf::st_boundary(geometry[ends$to])
  )
  found <- attr(contact, "idx")
  contact <- contact[match(edge_keys(pairs),
                           edge_keys(list(from = ends$from[found[, 1]], to = ends$to[found[, 2]])))]
  extent <- function(shapes) {
    boxes <- bounding_boxes(shapes)
    sqrt((boxes[, 3] - boxes[, 1])^2 + (boxes[, 4] - boxes[, 2])^2)
  }
  size <- extent(geometry)
  corner <- pmax(3 * gap, pmin(100 * gap, 0.1 * pmin(size[pairs$from], size[pairs$to])))
  # A pair whose outlines never meet is one polygon inside another, and counts as sharing a side.
  !(extent(contact) <= corner) %in% TRUE
}

metres_in <- c(mm = 0.001, cm = 0.01, m = 1, km = 1000, ft = 0.3048, mi = 1609.344)

# Converts `snap` to the unit of the coordinates. Degrees are measured along a meridian. The default
# is 10 mm if the unit is known.
snap_distance <- function(snap, geometry) {
  if (is.null(snap)) {
    return(tryCatch(0.01 / metres_per_unit(geometry), error = function(no_unit) 0))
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
