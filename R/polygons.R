# Geometry in the forms that users have, and which outlines are the same area.

# Converts sp's and terra's objects to sf. With `table`, a data frame with a geometry column is
# converted too.
as_spatial <- function(x, table = TRUE) {
  if (inherits(x, "SpatVector")) need_package("terra", "to read its vectors")
  if (inherits(x, c("Spatial", "SpatVector"))) {
    return(explain_failure(sf::st_as_sf(x), "The sp or terra object cannot be read."))
  }
  name <- if (table && !inherits(x, "sf") && !all(c("from", "to") %in% names(x))) geometry_name(x)
  if (is.null(name)) x else sf::st_as_sf(x, sf_column_name = name)
}

geometry_name <- function(data) {
  if (inherits(data, "sf")) {
    return(attr(data, "sf_column"))
  }
  names <- if (is.data.frame(data)) names(data)[vapply(data, inherits, NA, "sfc")]
  if (length(names) > 1) names <- intersect(names, "geometry")
  if (length(names) == 1) names
}

# The geometry of an object, or NULL if it has none.
geometry_of <- function(x) {
  if (inherits(x, "sfc")) x else if (!is.null(geometry_name(x))) x[[geometry_name(x)]]
}

is_blank <- function(geometry) {
  vapply(geometry, function(shape) {
    numbers <- unlist(shape, use.names = FALSE)
    length(numbers) == 0 || !all(is.finite(numbers))
  }, NA)
}

# Whether the geometry of `x` is polygons. Some of them may be empty.
has_polygons <- function(x) {
  geometry <- geometry_of(x)
  if (is.null(geometry)) {
    return(FALSE)
  }
  if (inherits(geometry, c("sfc_POLYGON", "sfc_MULTIPOLYGON"))) {
    return(length(geometry) > 0)
  }
  polygon <- sf::st_is(geometry, c("POLYGON", "MULTIPOLYGON", "GEOMETRYCOLLECTION"))
  any(polygon) && all(is_blank(geometry[!polygon]))
}

# A row for each shape: xmin, ymin, xmax and ymax.
bounding_boxes <- function(geometry) {
  rings <- function(x) if (is.list(x)) do.call(rbind, lapply(x, rings)) else rbind(unclass(x))
  t(vapply(geometry, function(shape) {
    xy <- rings(shape)
    if (length(xy) == 0) rep(NA_real_, 4) else c(min(xy[, 1]), min(xy[, 2]), max(xy[, 1]),
                                                 max(xy[, 2]))
  }, numeric(4), USE.NAMES = FALSE))
}

# The middle of each shape's bounding box. Longitudes are scaled so that they measure the same
# distance as latitudes.
polygon_centres <- function(geometry) {
  boxes <- bounding_boxes(geometry)
  cbind((boxes[, 1] + boxes[, 3]) / 2 * east_scale(geometry), (boxes[, 2] + boxes[, 4]) / 2)
}

is_longlat <- function(geometry) isTRUE(sf::st_is_longlat(sf::st_crs(geometry)))

east_scale <- function(geometry) {
  if (is_longlat(geometry)) max(0.1, cospi(sum(sf::st_bbox(geometry)[c(2, 4)]) / 360)) else 1
}

# Converts a geometry to plain two-dimensional polygons. The points and lines in a collection are
# dropped.
polygons_of <- function(geometry, id, allow_empty = FALSE) {
  if (length(geometry) == 0) fail("graph", "There are no polygons.")
  shapes <- lapply(geometry, function(shape) {
    if (class(shape)[1] != "XY") shape <- sf::st_zm(shape)
    if (inherits(shape, "GEOMETRYCOLLECTION")) sf::st_multipolygon(polygon_parts(shape)) else shape
  })
  blank <- is_blank(shapes)
  refuse_rows(blank & !allow_empty, id, kind = "graph", c(
    "The geometry is empty, or has no usable polygon, in {where}.",
    i = "Supply the polygons, remove those rows, or pass the neighbours as {.arg graph}."
  ))
  shapes[blank] <- list(sf::st_multipolygon())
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
  as.list(parts)[lengths(parts) > 0]
}

