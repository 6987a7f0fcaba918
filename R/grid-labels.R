# Labels as the nodes of a grid. Periods lie on the calendar, so that an absent one is still a node.
# Age groups, and the levels of a factor that a user has put in order, are one step apart.

clean_labels <- function(x) trimws(as_utf8(as.character(x)))

# The grid of labels `x`. `use` is from grid_use(). The grid keeps all of a factor's `levels`, so
# that later levels can be forecast.
label_grid <- function(x, use) {
  levels <- unique(clean_labels(levels(x)))
  labels <- unique(clean_labels(x))
  if (is.factor(x)) {
    ranged <- levels[do.call(seq, as.list(range(match(labels, levels))))]
    read <- read_labels(ranged, use$expect)
    if (keeps_own_order(x, ranged, read)) {
      warn_of_odd_levels(ranged, read, use)
      if (!is.ordered(x) && anyNA(read$from)) tell_of_order(ranged, use)
      return(list(kind = "label", values = ranged, levels = levels, expect = use$expect))
    }
    # The unused levels of a plain factor count only if they are in order, as those of cut() are.
    if (identical(reading_order(read), seq_along(ranged))) labels <- ranged
  }
  values <- labels_in_order(labels, use)
  if (!is.factor(x) || is.unsorted(match(values, levels), na.rm = TRUE)) tell_of_order(values, use)
  list(kind = "label", values = values, levels = if (is_run_of(values, levels)) levels,
       expect = use$expect)
}

tell_of_order <- function(values, use) {
  tell("{.code {use$what}} takes the order {format_grid(list(kind = 'label', values = values))}.")
}

is_run_of <- function(values, levels) isTRUE(all(diff(match(values, levels)) == 1))

# Whether a user has put the levels of the factor `x` in order on purpose. `labels` are the levels
# in use, and `read` is from read_labels(). R sorts levels as text by default, and relevel() moves
# one to the front, so neither of those counts as the user's order.
keeps_own_order <- function(x, labels, read) {
  sorted <- !is.unsorted(levels(x)) || identical(levels(x), sort(levels(x), method = "radix"))
  order <- reading_order(read)
  if (is.ordered(x)) {
    return(!sorted || is.null(order) || !is.unsorted(order))
  }
  !sorted && (is.null(order) || nrow(overlaps_in(read)) > 0 || is_season(labels, read))
}

# Whether the labels are in order except for one turn of a cycle, as the weeks 40 to 52 and 1 to 20
# are. For labels that have years and are otherwise not understood, it is enough that the years are
# in order.
is_season <- function(labels, read) {
  if (isTRUE(read$dated)) {
    return(!is.unsorted(read$number))
  }
  place <- order(reading_order(read))
  turned <- sum(diff(place) < 0) == 1 && place[1] > place[length(place)]
  cyclic <- switch(read$kind,
    period = !any(grepl("[0-9]{4}", labels)),
    age = all(grepl("^[0-9]{2}\\W+[0-9]{2}$", labels)) && place[2] > 1,
    step = max(read$number) <= 366 && (place[2] > 1 || max(read$number) %in% cycle_ends)
  )
  turned && cyclic
}

# Warns of a factor's levels that look like a total, or that skip a period, when the levels are
# taken to be one step apart.
warn_of_odd_levels <- function(labels, read, use) {
  unread <- labels[is.na(read$from)]
  if (read$kind != "step" && length(unread) > 0 && length(unread) < length(labels) / 2) {
    caution("data", c(
      "{.code {use$what}} takes {.val {unread}} for {?a step/steps} like the others.",
      i = "If {cli::qty(unread)}{?it is a total or is/they are totals or are} unknown, leave those
           rows out."
    ))
  }
  steps <- diff(read$from)
  gap <- if (read$kind == "period") which(steps > min(steps[steps > 0], Inf, na.rm = TRUE) &
                                            read$from[-1] > read$to[-length(labels)])[1]
  if (isTRUE(gap > 0)) {
    caution("time", c(
      "{.code {use$what}} takes {.val {labels[gap + 0:1]}} to be one step apart.",
      i = "To leave room for the periods between them, give the labels as text, or give the factor
           every level."
    ))
  }
}

