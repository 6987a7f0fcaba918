# Rows that count the same people again, in a table that is described as in check-table.R.

# Finds the value of the column `name` whose rows are the total of the other rows, or returns NULL.
total_level <- function(name, table) {
  x <- table$columns[[name]]
  level <- number_values(x)
  measured <- is.numeric(x) && any(x %% 1 != 0, na.rm = TRUE)
  if (any(max(level) < 2, table$mapped, measured)) {
    return(NULL)
  }
  values <- x[!duplicated(level)]
  words <- paste0(total_words, if (!name %in% table$keys) "$")
  named <- if (!is.numeric(x)) grep(words, plain_text(values))
  found <- c(if (max(level) > 2 && !is.null(table$y)) summed_level(level, name, table), named)
  if (length(found) > 0) as.character(values[found[1]])
}

# The level whose counts are the sum of all the other levels', or of some of them. NULL if none is.
summed_level <- function(level, name, table) {
  cases <- group_sums(table$y, level)
  largest <- which.max(cases)
  large <- isTRUE(cases[largest] > 0.45 * sum(cases))
  if (!large && max(level) > most_subtotal_levels) {
    return(NULL)
  }
  cell <- table_cells(table, name)
  if (large && is_total(level == largest, level, cell, table)) largest else
    subtotal_level(level, cell, table)
}

most_subtotal_levels <- 40

# Finds a level whose cases and people are the sum of two or more other levels', in each `cell`.
subtotal_level <- function(level, cell, table) {
  if (max(level) > min(most_subtotal_levels, max(cell) / 2) || anyNA(table$y)) {
    return(NULL)
  }
  sums <- function(x) unname(tapply(x, list(cell, level), sum, na.rm = TRUE, default = 0))
  cases <- sums(as.double(table$y))
  # With the levels in order of size, the QR decomposition sets aside any level that is a
  # combination of smaller ones.
  order <- order(colSums(cases))
  parts <- qr(cases[, order])
  Find(function(k) {
    within <- order[abs(qr.coef(parts, cases[, k]) - 1) < 1e-6 & order != k]
    within <- within[!is.na(within)]
    people <- sums(as.double(table$people))
    length(within) > 1 && sum(cases[, k]) >= 30 && all(rowSums(cases[, within]) == cases[, k]) &&
      all(abs(rowSums(people[, within]) - people[, k]) <= 0.01 * people[, k])
  }, order[parts$pivot[-seq_len(parts$rank)]])
}

# Whether the rows marked `own` equal the sum of the other rows in each `cell`. It allows for small
# counts that were withheld from the others, and for a few cases of unknown age in the total.
is_total <- function(own, level, cell, table) {
  sum_of <- function(x, rows) group_sums(ifelse(rows, x, 0), cell)
  exact <- (table$y == table$upper) %in% TRUE
  total <- sum_of(table$y, own)
  rest <- sum_of(table$y, !own)
  rows <- sum_of(1, own)
  known <- rows > 0 & sum_of(exact, own) == rows & total + rest > 0
  complete <- sum_of(exact, !own) >= rows * (max(level) - 1)
  holds <- total >= rest & (!complete | total <= 1.05 * rest + 2)
  people <- sum_of(table$people, own)
  as_many <- abs(people - sum_of(table$people, !own)) <= 0.01 * people
  # The evidence is minus the log of the chance of such agreement, if the rows were of different
  # people.
  equal <- total == rest & (complete | as_many | total >= 10)
  evidence <- ifelse(equal, agreement(total), log(2) * (holds & as_many))
  uneven <- length(unique(table$people[!own])) > 1
  any(known) && mean(holds[known]) >= 0.95 &&
    sum(evidence[known]) + 3 * (uneven && all(as_many[known])) > log(1000)
}

total_caveat <- function(name, level) {
  shown <- if (is.na(level)) "missing" else dQuote(level, FALSE)
  caveat("data", sprintf(
    "The rows where `%s` is %s look like totals of other rows, so people are counted twice.",
    name, shown
  ), "Leave those rows out of the data.")
}

# Gives a caveat about rows that seem to have been pasted in twice. Rows that are alike in all else
# would seldom have equal counts by chance.
repeat_caveat <- function(table) {
  y <- table$y
  if (is.null(y) || isTRUE(table$mapped) || !anyDuplicated(table$people)) {
    return(NULL)
  }
  key <- number_rows(c(table$columns, Filter(length, table[c("people", "area")])), length(y))
  again <- which(duplicated(key) & y == table$upper)
  telling <- y[again][y[again] > 1 & y[again] < table$people[again] / 2]
  if (isTRUE(all(y[again] == y[match(key, key)][again])) && sum(agreement(telling)) > log(1e6)) {
    caveat("data", sprintf(
      "%s rows repeat earlier ones, counts and all, so people are counted twice. One is row %d.",
      big(length(again)), again[1]
    ), "Leave out the repeats, as with `unique()`.")
  }
}

# Minus the log of the chance that two separate counts of about this size are equal.
agreement <- function(count) 0.5 * log(4 * pi * pmax(count, 1))
