# Checks of single arguments. Each returns the argument in its plain form, or fails.

refuse_argument <- function(x, arg, wanted) {
  plain <- is.atomic(x) && length(x) == 1 && !is.object(x)
  given <- if (plain) "{deparse1(unname(x))}" else "{.obj_type_friendly {x}}"
  fail("argument", paste0("{.arg {arg}} must be {wanted}, not ", given, "."))
}

is_number <- function(x) is.numeric(x) && length(x) == 1 && is.finite(x)

# Checks for one finite number that lies strictly between `above` and `below`.
check_number <- function(x, above = -Inf, below = Inf, arg = rlang::caller_arg(x)) {
  if (!is_number(x) || as.double(x) <= above || as.double(x) >= below) {
    limits <- c(if (above > -Inf) paste("above", above), if (below < Inf) paste("below", below))
    refuse_argument(x, arg, trimws(paste("a finite number", paste(limits, collapse = " and "))))
  }
  as.double(x)
}

# Checks for one whole number from `least` to `most`, inclusive.
check_whole <- function(x, least = 1, most = .Machine$integer.max, arg = rlang::caller_arg(x)) {
  if (!is_number(x) || x != round(x) || as.double(x) < least || as.double(x) > most) {
    refuse_argument(x, arg, paste("a whole number from", big(least), "to", big(most)))
  }
  as.integer(x)
}

check_flag <- function(x, arg = rlang::caller_arg(x)) {
  if (!rlang::is_bool(x)) refuse_argument(x, arg, "TRUE or FALSE")
  isTRUE(x)
}

check_string <- function(x, arg = rlang::caller_arg(x)) {
  if (!rlang::is_string(x)) refuse_argument(x, arg, "one string")
  as.character(x)
}

# As in match.arg(), the whole vector of `choices` stands for its first element.
check_choice <- function(x, choices, arg = rlang::caller_arg(x)) {
  if (identical(x, choices)) {
    return(choices[1])
  }
  if (!rlang::is_string(x) || !x %in% choices) {
    refuse_argument(x, arg, paste("one of", toString(dQuote(choices, FALSE))))
  }
  as.character(x)
}

check_class <- function(x, class, wanted, arg = rlang::caller_arg(x)) {
  if (!inherits(x, class)) refuse_argument(x, arg, wanted)
  x
}

check_column <- function(x, data, arg = rlang::caller_arg(x)) {
  name <- check_string(x, arg)
  if (!name %in% names(data)) {
    fail("argument", c("{.arg {arg}} names {.val {name}}, which is not a column.",
                       i = "The columns are {first_few(names(data), 12)}."))
  }
  name
}

check_no_dots <- function(...) {
  if (...length() > 0) {
    fail("argument", "Unknown argument: {first_few(sub('^$', '(unnamed)', ...names() %||% ''))}.")
  }
}

# Warns of unused arguments. Methods that have always accepted any argument use this in place of
# check_no_dots(), so that old scripts still run.
warn_dots <- function(..., known = character()) {
  names <- ...names() %||% character(...length())
  names <- sub("^$", "(unnamed)", names[!names %in% known])
  warn_unused(rlang::rep_named(names, TRUE), "this method has no use for it")
}

# Warns that the arguments marked TRUE in the named vector `unused` are ignored. `reason` is a cli
# template.
warn_unused <- function(unused, reason) {
  names <- names(which(unused))
  if (length(names) > 0) {
    caution("argument", paste0("Ignored {.arg {names}}: ", reason, "."))
  }
}

# Applies the arguments of as.data.frame() to a `table` that is already a data frame.
as_plain_frame <- function(table, ...) {
  warn_dots(..., known = c("row.names", "optional", "stringsAsFactors", "check.names",
                           "fix.empty.names"))
  given <- list(...)
  if (isTRUE(given[["stringsAsFactors"]])) {
    table <- rapply(table, factor, "character", how = "replace")
  }
  as.data.frame(table, row.names = given[["row.names"]])
}

big <- function(x) format(x, big.mark = ",", scientific = FALSE, trim = TRUE)
