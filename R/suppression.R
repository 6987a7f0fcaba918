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
  rows <- list(y = y, expected = table$people * positive_rates(y, table$people, kind, rate)[kind],
               blank = blank, absent = absent$share,
               trials = if (isTRUE(table$binomial)) table$people)
  floor <- first_floor(rows, which(doubted), kind)
  if (is.null(floor)) no_zeros_caveat(y, expected, absent$count) else
    floor_caveat(floor, sum(blank), absent$count)
}

# Each stratum's rate, allowing for excess zeros. Those would lower the plain `rate`, which would
# then predict too many small counts. So the rate is raised to that of a zero-truncated Poisson,
# fitted to the positive counts by iteration.
positive_rates <- function(y, people, kind, rate) {
  positive <- (y > 0 & people > 0) %in% TRUE
  cases <- group_sums(y, kind)
  truncated <- Inf * rate
  for (step in 1:10) {
    size <- ifelse(positive, people / -expm1(-people * truncated[kind]), 0)
    truncated <- cases / group_sums(size, kind)
  }
  ifelse(is.finite(truncated), pmax(rate, truncated), rate)
}

# The floor is the number below which counts were withheld. This looks for one in all the `doubted`
# rows together, and then in each stratum. Returns NULL if there is none.
first_floor <- function(rows, doubted, kind) {
  lacking <- rows$blank + rows$absent
  share <- sum(lacking) / (length(kind) + sum(rows$absent))
  # A single stratum needs more evidence, because many are tested. Its missing rows count only if it
  # has more than its share of the table's.
  alone <- function(k) {
    chance <- stats::pbinom(round(sum(lacking[k])) - 1, round(length(k) + sum(rows$absent[k])),
                            share, lower.tail = FALSE)
    suppression_floor(k, 9, rows, by_missing = isTRUE(chance < 0.001 / max(kind)))
  }
  suppression_floor(doubted, 5, rows, by_missing = TRUE) %||%
    unlist(lapply(unname(split(doubted, kind[doubted])), alone))[1]
}

# The warning about suppression. `blank` is the number of rows whose count is NA, and `absent` is
# the number that are not in the table.
floor_caveat <- function(floor, blank, absent) {
  lacking <- c(if (blank > 0) paste(big(blank), "NA"),
               if (absent > 0) paste("at least", big(absent), "with no row"))
  caveat("data", paste(
    "Small counts seem to have been suppressed.",
    sprintf("Some are missing (%s),", first_few(lacking)),
    sprintf("and no count is from 1 to %d in some or all of their strata", floor - 1),
    "(the sets of rows that share an age group, a period or other such labels).",
    "Leaving them out makes the rates too high."
  ), sprintf("Give each such row its population, and the range 0 to %d with `smnrf_interval()`.",
             floor - 1))
}

# Gives a caveat if the rows with no cases seem to be absent, as they are from a table that was
# tallied from a list of cases.
no_zeros_caveat <- function(y, expected, absent) {
  if (absent > 0 && !0 %in% y && sum(exp(-expected[!is.na(y) & expected > 0]), na.rm = TRUE) >= 5) {
    caveat("data", paste(
      "Rows with no cases seem to have been left out. At least", big(absent), "are absent, and no",
      "count is 0. Leaving them out makes the rates too high."
    ), "Add each such row, with its population and a count of 0.")
  }
}

# The columns that divide the rows into strata with their own rates. They are the slices, and any
# labels that recur.
table_strata <- function(table) {
  names <- c(table$slices, table$keys, telling_columns(table$columns))
  columns <- table$columns[intersect(names, names(table$columns))]
  Filter(function(x) {
    count <- count_distinct(x)
    count <= length(x) / 4 && (count <= 500 || !is.double(x)) && !is_area_id(x, table$area)
  }, columns)
}

is_area_id <- function(x, area) !is.null(area) && is_function_of(area, x)

# The `count` of rows that are absent from a table, compared with one that has every stratum in
# every area. Each row that is present gets an equal `share` of its stratum's absent rows.
absent_rows <- function(table, strata) {
  area <- table$area
  within <- Filter(function(x) !is.null(area) && !is_function_of(x, area), strata)
  tell_apart <- function(columns) !anyDuplicated(number_rows(c(list(area), columns), length(area)))
  if (is.null(area) || !tell_apart(within)) {
    return(list(count = 0, share = numeric(length(table$y))))
  }
  # A column does not define strata if the other columns tell the rows apart without it.
  for (k in rev(seq_along(within))) if (tell_apart(within[-k])) within <- within[-k]
  kind <- number_rows(within, length(area))
  lacking <- table$areas - tabulate(kind)
  list(count = sum(lacking), share = (lacking / tabulate(kind))[kind])
}

# Returns the least positive count among the rows `k`, if smaller counts should have been seen, and
# otherwise NULL. They should have been if the known rows together expect at least `evidence` of
# them. With `by_missing`, it is also enough that so many missing rows are likely to have a small
# count. An absent row is taken to be like the known rows of its stratum.
suppression_floor <- function(k, evidence, rows, by_missing) {
  y <- rows$y[k]
  expected <- rows$expected[k]
  known <- !is.na(y + expected)
  least <- min(y[known & y > 0], Inf)
  if (!least %in% suppression_floors) {
    return(NULL)
  }
  below <- chance_up_to(least - 1, expected, rows$trials[k])
  unseen <- sum((below - chance_up_to(0, expected, rows$trials[k]))[known])
  missing <- (is.na(y) & expected > 0) + rows$absent[k] * (unseen >= 1)
  lacking <- sum(missing, na.rm = TRUE)
  # Each suppressed count leaves a missing row. With far fewer, the gap has some other cause.
  if (lacking < unseen / 2) {
    return(NULL)
  }
  likely <- by_missing * sum(missing[below >= 0.2], na.rm = TRUE)
  if (unseen >= evidence || likely >= max(evidence, lacking / 2)) least
}

# The chance of at most `count`, which is binomial if there are `trials` and otherwise Poisson.
chance_up_to <- function(count, expected, trials) {
  if (is.null(trials)) stats::ppois(count, expected) else
    stats::pbinom(count, round(trials), pmin(1, expected / pmax(trials, 1)))
}
