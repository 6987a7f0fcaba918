# From a formula and a table to a response, a design matrix and an offset, with every row kept.

# `ids` label the rows in messages. The result holds no environment of the caller's.
build_design <- function(formula, data, ids, prefix = "") {
  table <- plain_table(data)
  frame <- evaluate_formula(formula, table, ids)
  terms <- attr(frame, "terms")
  response <- attr(terms, "response")
  offsets <- attr(terms, "offset")
  for (k in setdiff(seq_along(frame), c(response, offsets))) {
    check_covariate(frame[[k]], names(frame)[k], terms, table, ids)
  }
  check_design_size(terms, frame)
  x <- explain_failure(stats::model.matrix(terms, frame), "The design matrix cannot be built.")
  refuse_rows(rowSums(!(abs(x) < 1e150)) > 0, ids, c(
    "The covariates are too large to compute with in {where}.", i = "Rescale them."
  ))
  environment(terms) <- globalenv()
  list(
    y = if (response > 0) frame[[response]],
    x = matrix(as.double(x), nrow(x), dimnames = list(NULL, coefficient_names(x, prefix))),
    offset = total_offset(frame[offsets], ids),
    terms = terms,
    term_of = attr(x, "assign"),
    columns = intersect(all.vars(terms), names(table)),
    levels = stats::.getXlevels(terms, frame),
    contrasts = attr(x, "contrasts")
  )
}

most_coefficients <- 2000

# Before the matrix is made, since a column of ids taken for a factor makes it rows by rows.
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

# The design matrix of a fitted `design` for new rows, which need no response and no offset.
rebuild_design <- function(design, data) {
  terms <- stats::delete.response(design$terms)
  table <- plain_table(data)
  variables <- as.list(attr(terms, "predvars"))[-1]
  offsets <- vapply(variables, rlang::is_call, NA, "offset")
  absent <- setdiff(intersect(unlist(lapply(variables[!offsets], all.vars)), design$columns),
                    names(table))
  if (length(absent) > 0) fail("data", "{.arg newdata} lacks the column{?s} {.var {absent}}.")
  variables[offsets] <- list(numeric(nrow(table)))
  attr(terms, "predvars") <- as.call(c(quote(list), variables))
  frame <- evaluate_formula(terms, table, NULL, xlev = design$levels)
  for (name in names(frame)) refuse_unusable(frame[[name]], name, NULL)
  explain_failure({
    stats::.checkMFClasses(attr(terms, "dataClasses"), frame)
    stats::model.matrix(terms, frame, design$contrasts)
  }, "{.arg newdata} does not match the fit's data.")
}

# A dot stands for every column but the geometry and those that `locate` the rows.
expand_dot <- function(formula, data, locate) {
  if (!"." %in% all.vars(formula)) {
    return(formula)
  }
  table <- plain_table(data)
  table <- table[!names(table) %in% setdiff(locate, all.vars(formula))]
  explain_failure(stats::formula(stats::terms(formula, data = table, simplify = TRUE)),
                  "The dot in {.arg formula} cannot be expanded.")
}

evaluate_formula <- function(formula, table, ids, ...) {
  frame <- tryCatch(
    # A NaN from log() is reported afterwards, with its rows.
    suppressWarnings(
      stats::model.frame(formula, table, na.action = stats::na.pass, drop.unused.levels = TRUE, ...)
    ),
    error = function(e) {
      if (inherits(e, "smnrf_error")) stop(e)
      for (name in intersect(all.vars(formula[[2]]), names(table))[length(formula) == 3]) {
        if (is.character(table[[name]])) read_numbers(table[[name]], ids, paste0("`", name, "`"))
      }
      # poly() and the like stop at a missing value without saying where it is.
      check_inputs(intersect(all.vars(formula[[length(formula)]]), names(table)), table, ids)
      fail("data", "{.arg formula} cannot be evaluated in {.arg data}.", parent = e)
    }
  )
  if (nrow(frame) != nrow(table)) {
    fail("data", "{.arg formula} gives {nrow(frame)} row{?s}, and {.arg data} has {nrow(table)}.")
  }
  frame
}

explain_failure <- function(expr, message, kind = "data") {
  tryCatch(expr, error = function(e) fail(kind, message, parent = e))
}

unusable <- function(x) {
  bad <- if (is.numeric(x)) !is.finite(x) else is.na(x)
  if (is.matrix(bad)) rowSums(bad) > 0 else bad
}

refuse_unusable <- function(x, name, ids) {
  refuse_rows(unusable(x), ids, c(
    "{.var {name}} is missing or infinite in {where}.",
    i = "No row is dropped for you. Fill in the values, or leave the term out."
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

# -Inf, which is the logarithm of a zero exposure, is left to the family.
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
