# What a user asks of a fit: which rows make up each result, and with what weights.
#
# A selection is a list of some `rows`, which of them are `chosen`, the `columns` that group them,
# and each row's `weight`, which is its population. A question is a list of:
#
#   fit       the fit
#   asked     the selection that the user made
#   fitted    the fit's own rows of the same times, outcomes and strata, in all its areas. Its
#             `columns` or `weight` are NULL if the fit's data lack them.
#   roles     the role of each grouping column, such as place or slice, from column_roles()
#   strata    the names of the columns that are strata
#   standard  from resolve_standard(), or NULL
#   unit      from rate_unit()
#   titled    the column of outcomes if a picture's title already names the outcome, or NULL
#   narrowed  the names of any columns, besides those in `subset`, by which rows were left out
#   benchmark the `words` and `caveats` of any benchmark, from with_benchmark()
#   subset, weights   the user's formulas, or NULL

# Builds a question from the arguments of smnrf_rates(). Any column to `compare` comes last among
# its columns.
ask_rates <- function(fit, by, standard, per, newdata, subset, weights, compare = NULL) {
  if (!is.null(weights)) check_formula(weights, "weights", 1)
  rows <- new_rows(fit, newdata, asked_parts(fit, newdata, weights), average = TRUE)
  ask_of_rows(fit, rows, by, standard, per, subset, weights, compare)
}

# Does what ask_rates() does, for `rows` that are already built. Only those that are `chosen` are
# used.
ask_of_rows <- function(fit, rows, by, standard, per, subset, weights, compare = NULL,
                        chosen = TRUE) {
  columns_of <- function(rows) {
    taken <- standard_columns(standard)
    compared <- if (!is.null(compare)) compared_column(compare, fit, rows, taken)
    c(by_columns(by, fit, rows, c(taken, names(compared))), compared)
  }
  asked <- new_selection(fit, rows, columns_of(rows), chosen & chosen_rows(subset, fit, rows),
                         weights)
  fitted <- asked
  if (!rows$own) {
    own <- own_rows(fit)
    if_known <- function(names, value) {
      if (all(intersect(names, names(rows$data)) %in% c(names(own$data), area_name(fit)))) {
        tryCatch(value, smnrf_error = function(e) NULL)
      }
    }
    fitted <- list(rows = own, weight = if_known(all.vars(weights), row_weights(weights, fit, own)),
                   columns = if_known(c(all.vars(by), all.vars(compare)), columns_of(own)))
    if (!identical(names(fitted$columns), names(asked$columns))) {
      fitted["columns"] <- list(fitted$columns[names(asked$columns)])
    }
  }
  new_question(fit, asked, fitted, standard, per, subset, weights)
}

# Which parts of `newdata` to read (see new_rows()). The response is read if it is there, for the
# raw rates. The exposure is needed unless there are `weights`, and a hurdle always needs it.
asked_parts <- function(fit, newdata, weights) {
  has <- function(code) all(intersect(all.vars(code), fit$design$columns) %in% names(newdata))
  response <- stats::formula(fit)[[2]]
  exposed <- all(vapply(offset_calls(fit$design$terms), has, NA))
  if (is.null(weights) && has_direct_populations(fit)) {
    check_has_population(fit, newdata, columns = "population")
  }
  errors <- unlist(lapply(fit$family[c("se", "size")], all.vars))
  if (exposed &&
        all(c(all.vars(response), intersect(errors, names(fit$data))) %in% names(newdata))) {
    c("offset", "y")
  } else if (is.null(weights) || isTRUE(fit$family$hurdle)) {
    check_has_population(fit, newdata, if (has_trials(fit)) response)
    mean_parts(fit)
  } else {
    "blank"
  }
}

check_has_population <- function(fit, newdata, trials = NULL, columns = NULL,
                                 remedy = !isTRUE(fit$family$hurdle)) {
  needed <- unlist(lapply(c(offset_calls(fit$design$terms), trials), all.vars))
  absent <- setdiff(c(intersect(needed, fit$design$columns), columns), names(newdata))
  if (is.data.frame(newdata) && length(absent) > 0) {
    fail("data", c(
      "{.arg newdata} lacks the column{?s} {.var {absent}}, so the rows' populations are unknown.",
      i = if (remedy) {
        "For a census or for pixels, name their column of people, as in {.code weights = ~column}."
      }
    ))
  }
}

new_selection <- function(fit, rows, columns, chosen = TRUE, weights = NULL) {
  chosen <- rep_len(chosen, length(rows$area))
  for (name in names(columns)) {
    refuse_rows(is.na(columns[[name]]) & chosen, rows$ids, "{.code {name}} is missing in {where}.")
  }
  weight <- row_weights(weights, fit, rows)
  refuse_rows(is.na(weight) & chosen, rows$ids, c(
    "{.arg weights} is missing, infinite or negative in {where}.",
    i = "Give each row's population, or leave those rows out with {.arg subset}."
  ))
  if (!is.null(weights) && sum(weight[chosen]) == 0) {
    fail("data", "{.arg weights} is zero in every row.")
  }
  list(rows = rows, chosen = chosen, columns = columns, weight = weight)
}

new_question <- function(fit, asked, fitted, standard, per, subset = NULL, weights = NULL) {
  on_map <- !is.null(fitted$columns) && all(asked$rows$area <= fit$graph$n)
  judged <- if (on_map) fitted else asked
  named <- c(names(asked$columns), all.vars(subset), standard_columns(standard))
  question <- list(
    fit = fit, asked = asked, fitted = fitted, subset = subset, weights = weights,
    roles = column_roles(judged$columns, fit, judged$rows), unit = rate_unit(fit, per),
    strata = strata_columns(fit, c(predictor_columns(fit), named, telling_columns(fit$data)))
  )
  for (name in setdiff(names(asked$columns), c(id_column(fit), slice_columns(fit)))) {
    warn_of_spellings(asked$columns[[name]][asked$chosen], name)
  }
  question$fitted$chosen <- like_asked(question, fitted$rows)
  question$standard <- resolve_standard(standard, question)
  question
}

# Each row's group, in order of first appearance. NA for a row that is not chosen.
group_numbers <- function(selection, columns = selection$columns) {
  chosen <- selection$chosen
  replace(rep(NA_integer_, length(chosen)), chosen,
          number_rows(lapply(columns, `[`, chosen), sum(chosen)))
}

# The first row of each group.
group_firsts <- function(group) match(seq_len(max(0, group, na.rm = TRUE)), group)
