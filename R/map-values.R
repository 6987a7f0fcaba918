# The values that a map's panels show.

# The `panels`, as a named list of values by `group` of rows, and which of them are `unreliable`. By
# default the groups are the areas, in order of first appearance.
fitted_panels <- function(fits, ask, group = area_groups(fits[[1]])) {
  if (!all(vapply(fits, function(fit) identical(area_groups(fit), area_groups(fits[[1]])), NA))) {
    fail("data", "The fits group their rows into different areas, so they cannot share a picture.")
  }
  raw <- if ("raw" %in% ask$what) list(Raw = list(value = view_raw(fits[[1]], ask$view, group)))
  ask$what <- setdiff(ask$what, "raw")
  found <- c(raw, if (length(ask$what) > 0) lapply(fits, group_values, ask, group))
  list(panels = lapply(found, `[[`, "value"),
       unreliable = lapply(found, function(x) rep_len(x$unreliable %||% FALSE, length(x$value))))
}

group_values <- function(fit, ask, group) {
  if (ask$what == "residuals") {
    return(list(value = area_residuals(fit, group)))
  }
  if (ask$what == "field") {
    return(list(value = field_medians(fit, match(seq_len(max(group, na.rm = TRUE)), group))))
  }
  threshold <- if (ask$what == "exceedance") ask$threshold else reference_value(fit)
  found <- view_estimates(fit, ask$view, group, ask$level, threshold, row_slices(fit))
  list(value = switch(ask$what, width = found$upper - found$lower, exceedance = found$exceedance,
                      found$estimate),
       unreliable = ask$what == "estimate" & is_counted(fit) & !is_reliable(found))
}

is_counted <- function(fit) !is.null(fit$response$values$upper)

field_medians <- function(fit, rows) {
  if (is.null(fit$terms[["field"]])) {
    return((fit$summaries$field %||% column_medians(area_draws(fit, "field")))[fit$area[rows]])
  }
  column_medians(need_draws(fit)$draws$terms$field[, fit$terms$field$node[rows, 1], drop = FALSE])
}

predicted_panels <- function(fits, ask, newdata, grid) {
  if (on_sites(fits[[1]]) && !has_field(fits[[1]])) {
    fail("argument", "With times or outcomes there is no one surface. Draw {.fn predict}'s rows.")
  }
  if (!on_points(fits[[1]]$field) || ncol_sites(fits[[1]]) < 2) {
    fail("argument", "A surface needs a fit with {.fn field_gp} on two coordinates.")
  }
  what <- check_choice(ask$what[length(ask$what)], c("estimate", "width"), "what")
  predictions <- suppressMessages(lapply(fits, stats::predict, newdata, ask$level, grid = grid))
  value <- function(x) ask$view$scale * if (what == "width") x$upper - x$lower else x$estimate
  list(rows = predictions[[1]], panels = lapply(predictions, value))
}
