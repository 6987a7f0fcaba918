# Small counts that seem to have been withheld from a table, which is described as in check-table.R.

# Agencies withhold counts under some number from 3 to 21.
suppression_floors <- 3:21

suppression_caveat <- function(table) {
  y <- table$y
  if (is.null(y) || !identical(y, table$upper)) {
    return(NULL)
  }
  blank <- is.na(y) & table$people > 0
  single <- !anyDuplicated(table$area)
  if (!any(blank) && single && length(y) >= (table$areas %||% 0)) {
    return(NULL)
  }
  strata <- table_strata(table)
  kind <- number_rows(strata, length(y))
  absent <- absent_rows(table, strata)
  doubted <- kind %in% kind[blank] | absent$share > 0
  rate <- group_sums(y, kind) / group_sums(table$people * !is.na(y), kind)
  expected <- table$people * rate[kind]
  # One stratum among many needs more evidence than all of them together.
  sets <- c(list(which(doubted)), unname(split(which(doubted), kind[doubted])))
  floors <- Map(suppression_floor, sets, c(5, rep(9, length(sets) - 1)),
                MoreArgs = list(y, expected, absent$share))
  floor <- unlist(floors)[1]
  if (is.null(floor)) no_zeros_caveat(y, expected, absent$count) else
    floor_caveat(floor, sum(blank), absent$count)
}

# `blank` and `absent` are the numbers of rows that are NA, and that are not in the table.
floor_caveat <- function(floor, blank, absent) {
  lacking <- c(if (blank > 0) paste(big(blank), "NA"),
               if (absent > 0) paste("at least", big(absent), "with no row"))
  caveat("data", paste(
    "Small counts seem to have been suppressed.",
    sprintf("Some are missing (%s),", first_few(lacking)),
    sprintf("and their strata have none from 1 to %d.", floor - 1),
    "Leaving them out makes the rates too high."
  ), sprintf("Give each such row its population, and the range 0 to %d with `smnrf_interval()`.",
             floor - 1))
}

# A table that was tallied from a list of cases has no row where there were none.
no_zeros_caveat <- function(y, expected, absent) {
  if (absent > 0 && !0 %in% y && sum(exp(-expected[!is.na(y) & expected > 0]), na.rm = TRUE) >= 5) {
    caveat("data", paste(
      "Rows with no cases seem to have been left out. At least", big(absent), "are absent, and no",
      "count is 0. Leaving them out makes the rates too high."
    ), "Add each such row, with its population and a count of 0.")
  }
}

# The columns that put rows into kinds with a rate of their own: slices, and labels that recur.
table_strata <- function(table) {
  names <- c(table$slices, table$keys, telling_columns(table$columns))
  columns <- table$columns[intersect(names, names(table$columns))]
  Filter(function(x) {
    count <- count_distinct(x)
    count <= length(x) / 4 && (count <= 500 || !is.double(x)) && !is_area_id(x, table$area)
  }, columns)
}

is_area_id <- function(x, area) !is.null(area) && is_function_of(area, x)

# The `count` of the rows that a full table would have besides, and each row's `share` of those of
# its strata.
absent_rows <- function(table, strata) {
  area <- table$area
  within <- Filter(function(x) !is.null(area) && !is_function_of(x, area), strata)
  tell_apart <- function(columns) !anyDuplicated(number_rows(c(list(area), columns), length(area)))
  if (is.null(area) || !tell_apart(within)) {
    return(list(count = 0, share = numeric(length(table$y))))
  }
  # A covariate is no stratum if the other columns tell the rows apart without it.
  for (k in rev(seq_along(within))) if (tell_apart(within[-k])) within <- within[-k]
  kind <- number_rows(within, length(area))
  lacking <- table$areas - tabulate(kind)
  list(count = sum(lacking), share = (lacking / tabulate(kind))[kind])
}

# The least positive count among the rows `k`, if smaller ones should have been seen. Either the
# known rows together expect at least so much `evidence` of them, or as many missing rows are likely
# to have one. An `absent` row is taken to be like the known ones of its strata.
suppression_floor <- function(k, evidence, y, expected, absent) {
  known <- k[!is.na(y[k] + expected[k])]
  least <- min(y[known][y[known] > 0], Inf)
  if (!least %in% suppression_floors) {
    return(NULL)
  }
  below <- stats::ppois(least - 1, expected[k])
  unseen <- sum((below - stats::dpois(0, expected[k]))[k %in% known])
  missing <- (is.na(y[k]) & expected[k] > 0) + absent[k] * (unseen >= 1)
  likely <- sum(missing[below >= 0.2], na.rm = TRUE)
  if (unseen >= evidence || likely >= max(evidence, sum(missing, na.rm = TRUE) / 2)) least
}
