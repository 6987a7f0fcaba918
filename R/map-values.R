# The values that a map's panels show.

# Works out the values to draw for each of the `fits`: one for each area, or one for each area at
# each of the time `nodes` in turn. Areas are in order of first appearance, and an area with no row
# is NA. Returns the values as `panels`, with any raw panel first. It also returns which values are
# `unreliable`, and the picture's `record`.
fitted_panels <- function(fits, ask, nodes = NULL) {
  like <- fits[[1]]
  if (!all(vapply(fits, function(fit) identical(area_groups(fit), area_groups(like)), NA))) {
    fail("data", "The fits group their rows into different areas, so they cannot share a picture.")
  }
  areas <- max(area_groups(like))
  place <- area_groups(like)
  if (!is.null(nodes)) place <- place + areas * (match(like$time$node, nodes) - 1L)
  place[!is_of_outcome(like, ask$view$outcome)] <- NA
  places <- seq_len(areas * max(1, length(nodes)))
  in_place <- function(values, first) values[match(places, place[first])]
  what <- setdiff(ask$what, "raw")
  if (isTRUE(what %in% c("field", "residuals"))) {
    return(list(panels = lapply(fits, model_values, what, place, in_place)))
  }
  detail <- needed_detail(what)
  found <- lapply(if (detail == "raw") fits[1] else fits, function(fit) {
    threshold <- if (identical(what, "exceedance")) ask$threshold
    picture_table(fit, ask$view, c("area", if (!is.null(nodes)) "time"), !is.na(place), like,
                  ask$level, detail, threshold)
  })
  column <- function(found, what) in_place(table_values(found$table, what), found$first)
  raw <- if ("raw" %in% ask$what) list(Raw = column(found[[1]], "raw"))
  panels <- c(raw, if (detail != "raw") lapply(found, column, what))
  record <- picture_record(lapply(found, `[[`, "record"))
  marks <- function(name) {
    marked <- lapply(panels, function(values) logical(length(values)))
    replace(marked, length(raw) + seq_along(found), lapply(found, column, name))
  }
  shows <- function(...) isTRUE(what %in% c(...))
  list(panels = panels, record = record,
       unreliable = if (shows("estimate",
                              "hot_spots") & marks_unreliable(record)) marks("unreliable"),
       hot = if (shows("hot_spots")) marks("flagged"),
       centre = if (!shows("width", "exceedance")) {
         fitted_centre(like, ask$view, !is.na(place), record, length(nodes) > 1)
       })
}

# The `detail` that rate_table() must give for a map of `what`. `what` is empty if only raw values
# are drawn.
needed_detail <- function(what) {
  if (length(what) == 0) "raw" else
    if (what %in% c("exceedance", "hot_spots")) "exceedance" else "estimates"
}

# Calls map_centre() with the pooled rate of the rows that are `kept`, which can span several times.
fitted_centre <- function(fit, view, kept, record, several_times) {
  question <- suppressWarnings(picture_question(fit, view, character(), kept))
  pool <- new_pool(fit, question$asked, question$standard)
  value <- if (has_joint_draws(fit)) group_estimates(fit, pool, 0.5)$estimate
  map_centre(question$unit$scale * (value %||% pool$raw), record,
             paste0("the whole map's value", if (several_times) " over these times"))
}

table_values <- function(table, what) {
  switch(what, width = table$upper - table$lower, unreliable = !table$reliable,
         if (what %in% c("outliers", "boundaries", "hot_spots")) table$estimate else table[[what]])
}

# The field or the residuals, which are on the model's own scale.
model_values <- function(fit, what, place, in_place) {
  group <- match(place, unique(place[!is.na(place)]))
  first <- group_firsts(group)
  in_place(if (what == "field") field_medians(fit, first) else area_residuals(fit, group), first)
}

field_medians <- function(fit, rows) {
  if (!is.null(fit$terms[["field"]])) {
    nodes <- fit$terms$field$node[rows, 1]
    return(column_medians(joint_draws(fit)$terms$field[, nodes, drop = FALSE]))
  }
  medians <- fit$summaries$field %||% column_medians(area_draws(fit, stored_draws(fit), "field"))
  medians[fit$area[rows]]
}

predicted_panels <- function(fits, ask, newdata, grid) {
  if (on_sites(fits[[1]]) && !has_field(fits[[1]])) {
    fail("argument", "With times or outcomes there is no one surface. Get the pixels from
                      {.fn predict}, as {.cls sf} points, and pass that table to {.fn smnrf_map}.")
  }
  if (!on_points(fits[[1]]$field) || ncol_sites(fits[[1]]) < 2) {
    fail("argument", "A surface needs a fit with {.fn field_gp} on two coordinates.")
  }
  what <- check_choice(ask$what[length(ask$what)], c("estimate", "width"), "what")
  predictions <- suppressMessages(lapply(fits, stats::predict, newdata, ask$level, grid = grid))
  refuse_rows(duplicated(new_sites(fits[[1]], predictions[[1]])$area), NULL, c(
    "A surface needs one row for each pixel, and a pixel is repeated in {where} of {.arg newdata}.",
    i = "Draw one stratum at a time, or pool them with {.code smnrf_rates(fit, newdata = )}."
  ))
  adjustment <- if (length(predictor_columns(fits[[1]])) == 0) NULL else if (is.null(grid)) {
    "Each pixel has its own covariates from `newdata`, and is not standardised."
  } else {
    "The covariates are held at their means over the fit's rows, and any terms at zero."
  }
  units <- lapply(fits, function(fit) c(rate_unit(fit, ask$view$per), adjustment = adjustment))
  panels <- Map(function(table, unit) unit$scale * table_values(table, what), predictions, units)
  record <- picture_record(units)
  record$caveats <- c(record$caveats, record_of(predictions[[1]])$caveats)
  list(rows = without_record(predictions[[1]]), record = record, panels = panels,
       centre = map_centre(units[[1]]$scale * reference_value(fits[[1]]), record,
                           "the overall value in the fitted data"))
}