# A key for each shape. Shapes with exactly the same coordinates share a key, but empty shapes never
# do.
polygon_keys <- function(geometry) {
  keys <- vapply(geometry, function(shape) rlang::hash(unlist(shape, use.names = FALSE)), "")
  blank <- which(is_blank(geometry))
  replace(unname(keys), blank, blank)
}

# The number of each shape's area, in order of first appearance. Polygons are one area when they
# have at least the share `least` of their ground in common, which allows for rounding.
same_outlines <- function(geometry, least = 0.95) {
  keys <- polygon_keys(geometry)
  first <- which(!duplicated(keys))
  area <- seq_along(first)
  if (has_polygons(geometry)) {
    shapes <- polygons_of(geometry[first], NULL, allow_empty = TRUE)
    pairs <- similar_boxes(bounding_boxes(shapes))
    alike <- common_ground(shapes, pairs$from, pairs$to) >= least
    if (any(alike)) area <- graph_components(new_graph(length(first), pairs$from[alike],
                                                       pairs$to[alike]))
  }
  area[match(keys, keys[first])]
}

# Finds the pairs of boxes whose sides agree to within a tenth of their size. Such boxes are close
# in any weighted mean of their four coordinates. So the boxes are sorted by one such mean, and only
# near ones are compared.
similar_boxes <- function(boxes) {
  slack <- 0.1 * pmin(boxes[, 3] - boxes[, 1], boxes[, 4] - boxes[, 2])
  place <- drop(boxes %*% c(0.31, 0.19, 0.31, 0.19))
  order <- order(place, na.last = NA)
  reach <- findInterval(place[order] + slack[order], place[order]) - seq_along(order)
  from <- to <- integer()
  for (step in seq_len(max(0, reach))) {
    k <- which(reach >= step)
    gaps <- abs(boxes[order[k], , drop = FALSE] - boxes[order[k + step], , drop = FALSE])
    near <- k[rowSums(gaps <= slack[order[k]]) == 4]
    from <- c(from, order[near])
    to <- c(to, order[near + step])
  }
  list(from = from, to = to)
}

# For each pair of polygons: the area that both cover, over the area that either does.
common_ground <- function(shapes, from, to) {
  shapes <- sf::st_set_crs(shapes, NA)
  size <- function(xy) min(apply(xy, 2, function(x) diff(range(x))))
  jittered <- function(i, j) {
    a <- unlist(shapes[[i]], use.names = FALSE)
    b <- unlist(shapes[[j]], use.names = FALSE)
    length(a) == length(b) && max(abs(a - b)) <= 1e-6 * size(polygon_parts(shapes[[i]])[[1]][[1]])
  }
  share <- as.double(unlist(Map(jittered, from, to)))
  rest <- which(share == 0)
  if (length(rest) > 0) {
    ends <- lapply(list(from[rest], to[rest]), unique)
    valid <- lapply(ends, function(k) sf::st_make_valid(shapes[k]))
    both <- sf::st_intersection(valid[[1]], valid[[2]])
    at <- cbind(match(from[rest], ends[[1]]), match(to[rest], ends[[2]]))
    common <- sf::st_area(both)[match(at %*% c(2^26, 1), attr(both, "idx") %*% c(2^26, 1))]
    either <- sf::st_area(valid[[1]])[at[, 1]] + sf::st_area(valid[[2]])[at[, 2]] - common
    share[rest] <- ifelse(is.finite(common / either), common / either, 0)
  }
  share
}

# The place of each of `shapes` among `known`, or NA.
match_polygons <- function(shapes, known) {
  found <- match(polygon_keys(shapes), polygon_keys(known))
  if (anyNA(found)) {
    if (!is.na(sf::st_crs(shapes)) && !is.na(sf::st_crs(known))) {
      shapes <- sf::st_transform(shapes, sf::st_crs(known))
    }
    area <- same_outlines(c(sf::st_set_crs(known, NA), sf::st_set_crs(shapes, NA)))
    found[is.na(found)] <- match(area[-seq_along(known)], area[seq_along(known)])[is.na(found)]
  }
  found
}
