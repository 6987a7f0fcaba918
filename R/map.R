#' Maps of a fit
#'
#' Each area or site is coloured by one of these values. Rates are per 100,000, and shares are
#' per cent. Where an area's rows are
#' strata of the model, such as ages, its rate is standardised. Other rows are pooled by
#' exposure. The numbers are those of [smnrf_rates()] with the same `standard`, and the caption says
#' what they measure. A fit with `time` has a panel for each time, on one scale.
#'
#' | `what` | shows |
#' |---|---|
#' | `"estimate"` | the posterior median |
#' | `"raw"` | the unsmoothed value |
#' | `"width"` | the width of the interval |
#' | `"exceedance"` | the probability of being above `threshold` |
#' | `"field"` | the median of the area's effect, on the scale of `eta` |
#' | `"change"` | the last value over the first; for an identity link or bounds, their difference |
#' | `"residuals"` | the Pearson residual |
#' | `"hot_spots"` | the estimate, with the hot spots of [smnrf_rates()] outlined |
#' | `"outliers"`, `"boundaries"` | the estimate, with the flagged areas or borders outlined |
#'
#' Colours run the same way in every map: red is high and blue is low. For estimates, white is the
#' whole map's value, which the caption gives. For a change, a contrast or a trend, it is no
#' difference. Rates are on a logarithmic scale, and a few far values share the colour at its end.
#' What has no natural centre, such as a width or a count, runs from pale to dark purple. The
#' colours are safe for colour-blind readers. Islands that lie far from the rest are
#' drawn closer, as dots, with a caption that says so. A fit without geometry or coordinates shows
#' each area's interval instead. A cross marks a rate that is not reliable: see [smnrf_rates()].
#'
#' @section The map of a table:
#' To map regions, some ages or a trend, make the table first and pass that. It gets a panel for
#' each value of its other columns, such as sex, up to 12, all on one scale. Hot spots are outlined.
#' Of the other arguments only `classes` applies. The first value of `what` is the default:
#'
#' | table | `what` |
#' |---|---|
#' | [smnrf_rates()], [smnrf_life_expectancy()] | `"estimate"`, `"raw"`, `"width"`, `"exceedance"` |
#' | [smnrf_estimates()], [predict()][predict.smnrf_fit] | the same, if the rows are `sf` |
#' | [smnrf_contrast()] | `"ratio"`, `"difference"`, `"probability"` |
#' | [smnrf_trend()] | `"estimate"`, `"width"`, `"probability"`, `"faster"` |
#' | [smnrf_counts()] | `"attributable"` or `"excess"` if it has them, `"estimate"`, `"observed"`, |
#' | | `"width"`, `"fraction"` |
#'
#' @param fit A fit from [smnrf_fit()]; a named list of fits to the same data, which are drawn side
#'   by side on one scale; or an `sf` table from a function such as [smnrf_rates()].
#' @param what A string from the table, or `c("raw", "estimate")` for both on one scale. `NULL` is
#'   the estimate for one fit, and both for a list.
#' @param ... Any other argument is an error.
#' @param level A number between 0 and 1: the probability of the intervals.
#' @param threshold A number. For the exceedance it is in the unit of [smnrf_estimates()], such as a
#'   rate per person. To give it per 100,000, also set `per = 1e5`. `NULL` is the whole map's rate,
#'   as in [smnrf_rates()], so for relative risks above 1, give `threshold = 1`. For flags it is as
#'   in [smnrf_outliers()] and [smnrf_boundaries()].
#' @param newdata,grid For [field_gp()]: draw the surface that [predict()][predict.smnrf_fit] gives
#'   for this data frame, or for a grid with this whole number of cells along its longer side. Only
#'   the estimate and the width can be drawn. For a field on a map, `newdata` draws the
#'   [smnrf_rates()] of those rows, such as a forecast.
#' @param time For a fit with `time`: the times to draw, or the two between which to show the
#'   change. `NULL` is up to 12, evenly spread from the first to the last, and fewer beside
#'   other panels or outcomes.
#' @param standard As in [smnrf_rates()], or `FALSE` for crude rates. `NULL` is the whole map's own
#'   population, by the model's strata.
#' @param per A number of people, as in [smnrf_rates()].
#' @param classes A whole number of classes of colour, from 2 to 9, with as many areas in each; or a
#'   numeric vector of the limits between them. `NULL` is a continuous scale.
#' @param zoom The areas to draw, on a scale of their own: a formula of the data's columns such as
#'   `~ state != "Alaska"`, a vector of their ids, or an `sf` object or a bounding box that they
#'   touch.
#' @param ratio A number, as in [smnrf_boundaries()].
#' @param outcome For a fit with `outcome`: those to draw, each on a scale of its own. `NULL` is
#'   all. One by itself gives a plot that ggplot2's themes and scales can change.
#' @return A ggplot object.
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' nc$expected <- nc$BIR74 * sum(nc$SID74) / sum(nc$BIR74)
#' fit <- smnrf_fit(SID74 ~ offset(log(expected)), nc, seed = 1)
#' smnrf_map(fit, c("raw", "estimate"))
#' smnrf_map(fit, "exceedance", threshold = 1.2)
#' smnrf_map(fit, classes = 5, zoom = ~ CNTY_ID < 2000)
#' smnrf_map(smnrf_rates(fit, by = ~ cut(CNTY_ID, 5)))
#' @export
smnrf_map <- function(fit, what = NULL, ..., level = 0.95, threshold = NULL, newdata = NULL,
                      grid = NULL, time = NULL, standard = NULL, per = NULL, classes = NULL,
                      zoom = NULL, ratio = NULL, outcome = NULL) {
  check_no_dots(...)
  given <- list(level = if (!missing(level)) level, threshold = threshold, newdata = newdata,
                grid = grid, time = time, standard = standard, per = per, classes = classes,
                zoom = zoom, ratio = ratio)
  if (is.data.frame(fit)) {
    return(map_of_table(fit, what, c(given, list(outcome = outcome))))
  }
  fits <- as_fits(fit)
  if (!is.null(newdata) && length(fits) == 1 && !on_sites(fits[[1]])) {
    return(map_of_new_rows(fits[[1]], what, c(given, list(outcome = outcome))))
  }
  what <- map_kind(what, fits)
  by_outcome(fits[[1]], standard, outcome, function(outcome, several) {
    map_of(fits, what, given, outcome, several)
  })
}

