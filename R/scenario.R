# The rows of a question as a user's scenario changes them.

scenario_rows <- function(question, scenario) {
  fit <- question$fit
  rows <- question$asked$rows
  data <- explain_failure(scenario(own_copy(rows$data)), "{.arg scenario} failed on the rows.",
                          "argument")
  if (!is.data.frame(data) || nrow(data) != nrow(rows$data)) {
    fail("argument", "{.arg scenario} must return a table with all the {big(nrow(rows$data))} rows
                      that it was given.")
  }
  code <- stats::formula(fit)[[2]]
  fixed <- c(fit$area_column, slice_columns(fit), fit$sites$frame$columns)
  moved <- changed_columns(rows$data, data, fixed)
  reordered <- !identical(attr(data, "row.names"), attr(rows$data, "row.names")) &&
    .row_names_info(data) > 0
  if (length(moved) > 0 || reordered) {
    fail("argument", c(
      "{.arg scenario} must keep the rows in their order, and each in its own area, time and
       outcome.",
      x = if (length(moved) > 0) "It changed {.var {moved}}."
    ))
  }
  # A scenario has no observed counts. Dropping them lets it shrink a population below its old
  # number of cases.
  counts <- if (has_trials(fit)) all.vars(as.list(code)[[min(2, length(code))]]) else all.vars(code)
  kept <- setdiff(names(data), setdiff(counts, predictor_columns(fit)))
  located <- rows[intersect(c("area", "places"), names(rows))]
  suppressMessages(tryCatch(counted_rows(fit, data[kept], located),
                            smnrf_error_data = function(e) counted_rows(fit, data, located)))
}

# Those of the `columns` of a table `before` whose values differ in the table `after`.
changed_columns <- function(before, after, columns) {
  Filter(function(name) !identical(value_text(before[[name]]), value_text(after[[name]])),
         intersect(as.character(columns), names(before)))
}

scenario_caveats <- function(question, changed) {
  if (is.null(changed)) {
    return(NULL)
  }
  fit <- question$fit
  asked <- question$asked
  covariates <- changed_columns(asked$rows$data, changed$data, predictor_columns(fit))
  sizes <- function(rows) list(rows$offset, rows$response$values$trials)
  if (length(covariates) == 0 && isTRUE(all.equal(sizes(changed), sizes(asked$rows)))) {
    return(caveat("model",
                  "The scenario changes nothing that the model uses, so no cases are attributed.",
                  sprintf("The model's covariates are: %s.",
                          first_few(c(paste0("`", predictor_columns(fit), "`", recycle0 = TRUE),
                                      "the exposure"), 12))))
  }
  do.call(c, lapply(covariates, function(name) {
    known <- fit$data[[name]]
    x <- changed$data[[name]][asked$chosen]
    if (is.numeric(known) && any(x < min(known) | x > max(known))) {
      caveat("model", sprintf(paste(
        "The scenario takes `%s` outside its fitted range of %s to %s, so the attributable number",
        "rests on the formula's shape where there are no data."
      ), name, shown_number(min(known)), shown_number(max(known))),
      "Prefer a scenario within that range, such as the lowest value that was seen.")
    }
  }))
}
