# From a formula and a table to a response, a design matrix and an offset, with every row kept.

# Learns the blueprint of a formula from the data: its terms, and its factors' levels and contrasts.
# The blueprint's `x` has the columns that design_matrix() will give, so that their names and rank
# can be checked. It holds copies of the caller's variables that the formula uses, and none of the
# caller's environments. `ids` label the rows in messages.
learn_design <- function(formula, data, ids, prefix = "", allow_terms = FALSE) {
  parts <- prepare_formula(formula, data, allow_terms)
  formula <- without_dated_slopes(parts, data)
  table <- formula_table(formula, data, ids)
  check_measured_columns(stats::terms(formula), table, ids)
  frame <- evaluate_formula(formula, table, ids)
  terms <- attr(frame, "terms")
  variables <- attr(terms, "predvars")
  attr(terms, "predvars") <- with_fitted_constants(variables, table, environment(terms))
  response <- attr(terms, "response")
  offsets <- attr(terms, "offset")
  for (k in setdiff(seq_along(frame), c(response, offsets))) {
    check_covariate(frame[[k]], names(frame)[k], terms, table, ids)
  }
  tell_of_codes(setdiff(names(frame), names(frame)[response]), data)
  check_design_size(terms, frame)
  x <- explain_failure(stats::model.matrix(terms, frame), "The design matrix cannot be built.")
  list(
    x = named_columns(x, prefix, ids),
    prefix = prefix,
    terms = terms,
    formula = parts$whole,
    calls = parts$calls,
    term_of = attr(x, "assign"),
    columns = intersect(all.vars(parts$whole), names(table)),
    levels = stats::.getXlevels(terms, frame),
    contrasts = attr(x, "contrasts")
  )
}

# The formula's fixed part, without any date that is also in rw2(). The walk brings its own slope,
# which is per step and not per day.
without_dated_slopes <- function(parts, data) {
  calls <- lapply(parts$calls, function(call) call[rlang::names2(call) != "by"])
  walks <- Filter(function(call) call_name(call) == "rw2" && length(call) == 2, calls)
  walked <- lapply(walks, `[[`, 2)
  dated <- Filter(function(x) is.symbol(x) && inherits(data[[deparse(x)]], "Date"), walked)
  side <- length(parts$fixed)
  parts$fixed[[side]] <- drop_terms(parts$fixed[[side]], function(x) list(x) %in% dated) %||% 1
  parts$fixed
}

most_coefficients <- 2000

# Refuses too large a design before the matrix is made. A column of ids that is taken for a factor
# would give it as many columns as rows.
check_design_size <- function(terms, frame) {
  coding <- attr(terms, "factors")
  if (length(coding) == 0) {
    return()
  }
  is_factor <- vapply(frame, function(x) is.factor(x) || is.character(x), NA)
  widths <- vapply(frame, NCOL, 0L)
  widths[is_factor] <- vapply(frame[is_factor], function(x) length(unique(x)), 0L)
  # A 1 in `coding` means contrasts, which have one column fewer.
  columns <- apply(coding, 2, function(code) prod((widths - is_factor * (code == 1))[code > 0]))
  if (sum(columns) > most_coefficients) {
    fail("data", c(
      "The formula has {big(sum(columns))} coefficients. The limit is {big(most_coefficients)}.",
      i = "{.code {names(which.max(columns))}} has the most. Is a number or an id read as a factor?"
    ))
  }
  check_memory(24 * sum(columns) * nrow(frame), "The design matrix", "Use fewer terms or rows.")
}

# The design matrix `x` that the blueprint `design` gives any `data`. The `offset` and the response
# `y` are read only if they are among the `parts` wanted. For new rows, `fitted` is the data from
# which the blueprint was learnt.
design_matrix <- function(design, data, parts = character(), fitted = NULL, ids = NULL) {
  terms <- if ("y" %in% parts) design$terms else stats::delete.response(design$terms)
  table <- formula_table(terms, data, ids)
  variables <- as.list(attr(terms, "predvars"))[-1]
  offsets <- seq_along(variables) %in% attr(terms, "offset")
  if (!"offset" %in% parts) variables[offsets] <- list(numeric(nrow(table)))
  if (!is.null(fitted)) {
    check_new_columns(as.call(c(quote(list), variables, design$calls)), design, table, nrow(fitted))
    if ("offset" %in% parts) check_measured_columns(terms, table, ids)
    variables <- lapply(variables, as_fitted, table, formula_table(terms, fitted),
                        environment(terms))
  }
  attr(terms, "predvars") <- as.call(c(quote(list), variables))
  frame <- evaluate_formula(terms, table, ids, if (is.null(fitted)) "data" else "newdata",
                            xlev = design$levels)
  response <- attr(terms, "response")
  for (k in setdiff(which(!offsets), response)) refuse_unusable(frame[[k]], names(frame)[k], ids)
  x <- explain_failure({
    stats::.checkMFClasses(attr(terms, "dataClasses"), frame[setdiff(seq_along(frame), response)])
    stats::model.matrix(terms, frame, design$contrasts)
  }, "{.arg newdata} does not match the fit's data.")
  list(x = named_columns(x, design$prefix %||% "", ids), offset = total_offset(frame[offsets], ids),
       y = if (response > 0) frame[[response]])
}

check_measured_columns <- function(terms, table, ids) {
  if (attr(terms, "response") > 0) check_text_columns(terms[[2]], table, ids, counts = TRUE)
  for (call in offset_calls(terms)) check_text_columns(call, table, ids, counts = FALSE)
}

