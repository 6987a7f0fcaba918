#' Pictures of a fit
#'
#' @description
#' `what` is any of the maps in [smnrf_map()], or one of these:
#'
#' | `what` | shows |
#' |---|---|
#' | `"shrinkage"` | box plots of the areas' raw values and of each fit's estimates |
#' | `"intervals"` | each area's estimate and interval, in order, with its raw value |
#' | `"trend"` | for a fit with `time`, the whole map's estimate at each time |
#' | `"trends"` | the same for each of `areas` |
#' | `"effects"` | [smnrf_effects()]: ratios with intervals, curves with bands, and maps of slopes |
#' | `"correlations"` | those between several outcomes, with their intervals |
#' | `"trace"` | each chain's draws |
#' | `"autocorrelation"` | each chain's autocorrelation |
#' | `"prior"` | each parameter's posterior, with its prior on the same scale |
#' | `"graph"` | the neighbour graph, on the map |
#'
#' Only `"shrinkage"` and `"intervals"` can show several fits. In a trace or a prior plot, a
#' positive parameter whose draws span more than a factor of 100 is shown by its logarithm.
#'
#' @inheritParams smnrf_map
#' @param x A fit from [smnrf_fit()], or a graph from [smnrf_graph()].
#' @param what A string. `NULL` is the map of the estimates.
#' @param ... Passed to [smnrf_map()].
#' @param parameters A character vector: the parameters to show. `NULL` is the first 12.
#' @param term A character vector: the effects to show, as in [smnrf_effects()]. One term by itself
#'   gives a plot that ggplot2's themes and scales can change.
#' @param areas A vector of the areas' ids, for their trends. `NULL` is the three that rose most and
#'   the three that rose least.
#' @param raw `TRUE` or `FALSE`: draw the raw values in `"shrinkage"`, `"intervals"` and the
#'   trends?
#' @param newdata A data frame of later times, as in [smnrf_rates()]. `"trend"` and `"trends"` then
#'   go on into the forecast, and `"trend"` is the default. For a map, see [smnrf_map()].
#' @param map For a graph, its `sf` polygons, matched by shared ids or else by order. Without them
#'   the areas lie where the graph's own polygons were, or else on a circle.
#' @return A ggplot object.
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' fit <- smnrf_fit(SID74 ~ offset(log(BIR74)), nc, seed = 1)
#' plot(fit, "trace")
#' smnrf_plot(list(BYM2 = fit, iid = update(fit, field = field_iid())), "shrinkage")
#' plot(smnrf_graph(nc), nc)
#' @export
smnrf_plot <- function(fit, what = NULL, ..., level = 0.95, parameters = NULL, term = NULL,
                       areas = NULL, standard = NULL, per = NULL, outcome = NULL, raw = TRUE,
                       newdata = NULL) {
  what <- picture_kind(what %||% forecast_picture(fit, newdata), parameters, term, areas)
  warn_unused(c(raw = !check_flag(raw) && !isTRUE(what %in% rated_kinds)),
              "this picture has no raw values to leave out")
  if (is.null(what) || all(what %in% map_kinds)) {
    map <- function(...) {
      smnrf_map(fit, what, ..., standard = standard, per = per, outcome = outcome,
                newdata = newdata)
    }
    return(if (missing(level)) map(...) else map(..., level = level))
  }
  check_no_dots(...)
  what <- check_choice(what, c(map_kinds, banded_kinds, "shrinkage", draw_kinds, "graph"))
  warn_unused(c(level = !missing(level) & !what %in% banded_kinds), "this picture has no intervals")
  warn_unused(c(newdata = !is.null(newdata) && !what %in% c("trend", "trends")),
              "this picture shows no forecast")
  rated <- what %in% rated_kinds
  warn_unused(lengths(list(standard = standard, per = per, outcome = outcome)) > 0 & !rated,
              "this picture shows no rates")
  level <- check_number(level, 0, 1)
  if (!rated) {
    return(draw_picture(check_fit(fit), what, level, parameters, term))
  }
  if (what %in% c("trend", "trends")) check_fit(fit)
  fits <- as_fits(fit)
  by_outcome(fits[[1]], standard, outcome, function(outcome, several) {
    view <- shown_view(fits[[1]], standard, per, outcome)
    draw_rates(fits, what, list(view = view, level = level, raw = raw, several = several,
                                newdata = newdata), areas)
  })
}

