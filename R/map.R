#' Map a fit
#'
#' Draws each area's posterior median. Relative risks get a diverging scale that is logarithmic and
#' centred on 1, and other values get a sequential one. An area with several rows shows their mean,
#' weighted by exposure. A fit without geometry shows each area's interval instead.
#'
#' @param fit,x A fit from [smnrf_fit()].
#' @param ... Passed to `smnrf_map()`.
#' @return A ggplot object.
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' nc$expected <- nc$BIR74 * sum(nc$SID74) / sum(nc$BIR74)
#' fit <- smnrf_fit(SID74 ~ offset(log(expected)), nc, seed = 1)
#' smnrf_map(fit) + ggplot2::ggtitle("Sudden infant deaths, 1974 to 1978")
#' @export
smnrf_map <- function(fit) {
  check_fit(fit)
  areas <- estimate_groups(fit, match(fit$area, unique(fit$area)), 0.95, reference_value(fit))
  relative <- is_relative_risk(fit)
  title <- quantity_name(fit)
  if (!has_polygons(fit$data)) {
    return(plot_intervals(areas, title))
  }
  areas <- sf::st_sf(areas, geometry = sf::st_geometry(fit$data)[!duplicated(fit$area)])
  ggplot2::ggplot(areas) +
    ggplot2::geom_sf(ggplot2::aes(fill = .data$estimate), colour = "grey45",
                     linewidth = min(0.2, 2 / sqrt(nrow(areas)))) +
    (if (relative) risk_scale(areas$estimate) else ggplot2::scale_fill_viridis_c()) +
    ggplot2::labs(fill = title) +
    ggplot2::theme_void() +
    ggplot2::theme(plot.background = ggplot2::element_rect(fill = "white", colour = NA),
                   plot.margin = ggplot2::margin(8, 8, 8, 8))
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
