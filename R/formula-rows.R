# Expressions in a formula whose value in one row depends on the other rows, or on which levels a
# factor has.

column_summaries <- c("mean", "median", "sd", "var", "min", "max", "sum", "quantile", "IQR", "mad",
                      "weighted.mean")

# Prepares `code` for use on new rows. Each summary of a whole column, such as the mean in x -
# mean(x), is replaced by its value in `table`.
with_fitted_constants <- function(code, table, env) {
  if (!is.call(code) || rlang::is_call(code, c("function", "~"))) {
    return(code)
  }
  value <- if (rlang::is_call(code, c(column_summaries, "scale"))) {
    tryCatch(suppressWarnings(eval(code, table, env)), error = function(e) NULL)
  }
  if (all(is.atomic(value), length(value) > 0, length(value) < nrow(table))) {
    return(value)
  }
  if (!is.null(attr(value, "scaled:center") %||% attr(value, "scaled:scale"))) {
    code <- stats::makepredictcall(value, match.call(scale, code))
  }
  inner <- which(vapply(code, is.call, NA))
  for (k in inner[inner > 1]) code[[k]] <- with_fitted_constants(code[[k]], table, env)
  code
}

# Whether `code` gives some rows of `table` other values when it sees those rows alone.
depends_on_other_rows <- function(code, table, env) {
  values <- function(rows) {
    x <- tryCatch(suppressWarnings(eval(code, table[rows, , drop = FALSE], env)), error = identity)
    if (is.atomic(x) && NROW(x) == length(rows)) matrix(as.vector(x), length(rows))
  }
  whole <- values(seq_len(nrow(table)))
  differs <- function(rows) {
    part <- values(rows)
    !is.null(part) && !isTRUE(all.equal(part, whole[rows, , drop = FALSE]))
  }
  if (is.null(whole)) {
    return(FALSE)
  }
  ends <- order(whole[, 1])[c(1, nrow(table))]
  any(vapply(c(as.list(ends), list(rev(seq(1, nrow(table), 2)))), differs, NA))
}

# Prepares `code` for the rows of `table`, given the `fitted` rows. Code that depends on other rows,
# as rank() does, is replaced by its values in the fitted rows that have the same inputs.
as_fitted <- function(code, table, fitted, env) {
  inputs <- intersect(intersect(all.vars(code), names(fitted)), names(table))
  if (identical(as.list(table[inputs]), as.list(fitted[inputs]))) {
    return(code)
  }
  if (!is.call(code)) {
    return(with_fitted_names(code, table, fitted, inputs))
  }
  if (!depends_on_other_rows(code, fitted, env)) {
    return(with_fitted_levels(code, table, fitted[inputs], env))
  }
  keys <- lapply(list(table, fitted), function(x) do.call(paste, c(unname(x[inputs]), sep = "\r")))
  values <- eval(code, fitted, env)
  take <- function(rows) if (is.matrix(values)) values[rows, , drop = FALSE] else values[rows]
  row <- match(keys[[1]], keys[[2]])
  ambiguous <- !isTRUE(all.equal(take(match(keys[[2]], keys[[2]])), take(seq_along(keys[[2]]))))
  refuse_rows(is.na(row) | ambiguous, NULL, c(
    "{.code {deparse1(code)}} depends on the other rows, so it has no value in {where}.",
    i = "Compute it as a column of the data, and fit again."
  ))
  take(row)
}

# A matrix with no column names is taken to have its columns in the fitted order.
with_fitted_names <- function(code, table, fitted, inputs) {
  x <- if (length(inputs) == 1) table[[inputs]]
  if (is.matrix(x) && is.null(colnames(x)) && identical(ncol(x), ncol(fitted[[inputs]]))) {
    colnames(x) <- colnames(fitted[[inputs]])
    return(x)
  }
  code
}

# Evaluates `code` after giving each text or factor column the type and levels that it has among the
# `fitted` columns. That matters to code such as as.numeric(f).
with_fitted_levels <- function(code, table, fitted, env) {
  labelled <- Filter(function(x) is.factor(x) || is.character(x), fitted)
  if (length(labelled) == 0) {
    return(code)
  }
  # Levels that the fit has not seen go last. Putting `unused` levels before them shows whether the
  # code's value depends on their position.
  evaluate <- function(unused) {
    table[names(labelled)] <- Map(function(x, like) {
      text <- as.character(x)
      levels <- unique(c(levels(like), unused, text[!is.na(text)]))
      if (is.factor(like)) factor(text, levels, ordered = is.ordered(like)) else text
    }, table[names(labelled)], labelled)
    tryCatch(suppressWarnings(eval(code, table, env)), error = function(e) NULL)
  }
  unseen <- Map(function(x, like) is.factor(like) & !is.na(x) & !x %in% levels(like),
                table[names(labelled)], labelled)
  unseen <- Reduce(`|`, unseen)
  value <- evaluate(NULL)
  if (!any(unseen)) {
    return(value %||% code)
  }
  if (!identical(as.vector(value), as.vector(evaluate("\r")))) {
    refuse_rows(unseen, NULL, c(
      "{.code {deparse1(code)}} counts the levels of a factor, so it has no value for the new level
       in {where}.",
      i = "Compute it as a column of the data, and fit again."
    ))
  }
  code
}
