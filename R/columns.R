# Columns as users have them, and their plain equivalents.

# The columns of `data` without its geometry, as a plain data frame of plain vectors.
plain_table <- function(data) {
  columns <- lapply(Filter(function(column) !inherits(column, "sfc"), unclass(data)), plain_column)
  structure(columns, names = names(columns), class = "data.frame", row.names = c(NA, -nrow(data)))
}

# Quantities with units, labelled values and 64-bit integers become their numbers.
plain_column <- function(x) {
  if (inherits(x, "integer64")) {
    need_package("bit64", "for 64-bit integers")
    return(suppressWarnings(as.double(x)))
  }
  if (!inherits(x, c("units", "haven_labelled", "labelled")) || is.factor(x) || !is.null(dim(x))) {
    return(x)
  }
  values <- as.vector(unclass(x))
  # SPSS marks some codes as missing.
  range <- attr(x, "na_range") %||% c(Inf, -Inf)
  coded <- values %in% attr(x,
      "na_values") | (is.numeric(values) & values >= range[1] & values <= range[2])
  replace(values, which(coded), NA)
}

# Text in which every value is a plain number becomes numbers. Anything else is refused, and shown.
read_numbers <- function(x, ids, what) {
  x <- plain_column(x)
  if (!is.character(x) && !is.factor(x)) {
    return(x)
  }
  text <- trimws(as_utf8(as.character(x)))
  text[text %in% c("", "NA")] <- NA
  bad <- !is.na(text) & !grepl("^[-+]?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][-+]?[0-9]+)?$", text)
  values <- unique(text[bad])
  separated <- grepl("^[0-9]+([, '][0-9]+)+([.][0-9]+)?$", values)
  refuse_rows(matrix(bad, NROW(x)), ids, c(
    "{what} is text in {where}: {first_few(dQuote(values, FALSE))}.",
    i = if (any(separated)) "Remove the thousands separators, and write decimals with a point.",
    i = if (!all(separated)) {
      "For suppressed counts, give their ranges with {.code smnrf_interval(lower, upper)}.
       Use {.code NA} where nothing is known."
    }
  ))
  structure(as.double(text), dim = dim(x))
}

# With a log link, an exposure that was not logged fits far worse than the same numbers logged.
warn_if_not_logged <- function(model) {
  rows <- exact_rows(model)
  offset <- model$design$offset[rows]
  y <- model$response$values$y[rows]
  terms <- model$design$terms
  used <- as.character(unlist(lapply(as.list(attr(terms, "variables"))[1 + attr(terms, "offset")],
                                     all.names)))
  logged <- c(any(startsWith(used, "log")), any(offset < 0), all(offset == 0))
  if (model$family$link != "log" || any(logged)) {
    return()
  }
  # The multinomial log-likelihood of the counts, with shares in proportion to an exposure.
  fit <- function(ln) sum((y * (ln - max(ln) - log(sum(exp(ln - max(ln))))))[y > 0])
  if (max(offset) > 30 || fit(log(offset)) > fit(offset) + 10) {
    caution("offset", c("The offset looks like an exposure that has not been logged.",
                        i = "Write {.code offset(log(exposure))}."))
  }
}
