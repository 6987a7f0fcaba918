#' Maps of a fit
#'
#' Each area or site is coloured by one of these values. An area with several rows shows their mean,
#' weighted by exposure. A fit with `time` has a panel for each time, on one scale.
#'
#' | `what` | shows |
#' |---|---|
#' | `"estimate"` | the posterior median |
#' | `"raw"` | the unsmoothed value |
#' | `"width"` | the width of the interval |
#' | `"exceedance"` | the probability of being above `threshold` |
#' | `"field"` | the median of the area's effect, on the scale of `eta` |
#' | `"change"` | the median ratio of its last value to its first, or their difference |
#' | `"residuals"` | the Pearson residual |
#' | `"outliers"`, `"boundaries"` | the estimate, with the flags of [smnrf_outliers()] drawn on it |
#'
#' Relative risks get a diverging scale that is logarithmic, centred on 1 and safe for colour-blind
#' readers. Rates and other values get a sequential one. Islands that lie far from the rest are
#' drawn closer, as dots, with a caption that says so. A fit without geometry or coordinates shows
#' each area's interval instead.
#'
#' @param fit A fit from [smnrf_fit()], or a named list of fits to the same data, which are drawn
#'   side by side on one scale.
#' @param what A string from the table, or `c("raw", "estimate")` for both on one scale. `NULL` is
#'   the estimate for one fit, and both for a list.
#' @param ... Any other argument is an error.
#' @param level A number between 0 and 1: the probability of the intervals.
#' @param threshold A number: as in [smnrf_estimates()] for the exceedance, and as in
#'   [smnrf_outliers()] for flags.
#' @param newdata,grid For [field_gp()]: draw the surface that [predict()][predict.smnrf_fit] gives
#'   for this data frame, or for a grid with this whole number of cells along its longer side.
#' @param time For a fit with `time`: the times to draw, or the two between which to show the
#'   change. `NULL` is up to 12, evenly spread from the first to the last.
#' @return A ggplot object.
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' nc$expected <- nc$BIR74 * sum(nc$SID74) / sum(nc$BIR74)
#' fit <- smnrf_fit(SID74 ~ offset(log(expected)), nc, seed = 1)
#' smnrf_map(fit, c("raw", "estimate"))
#' smnrf_map(fit, "exceedance", threshold = 1.2)
#' @export
smnrf_map <- function(fit, what = NULL, ..., level = 0.95, threshold = NULL, newdata = NULL,
                      grid = NULL, time = NULL) {
  check_no_dots(...)
  fits <- as_fits(fit)
  what <- map_kind(what, fits)
  fit <- fits[[1]]
  surface <- !is.null(newdata) || !is.null(grid)
  mapped <- surface || is_mapped(fit)
  timed <- all(mapped, !surface, is_drawn_by_time(fits, what[1]))
  warn_unused(c(level = all(!missing(level), mapped, what[1] != "width"),
                threshold = !is.null(threshold) && !all(mapped, what[1] %in% thresholded_kinds),
                time = !is.null(time) && !timed),
              "this picture has no use for it")
  level <- check_number(level, 0, 1)
  if (!mapped) {
    return(plot_unmapped(fits, what, level))
  }
  drawn <- if (surface) {
    predicted_panels(fits, what, level, newdata, grid)
  } else {
    c(list(rows = drawn_areas(fit)), area_panels(fits, what, level, threshold, time, timed))
  }
  canvas <- new_canvas(drawn$rows, fit$sites$frame, surface)
  legend <- map_legend(fit, what[length(what)], drawn$panels, level, threshold)
  draw_panels(canvas, lapply(drawn$panels, legend$squeeze), drawn$columns) +
    ggplot2::labs(subtitle = drawn$subtitle, fill = legend$title) +
    flag_layer(fits, what[1], threshold, canvas, drawn) + legend$scale
}

map_kind <- function(what, fits) {
  what <- what %||% c(if (length(fits) > 1) "raw", "estimate")
  if (is.character(what) && setequal(what, c("raw", "estimate"))) what else
    check_choice(what, map_kinds)
}

is_drawn_by_time <- function(fits, what) {
  nodes <- lapply(fits, function(fit) fit[["time"]]$node)
  lasting <- what == "field" && is.null(fits[[1]]$terms[["field"]])
  has_time(fits[[1]]) && !lasting && length(unique(Filter(length, nodes))) == 1
}

plot_unmapped <- function(fits, what, level) {
  warn_unused(c(what = !all(what %in% c("raw", "estimate"))),
              "the fit has no polygons, so intervals are drawn. Pass polygons as {.arg graph}")
  if (length(fits) == 1 && has_time(fits[[1]])) plot_trend(fits[[1]], level) else
    plot_intervals(fits, level)
}

area_panels <- function(fits, what, level, threshold, time, timed) {
  if (what[1] == "change") {
    change_panels(fits, time)
  } else if (timed) {
    timed_panels(fits, what, level, threshold, time)
  } else {
    list(panels = fitted_panels(fits, what, level, threshold))
  }
}

map_kinds <- c("estimate", "raw", "width", "exceedance", "field", "residuals", "outliers",
               "boundaries", "change")

thresholded_kinds <- c("exceedance", "outliers", "boundaries")

is_mapped <- function(fit) has_polygons(fit$data) || !is.null(fit[["map"]]) || ncol_sites(fit) >= 2

