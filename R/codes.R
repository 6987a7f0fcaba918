# Numbers that look like codes for periods, which arithmetic would space wrongly.

# The numbers at which common cycles end: weeks, months, quarters, weekdays, hours, and years of a
# century.
cycle_ends <- c(52, 53, 12, 4, 7, 23, 24, 99)

# Warns if numbers that will be spaced by their values look like codes for periods. `x` holds the
# distinct numbers in order, and `use` is from grid_use().
warn_of_codes <- function(x, use) {
  code <- if (length(x) > 1) dated_code(x) %||% if (!isTRUE(use$cyclic)) turned_code(x, use)
  if (!is.null(code)) {
    caution("time", c("{.code {use$what}} takes {first_few(id_text(code$shown))} for plain numbers,
                       with even steps between them, but they look like {code$like}.",
                      i = "{code$remedy}"))
  }
}

# Recognises numbers that are codes for dates, such as 201912. Returns what they look `like`, two of
# them to be `shown`, and the `remedy`, or NULL for ordinary numbers.
dated_code <- function(x) {
  is_code <- function(x, base, parts) all(is_year(x %/% base), x %% base %in% parts)
  hundredths <- round(100 * x, 6)
  # A fiscal code such as 201415 is evenly spaced as it stands.
  fiscal <- all(x %% 100 == (x %/% 100 + 1) %% 100)
  gaps <- diff(x)
  labels <- "Give labels such as \"2019-12\", \"2019Q4\" or \"2019-W52\", or give dates."
  # In a code of the form YYMM, the step from December to January is 89, as from 1812 to 1901.
  short <- all(x %% 100 %in% 1:12, x < 1e4) && 89 %in% gaps
  month_first <- function(x) all(is_year(x %% 1e4), x %/% 1e4 %in% 1:12)
  found <- if (any(is_code(x, 100, 0:53) && !fiscal, short, month_first(x),
                   month_first(round(1e4 * x, 6)))) {
    c("years with months or weeks", labels)
  } else if (is_code(x, 10, 1:4)) {
    c("years with quarters", labels)
  } else if (is_code(hundredths, 100, 1:53) && length(unique(hundredths %% 100)) > 1) {
    c("years with months, quarters or weeks after the point", labels)
  } else if (is_code(x %/% 100, 100, 1:12) && all(x %% 100 %in% 1:31)) {
    c("dates", "Convert them with `as.Date(as.character(x), \"%Y%m%d\")`.")
  } else if (all(x %in% 20000:60000) && min(gaps) %in% c(1, 7, 14, 28:31, 89:92, 365, 366)) {
    c("a spreadsheet's serial dates", "Convert them with `as.Date(x, origin = \"1899-12-30\")`.")
  }
  if (!is.null(found)) list(like = found[1], remedy = found[2], shown = x[which.max(gaps) + 0:1])
}

# Recognises numbers that run from the end of one cycle into the next, as the weeks of one winter
# do, or two-digit years around 2000.
turned_code <- function(x, use) {
  gaps <- diff(x)
  hole <- which.max(gaps)
  turned <- all(x %% 1 == 0, x[1] %in% 0:1, x[length(x)] %in% setdiff(cycle_ends, c(4, 7, 23, 24)),
                gaps[hole] > 3, gaps[-hole] <= 2, use$expect != "age")
  if (turned && length(x) > 2) {
    list(like = "weeks, months or years that run across the end of a year or of a century",
         shown = x[hole + 0:1], remedy = sprintf(
           "If %s comes before %s, add the year, or give a factor with its levels in that order.",
           x[length(x)], x[1]
         ))
  }
}
