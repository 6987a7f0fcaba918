# The tables behind a fit's pictures and its report.
#
# A view is what all the tables of one picture share: the `standard` and `per` that smnrf_rates()
# would be given, and the number of the `outcome` that is shown, or NULL.

new_view <- function(standard, per, outcome = NULL) {
  list(standard = if (!isFALSE(standard)) standard, per = per, outcome = outcome)
}

# Builds the view from a user's arguments. `standard = FALSE` gives crude rates. NULL standardises
# by the model's strata to the map's own population, if that can be done for every area.
shown_view <- function(fit, standard = NULL, per = NULL, outcome = NULL) {
  strata <- if (is.null(standard)) strata_columns(fit)
  if (length(strata) == 0) {
    return(new_view(standard, per, outcome))
  }
  formula <- eval(call("~", Reduce(function(a, b) call("+", a, b), lapply(strata, as.symbol))))
  view <- new_view(formula, per, outcome)
  tryCatch(suppressWarnings({
    for (over in list(c("area", "slice"), "slice")) {
      question <- picture_question(fit, view, over)
      new_pool(fit, question$asked, question$standard)
    }
    view
  }), smnrf_error_data = function(e) new_view(FALSE, per, outcome))
}

# Builds the question of a picture, from the rows that are `kept`. `over` says what forms the
# groups: any of "area", "time" and "slice". If a picture has several fits, they take their times
# and outcomes from the first, which is `like`.
picture_question <- function(fit, view, over, kept = TRUE, like = fit) {
  rows <- own_rows(fit)
  slices <- c(if ("time" %in% over) like[["time"]]$column,
              if ("slice" %in% over) setdiff(slice_columns(like), standard_columns(view$standard)))
  columns <- as.list(if (length(slices) > 0) own_places(like)$matched)[slices]
  if ("area" %in% over) {
    labels <- if (on_sites(fit)) list(site = fit$area) else
      stats::setNames(list(area_values(fit, rows)), area_name(fit))
    columns <- c(labels, columns)
  }
  asked <- new_selection(fit, rows, columns, kept & is_of_outcome(like, view$outcome))
  question <- new_question(fit, asked, asked, view$standard, view$per)
  # The picture's title names its outcome.
  question$titled <- if (!is.null(view$outcome)) like$outcome$column
  question
}

# The rate_table() of a picture_question(), with columns added for each group's `area` and `time`.
picture_table <- function(fit, view, over, kept = TRUE, like = fit, level = 0.95,
                          detail = "estimates", threshold = NULL) {
  question <- picture_question(fit, view, over, kept, like)
  found <- if (detail == "raw") raw_table(question) else
    rate_table(question, level, threshold, detail = detail)
  found$table$area <- fit$area[found$first]
  found$table$time <- like[["time"]]$node[found$first]
  found
}

raw_table <- function(question) {
  pool <- new_pool(question$fit, question$asked, question$standard)
  caveats <- c(outcome_caveat(question), absent_caveat(question, pool))
  list(table = data.frame(raw = pool$raw * question$unit$scale), first = pool$first,
       record = new_record(question, caveats))
}

# Merges the `records` of the fits in one picture, and warns of their caveats. A caveat whose remedy
# is to give weights goes only into the caption, because a picture takes no weights.
picture_record <- function(records) {
  record <- records[[1]]
  caveats <- do.call(c, unname(lapply(records, `[[`, "caveats")))
  measures <- vapply(records, `[[`, "", "name")
  if (any(measures != record$name)) {
    record$relative <- FALSE
    record$name <- paste(unique(measures), collapse = ", or ")
    caveats <- c(caveats, caveat(
      "data", paste0("The fits measure different things: ",
                     paste0(names(records), " is ", tolower(measures), collapse = "; "), "."),
      "Give the fits the same kind of exposure, or draw each by itself."
    ))
  }
  warn_of_caveats(Filter(function(one) !isTRUE(one$needs_weights), caveats))
  replace(record, "caveats", list(caveats))
}