rated_kinds <- c("shrinkage", "intervals", "trend", "trends")
banded_kinds <- c("intervals", "effects", "trend", "trends", "correlations")
draw_kinds <- c("trace", "autocorrelation", "prior")

# New rows of a fit over time are drawn as a trend, unless the user asks for another picture.
forecast_picture <- function(fit, newdata) {
  timed <- inherits(fit, "smnrf_fit") && has_time(fit)
  if (timed && !is.null(newdata) && !on_points(fit$field)) "trend"
}

# Settles which picture to draw, and warns of any option that the picture does not use.
picture_kind <- function(what, parameters, term, areas) {
  if (!is.null(what) && !is.character(what)) refuse_argument(what, "what", "a string")
  if (!is.null(areas) && all(what == "trend")) what <- "trends"
  used <- c(isTRUE(what %in% draw_kinds), identical(what, "effects"), identical(what, "trends"))
  warn_unused(lengths(list(parameters = parameters, term = term, areas = areas)) > 0 & !used,
              "this picture does not use it")
  what
}

# `ask` has the `view`, the `level`, whether to draw `raw` values, and whether the picture is one of
# `several` side by side.
draw_rates <- function(fits, what, ask, areas) {
  switch(what,
    trend = plot_trend(fits[[1]], ask),
    trends = plot_trends(fits[[1]], ask, areas),
    shrinkage = plot_shrinkage(fits, ask),
    intervals = plot_intervals(fits, ask)
  )
}

draw_picture <- function(fit, what, level, parameters, term) {
  switch(what,
    effects = plot_effects(fit, term, level),
    correlations = plot_correlations(fit, level),
    trace = plot_trace(fit, parameters),
    autocorrelation = plot_autocorrelation(fit, parameters),
    prior = plot_prior(fit, parameters),
    graph = plot_fit_graph(fit)
  )
}

#' @rdname smnrf_plot
#' @export
plot.smnrf_fit <- function(x, what = NULL, ...) smnrf_plot(x, what, ...)

plain_theme <- function() {
  ggplot2::theme_minimal() +
    ggplot2::theme(plot.background = ggplot2::element_rect(fill = "white", colour = NA),
                   panel.grid.minor = ggplot2::element_blank())
}

# A dashed line at 1 for relative risks, and otherwise at the overall raw value. There is no line
# with an outside standard population, under which the overall value would differ.
reference_line <- function(fit, view) {
  if (!is.data.frame(view$standard)) {
    overall <- rate_unit(fit, view$per)$scale * reference_value(fit, view$outcome)
    ggplot2::geom_hline(yintercept = overall, colour = "grey55", linetype = 2)
  }
}

interval_labels <- function(record, ask, raw) {
  notes <- c(caption_words(record), if (!all(is.na(raw))) "Crosses are the raw values.",
             if (!is.data.frame(ask$view$standard) && !record$relative) {
               "The dashed line is the overall value."
             })
  list(ggplot2::labs(y = paste0(record$name, if (ask$several) ",\nwith " else ", with ",
                                100 * ask$level, "% interval"),
                     caption = caption_text(notes, ask$several)),
       percent_axis(record))
}

percent_axis <- function(record) {
  if (isTRUE(record$percent)) ggplot2::scale_y_continuous(labels = value_labels(record))
}

