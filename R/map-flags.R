# What is drawn over a map: flagged areas and borders, and the marks of unreliable rates.

cross_layer <- function(drawn, canvas) {
  marked <- which(as.logical(unlist(drawn$unreliable)))
  n <- nrow(canvas$xy)
  size <- min(1.1, 14 / sqrt(n * length(drawn$panels)))
  if (length(marked) > 0) {
    panel <- factor(names(drawn$panels)[(marked - 1) %/% n + 1], unique(names(drawn$panels)))
    # A dark cross on a light one shows on any colour.
    Map(function(colour, stroke) {
      ggplot2::geom_point(ggplot2::aes(.data$x, .data$y),
                          data.frame(canvas$xy[(marked - 1) %% n + 1, ], panel), shape = 4,
                          size = size, stroke = stroke * size, colour = colour, inherit.aes = FALSE,
                          na.rm = TRUE)
    }, c("white", "grey15"), c(0.9, 0.3), USE.NAMES = FALSE)
  }
}

# Outlines the areas that are `hot` in each panel, or rings the sites.
hot_spot_layer <- function(drawn, canvas) {
  marked <- which(as.logical(unlist(drawn[["hot"]])))
  n <- nrow(canvas$xy)
  if (length(marked) == 0) {
    return(NULL)
  }
  panel <- factor(names(drawn$panels)[(marked - 1) %/% n + 1], unique(names(drawn$panels)))
  area <- (marked - 1) %% n + 1
  if (is.null(canvas$geometry)) {
    return(ggplot2::geom_point(data = data.frame(canvas$xy[area, ], panel), fill = NA, shape = 21,
                               size = min(5, max(1.2, 75 / sqrt(n))), stroke = 0.7))
  }
  ggplot2::geom_sf(data = sf::st_sf(panel = panel, geometry = canvas$geometry[area]), fill = NA,
                   colour = "black", linewidth = min(0.5, 6 / sqrt(n * length(drawn$panels))))
}

# Returns a function that takes the node of a time, and says which areas or edges are flagged then.
flags_of <- function(fit, ask, nodes) {
  if (ask$what == "outliers") {
    flagged <- matrix(smnrf_outliers(fit, ask$threshold %||% 0.95)$flagged, ncol = fit$graph$n)
    return(function(node) flagged[min(node, nrow(flagged)), ])
  }
  if (is_by_psi(fit, ask$ratio)) {
    flagged <- smnrf_boundaries(fit, ask$threshold %||% 0.95)$flagged
    return(function(node) flagged)
  }
  timed <- has_time(fit) && !is.null(nodes)
  question <- picture_question(fit, ask$view, c("area", if (timed) "time"),
                               if (timed) fit$time$node %in% nodes else TRUE)
  found <- find_borders(question, shown_slices(fit, ask$view) * timed, ask$threshold, ask$ratio)
  function(node) found$flagged[, if (timed) match(node, fit$time$node[found$rows]) else 1]
}

# The layer that outlines outliers or draws boundaries. `drawn$panels` has a panel for each fit, or
# for each fit at each of the time `nodes`.
flag_layer <- function(fits, ask, canvas, drawn) {
  what <- ask$what[1]
  if (!what %in% c("outliers", "boundaries")) {
    return(NULL)
  }
  found <- lapply(fits, flags_of, ask, drawn$nodes)
  nodes <- drawn$nodes %||% 1
  flagged <- function(k, node, panel) {
    flags <- found[[k]](node) %in% TRUE
    if (what == "outliers") {
      chosen <- which(flags[drawn$areas])
      shapes <- if (!is.null(canvas$geometry)) canvas$geometry[chosen]
    } else {
      shapes <- shared_borders(canvas$geometry, match(fits[[k]]$graph$from[flags], drawn$areas),
                               match(fits[[k]]$graph$to[flags], drawn$areas))
    }
    panel <- factor(rep(panel, length(shapes %||% chosen)), names(drawn$panels))
    if (is.null(shapes)) data.frame(canvas$xy[chosen, ], panel) else
      sf::st_sf(panel = panel, geometry = shapes)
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
