# Curves over time: the whole map's, and chosen areas'.

plot_trend <- function(fit, ask) {
  fit <- need_time(fit, "A trend")
  found <- if (!is.null(ask$newdata)) forecast_table(fit, ask, "time") else
    picture_table(fit, ask$view, "time", level = ask$level)
  draw_trends(found, fit, ask) +
    ggplot2::labs(title = if (!isTRUE(found$partial)) reworded("The whole map"))
}

plot_trends <- function(fit, ask, areas) {
  fit <- need_time(fit, "A trend")
  changes <- if (is.null(areas)) area_changes(fit, ask$view, time_span(fit, ask$view))
  chosen <- if (is.null(areas)) most_changed(fit, changes$table) else chosen_areas(fit, areas)
  found <- if (!is.null(ask$newdata)) forecast_table(fit, ask, c("area", "time"), chosen) else
    picture_table(fit, ask$view, c("area", "time"), fit$area %in% chosen, level = ask$level)
  labels <- make.unique(area_names(fit, NULL)[match(chosen, fit$area)], " ")
  found$table$series <- match(found$table$area, chosen)
  found$table$area <- factor(labels[found$table$series], labels)
  found$record$caveats <- c(found$record$caveats, changes$held_equal)
  # The panels say which areas these are.
  found$record$rows <- if (!is.null(ask$newdata)) forecast_note
  draw_trends(found, fit, ask) + ggplot2::facet_wrap(~area) +
    ggplot2::labs(subtitle = if (is.null(areas)) reworded(change_words(fit, changes$table)))
}

# The subtitle that says why most_changed() chose its areas.
change_words <- function(fit, changes) {
  change <- stats::na.omit(if (changes_are_ratios(fit)) changes$ratio - 1 else changes$difference)
  paste("The areas that", if (all(change > 0)) "rose most, and those that rose least." else
    if (all(change < 0)) "fell least, and those that fell most." else
      "rose most, and those that fell most.")
}

most_changed <- function(fit, changes) {
  change <- if (changes_are_ratios(fit)) changes$ratio else changes$difference
  ranked <- unique(fit$area)[order(-change, na.last = NA)]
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

# `found` comes from picture_table().
draw_trends <- function(found, fit, ask) {
  table <- found$table[order(found$table[["series"]] %||% found$table$time, found$table$time), ]
  values <- found[["labels"]] %||% fit$time$grid$values
  on_axis <- function(node) {
    if (is.character(values)) factor(values, values[!is.na(values)])[node] else
      grid_at(fit$time$grid, fit$time$grid$first + fit$time$grid$step * (node - 1))
  }
  last <- max(fit$time$node)
  past <- table$time <= last
  table$time <- on_axis(table$time)
  if (!ask$raw) table$raw <- NA_real_
  record <- picture_record(list(found$record))
  axis <- if (is.factor(table$time)) {
    ggplot2::scale_x_discrete(drop = FALSE,
                              guide = ggplot2::guide_axis(check.overlap = TRUE, angle = 45))
  } else if (is.numeric(table$time) && all(table$time == round(table$time))) {
    ggplot2::scale_x_continuous(breaks = function(limits) unique(round(pretty(limits, 4))))
  }
  ggplot2::ggplot(table, ggplot2::aes(.data$time, .data$estimate, group = 1)) +
    ggplot2::geom_ribbon(ggplot2::aes(ymin = .data$lower, ymax = .data$upper), fill = "#D1E5F0") +
    (if (!all(past)) ggplot2::geom_vline(xintercept = on_axis(last), linetype = 3)) +
    reference_line(fit, ask$view) + ggplot2::geom_line(colour = "#2166AC") +
    ggplot2::geom_point(ggplot2::aes(y = .data$raw), shape = 4, size = 1, colour = "#D6604D",
                        na.rm = TRUE) +
    axis + plain_theme() + ggplot2::theme(panel.spacing.x = ggplot2::unit(1.2, "lines")) +
    ggplot2::labs(x = fit$time$column) + interval_labels(record, ask, table$raw)
}