# The rates of `newdata`, such as a forecast, in the areas of a map.
map_of_new_rows <- function(fit, what, given) {
  view <- shown_view(fit, given$standard, given$per)
  table <- smnrf_rates(fit, NULL, view$standard, view$per, given$level %||% 0.95,
                       map_threshold(given$threshold, what %||% "", fit, given$per),
                       newdata = given$newdata)
  map_of_table(table, if (!identical(what, "hot_spots")) what,
               given[setdiff(names(given), c("standard", "per", "level", "threshold", "newdata"))])
}

# Draws the map of one outcome. `given` holds the user's options. If the map is one of `several`
# side by side, it shows fewer times.
map_of <- function(fits, what, given, outcome, several) {
  fit <- fits[[1]]
  surface <- !is.null(given$newdata %||% given$grid)
  mapped <- surface || is_mapped(fit)
  timed <- all(mapped, !surface, is_drawn_by_time(fits, what[1], given$standard))
  rated <- !what[1] %in% c("field", "residuals")
  used <- c(level = !mapped | what[1] %in% c("width", "estimate", "hot_spots"),
            threshold = mapped & what[1] %in% thresholded_kinds, time = timed,
            standard = rated & !surface, per = rated, classes = mapped, zoom = mapped & !surface,
            ratio = what[1] == "boundaries")
  warn_unused(lengths(given[names(used)]) > 0 & !used, "this picture has no use for it")
  view <- shown_view(fit, if (used[["standard"]]) given$standard else FALSE, given$per, outcome)
  ask <- list(what = what, view = view, level = check_number(given$level %||% 0.95, 0, 1, "level"),
              time = given$time, ratio = given$ratio, several = several, raw = TRUE,
              threshold = map_threshold(given$threshold, what[1], fit, given$per))
  if (!mapped) {
    return(plot_unmapped(fits, ask))
  }
  drawn <- if (surface) predicted_panels(fits, ask, given$newdata, given$grid) else
    zoomed(area_panels(fits, ask, timed), fit, given$zoom)
  if (!surface && anyNA(first_rows(fit))) drawn$note <- "Areas with no row are not drawn."
  canvas <- canvas_of(fit, drawn$rows, surface)
  draw_map(ask, drawn, canvas, given$classes, flag_layer(fits, ask, canvas, drawn))
}

