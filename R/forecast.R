# Forecasts: the warning about a forecast that stays level, and the table behind their picture.

# The times that a question asks about and that lie after the last observed one, as text.
forecast_times <- function(question) {
  rows <- question$asked$rows
  later <- is_forecast(question$fit, rows) & question$asked$chosen
  if (any(later)) unique(effect_text(rows$matched[[question$fit$time$column]][later]))
}

is_forecast <- function(fit, rows) {
  (rows[["time"]] %||% 0) > max(fit[["time"]]$node[fit$response$observed], 0)
}

# Gives a caveat if some of the `chosen` rows are forecasts that stay level although the rate has
# been rising or falling.
flat_forecast_caveat <- function(fit, rows, chosen = TRUE) {
  if (!any(is_forecast(fit, rows) & chosen) || carries_slope(fit)) {
    return(NULL)
  }
  direction <- recent_direction(fit)
  if (!is.null(direction)) {
    caveat("time", paste(
      "The whole map's rate has been", direction,
      "steadily, but this model's trend has no slope to",
      "carry forward. So the forecast stays level, unless its covariates or its people change."
    ), if (fit$given_field$name == "spacetime") {
      "To carry the last slope forward, fit again with `field_spacetime(trend = \"rw2\")`."
    } else {
      sprintf("To carry the last slope forward, add `rw2(%s)` to the formula.",
              term_text(fit$time$column, NULL))
    })
  }
}

# Whether the time enters as a covariate, a smooth or a second-order walk.
carries_slope <- function(fit) {
  sloped <- Filter(function(term) {
    !is_on_cells(term) && !isTRUE(term$form %in% c("rw1", "ar1")) && !isTRUE(term$cyclic)
  }, fit$terms)
  codes <- c(list(stats::delete.response(fit$design$terms)), lapply(sloped, function(term) {
    if (term$kind == "group") term$design$formula else term$call
  }))
  read <- as.list(fit$data)[intersect(unlist(lapply(codes, all.vars)), predictor_columns(fit))]
  follows_time <- function(x) {
    is.atomic(x) && is.null(dim(x)) && is_function_of(x, fit$time$node) &&
      is_function_of(fit$time$node, x)
  }
  any(vapply(read, follows_time, NA))
}

# Returns "rising" or "falling" if some outcome's raw rate has a clear linear trend over its last
# ten times, and otherwise NULL.
recent_direction <- function(fit) {
  for (outcome in if (has_outcome(fit)) chosen_outcomes(fit) else list(NULL)) {
    known <- !is.na(fit$response$raw) & is_of_outcome(fit, outcome)
    nodes <- utils::tail(sort(unique(fit$time$node[known])), 10)
    if (length(nodes) < 4) next
    raw <- raw_of_groups(fit, replace(match(fit$time$node, nodes), !known, NA))
    test <- if (isTRUE(stats::sd(raw) > 0)) stats::cor.test(nodes, raw)
    if (isTRUE(test$p.value < 0.01)) {
      return(if (test$estimate > 0) "rising" else "falling")
    }
  }
}

# Does what picture_table() does, for the fitted times followed by the times of `newdata`. `over` is
# "time", or "area" and "time". `areas` has the numbers of the areas to keep, and NULL keeps all
# those of `newdata`.
forecast_table <- function(fit, ask, over, areas = NULL) {
  rows <- new_rows(fit, ask$newdata, asked_parts(fit, ask$newdata, NULL), average = TRUE)
  time <- grid_places(fit$time$grid, time_values(fit$time$column, rows$data),
                      time_label(fit$time$column))
  later <- time > max(fit$time$node) & rows$area %in% (areas %||% rows$area) &
    (rows[["outcome"]] %||% 1) == (ask$view$outcome %||% rows[["outcome"]] %||% 1)
  if (!any(later)) {
    fail("data", c("{.arg newdata} has no rows to draw after the fit's last time.",
                   i = "Give it the rows of later times, with their exposures."))
  }
  # The line must cover the same areas before and after the last fitted time.
  shown <- if (on_sites(fit)) TRUE else fit$area %in% rows$area[later]
  past <- picture_table(fit, ask$view, over, shown, level = ask$level)
  columns <- c(if ("area" %in% over) as.list(past$record$columns[1]), fit$time$column)
  by <- eval(call("~", Reduce(function(a, b) call("+", a, b), lapply(columns, as.symbol))))
  question <- ask_of_rows(fit, rows, by, ask$view$standard, ask$view$per, NULL, NULL,
                          chosen = later)
  future <- rate_table(question, ask$level, detail = "estimates")
  future$table$area <- rows$area[future$first]
  future$table$time <- time[future$first]
  values <- fit$time$grid$values
  if (is.character(values)) {
    values[future$table$time] <- as.character(rows$data[[fit$time$column]])[future$first]
  }
  record <- without_covers(past$record, fit$time$column)
  record$caveats <- c(record$caveats, future$record$caveats)
  record$rows <- c(record$rows, forecast_note)
  list(table = rbind(past$table, future$table), record = record, partial = !all(shown),
       labels = if (is.character(values)) values)
}

forecast_note <- "After the dotted line, the rate is a forecast."
