# Pictures of a term that has a curve for each level of a grouping.

curve_colours <- c("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")

# When there are many curves, the legend names this many, which lie furthest from no effect.
named_curves <- 4

most_surfaces <- 9

# `table` is from effect_tables(), `effects` are the term's, and `scale` is from effect_scale().
plot_by_level <- function(table, effects, scale, term) {
  table$level <- in_given_order(effects$part)
  if (is.null(effects$surface)) {
    return(plot_curves(table, scale, term))
  }
  shown <- as.integer(table$level) <= most_surfaces
  plot_surface(table[shown, ], effects$surface[shown, ], scale, term$label) +
    ggplot2::facet_wrap(~level) +
    ggplot2::labs(subtitle = if (!all(shown)) {
      sprintf("The first %d of %s levels", most_surfaces, big(nlevels(table$level)))
    })
}

# A few curves are drawn with their intervals, and more with their medians alone.
plot_curves <- function(table, scale, term) {
  table$value <- in_given_order(table$value)
  layers <- if (nlevels(table$level) <= length(curve_colours)) {
    banded_curves()
  } else if (isTRUE(term[["copies"]]$ordered)) {
    graded_curves(levels(table$level))
  } else {
    crowded_curves(table, scale)
  }
  name <- term[["copies"]]$name %||% term$across
  ggplot2::ggplot(table, ggplot2::aes(.data$value, .data$estimate, group = .data$level)) +
    effect_axis(scale, term$label) + layers + curve_axis(table$value, term$variable) +
    ggplot2::labs(colour = name, fill = name)
}

banded_curves <- function() {
  list(ggplot2::geom_ribbon(ggplot2::aes(ymin = .data$lower, ymax = .data$upper,
                                         fill = .data$level), alpha = 0.15),
       ggplot2::geom_line(ggplot2::aes(colour = .data$level)),
       ggplot2::scale_colour_manual(values = curve_colours, aesthetics = c("colour", "fill")))
}

# The colour follows the order of the `levels`.
graded_curves <- function(levels) {
  marked <- unique(round(seq(1, length(levels), length.out = 5)))
  list(ggplot2::geom_line(ggplot2::aes(colour = as.integer(.data$level))),
       ggplot2::scale_colour_viridis_c(breaks = marked, labels = levels[marked], end = 0.92),
       ggplot2::labs(subtitle = paste("Medians of", big(length(levels)), "levels")))
}

crowded_curves <- function(table, scale) {
  count <- nlevels(table$level)
  spread <- tapply(if (scale$ratios) log(table$estimate) else table$estimate, table$level,
                   function(effect) mean(effect^2))
  named <- table[as.integer(table$level) %in% order(-spread)[seq_len(named_curves)], ]
  list(ggplot2::geom_line(colour = "grey45", linewidth = 0.3, alpha = min(0.7, 3 / sqrt(count))),
       ggplot2::geom_line(ggplot2::aes(colour = .data$level), named, linewidth = 0.8),
       ggplot2::scale_colour_manual(values = curve_colours),
       ggplot2::labs(subtitle = sprintf("Medians of %s levels; the %d largest effects are named",
                                        big(count), named_curves)))
}