# The polygons, or the rows with coordinates, of the areas that have rows: in order of first
# appearance, or in that `order` of it.
drawn_areas <- function(fit, order = TRUE) {
  area_polygons(fit)[order] %||% fit$data[which(!duplicated(fit$area))[order], , drop = FALSE]
}

ncol_sites <- function(fit) {
  if (on_points(fit$field)) length(fit$sites$frame$columns %||% 1:2) else 0
}

# A named list with each panel's values, by `group` of rows: at first, by area in order of first
# appearance.
fitted_panels <- function(fits, what, level, threshold, group = area_groups(fits[[1]])) {
  if (!all(vapply(fits, function(fit) identical(area_groups(fit), area_groups(fits[[1]])), NA))) {
    fail("data", "The fits group their rows into different areas, so they cannot share a picture.")
  }
  raw <- if ("raw" %in% what) list(Raw = raw_of_groups(fits[[1]], group))
  what <- setdiff(what, "raw")
  c(raw, if (length(what) > 0) lapply(fits, group_values, what, level, threshold, group))
}

group_values <- function(fit, what, level, threshold, group) {
  if (what == "residuals") {
    return(area_residuals(fit, group))
  }
  if (what == "field") {
    return(field_medians(fit, match(seq_len(max(group, na.rm = TRUE)), group)))
  }
  threshold <- check_number(threshold %||% reference_value(fit), arg = "threshold")
  areas <- estimate_groups(fit, group, level, threshold)
  switch(what, width = areas$upper - areas$lower, exceedance = areas$exceedance, areas$estimate)
}

field_medians <- function(fit, rows) {
  if (is.null(fit$terms[["field"]])) {
    return((fit$summaries$field %||% column_medians(area_draws(fit, "field")))[fit$area[rows]])
  }
  column_medians(need_draws(fit)$draws$terms$field[, row_cells(fit)[rows], drop = FALSE])
}

predicted_panels <- function(fits, what, level, newdata, grid) {
  if (!on_points(fits[[1]]$field) || ncol_sites(fits[[1]]) < 2) {
    fail("argument", "A surface needs a fit with {.fn field_gp} on two coordinates.")
  }
  what <- check_choice(what[length(what)], c("estimate", "width"), "what")
  predictions <- suppressMessages(lapply(fits, stats::predict, newdata, level, grid = grid))
  value <- function(x) if (what == "width") x$upper - x$lower else x$estimate
  list(rows = predictions[[1]], panels = lapply(predictions, value))
}

# The `title`, the `scale`, and a function that brings values within its limits.
map_legend <- function(fit, what, panels, level, threshold) {
  values <- unlist(panels)
  name <- quantity_name(fit)
  legend <- function(title, scale, squeeze = identity) {
    list(title = title, scale = scale, squeeze = squeeze)
  }
  switch(what,
    width = legend(paste0("Width of the\n", 100 * level, "% interval"),
                   ggplot2::scale_fill_viridis_c(option = "mako", direction = -1,
                                                 na.value = "grey70")),
    exceedance = legend(
      paste0("P(", tolower(name), "\n> ", signif(threshold %||% reference_value(fit), 3), ")"),
      diverging_scale(limits = 0:1)
    ),
    field = legend("Area effect", centred_scale(values)),
    change = if (changes_are_ratios(fit)) {
      legend("Ratio", effect_fill(stats::na.omit(values), TRUE))
    } else {
      legend("Difference", effect_fill(stats::na.omit(values), FALSE))
    },
    residuals = legend("Pearson\nresidual", centred_scale(values)),
    if (is_relative_risk(fit)) {
      reach <- max(abs(log(values[is.finite(log(values))])), 0.05)
      legend(name, risk_scale(reach, any(values == 0, na.rm = TRUE)),
             function(x) pmin(pmax(x, exp(-reach)), exp(reach)))
    } else {
      legend(name, ggplot2::scale_fill_viridis_c(na.value = "grey70"))
    }
  )
}

# ColorBrewer's blue to red.
diverging_scale <- function(...) {
  ggplot2::scale_fill_gradientn(colours = c("#2166AC", "#92C5DE", "#F7F7F7", "#F4A582", "#B2182B"),
                                na.value = "grey70", ...)
}

centred_scale <- function(values) {
  diverging_scale(limits = c(-1, 1) * max(abs(values[is.finite(values)]), 1e-12))
}

# A raw ratio of zero has no logarithm, and takes the lowest colour.
risk_scale <- function(reach, zeros) {
  ratios <- c(1.01, 1.02, 1.05, 1.1, 1.25, 1.5, 2, 3, 4, 5, 10, 20, 50, 100, 1000)
  top <- max(ratios[log(ratios) <= reach])
  middle <- ratios[which.min(abs(log(ratios) - log(top) / 2))]
  breaks <- unique(c(1 / top, 1 / middle, 1, middle, top))
  labels <- as.character(signif(breaks, if (top < 1.5) 3 else 2))
  if (zeros) labels[1] <- paste(labels[1], "or less")
  rlang::exec(diverging_scale, !!!scale_transform("log"), limits = exp(c(-1.001, 1.001) * reach),
              breaks = breaks, labels = labels)
}

# ggplot2 3.5 renamed this argument.
scale_transform <- function(name) {
  known <- names(formals(ggplot2::continuous_scale))
  rlang::set_names(list(name), intersect(c("transform", "trans"), known)[1])
}
