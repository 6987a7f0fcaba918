# The years that labels of age groups cover, and their place in a standard's groups.

open_above <-
  "[+]|>|\u2265|plus|over|above|older|more|up$|(^|[^a-z])g[et]|inf|mas|m\u00e1s|mais|mehr"
open_below <- "<|\u2264|under|below|less|younger|up to|(^|[^a-z])l[et]([^a-z]|$)|unter|meno|moins"

# A data frame of each label's first year `from`, and the year `to` after its last.
age_ranges <- function(labels, column) {
  text <- tolower(labels)
  numbers <-
    lapply(stringi::stri_extract_all_regex(text, "[0-9]+", omit_no_match = TRUE), as.double)
  refuse_strata(labels[!lengths(numbers) %in% 1:2 | grepl("month|week|day", text)],
                "Label them by whole years, as in {.val 5-9} or {.val 85+}.")
  first <- vapply(numbers, `[`, 0, 1)
  last <- vapply(numbers, function(x) x[length(x)], 0)
  if (all(grepl("^[0-9]+$", text))) {
    return(ages_from_starts(first, column))
  }
  single <- lengths(numbers) == 1
  above <- single & grepl(open_above, text)
  below <- single & grepl(open_below, text) & !above
  after <- grepl("^[(].*,|^[^0-9]*(>(?!=)|over|above|(?<![a-z])gt)", text, perl = TRUE)
  from <- ifelse(below, 0, pmax(0, first + after))
  # "Over 85" beside "80-84" can only be meant to hold 85.
  from[above & after & first %in% (last[!single] + 1)] <- first[above & after][1]
  before <- grepl("[0-9] *[)]$|<(?!=)|^[^0-9]*(under|below|less|lt|unter|meno|moins)", text,
                  perl = TRUE)
  # In "0-5", "5-10", each group ends where the next begins.
  abutting <- all(last[!single & last < max(last)] %in% from) && any(last[!single] %in% from)
  to <- ifelse(above, Inf, last + !(before | (abutting & !single)))
  data.frame(from, to = ifelse(to >= 100 & to == max(to), Inf, to))
}

ages_from_starts <- function(from, column) {
  starts <- sort(unique(from))
  last <- max(starts)
  end <- if (last >= 80 || length(starts) == 1) Inf else 2 * last - starts[length(starts) - 1]
  tell("{.var {column}} is read as the first year of each group, and its last group as {last}
        {if (end == Inf) 'and over' else paste('to', end - 1)}.")
  data.frame(from, to = c(starts[-1], end)[match(from, starts)])
}

# Numbers the strata: each is one of the data's groups, or several that fill one of the standard's,
# which begin at `breaks`.
age_strata <- function(ages, breaks, labels) {
  shared <- outer(ages$from, ages$to, "<") & outer(ages$to, ages$from, ">")
  refuse_strata(labels[rowSums(shared) != 1 | ages$from >= ages$to], "Their ages overlap.")
  band <- findInterval(ages$from, breaks)
  ends <- c(breaks[-1], Inf)
  whole <- ages$from %in% breaks & ages$to %in% ends
  inside <- ages$to <= ends[band]
  joined <- (ages$from == breaks[band] | ages$from %in% ages$to[inside]) &
    (ages$to == ends[band] | ages$to %in% ages$from[inside])
  refuse_strata(labels[!whole & !(inside & joined)],
                "Its groups begin at {first_few(breaks, 4)}. Give weights of your own, as a table.")
  match(band, sort(unique(band)))
}
