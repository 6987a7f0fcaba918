# Numbers that arrived as text.

# Converts text to numbers if every value is a plain number. Otherwise it stops, and shows the
# values that are not.
read_numbers <- function(x, ids, what, counts = TRUE) {
  x <- plain_column(x)
  if (!is.character(x) && !is.factor(x)) {
    return(x)
  }
  text <- trimws(as_utf8(as.character(x)))
  text[text %in% c("", "NA")] <- NA
  bad <- !is.na(text) & !grepl("^[-+]?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][-+]?[0-9]+)?$", text)
  values <- unique(text[bad])
  separated <- grepl(separated_number, values)
  refuse_rows(matrix(bad, NROW(x)), ids, c(
    "{what} is text in {where}: {first_few(dQuote(values, FALSE))}.",
    i = if (any(separated)) "Remove the thousands separators, and write decimals with a point.",
    i = if (!all(separated) && !counts) "Give every row a number, or leave such rows out.",
    i = if (!all(separated) && counts) {
      "For suppressed counts, give their ranges with {.code smnrf_interval(lower, upper)}.
       {.code NA} is only for a value of which nothing is known, not even that it is small."
    }
  ))
  structure(as.double(text), dim = dim(x))
}

separated_number <- "^[0-9]+([,. '\u00a0\u202f\u2019][0-9]+)+$"

# Refuses a population or a weight that is text, since "13.841" could mean thirteen thousand.
refuse_text <- function(x, name, ids) {
  if (is.character(x) || is.factor(x)) {
    read_numbers(x, ids, paste0("`", name, "`"), counts = FALSE)
    row <- which(!is.na(x))[1]
    fail("data", rows = row, c(
      "{.var {name}} is text, as in {name_rows(row, ids)}: {.val {as.character(x[row])}}.",
      i = "Check that any points are decimal points, and convert it with
           {.code as.numeric(as.character({name}))}."
    ))
  }
}

# Refuses a binomial response of two words, such as "pos" and "neg", since either could be the
# success.
refuse_two_words <- function(y, name) {
  values <- sort(unique(as.character(y)))
  if (length(values) == 2 && !any(grepl("[0-9]", values))) {
    fail("data", c(
      "The response {.var {name}} is text: {.val {values}}.",
      i = "Say which is a success, as in {.code {name} == {deparse1(values[2])}}."
    ))
  }
}

arithmetic <- c("+", "-", "*", "/", "(", "I", "log", "log1p", "offset", "pmax", "pmin", "round")

# Refuses columns of text that a response or an offset, `code`, takes for numbers.
check_text_columns <- function(code, table, ids, counts) {
  parts <- if (is.call(code)) as.list(code)[-1]
  for (part in Filter(is.call, parts)) check_text_columns(part, table, ids, counts)
  names <- intersect(vapply(Filter(is.symbol, parts), as.character, ""), names(table))
  for (name in names(Filter(function(x) is.character(x) || is.factor(x), table[names]))) {
    check_text_column(table[[name]], name, code, ids, counts)
  }
}

# Checks a column of text `x` that is an argument of the call `code`. Counts inside cbind() may be
# text, if all of it is numbers.
check_text_column <- function(x, name, code, ids, counts) {
  used <- call_name(code)
  if (used %in% c("as.numeric", "as.integer", "as.double")) check_conversion(x, name, code, ids)
  if (counts && used %in% c(arithmetic, "cbind")) read_numbers(x, ids, paste0("`", name, "`"))
  if (used %in% arithmetic) refuse_text(x, name, ids)
}

# Refuses two traps of as.numeric(): it makes "1,410" missing, and gives a factor of numbers its
# codes.
check_conversion <- function(x, name, code, ids) {
  text <- trimws(as.character(x))
  numbers <- suppressWarnings(as.double(text))
  lost <- is.na(numbers) & grepl(separated_number, text)
  if (any(lost)) read_numbers(replace(text, !lost, NA), ids, paste0("`", name, "`"))
  if (is.factor(x) && mean(!is.na(numbers)) > 0.5 && any(numbers != as.integer(x), na.rm = TRUE) &&
        nlevels(x) > 2) {
    fail("data", c("{.code {deparse1(code)}} gives the codes of a factor, not its numbers.",
                   i = "Write {.code as.numeric(as.character({name}))}."))
  }
}

# Gives a caveat about populations whose thousands separator was read as a decimal point. Then
# "13.841" is read as about 14, while "907" is read correctly. The `table` is described in
# check-table.R.
separator_caveat <- function(table) {
  people <- round(table$people, 6)
  broken <- which(people %% 1 != 0 & people > 1)
  whole <- which(people %% 1 == 0 & people >= 100 & !is.na(table$y))
  if (length(broken) == 0 || length(whole) == 0 || max(people, na.rm = TRUE) >= 1000) {
    return(NULL)
  }
  rate <- sum(table$y[broken], na.rm = TRUE) / sum(people[broken])
  if (rate * sum(people[whole]) > 50 * (sum(table$y[whole]) + 3)) {
    caveat("data", sprintf(
      "Populations such as %s have far higher rates than those such as %s, so their points look %s",
      people[broken[1]], people[whole[1]], "like thousands separators."
    ), "Read the column as text, remove the points, and convert it with `as.numeric()`.")
  }
}
