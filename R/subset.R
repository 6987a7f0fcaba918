# The arguments `weights` and `subset`, for each of some rows.

# Each row's weight. It is NA if the value is negative or not finite, and so cannot be a population.
row_weights <- function(weights, fit, rows) {
  if (is.null(weights)) {
    return(rows$response$weight)
  }
  x <- row_values(weights[[2]], environment(weights), fit, rows, "weights")
  x <- plain_column(x)
  refuse_text(x, deparse1(weights[[2]]), rows$ids)
  if (!is.numeric(x)) {
    fail("argument", "{.arg weights} must give numbers, and {.code {deparse1(weights[[2]])}} is
                      {.obj_type_friendly {x}}.")
  }
  as.double(replace(x, !is.finite(x) | x < 0, NA))
}

chosen_rows <- function(subset, fit, rows) {
  if (is.null(subset)) {
    return(TRUE)
  }
  code <- check_formula(subset, "subset", 1)[[2]]
  check_comparisons(code, rows$matched, environment(subset))
  chosen <- row_values(code, environment(subset), fit, rows, "subset")
  if (!is.logical(chosen)) {
    fail("argument", "{.arg subset} must be TRUE or FALSE in each row, and {.code {deparse1(code)}}
                      is {.obj_type_friendly {chosen}}.")
  }
  refuse_rows(is.na(chosen), rows$ids, c(
    "{.arg subset} is neither TRUE nor FALSE in {where}.",
    i = "Say what to do with missing values, as in {.code ~ !is.na(x) & x > 0}."
  ))
  if (!any(chosen)) fail("data", "{.arg subset} chooses no row.")
  as.vector(chosen)
}

# Checks the comparisons in a subset. R would compare the label "100+" with 75 as text, and would
# silently let a misspelt label match nothing.
check_comparisons <- function(code, data, env) {
  if (!is.call(code)) {
    return()
  }
  lapply(as.list(code)[-1], check_comparisons, data, env)
  if (!rlang::is_call(code, c("<", ">", "<=", ">=", "==", "!=", "%in%"), n = 2)) {
    return()
  }
  sides <- as.list(code)[-1]
  side <- Position(function(x) is.symbol(x) && as.character(x) %in% names(data), sides)
  name <- if (!is.na(side)) as.character(sides[[side]])
  x <- if (!is.null(name)) data[[name]]
  if ((is.character(x) || is.factor(x)) && !any(all.vars(sides[[3 - side]]) %in% names(data))) {
    other <- tryCatch(eval(sides[[3 - side]], env), error = function(e) NULL)
    check_label_comparison(code, name, x, other)
  }
}

check_label_comparison <- function(code, name, x, other) {
  labels <- unique(as.character(x))
  if (rlang::is_call(code, c("==", "!=", "%in%"))) {
    unknown <- setdiff(stats::na.omit(as.character(other)), labels)
    if (length(unknown) > 0) {
      caution("data", c("In {.arg subset}, {.var {name}} is never {.or {.val {unknown}}}.",
                        i = "Its values are {first_few(dQuote(labels, FALSE), 20)}."))
    }
  } else if ((is.numeric(other) && !are_ordered_numbers(x, other)) ||
               (is.factor(x) && !is.ordered(x))) {
    fail("argument", c(
      "{.code {deparse1(code)}} compares sizes, and {.var {name}} holds labels.",
      i = "List the labels to keep, as in {.code {name} %in% {deparse1(utils::head(labels, 2))}}."
    ))
  }
}

# Whether it is safe to compare the factor `x` with `numbers`. R compares an ordered factor by the
# order of its levels, so they must be numbers in increasing order.
are_ordered_numbers <- function(x, numbers) {
  values <- suppressWarnings(as.double(levels(x)))
  is.ordered(x) && isFALSE(is.unsorted(values)) && !anyNA(values) &&
    all(as.character(numbers) %in% levels(x))
}
