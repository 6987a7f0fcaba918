# Where the areas of a map are drawn.

# A canvas has the areas' polygons as `geometry`, unless they are sites. `xy` has a point for each
# area, and `far` marks the islands that were moved. A `surface` on a regular grid is drawn as
# tiles.
new_canvas <- function(rows, frame = NULL, surface = FALSE) {
  if (has_polygons(rows)) {
    canvas <- gather_islands(polygons_of(geometry_of(rows), NULL, allow_empty = TRUE))
    longlat <- is_longlat(canvas$geometry)
    box <- sf::st_bbox(canvas$geometry)
  } else {
    xy <- read_coordinates(rows, frame)
    canvas <- list(xy = data.frame(x = xy[, 1], y = xy[, 2]), far = FALSE)
    canvas$tiles <- surface && prod(lengths(lapply(canvas$xy, unique))) <= 4 * nrow(xy)
    longlat <- frame$longlat
    box <- c(min(xy[, 1]), min(xy[, 2]), max(xy[, 1]), max(xy[, 2]))
  }
  canvas$ratio <- if (longlat) 1 / max(0.1, cospi((box[[2]] + box[[4]]) / 360)) else 1
  canvas$aspect <- canvas$ratio * (box[[4]] - box[[2]]) / (box[[3]] - box[[1]])
  canvas
}

canvas_of <- function(fit, rows, surface = FALSE) {
  remembered(list("canvas", rows, surface), 1, new_canvas(rows, fit$sites$frame, surface))
}

# Moves far islands closer, by narrowing any wide empty band that has only a few areas beyond it.
# Each polygon keeps its shape.
gather_islands <- function(geometry) {
  parts <- lapply(geometry, polygon_parts)
  owner <- rep(seq_along(parts), lengths(parts))
  rings <- unlist(lapply(parts, lapply, `[[`, 1), recursive = FALSE)
  boxes <- t(vapply(rings, function(ring) c(range(ring[, 1]), range(ring[, 2])), numeric(4)))
  shift <- cbind(close_gaps(boxes[, 1], boxes[, 2], owner),
                 close_gaps(boxes[, 3], boxes[, 4], owner))
  moved <- rowSums(shift != 0) > 0
  for (area in unique(owner[moved])) {
    move <- function(part, k) lapply(unclass(part), function(ring) sweep(ring, 2, shift[k, ], "+"))
    geometry[[area]] <- sf::st_multipolygon(Map(move, parts[[area]], which(owner == area)))
  }
  size <- (boxes[, 2] - boxes[, 1]) * (boxes[, 4] - boxes[, 3])
  # The number of each area's largest part, or NA if the area is empty.
  largest <- order(owner, -size)[match(seq_along(parts), sort(owner))]
  centres <- (boxes[, c(1, 3), drop = FALSE] + boxes[, c(2, 4), drop = FALSE]) / 2 + shift
  list(geometry = sf::st_sfc(lapply(geometry, identity), crs = sf::st_crs(geometry)),
       xy = data.frame(x = centres[largest, 1], y = centres[largest, 2]),
       far = moved[largest] %in% TRUE, moved = any(moved))
}

# Returns how far to move each polygon along one axis, on which it runs from `low` to `high`.
# `owner` is each polygon's area. The main body of the map stays where it is.
close_gaps <- function(low, high, owner) {
  order <- order(low)
  gap <- pmax(0, low[order][-1] - cummax(high[order])[-length(low)])
  filled <- max(high) - min(low) - sum(gap)
  before <- cumsum(!duplicated(owner[order]))[-length(low)]
  after <- rev(cumsum(!duplicated(rev(owner[order]))))[-1]
  few <- pmin(before, after) <= 0.05 * length(unique(owner))
  shift <- -cumsum(c(0, ifelse(few & gap > 0.3 * filled, gap - 0.12 * filled, 0)))
  (shift - shift[which.max(cumsum(!duplicated(owner[order])) > length(unique(owner)) / 2)])[
    order(order)
  ]
}

# Draws one map for each element of `panels`, which is a named list of values by area.
draw_panels <- function(canvas, panels, columns = NULL) {
  n <- nrow(canvas$xy)
  index <- rep(seq_len(n), length(panels))
  values <- data.frame(canvas$xy[index, ], value = unlist(panels, use.names = FALSE),
                       panel = factor(rep(names(panels), each = n), unique(names(panels))))
  # Since ggplot2 3.5, a class that holds no area has a key only if its layer asks for a legend.
  dots <- function(data, size, legend = TRUE) {
    ggplot2::geom_point(ggplot2::aes(.data$x, .data$y, fill = .data$value), data, shape = 21,
                        colour = "grey35", stroke = 0.2, size = size, show.legend = legend)
  }
  # Tiles overlap a little, since rounding to pixels can leave white lines between them.
  tiles <- function() {
    ggplot2::geom_tile(width = 1.02 * ggplot2::resolution(values$x, FALSE),
                       height = 1.02 * ggplot2::resolution(values$y, FALSE), show.legend = TRUE)
  }
  map <- if (is.null(canvas$geometry)) {
    ggplot2::ggplot(values, ggplot2::aes(.data$x, .data$y, fill = .data$value)) +
      (if (canvas$tiles) tiles() else dots(values, min(4, max(0.8, 60 / sqrt(n))))) +
      ggplot2::coord_fixed(canvas$ratio)
  } else {
    ggplot2::ggplot(sf::st_sf(values, geometry = canvas$geometry[index])) +
      # On a map of very many areas, outlines would be too thin to see and slow to draw.
      ggplot2::geom_sf(ggplot2::aes(fill = .data$value), colour = if (n > 1500) NA else "grey45",
                       linewidth = min(0.2, 20 / n), show.legend = TRUE) +
      if (any(canvas$far)) dots(values[canvas$far[index], ], 2.5, legend = FALSE)
  }
  # The number of columns makes the whole picture about 1.5 times as wide as it is high.
  columns <- columns %||%
    min(length(panels), max(1, round(sqrt(1.5 * length(panels) * canvas$aspect))), na.rm = TRUE)
  map + map_theme(canvas) +
    if (length(panels) > 1) {
      ggplot2::facet_wrap(~panel, ncol = columns, labeller = ggplot2::label_wrap_gen(22))
    }
}

map_theme <- function(canvas) {
  list(
    if (isTRUE(canvas$moved)) ggplot2::labs(caption = "Far islands are drawn closer."),
    ggplot2::theme_void(),
    ggplot2::theme(plot.background = ggplot2::element_rect(fill = "white", colour = NA),
                   plot.margin = ggplot2::margin(8, 8, 8, 8),
                   plot.caption = ggplot2::element_text(hjust = 0, colour = "grey35"),
                   strip.text = ggplot2::element_text(size = 10,
                                                      margin = ggplot2::margin(3, 3, 3, 3)))
  )
}
