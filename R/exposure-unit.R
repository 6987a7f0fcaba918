# Finds how many people one unit of the exposure stands for. Only dividing by a power of ten changes
# the unit: `population / 1000` is in thousands, but `population * 10` is ten years of person-time.
# The result is NA if the exposure is clearly in some larger unit, and the formula does not say
# which.

# The number of people in one unit of the exposure, or NA if that is unknown.
exposure_unit <- function(model, exposure) {
  if (exposure$kind != "population") {
    return(1)
  }
  calls <- offset_calls(model$design$terms)
  table <- plain_table(model$data)
  value <- function(code) {
    tryCatch(suppressWarnings(as.double(eval(code, table, environment(model$design$terms)))),
             error = function(e) NA_real_)
  }
  factors <- log_factors(Reduce(function(a, b) call("+", a, b), lapply(calls, `[[`, 2)), value)
  unit <- unit_of_factors(factors)
  columns <- intersect(unlist(lapply(calls, all.vars)), names(table))
  named <- any(vapply(columns, function(name) {
    words <- name_words(name)
    any(grepl("^(thous.*|millions?)$", words), grepl("^([0-9]*k|1000+)$", words[-1]))
  }, NA))
  larger <- named || (unit == 1 && grepl("thousands", exposure$reason %||% ""))
  if ((larger && !any(factors >= 1000)) || isTRUE(model$response$overall > unit)) NA else unit
}

# Finds the constants that multiply the exposure. `code` is the exposure's logarithm, and the
# function `value` evaluates code in the data.
log_factors <- function(code, value, scales = FALSE) {
  parts <- if (is.call(code)) as.list(code)[-1]
  name <- call_name(code)
  if (name %in% c("+", "-", "(", "I")) {
    factors <- Map(log_factors, parts, list(value), scales | after_column(parts, value))
    if (name == "-") factors[[length(parts)]] <- 1 / factors[[length(parts)]]
    return(as.double(unlist(factors)))
  }
  if (name %in% c("log", "log1p") && length(parts) == 1) {
    return(constant_factors(parts[[1]], value, scales))
  }
  if (length(value(code)) == 1) exp(value(code)) else hidden_factor(code, exp(value(code)), value)
}

# Does what log_factors() does, for `code` that is the exposure itself or a part of it. A column
# with only one value also counts as a constant, if it `scales` another column.
constant_factors <- function(code, value, scales = FALSE) {
  parts <- if (is.call(code)) as.list(code)[-1]
  name <- call_name(code)
  if (name %in% c("*", "/", "(", "I", "as.numeric", "as.double")) {
    factors <- Map(constant_factors, parts, list(value), scales | after_column(parts, value))
    if (name == "/") factors[[2]] <- 1 / factors[[2]]
    return(as.double(unlist(factors)))
  }
  if (name %in% c("+", "-", "pmax", "pmin")) {
    # The parts of a sum are in one unit, and a constant among them is only a small shift.
    by_row <- Filter(function(part) length(value(part)) > 1, parts)
    if (length(by_row) > 0) {
      return(constant_factors(by_row[[1]], value, scales))
    }
  }
  x <- value(code)
  if (length(x) == 1 || (scales && length(unique(x)) == 1)) x[1] else hidden_factor(code, x, value)
}

after_column <- function(parts, value) seq_along(parts) > 1 & length(value(parts[[1]])) > 1

# Finds a constant that the formula does not show, as when the user's own function scales a column.
# It compares the result `x` with each column that `code` reads.
hidden_factor <- function(code, x, value) {
  ratios <- lapply(if (is.call(code)) all.vars(code), function(name) {
    column <- value(as.symbol(name))
    if (length(column) == length(x) && length(x) > 1) (x / column)[which(column > 0 & x > 0)]
  })
  same <- Filter(function(ratio) length(ratio) > 0 && nearly(ratio, ratio[1], 1e-9), ratios)
  if (length(same) > 0) same[[1]][1] else numeric()
}

# The power of ten by which the `factors` below 1 divide the exposure. Their product is tried first,
# as in x / 2 / 500. Failing that, only those that are powers of ten count, as in x / 12 / 1000.
unit_of_factors <- function(factors) {
  powers <- -log10(factors[is.finite(factors) & factors > 0 & factors < 1])
  is_whole <- function(x) abs(x - round(x)) < 1e-9
  10^round(if (is_whole(sum(powers))) sum(powers) else sum(powers[is_whole(powers)]))
}

# The words and numbers in some names, in lower case.
name_words <- function(names) {
  spaced <- gsub("([a-z])([A-Z])|([A-Za-z])([0-9])", "\\1\\3 \\2\\4", as.character(names))
  tolower(unlist(strsplit(spaced, "[^A-Za-z0-9]+")))
}
