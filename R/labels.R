# The order of labels such as age groups and quarters, by the numbers in them.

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
  clear <- all(lengths(numbers) <= 2) && !anyDuplicated(low) &&
    all(low[order][-1] >= floor(high[order][-length(order)]))
  if (clear) order
}
