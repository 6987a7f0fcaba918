# The order of labels such as age groups and quarters, by the numbers in them.

# An ordered factor's `levels` go on beyond those in use.
label_grid <- function(x, what) {
  values <- label_order(x, what)
  gap <- which(diff(period_numbers(values)) > min(diff(period_numbers(values)), Inf))[1]
  if (!is.na(gap)) {
    caution("time", c(
      "{.code {what}} takes {.val {values[gap + 0:1]}} to be one step apart.",
      i = "To leave room for the periods between them, give dates, or an ordered factor with all."
    ))
  }
  levels <- unique(trimws(as_utf8(as.character(levels(x)))))
  list(kind = "label", values = values, levels = if (is_run_of(values, levels)) levels)
}

is_run_of <- function(values, levels) isTRUE(all(diff(match(values, levels)) == 1))

# Quarters such as "2019Q3" and months such as "2019-07", counted. NA for other labels.
period_numbers <- function(labels) {
  parts <- stringi::stri_match_first_regex(toupper(labels), paste0(
    "^(?:([12][0-9]{3})[-_ ./]?(?:Q([1-4])|[-_ ./M](0?[1-9]|1[0-2]))|Q([1-4])[-_ ./]?([0-9]{4}))$"
  ))
  n <- matrix(as.double(parts[, -1]), length(labels))
  pmax(12 * n[, 1] + 3 * n[, 2], 12 * n[, 1] + n[, 3], 12 * n[, 5] + 3 * n[, 4], na.rm = TRUE)
}

# Each label's node. One beyond the ends is placed by the levels of the fit's factor or of its own,
# or else by counting its periods. NA where none of those can place it.
label_places <- function(grid, x) {
  text <- trimws(as_utf8(as.character(x)))
  place <- match(text, grid$values)
  for (levels in list(grid$levels, if (is.ordered(x)) trimws(as_utf8(levels(x))))) {
    beyond <- match(text, levels) - match(grid$values[1], levels) + 1
    if (is_run_of(grid$values, levels)) place <- ifelse(is.na(place), beyond, place)
  }
  periods <- period_numbers(grid$values)
  steps <- (period_numbers(text) - periods[length(periods)]) / min(diff(periods))
  ifelse(is.na(place) & steps > 0 & steps %% 1 == 0, length(periods) + steps, place)
}

# The distinct labels of `x` in order. An ordered factor keeps its levels from the first in use to
# the last, unless they are in the order of their text and their numbers say otherwise.
label_order <- function(x, what) {
  labels <- labels_in_range(x)
  order <- order_by_numbers(labels)
  if (is.ordered(x) && any(is.null(order), is.unsorted(levels(x)), !is.unsorted(order))) {
    return(labels)
  }
  # The unused levels of a plain factor count only if they are in order, as those of cut() are.
  if (!is.ordered(x) && !identical(order, seq_along(labels))) {
    labels <- labels_in_range(as.character(x))
    order <- order_by_numbers(labels)
  }
  if (is.null(order)) {
    fail("data", c(
      "The labels of {.code {what}} have no clear order:
       {first_few(dQuote(sort(labels), FALSE), 8)}.",
      i = "Give it with {.code factor(x, levels, ordered = TRUE)}. If they have none, use a group
           term, as in {.code (1 | x)}."
    ))
  }
  labels <- labels[order]
  if (!is.factor(x) || is.unsorted(match(labels, trimws(levels(x))), na.rm = TRUE)) {
    tell("{.code {what}} takes the order {format_grid(list(kind = 'label', values = labels))}.")
  }
  labels
}

labels_in_range <- function(x) {
  labels <- if (is.factor(x)) levels(x)[min(as.integer(x)):max(as.integer(x))] else unique(x)
  unique(trimws(as_utf8(labels)))
}

below_words <- paste0("^[^0-9]*(<|\u2264|under|below|less|up to|unter|menos|moins)|",
                      "(or|and) (less|under|younger)")
range_words <- paste0("\\b(under|below|less|than|up|to|and|or|over|above|older|younger|more|plus|",
                      "aged?|years?|yrs?|old|y|unter|bis|menos|moins|de|ans)\\b")

# NULL if the labels have no clear order.
order_by_numbers <- function(labels) {
  text <- tolower(labels)
  months <- pmin(match(text, tolower(month.abb)), match(text, tolower(month.name)), na.rm = TRUE)
  if (!anyNA(months) && !anyDuplicated(months)) {
    return(order(months))
  }
  # A minus is a sign only where a number can begin.
  pattern <- "((?<=^|[(\\[,]\\s?)-)?([0-9]+([.][0-9]+)?(e[+][0-9]+)?|\\binf\\b)"
  numbers <- lapply(stringi::stri_extract_all_regex(text, pattern, omit_no_match = TRUE), as.double)
  # Other words, such as a unit, must be the same in all.
  words <- stringi::stri_replace_all_regex(text, c(pattern, "\\P{L}+", range_words, " "),
                                           c(" ", " ", "", ""), vectorize_all = FALSE)
  if (any(lengths(numbers) == 0) || length(unique(words)) > 1) {
    return(NULL)
  }
  dated <- all(vapply(numbers, function(x) any(x %in% 1800:2200), NA))
  if (dated) order_periods(numbers) else order_ranges(numbers, grepl(below_words, text))
}

# The year decides first, wherever it stands. A day and a month before it could be either way round.
order_periods <- function(numbers) {
  year <- vapply(numbers, function(x) match(TRUE, x %in% 1800:2200), 0L)
  keys <- Map(function(x, k) c(x[k], x[-k], 0, 0)[1:3], numbers, year)
  if (all(year <= 2) && !anyDuplicated(keys)) do.call(order, asplit(do.call(rbind, keys), 2))
}

# Ranges must not overlap. One that is open `below` its number ends there.
order_ranges <- function(numbers, below) {
  low <- ifelse(below & lengths(numbers) == 1, -Inf, vapply(numbers, `[`, 0, 1))
  high <- vapply(numbers, function(x) x[length(x)], 0)
  order <- order(low)
  clear <- all(lengths(numbers) <= 2, low <= high) && !anyDuplicated(low) &&
    all(low[order][-1] >= floor(high[order][-length(order)]))
  if (clear) order
}
