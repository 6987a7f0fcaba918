# Curves over time: the whole map's, and chosen areas'.

plot_trend <- function(fit, view, level) {
  fit <- need_time(fit, "A trend")
  draw_trends(trend_table(fit, view, rep(1L, length(fit$area)), level), fit, view, level) +
    ggplot2::labs(title = "The whole map")
}

plot_trends <- function(fit, view, areas, level) {
  fit <- need_time(fit, "A trend")
  chosen <- if (is.null(areas)) most_changed(fit, view) else chosen_areas(fit, areas)
  table <- trend_table(fit, view, match(fit$area, chosen), level)
  labels <- make.unique(area_names(fit, NULL)[match(chosen, fit$area)], " ")
  table$area <- factor(labels[table$series], labels)
  draw_trends(table, fit, view, level) + ggplot2::facet_wrap(~area) +
    ggplot2::labs(subtitle = if (is.null(areas)) "The areas that rose most, and least.")
}

most_changed <- function(fit, view) {
  ranked <- unique(fit$area)[order(-area_changes(fit, view, range(fit$time$node)))]
  unique(c(utils::head(ranked, 3), utils::tail(ranked, 3)))
}

chosen_areas <- function(fit, areas, arg = "areas", most = 100) {
  if (!is.atomic(areas) || length(areas) == 0 || length(areas) > most) {
    refuse_argument(areas, arg, paste("the ids of", if (most < Inf) paste("1 to", most), "areas"))
  }
  ids <- plain_ids(areas, arg)
  chosen <- match_ids(ids, area_labels(fit$graph))
  if (!all(chosen %in% fit$area)) {
    fail("argument", "The fit has no rows for these {.arg {arg}}:
                      {with_candidates(ids[!chosen %in% fit$area], area_labels(fit$graph))}.")
  }
  unique(chosen)
}

# The estimates of each `series` of rows at each time at which it has some.
trend_table <- function(fit, view, series, level) {
  times <- count_times(fit)
  key <- cell_of(series, fit$time$node, times)
  cells <- sort(unique(key))
  values <- fit$time$grid$values
  if (is.character(values)) values <- factor(values, values)
  data.frame(series = (cells - 1) %/% times + 1, time = values[(cells - 1) %% times + 1],
             view_estimates(fit, view, match(key, cells), level))
}

draw_trends <- function(table, fit, view, level) {
  axis <- if (is.factor(table$time)) {
    ggplot2::scale_x_discrete(drop = FALSE,
                              guide = ggplot2::guide_axis(check.overlap = TRUE, angle = 45))
  } else if (is.numeric(table$time) && all(table$time == round(table$time))) {
    ggplot2::scale_x_continuous(breaks = function(limits) unique(round(pretty(limits, 4))))
  }
  ggplot2::ggplot(table, ggplot2::aes(.data$time, .data$estimate, group = 1)) +
    ggplot2::geom_ribbon(ggplot2::aes(ymin = .data$lower, ymax = .data$upper), fill = "#D1E5F0") +
    reference_line(fit, view) + ggplot2::geom_line(colour = "#2166AC") +
    ggplot2::geom_point(ggplot2::aes(y = .data$raw), shape = 4, size = 1, colour = "#D6604D",
                        na.rm = TRUE) +
    axis + plain_theme() + ggplot2::theme(panel.spacing.x = ggplot2::unit(1.2, "lines")) +
    ggplot2::labs(x = fit$time$column) + interval_labels(view, level, table$raw)
}