# Converts the threshold of an exceedance to the unit that the map shows. Other thresholds are
# probabilities, and are left alone.
map_threshold <- function(threshold, what, fit, per) {
  if (what != "exceedance" || is.null(threshold)) {
    return(threshold)
  }
  scale <- if (is.null(per)) rate_unit(fit, NULL)$scale else 1
  warn_if_not_share(check_number(threshold), rate_unit(fit, per), "threshold")
  if (check_number(threshold) > sqrt(scale) * reference_value(fit) && scale > 100) {
    caution("argument", c(
      "{.arg threshold} is read as a {tolower(model_unit(fit)$name)}, and is far above the rates.",
      i = "For a threshold on the map's scale, also give {.code per = 1e5}."
    ))
  }
  threshold * scale
}

# `ask` is what the user asked for. `drawn` has the `panels` and their `record`. It also has `what`
# if the panels show another kind of value than was asked for, as a change is shown by a ratio.
# `flags` is a layer to draw on top.
draw_map <- function(ask, drawn, canvas, classes, flags = NULL) {
  what <- drawn$what %||% ask$what[length(ask$what)]
  legend <- map_legend(what, drawn$record, unlist(drawn$panels), ask$level, drawn$centre$value,
                       classes)
  crosses <- cross_layer(drawn, canvas)
  hot <- hot_spot_layer(drawn, canvas)
  notes <- c(caption_words(drawn$record), drawn$note,
             if (what %in% estimate_kinds) drawn$centre$note,
             if (isTRUE(canvas$moved)) "Far islands are drawn closer.",
             if (!is.null(hot)) "Black outlines mark the hot spots.",
             if (!is.null(crosses)) "Crosses mark unreliable estimates.")
  draw_panels(canvas, lapply(drawn$panels, legend$squeeze), drawn$columns) +
    ggplot2::labs(subtitle = drawn$subtitle, fill = wrapped(reworded(legend$title), 14),
                  caption = caption_text(notes, ask$several)) +
    flags + crosses + hot + legend$scale
}

# Joins the sentences in `notes` into a caption, or returns NULL if there are none. The lines are
# shorter if the picture is one of `several`.
caption_text <- function(notes, several) {
  if (length(notes) > 0) wrapped(reworded(paste(notes, collapse = " ")), if (several) 42 else 75)
}

wrapped <- function(text, width) paste(strwrap(text, width + 1), collapse = "\n")

map_kind <- function(what, fits) {
  what <- what %||% c(if (length(fits) > 1) "raw", "estimate")
  if (is.character(what) && setequal(what, c("raw", "estimate"))) what else
    check_choice(what, map_kinds)
}

is_drawn_by_time <- function(fits, what, standard) {
  nodes <- lapply(fits, function(fit) fit[["time"]]$node)
  lasting <- what == "field" && is.null(fits[[1]]$terms[["field"]]$grid)
  added <- !isFALSE(standard) && isTRUE(fits[[1]][["time"]]$column %in% standard_columns(standard))
  has_time(fits[[1]]) && !lasting && !added && length(unique(Filter(length, nodes))) == 1
}

plot_unmapped <- function(fits, ask) {
  warn_unused(c(what = !all(ask$what %in% c("raw", "estimate"))),
              "the fit has no polygons, so intervals are drawn. Pass polygons as {.arg graph}")
  if (length(fits) == 1 && has_time(fits[[1]])) plot_trend(fits[[1]], ask) else
    plot_intervals(fits, ask)
}

area_panels <- function(fits, ask, timed) {
  if (ask$what[1] == "change") {
    change_panels(fits, ask)
  } else if (timed) {
    timed_panels(fits, ask)
  } else {
    fitted_panels(fits, ask)
  }
}

map_kinds <- c("estimate", "raw", "width", "exceedance", "field", "residuals", "outliers",
               "boundaries", "change", "hot_spots")

# The kinds of map that colour the areas by their raw values or their estimates.
estimate_kinds <- c("estimate", "raw", "hot_spots", "outliers", "boundaries")

thresholded_kinds <- c("exceedance", "outliers", "boundaries")

is_mapped <- function(fit) has_polygons(fit$data) || !is.null(fit[["map"]]) || ncol_sites(fit) >= 2

# The polygons, or the rows with coordinates, of the areas that have data. They are in order of
# first appearance, and `order` can choose or reorder them.
drawn_areas <- function(fit, order = TRUE) {
  polygons <- area_polygons(fit)
  (if (isTRUE(order)) polygons else polygons[order]) %||%
    fit$data[which(!duplicated(fit$area))[order], , drop = FALSE]
}

ncol_sites <- function(fit) {
  if (on_sites(fit)) length(fit$sites$frame$columns %||% 1:2) else 0
}
