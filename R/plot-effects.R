# Pictures of the coefficients and the terms.

plot_effects <- function(fit, wanted, level) {
  terms <- all_terms(fit)
  if (any(vapply(terms[chosen_effects(fit, wanted)$terms], is_on_cells, NA))) {
    fail("argument",
         "A term for each area at each time has no picture of effects. Set {.arg what} to
          {.val estimate}, {.val trends} or {.val change}.")
  }
  tables <- effect_tables(fit, wanted, level)
  if (is.null(wanted) && !nzchar(rlang::names2(tables)[1])) {
    shown <- is_shown_coefficient(fit)
    if (any(shown) || length(tables) > 1) tables[[1]] <- tables[[1]][shown, ]
  }
  tables <- Filter(nrow, tables)
  if (length(tables) == 0) fail("argument", "The fit has no coefficient and no term to draw.")
  panels <- do.call(c, unname(Map(function(table, label) {
    if (!nzchar(label)) {
      table$value <- table$term
      return(list(plot_levels(table, effect_scale(fit), "Coefficients", sorted = FALSE)))
    }
    term_panels(table, fit, terms[[label]])
  }, tables, rlang::names2(tables))))
  caption <- ggplot2::labs(caption = paste0("Medians, with ", 100 * level, "% intervals."))
  if (length(panels) == 1) panels[[1]] else side_by_side(panels) + caption
}

# Marks the coefficients to draw by default. The intercept is left out because it is not an effect,
# and a smooth's coefficients because they have no unit.
is_shown_coefficient <- function(fit) {
  slopes <- vapply(fit$terms, `[[`, "", "variable")
  mapped <- unlist(lapply(fit$terms, function(term) if (term$kind == "svc") term$slopes$column))
  fit$design$term_of > 0 | colnames(fit$design$x) %in% slopes |
    seq_along(fit$design$term_of) %in% mapped
}

# A list of pictures: one for all the levels' curves, or else one for each part of the effects.
term_panels <- function(table, fit, term) {
  effects <- term_definition(term)$effects(term)
  if (term_definition(term)$picture == "curve" && !is.null(effects$part)) {
    return(list(plot_by_level(table, effects, effect_scale(fit, term), term)))
  }
  lapply(split(table, factor(table$term, unique(table$term))), plot_term, fit, term)
}

plot_term <- function(table, fit, term) {
  title <- table$term[1]
  scale <- effect_scale(fit, term)
  picture <- term_definition(term)$picture
  surface <- term_definition(term)$effects(term)$surface
  if (picture == "map" && is_mapped(fit)) {
    values <- table$estimate[unique(fit$area)]
    others <- slope_modifiers(fit, term)
    draw_panels(new_canvas(drawn_areas(fit), fit$sites$frame), list(slope = values)) +
      effect_fill(values, scale$ratios) +
      ggplot2::labs(title = title, fill = paste0(effect_name(scale), "\n", slope_unit(term)),
                    subtitle = if (length(others) > 0) paste("Leaving out", first_few(others)))
  } else if (!is.null(surface)) {
    plot_surface(table, surface, scale, title)
  } else if (picture == "curve") {
    plot_curve(table, scale, title, term$variable)
  } else {
    plot_levels(table, scale, title, sorted = TRUE)
  }
}

# `surface` has the two coordinates of each row of `table`.
plot_surface <- function(table, surface, scale, title) {
  ggplot2::ggplot(data.frame(x = surface[[1]], y = surface[[2]], table)) +
    ggplot2::geom_point(ggplot2::aes(.data$x, .data$y, fill = .data$estimate), shape = 21,
                        size = 3, stroke = 0.2) +
    effect_fill(table$estimate, scale$ratios) + plain_theme() +
    ggplot2::labs(title = title, x = names(surface)[1], y = names(surface)[2],
                  fill = effect_name(scale))
}

# `scale` comes from effect_scale().
effect_name <- function(scale) capitalised(scale$name)

# The colours diverge from the value that means no effect. If all the values lie well to one side of
# it, they span only that side's half of the colours.
effect_fill <- function(values, ratios, ...) {
  effects <- if (ratios) log(values) else values
  if (diff(range(effects)) < 0.5 * max(abs(effects))) {
    return(diverging_scale(..., colours = if (effects[1] > 0) red_colours else blue_colours))
  }
  if (!ratios) {
    return(centred_scale(values, ...))
  }
  reach <- max(abs(log(values)), 1e-6)
  breaks <- exp(reach * c(-0.9, -0.45, 0, 0.45, 0.9))
  rlang::exec(diverging_scale, !!!scale_transform("log"), limits = exp(c(-1.001, 1.001) * reach),
              breaks = unique(round(breaks, 1 - floor(log10(min(reach, 0.9))))))
}

# The axis of the effects, with a line at no effect.
effect_axis <- function(scale, title) {
  list(ggplot2::geom_hline(yintercept = as.double(scale$ratios), colour = "grey55", linetype = 2),
       if (scale$ratios) ggplot2::scale_y_log10(breaks = ratio_breaks), plain_theme(),
       ggplot2::labs(title = title, y = effect_name(scale)))
}

ratio_breaks <- function(limits) {
  if (limits[2] < 4 * limits[1]) pretty(limits, 4) else grDevices::axisTicks(log10(limits), TRUE)
}

plot_curve <- function(table, scale, title, variable) {
  table$value <- in_given_order(table$value)
  ggplot2::ggplot(table, ggplot2::aes(.data$value, .data$estimate, group = 1)) +
    ggplot2::geom_ribbon(ggplot2::aes(ymin = .data$lower, ymax = .data$upper), fill = "#D1E5F0") +
    effect_axis(scale, title) + ggplot2::geom_line(colour = "#2166AC") +
    curve_axis(table$value, variable) +
    list(if (nrow(table) <= 30) ggplot2::geom_point(colour = "#2166AC", size = 1))
}

# Labels become a factor in the order of their first appearance.
in_given_order <- function(x) if (is.character(x) || is.factor(x)) factor(x, unique(x)) else x

# The axis along a curve.
curve_axis <- function(value, variable) {
  guide <- ggplot2::guide_axis(check.overlap = TRUE, angle = 45)
  list(ggplot2::labs(x = variable), if (is.factor(value)) ggplot2::guides(x = guide))
}

# Draws each level's interval. With over 30 levels their names are left out. With over 500, only 500
# are drawn, evenly spaced by rank.
plot_levels <- function(table, scale, title, sorted) {
  count <- nrow(table)
  table <- table[if (sorted) order(table$estimate) else count:1, ]
  table <- table[unique(round(seq(1, count, length.out = min(count, 500)))), ]
  table$place <- seq_len(nrow(table))
  named <- count <= 30 || !sorted
  ggplot2::ggplot(table, ggplot2::aes(.data$place, .data$estimate)) + effect_axis(scale, title) +
    ggplot2::geom_linerange(ggplot2::aes(ymin = .data$lower, ymax = .data$upper),
                            colour = "#92C5DE", linewidth = if (named) 1 else 0.3) +
    ggplot2::geom_point(colour = "#2166AC", size = if (named) 1.5 else 0.4) +
    ggplot2::scale_x_continuous(if (!named) paste(big(count), "levels, in order"),
                                breaks = if (named) table$place, labels = if (named) table$value,
                                expand = ggplot2::expansion(add = 0.6)) +
    ggplot2::coord_flip()
}

# Sets pictures side by side in one ggplot, since facets cannot mix maps with curves.
side_by_side <- function(panels) {
  columns <- ceiling(sqrt(length(panels)))
  rows <- ceiling(length(panels) / columns)
  heading <- ggplot2::theme(plot.title = ggplot2::element_text(size = 11),
                            plot.title.position = "plot",
                            plot.margin = ggplot2::margin(6, 14, 6, 6))
  grobs <- off_screen(lapply(panels, function(x) ggplot2::ggplotGrob(x + heading)))
  place <- function(grob, k) {
    corner <- c(k %% columns, -(k %/% columns))
    ggplot2::annotation_custom(grob, corner[1], corner[1] + 1, corner[2] - 1, corner[2])
  }
  ggplot2::ggplot() + Map(place, unname(grobs), seq_along(grobs) - 1) +
    ggplot2::coord_cartesian(c(0, columns), c(-rows, 0), expand = FALSE) + map_theme(list())
}

# Runs `code` on a null graphics device. Laying a plot out needs a device, and must not make a file
# or open a window.
off_screen <- function(code) {
  current <- grDevices::dev.cur()
  on.exit(if (current > 1) grDevices::dev.set(current))
  withr::with_pdf(NULL, code)
}
