# The outlines of flagged areas and borders, drawn over a map.

# `drawn` has the `panels`: one for each fit, or for each at each of the times `nodes`.
flag_layer <- function(fits, what, threshold, canvas, drawn) {
  if (!what %in% c("outliers", "boundaries")) {
    return(NULL)
  }
  find <- if (what == "outliers") smnrf_outliers else smnrf_boundaries
  found <- lapply(fits, function(fit) find(fit, threshold %||% 0.95)$flagged)
  nodes <- drawn$nodes %||% NA
  flagged <- function(k, node, panel) {
    fit <- fits[[k]]
    areas <- unique(fit$area)
    if (what == "outliers") {
      by_cell <- cell_tails(fit) != "normal"
      chosen <- which(found[[k]][if (by_cell) cell_of(areas, node, count_times(fit)) else areas])
      shapes <- if (!is.null(canvas$geometry)) canvas$geometry[chosen]
    } else {
      shapes <- shared_borders(canvas$geometry, match(fit$graph$from[found[[k]]], areas),
                               match(fit$graph$to[found[[k]]], areas))
    }
    panel <- factor(rep(panel, length(shapes %||% chosen)), names(drawn$panels))
    if (is.null(shapes)) data.frame(canvas$xy[chosen, ], panel) else sf::st_sf(panel, shapes)
  }
  flags <- Map(flagged, rep(seq_along(fits), each = length(nodes)), nodes, names(drawn$panels))
  flags <- do.call(rbind, Filter(nrow, flags))
  if (is.null(flags)) {
    where <- if (!is.null(drawn$subtitle)) " at these times"
    ggplot2::labs(subtitle = paste0("No ", what, " are flagged", where, "."))
  } else if (inherits(flags, "sf")) {
    ggplot2::geom_sf(data = flags, fill = NA, colour = "black", linewidth = 0.7)
  } else {
    ggplot2::geom_point(data = flags, fill = NA, shape = 21, size = 6, stroke = 0.9)
  }
}

# Neighbours that do not touch, such as a linked island, get the shortest line between them.
shared_borders <- function(geometry, from, to) {
  drawn <- !is.na(from + to) & !is_blank(geometry)[from] & !is_blank(geometry)[to]
  outlines <- sf::st_boundary(sf::st_set_crs(geometry, NA))
  border <- function(i, j) {
    shared <- sf::st_intersection(outlines[i], outlines[j])
    if (length(shared) == 0) shared <- sf::st_nearest_points(outlines[i], outlines[j])
    if (sf::st_is(shared, "GEOMETRYCOLLECTION")) {
      shared <- sf::st_combine(sf::st_collection_extract(shared, "LINESTRING"))
    }
    shared[[1]]
  }
  sf::st_sfc(Map(border, from[drawn], to[drawn]), crs = sf::st_crs(geometry))
}
