# The age groups of a life table, and the check that they cover every age from `at` onwards.

# Reads and checks the age groups `labels`, and returns a data frame of where each begins and ends,
# as `from` and `to`. `known` is the fit's whole column of ages, whose name is `column`. `chooser`
# names the arguments that chose the rows.
life_ages <- function(labels, known, column, at, chooser) {
  all <- unique(c(labels, stats::na.omit(value_text(known)), trimws(levels(known))))
  read <- read_life_ages(all, labels, column)
  ages <- read[seq_along(labels), ]
  unread <- labels[is.na(ages$from)]
  if (length(unread) > 0) {
    fail("data", c("In {.var {column}}, these cannot be read as age groups:
                    {first_few(dQuote(unread, FALSE), 30)}.",
                   i = if (any(grepl("month|week|day", labels, ignore.case = TRUE))) {
                     "Beside a group in months, weeks or days, the others must name their unit,
                      as in {.val 1-4 years}."
                   }, as_bullets(unread_advice(unread, column, "85+"))))
  }
  overlaps <- overlaps_in(ages)
  if (nrow(overlaps) > 0) {
    fail("data", c(
      "In {.var {column}}, the age groups {.val {labels[overlaps[1, ]]}} overlap.",
      i = "A life table needs one set of groups for all its rows. Merge the groups, or choose one
           set with {.arg subset}."
    ))
  }
  fitted <- read[all %in% value_text(known), ]
  check_open_group(ages, labels, fitted, column, chooser)
  check_first_age(ages, at, column)
  check_no_gap(ages[ages$from >= at, ], column)
  ages
}

# Reads `from` and `to` for `all` the column's labels, with NA for a label that is not an age group.
# If the labels that were `asked` for are single numbers, they are taken as lower bounds.
read_life_ages <- function(all, asked, column) {
  numbers <- suppressWarnings(as.double(all))
  if (all(grepl("^[0-9]+$", asked))) {
    return(ages_from_bounds(numbers, column))
  }
  read <- read_labels(all, "age")
  if (read$kind != "age" || read$single) {
    return(ages_from_bounds(if (read$kind == "age") read$from else numbers, column))
  }
  from <- as_ages(pmax(0, read$from))
  # A last group such as "85-120" leaves nobody out.
  open <- which(read$to >= 110 & from == max(from, -Inf, na.rm = TRUE))
  data.frame(from = from, to = replace(read$to, open, Inf))
}

# A number such as 999 is a code for an unknown age.
as_ages <- function(x) replace(x, which(x < 0 | x > 150), NA)

# Each group ends where the next begins, and the last is open.
ages_from_bounds <- function(numbers, column) {
  from <- as_ages(numbers)
  bounds <- sort(unique(from))
  check_bounds(bounds, column)
  data.frame(from = from, to = c(bounds[-1], Inf)[match(from, bounds)])
}

# Checks a column of lower bounds. A number cannot say where its group ends, so an odd pattern is
# the only sign of a fault.
check_bounds <- function(bounds, column) {
  relabel <- "replace the numbers with labels such as {.val 5-9} and {.val 85+}, and fit again."
  widths <- diff(bounds)
  if (length(bounds) > 1 && all(widths == 1) && bounds[1] <= 1 && max(bounds) <= 25) {
    fail("data", c("{.var {column}} runs from {bounds[1]} to {max(bounds)}, which look like codes
                    for age groups.", i = paste("To say which ages they hold,", relabel)))
  }
  if (any(bounds > 1 & bounds != round(bounds))) {
    fail("data", c("{.var {column}} has fractions, so it does not hold the groups' lower bounds.",
                   i = paste("If they are midpoints,", relabel)))
  }
  before <- c(NA, widths)[seq_along(widths)]
  after <- c(widths, NA)[-1]
  odd <- which(before == after & widths > before & widths %% before == 0)
  if (length(odd) > 0) {
    fail("data", c(
      "{.var {column}} seems to have a gap: it goes from {bounds[odd[1]]} to {bounds[odd[1] + 1]},
       between steps of {before[odd[1]]}.",
      i = "Add the rows of the missing ages.",
      i = paste("If that group is meant to be wider,", relabel)
    ))
  }
}

check_open_group <- function(ages, labels, fitted, column, chooser) {
  if (any(ages$to == Inf)) {
    return()
  }
  if (length(chooser) > 0 && any(fitted$to > max(ages$to), na.rm = TRUE)) {
    fail("data", c(
      "{.or {.arg {chooser}}} leaves out the fit's ages from {max(ages$to)} onwards.",
      i = "Life expectancy counts the years lived at every later age, so keep the oldest groups."
    ))
  }
  fail("data", c(
    "The last group of {.var {column}}, {.val {labels[which.max(ages$to)]}}, is not open: it ends
     before the age {max(ages$to)}.",
    i = "Life expectancy counts the years lived at every later age. Add the older people's rows.",
    i = "If that group has no upper limit, call it \"{max(ages$from)}+\", and fit again."
  ))
}

check_first_age <- function(ages, at, column) {
  bounds <- sort(unique(ages$from))
  if (at < bounds[1]) {
    fail("argument", c(
      "{.arg at} is {at}, and the ages in {.var {column}} start at {bounds[1]}.",
      i = "Add the younger ages, or write {.code at = {bounds[1]}} for the years that remain then."
    ))
  }
  if (!at %in% bounds) {
    fail("argument", c("{.arg at} must be the lower bound of an age group, and {at} is not.",
                       i = "The groups begin at {first_few(signif(bounds, 3), 25)}."))
  }
}

check_no_gap <- function(ages, column) {
  gaps <- gaps_in(ages)
  # Groups in days and in months meet only to within a few days.
  gaps <- gaps[gaps[, "to"] - gaps[, "from"] > 0.02, , drop = FALSE]
  if (nrow(gaps) > 0) {
    fail("data", c(
      "{.var {column}} has a gap: the rows have no group for the ages
       {first_few(age_words(gaps[, 'from'], gaps[, 'to']))}.",
      i = "A life table needs every age from {.arg at} onwards. Keep or add those rows, with a range
           or NA for any count that was withheld.",
      i = if (sum(ages$to - ages$from == 1) > 1) {
        "Beside a label such as {.val 85+}, a plain number is one year of age. Write every group as
         a label, or every group as its lower bound."
      }
    ))
  }
}
