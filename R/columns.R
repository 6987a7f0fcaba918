# Columns as users have them, and their plain equivalents.

# A copy of `data` that is safe from later changes by reference, such as those of data.table.
own_copy <- function(data) {
  columns <- lapply(unclass(data), rlang::duplicate, shallow = TRUE)
  kept <- attributes(data)[setdiff(names(attributes(data)), c("row.names", ".internal.selfref"))]
  attributes(columns) <- rlang::duplicate(c(kept, list(row.names = .row_names_info(data, 0L))))
  columns
}

# The columns of `data` without its geometry, as a plain data frame of plain vectors.
plain_table <- function(data) {
  columns <- lapply(Filter(function(column) !inherits(column, "sfc"), unclass(data)), plain_column)
  structure(columns, names = names(columns), class = "data.frame", row.names = c(NA, -nrow(data)))
}

# The variables that the code `x` passes to any of these `functions`.
passed_to <- function(x, functions) {
  if (!is.call(x)) {
    return(NULL)
  }
  if (call_name(x) %in% functions) all.vars(x) else
    unlist(lapply(as.list(x)[-1], passed_to, functions))
}

# Does what plain_table() does, with two changes for a `formula`. Value labels are kept for the
# functions that read them. A factor inside cbind() is turned into the numbers that its labels
# spell, since cbind() would take its codes.
formula_table <- function(formula, data, ids = NULL) {
  table <- plain_table(data)
  # A terms object has its own method for `[[`, so its attributes are removed.
  attributes(formula) <- NULL
  for (name in intersect(passed_to(formula, c("as_factor", "to_factor")), names(table))) {
    if (inherits(data[[name]], "haven_labelled")) table[[name]] <- data[[name]]
  }
  bound <- if (length(formula) == 3) passed_to(formula[[2]], "cbind")
  for (name in intersect(bound, names(table))) {
    if (is.factor(table[[name]])) {
      table[[name]] <- read_numbers(table[[name]], ids, paste0("`", name, "`"))
    }
  }
  table
}

tell_of_codes <- function(names, data) {
  for (name in intersect(names, names(data))) {
    labels <- attr(data[[name]], "labels", exact = TRUE)
    if (is.numeric(labels) && any(plain_column(data[[name]]) %in% labels)) {
      tell(c("{.var {name}} has value labels ({first_few(names(labels), 3)}), and its codes are
              taken as a quantity.",
             i = "If they are categories, write {.code haven::as_factor({name})}."))
    }
  }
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
