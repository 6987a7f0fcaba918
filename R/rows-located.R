# The area, time and outcome of new rows, and one spelling for each of those.

check_newdata <- function(fit, newdata) {
  newdata <- as_spatial(newdata, table = on_sites(fit) && is.null(fit$sites$frame$columns))
  if (inherits(newdata, "sfc")) newdata <- sf::st_sf(geometry = newdata)
  check_class(newdata, "data.frame", "a data frame or an sf object")
  if (nrow(newdata) == 0) fail("data", "{.arg newdata} has no rows.")
  load_sf_for(newdata)
  newdata
}

# Each row's `area`, and the `places` of any sites.
locate_new_rows <- function(fit, data) {
  if (on_sites(fit)) {
    return(new_sites(fit, data))
  }
  list(area = if (is_by_area(fit)) new_areas(fit, data) else any_areas(fit, data))
}

new_areas <- function(fit, data) {
  if (isTRUE(fit$area_column %in% names(data))) {
    return(rows_by_id(plain_ids(data[[fit$area_column]], "area"), fit$graph))
  }
  known <- area_polygons(fit)
  if (!is.null(known) && has_polygons(data) && !any(is_blank(geometry_of(data)))) {
    area <- unique(fit$area)[match_polygons(geometry_of(data), known)]
    refuse_rows(is.na(area), NULL, kind = "graph", c(
      "The polygon is not one of the fit's in {where} of {.arg newdata}.",
      i = "A field on a map has no value elsewhere. {.fn field_gp} does."
    ))
    return(area)
  }
  match_like_rows(data, fit)
}

# The areas of new rows, for a model with no field. Such a model can predict in any area, so areas
# that it has not seen are numbered after its own.
any_areas <- function(fit, data) {
  if (!isTRUE(fit$area_column %in% names(data))) {
    unseen <- function(e) fit$graph$n + seq_len(nrow(data))
    return(tryCatch(new_areas(fit, data), smnrf_error = unseen, smnrf_warning = unseen))
  }
  ids <- plain_ids(data[[fit$area_column]], "area")
  area <- match_ids(ids, area_labels(fit$graph))
  unseen <- ids[is.na(area)]
  replace(area, is.na(area), fit$graph$n + match(unseen, unique(unseen)))
}

# The node of each new row's time. It is NULL if the rows' times cannot be placed and the model does
# not need them.
new_times <- function(fit, data) {
  if (!has_time(fit)) {
    return(NULL)
  }
  column <- fit$time$column
  place <- function() grid_places(fit$time$grid, time_values(column, data), time_label(column))
  needed <- any(vapply(fit$terms, function(term) is_of_field(term) && !is.null(term$grid), NA))
  if (needed) place() else tryCatch(place(), smnrf_error_data = function(e) NULL)
}

new_outcomes <- function(fit, data) {
  column <- fit$outcome$column
  levels <- fit$outcome$levels
  if (!column %in% names(data)) {
    fail("data", "{.arg newdata} needs the column of outcomes, {.var {column}}.")
  }
  node <- match(outcome_text(plain_column(data[[column]])), levels)
  refuse_rows(is.na(node), NULL, "The outcome in {where} is not one of {first_few(levels, 12)}.")
  node
}

# The column whose values were matched to the areas. Sites are matched by their coordinates.
id_column <- function(model) if (!on_sites(model)) model$area_column

# The numbers that the rows' areas, times and outcomes were matched to, named by their columns.
matched_numbers <- function(model, rows) {
  numbers <- list(rows$area, rows[["time"]], rows[["outcome"]])
  columns <- list(id_column(model), model[["time"]]$column, model[["outcome"]]$column)
  known <- lengths(numbers) > 0 & lengths(columns) > 0
  stats::setNames(numbers[known], as.character(unlist(columns[known])))
}

# The rows' data, with one spelling for all the values that were matched to the same area, time or
# outcome. An area takes the graph's spelling if some row has it, and otherwise its commonest
# spelling.
matched_table <- function(model, rows) {
  data <- rows$data
  numbers <- matched_numbers(model, rows)
  # Sites are matched by their coordinates. Ids at one site count as the same if they differ only as
  # loosest_form() allows.
  for (column in intersect(if (on_sites(model)) model$area_column, names(data))) {
    if (is_function_of(data[[column]], rows$area)) next
    forms <- loosest_form(plain_ids(data[[column]], "area"))
    numbers[[column]] <- number_rows(list(rows$area, forms), nrow(data))
  }
  for (column in intersect(names(numbers), names(data))) {
    x <- data[[column]]
    number <- numbers[[column]]
    if (is_function_of(x, number)) next
    exact <- if (identical(column, id_column(model))) {
      which(id_text(plain_ids(x, "area")) == id_text(area_labels(model$graph))[number])
    }
    preferred <- c(exact, order(-tabulate(number_values(x))[number_values(x)]))
    data[[column]] <- x[preferred[match(number, number[preferred])]]
  }
  data
}

# Warns of labels that look like spellings of the same thing. There is no list to match them to, so
# they stay separate groups.
warn_of_spellings <- function(x, name) {
  labels <- if (is.character(x) || is.factor(x)) as_utf8(as.character(unique(x)))
  loose <- if (length(labels) > 1) loosest_form(labels)
  alike <- dQuote(labels[loose %in% repeated(loose)[1] & !is.na(loose)], FALSE)
  if (length(alike) > 0) {
    caution("data", c(
      "{.var {name}} has the values {first_few(alike)}, which were kept apart.",
      i = "If they are the same thing, spell them in one way."
    ))
  }
}