plot_shrinkage <- function(fits, ask) {
  wrap <- function(x) vapply(x, wrapped, "", 21, USE.NAMES = FALSE)
  drawn <- fitted_panels(fits, c(ask, list(what = c(if (ask$raw) "raw", "estimate"))))
  panels <- drawn$panels
  values <- data.frame(value = unlist(panels, use.names = FALSE),
                       panel = factor(rep(names(panels), lengths(panels)), unique(names(panels))))
  ggplot2::ggplot(values, ggplot2::aes(.data$panel, .data$value)) +
    ggplot2::geom_boxplot(fill = "#D1E5F0", outlier.size = 1, na.rm = TRUE) +
    reference_line(fits[[1]], ask$view) +
    ggplot2::scale_x_discrete(labels = wrap) + percent_axis(drawn$record) +
    ggplot2::labs(x = NULL, y = drawn$record$name,
                  caption = caption_text(caption_words(drawn$record), ask$several)) +
    plain_theme()
}

plot_intervals <- function(fits, ask) {
  found <- lapply(fits, picture_table, ask$view, "area", like = fits[[1]], level = ask$level)
  record <- picture_record(lapply(found, `[[`, "record"))
  areas <- do.call(rbind, Map(function(found, panel) {
    data.frame(found$table, rank = rank(found$table$estimate, ties.method = "first"),
               panel = factor(panel, names(fits)))
  }, found, names(fits)))
  if (!ask$raw) areas$raw <- NA_real_
  ggplot2::ggplot(areas, ggplot2::aes(.data$rank, .data$estimate)) +
    ggplot2::geom_linerange(ggplot2::aes(ymin = .data$lower, ymax = .data$upper),
                            colour = "grey65") +
    ggplot2::geom_point(ggplot2::aes(y = .data$raw), shape = 4, size = 0.8, colour = "#D6604D",
                        na.rm = TRUE) +
    ggplot2::geom_point(size = 0.9) +
    reference_line(fits[[1]], ask$view) +
    ggplot2::labs(x = reworded("Areas, by their estimate")) +
      interval_labels(record, ask, areas$raw) +
    plain_theme() +
    if (length(fits) > 1) ggplot2::facet_wrap(~panel)
}

#' @rdname smnrf_plot
#' @export
plot.smnrf_graph <- function(x, map = NULL, ...) {
  check_no_dots(...)
  if (is.null(map)) {
    turn <- 2 * seq_len(x$n) / x$n
    xy <- attr(x, "centres") %||% cbind(cospi(turn), sinpi(turn))
    return(draw_graph(x, list(xy = data.frame(x = xy[, 1], y = xy[, 2]), ratio = 1)))
  }
  draw_graph(x, new_canvas(map_in_order(map, x)))
}

plot_fit_graph <- function(fit) {
  if (anyNA(first_rows(fit)) || !is_mapped(fit)) {
    return(plot(fit$graph))
  }
  draw_graph(fit$graph, new_canvas(drawn_areas(fit, order(unique(fit$area))), fit$sites$frame))
}

draw_graph <- function(graph, canvas) {
  edges <- stats::na.omit(data.frame(canvas$xy[graph$from, ], end = canvas$xy[graph$to, ]))
  lone <- !seq_len(graph$n) %in% c(graph$from, graph$to)
  nodes <- stats::na.omit(data.frame(canvas$xy, lone))
  ground <- if (is.null(canvas$geometry)) {
    ggplot2::coord_fixed(canvas$ratio)
  } else {
    ggplot2::geom_sf(data = canvas$geometry, fill = "grey95", colour = "grey75", linewidth = 0.15)
  }
  ggplot2::ggplot() + ground +
    ggplot2::geom_segment(ggplot2::aes(.data$x, .data$y, xend = .data$end.x, yend = .data$end.y),
                          edges, colour = "#2166AC", linewidth = min(0.4, 4 / sqrt(graph$n))) +
    ggplot2::geom_point(ggplot2::aes(.data$x, .data$y), nodes, size = min(1.5, 80 / graph$n)) +
    ggplot2::geom_point(ggplot2::aes(.data$x, .data$y), nodes[nodes$lone, ], colour = "#B2182B") +
    ggplot2::labs(subtitle = if (any(nodes$lone)) "Areas with no neighbour are red.") +
    map_theme(canvas)
}