named_columns <- function(x, prefix, ids) {
  refuse_rows(rowSums(!(abs(x) < 1e150)) > 0, ids, c(
    "The covariates are too large to compute with in {where}.", i = "Rescale them."
  ))
  matrix(as.double(x), nrow(x), dimnames = list(NULL, coefficient_names(x, prefix)))
}

# The columns of `x` for the coefficients `names`. A coefficient that is named like a parameter has
# the prefix "coef_", which its column may lack.
as_coefficients <- function(x, names) {
  column <- match(names, colnames(x))
  column[is.na(column)] <- match(names[is.na(column)], paste0("coef_", colnames(x)))
  if (anyNA(column)) {
    fail("data", c("{.arg newdata} gives no column for {first_few(names[is.na(column)])}.",
                   i = "A matrix in it needs the column names that it had in the fit's data."))
  }
  structure(x[, column, drop = FALSE], dimnames = list(NULL, names))
}

check_new_columns <- function(code, design, table, fitted_rows) {
  absent <- setdiff(intersect(all.vars(code), design$columns), names(table))
  if (length(absent) > 0) fail("data", "{.arg newdata} lacks the column{?s} {.var {absent}}.")
  outside <- setdiff(outside_names(design$terms, code), names(table))
  warn_if_outside_rows(outside, design, fitted_rows, "newdata")
}

# `names` are variables that the fit copied from outside its data. `arg` names the new table.
warn_if_outside_rows <- function(names, design, fitted_rows, arg) {
  kept <- mget(names, environment(design$terms))
  by_row <- names(which(vapply(kept, NROW, 0) == max(2, fitted_rows)))
  if (length(by_row) > 0) {
    caution("data", c(
      "{.var {by_row}} did not come from {.arg data}, and still ha{?s/ve} the fitted rows' values.",
      i = "If {.arg {arg}} has other rows, or another order, fit again with it as a column."
    ))
  }
}

# Expands a dot in the formula to every column, except the geometry and the columns that `locate`
# the rows.
expand_dot <- function(formula, data, locate) {
  if (!"." %in% all.vars(formula)) {
    return(formula)
  }
  table <- plain_table(data)
  table <- table[!names(table) %in% setdiff(locate, all.vars(formula))]
  explain_failure(stats::formula(stats::terms(formula, data = table, simplify = TRUE)),
                  "The dot in {.arg formula} cannot be expanded.")
}

# The model frame of a formula in a `table`. `arg` is the table's name in messages.
evaluate_formula <- function(formula, table, ids, arg = "data", ...) {
  frame <- tryCatch(
    # A NaN from log() is reported afterwards, with its rows.
    suppressWarnings(
      stats::model.frame(formula, table, na.action = stats::na.pass, drop.unused.levels = TRUE, ...)
    ),
    error = function(e) {
      if (inherits(e, "smnrf_error")) stop(e)
      refuse_if_out_of_memory(e)
      # poly() and the like stop at a missing value without saying where it is.
      check_inputs(intersect(all.vars(formula[[length(formula)]]), names(table)), table, ids)
      fail("data", "{.arg formula} cannot be evaluated in {.arg {arg}}.", parent = e)
    }
  )
  if (nrow(frame) != nrow(table)) {
    fail("data", "{.arg formula} gives {nrow(frame)} row{?s}, and {.arg {arg}} has {nrow(table)}.")
  }
  frame[] <- lapply(frame, function(x) if (inherits(x, "haven_labelled")) plain_column(x) else x)
  frame
}

explain_failure <- function(expr, message, kind = "data", env = parent.frame()) {
  force(env)
  tryCatch(expr, error = function(e) {
    if (inherits(e, "smnrf_error")) stop(e)
    refuse_if_out_of_memory(e)
    fail(kind, message, parent = e, env = env)
  })
}

unusable <- function(x) {
  bad <- if (is.numeric(x)) !is.finite(x) else is.na(x)
  if (is.matrix(bad)) rowSums(bad) > 0 else bad
}

refuse_unusable <- function(x, name, ids) {
  refuse_rows(unusable(x), ids, c(
    "{.var {name}} is missing or infinite in {where}.",
    i = "No row is dropped for you. Fill in the values, or leave the term out.",
    i = if (is.character(x) || is.factor(x)) "If those rows are totals, leave them out."
  ))
}

check_inputs <- function(names, table, ids) {
  for (name in names) refuse_unusable(table[[name]], name, ids)
}

check_covariate <- function(x, name, terms, table, ids) {
  if (all(unusable(x))) {
    # scale() and the like spread one bad value over all rows.
    check_inputs(intersect(all.vars(terms[[length(terms)]]), names(table)), table, ids)
  }
  refuse_unusable(x, name, ids)
  if ((is.factor(x) || is.character(x)) && length(unique(x)) < 2) {
    fail("data", c("{.var {name}} has the same value in every row.", i = "Leave the term out."))
  }
}

# The sum of the offset `columns`. An offset of -Inf is a zero exposure, and the family decides
# whether to allow it.
total_offset <- function(columns, ids) {
  offset <- numeric(nrow(columns))
  for (name in names(columns)) {
    if (!is.numeric(columns[[name]]) || NCOL(columns[[name]]) != 1) {
      fail("data", "{.code {name}} must be one column of numbers.")
    }
    offset <- offset + as.double(columns[[name]])
  }
  refuse_rows(is.na(offset) | offset == Inf, ids, c(
    "The offset is missing or infinite in {where}.",
    i = "Every row needs a finite exposure that is not negative. No row is dropped for you."
  ))
  offset
}

coefficient_names <- function(x, prefix) {
  names <- paste0(prefix, colnames(x), recycle0 = TRUE)
  taken <- names %in% reserved_names
  names[taken] <- paste0("coef_", names[taken])
  make.unique(names)
}
