#' Map a fit
#'
#' Draws the posterior median of each area or site. Relative risks get a diverging scale that is
#' logarithmic and centred on 1, and other values get a sequential one. An area with several rows
#' shows their mean, weighted by exposure. A fit without geometry or coordinates shows each area's
#' interval instead.
#'
#' @param fit,x A fit from [smnrf_fit()].
#' @param newdata,grid For [field_gp()]: draw the surface that [predict()][predict.smnrf_fit] gives
#'   for this data frame, or for a grid with this whole number of cells along its longer side.
#' @param ... For `plot()`, passed to `smnrf_map()`. Otherwise unused.
#' @return A ggplot object.
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' nc$expected <- nc$BIR74 * sum(nc$SID74) / sum(nc$BIR74)
#' fit <- smnrf_fit(SID74 ~ offset(log(expected)), nc, seed = 1)
#' smnrf_map(fit) + ggplot2::ggtitle("Sudden infant deaths, 1974 to 1978")
#' @export
smnrf_map <- function(fit, ..., newdata = NULL, grid = NULL) {
  check_fit(fit)
  check_no_dots(...)
  if (is.null(newdata) && is.null(grid)) {
    areas <- estimate_groups(fit, match(fit$area, unique(fit$area)), 0.95, reference_value(fit))
    rows <- fit$data[!duplicated(fit$area), , drop = FALSE]
  } else {
    rows <- suppressMessages(stats::predict(fit, newdata, grid = grid))
    areas <- plain_table(rows)[c("estimate", "lower", "upper")]
  }
  frame <- fit$sites$frame
  map <- if (has_polygons(rows)) {
    draw_polygons(areas, sf::st_geometry(rows))
  } else if (is_gp(fit$field) && length(frame$columns) != 1) {
    draw_sites(areas, read_coordinates(rows, frame), frame, surface = !is.null(c(newdata, grid)))
  } else {
    return(plot_intervals(areas, quantity_name(fit)))
  }
  map +
    (if (is_relative_risk(fit)) risk_scale(areas$estimate) else ggplot2::scale_fill_viridis_c()) +
    ggplot2::labs(fill = quantity_name(fit)) +
    ggplot2::theme_void() +
    ggplot2::theme(plot.background = ggplot2::element_rect(fill = "white", colour = NA),
                   plot.margin = ggplot2::margin(8, 8, 8, 8))
}

draw_polygons <- function(areas, geometry) {
  ggplot2::ggplot(sf::st_sf(areas, geometry = geometry)) +
    ggplot2::geom_sf(ggplot2::aes(fill = .data$estimate), colour = "grey45",
                     linewidth = min(0.2, 2 / sqrt(nrow(areas))))
}

# A `surface` on a regular grid is drawn as tiles, and anything else as dots.
draw_sites <- function(areas, xy, frame, surface) {
  areas[c("x", "y")] <- list(xy[, 1], xy[, 2])
  regular <- length(unique(areas$x)) * length(unique(areas$y)) <= 4 * nrow(areas)
  marks <- if (surface && regular) {
    ggplot2::geom_tile()
  } else {
    ggplot2::geom_point(shape = 21, colour = "grey35", stroke = 0.2,
                        size = min(4, max(0.8, 60 / sqrt(nrow(areas)))))
  }
  ratio <- if (frame$longlat) 1 / max(0.1, cospi(mean(range(areas$y)) / 180)) else 1
  ggplot2::ggplot(areas, ggplot2::aes(.data$x, .data$y, fill = .data$estimate)) +
    marks +
    ggplot2::coord_fixed(ratio)
}

#' @rdname smnrf_map
#' @export
plot.smnrf_fit <- function(x, ...) smnrf_map(x, ...)

# ColorBrewer's blue to red, which is safe for colour-blind readers.
risk_scale <- function(values) {
  reach <- max(abs(log(values[is.finite(log(values))])), 0.05)
  breaks <- unique(signif(exp(reach * c(-0.9, -0.45, 0, 0.45, 0.9)), if (reach < 0.3) 3 else 2))
  ggplot2::scale_fill_gradientn(
    colours = c("#2166AC", "#92C5DE", "#F7F7F7", "#F4A582", "#B2182B"),
    trans = "log", limits = exp(c(-1.001, 1.001) * reach), breaks = breaks
  )
}

plot_intervals <- function(areas, title) {
  areas$rank <- rank(areas$estimate, ties.method = "first")
  ggplot2::ggplot(areas, ggplot2::aes(.data$rank, .data$estimate)) +
    ggplot2::geom_linerange(ggplot2::aes(ymin = .data$lower, ymax = .data$upper),
                            colour = "grey65") +
    ggplot2::geom_point(size = 1) +
    ggplot2::labs(x = "Areas, by their estimate", y = paste0(title, ", with 95% interval")) +
    ggplot2::theme_minimal()
}