# The labels of all the nodes in order, including those of any periods that the data lack.
labels_in_order <- function(labels, use) {
  read <- read_labels(labels, use$expect)
  # Periods that overlap still have an order, and the check of the table warns of them.
  tangled <- read$kind != "period" && nrow(overlaps_in(read)) > 0
  if (anyNA(read$from) || tangled) refuse_labels(labels, read, use)
  if (!is.null(read$doubt)) caution("time", "In {.code {use$what}}, {read$doubt}")
  if (read$kind == "step") warn_of_codes(sort(unique(read$number)), use)
  order <- reading_order(read)
  order <- order[!duplicated(cbind(read$from, read$to)[order, , drop = FALSE])]
  from <- read$from[order]
  if (read$kind != "period" || length(order) < 2) {
    return(labels[order])
  }
  if (length(unique(read$to - read$from)) > 1) {
    lengths <- read$to[order] - from
    if (nrow(overlaps_in(read)) == 0) warn_of_uneven_periods(labels[order], lengths, use)
    return(labels[order])
  }
  step <- grid_step(from, labels[order], use)
  nodes <- seq(from[1], from[length(from)], step)
  replace(read$write(nodes), match(from, nodes), labels[order])
}

warn_of_uneven_periods <- function(labels, lengths, use) {
  caution("time", env = rlang::env(odd = dQuote(labels[lengths != commonest(lengths)], FALSE)), c(
    "In {.code {use$what}}, {first_few(odd, 3)} {cli::qty(odd)}{?is/are} not as long as the other
     periods, yet all are taken to be one step apart.",
    i = "To give them their true spacing, use the middle year of each period as a number."
  ))
}

refuse_labels <- function(labels, read, use) {
  unread <- labels[is.na(read$from)]
  some <- length(unread) > 0 && length(unread) < length(labels)
  pair <- labels[utils::head(overlaps_in(read), 1)]
  dates <- all(grepl("^[0-9]{1,2}\\W[0-9]{1,2}\\W[0-9]{2,4}$", labels))
  listed <- function(cause, labels) paste0(cause, ": ", first_few(dQuote(labels, FALSE), 8), ".")
  cause <- if (some) listed("These cannot be read", unread) else
    if (length(pair) > 0) listed("These overlap", pair) else listed("They are", sort(labels))
  fail("data", c(
    "The labels of {.code {use$what}} have no clear order.",
    rlang::set_names(as_bullets(cause), "x"),
    as_bullets(if (some) unread_advice(unread, use$column, labels[!is.na(read$from)][1])),
    i = if (dates) {
      "Say whether the day or the month is first, as in {.code as.Date(x, \"%d/%m/%Y\")}."
    } else if (length(pair) > 0 && !some) {
      "Leave out the rows of a group that holds others, or people are counted twice. If these
       were misread, rename them, and give any years four digits."
    } else {
      "To give an order of your own, use {.code factor(x, levels, ordered = TRUE)}. If they have
       none, use a group term, as in {.code (1 | x)}."
    }
  ))
}

# The node of each label. A label that the grid lacks is placed by the levels of the fit's factor,
# or else by the calendar, or else by the levels of its own factor. It is NA if none of those can
# place it.
label_places <- function(grid, x) {
  text <- clean_labels(x)
  by_levels <- function(levels) {
    if (is_run_of(grid$values, levels)) match(text, levels) - match(grid$values[1], levels) + 1 else
      NA
  }
  or_else <- function(place, other) if (anyNA(place)) ifelse(is.na(place), other, place) else place
  place <- or_else(match(text, grid$values), by_levels(grid$levels))
  place <- or_else(place, interval_places(grid, unique(text[is.na(place)]), text))
  or_else(place, by_levels(if (is.ordered(x)) clean_labels(levels(x))))
}

# Places the labels in `text` that are `new` to the grid, by reading them as intervals together with
# the grid's own labels.
interval_places <- function(grid, new, text) {
  expect <- grid$expect %||% "period"
  own <- seq_along(grid$values)
  alone <- read_labels(grid$values, expect)
  read <- read_labels(c(grid$values, new), expect)
  if (read$kind == "step" || !identical(diff(read$from[own]), diff(alone$from))) {
    return(NA)
  }
  intervals <- paste(read$from, read$to)
  place <- match(intervals[-own], intervals[own], incomparables = "NA NA")
  steps <- diff(read$from[own])
  if (read$kind == "period" && isTRUE(all(steps > 0))) {
    from <- read$from[-own]
    end <- ifelse(from > read$from[1], length(own), 1)
    beyond <- end + (from - read$from[end]) / min(steps)
    alike <- (read$to - read$from)[-own] == (read$to - read$from)[end]
    outside <- which(alike & beyond %% 1 == 0 & (beyond < 1 | beyond > length(own)))
    place[outside] <- beyond[outside]
  }
  place[match(text, new)]
}
