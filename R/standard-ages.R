# Matches a table's age groups to those of a standard population.

age_standard <- function(standard, strata) {
  keys <- strata$keys
  ages <- standard_ages(keys, strata$all, strata$columns)
  stratum <- age_strata(ages, standard$from, keys)
  from <- tapply(ages$from, stratum, min)
  to <- tapply(ages$to, stratum, max)
  weight <- drop((outer(from, standard$from, "<=") & outer(to, standard$from, ">")) %*%
                   standard$weight)
  covered <- age_words(from[!from %in% to], to[!to %in% from])
  list(keys = keys, stratum = stratum, weight = unname(weight),
       words = paste0(standard_populations[[attr(standard, "name")]]$words,
                      if (sum(weight) < 1 - 1e-9) paste(", ages", first_few(covered, 20))))
}

age_words <- function(from, to) {
  paste0(from, ifelse(to == Inf, " and over", ifelse(to == from + 1, "", paste(" to", to - 1))))
}

# A data frame of where each of some `labels` begins and ends, in years. Where a group ends can
# depend on the next, so `all` the column's labels are read.
standard_ages <- function(labels, all, column) {
  numbers <- grepl("^[0-9]{1,3}$", all)
  read <- if (all(numbers[all %in% labels])) list(single = TRUE) else read_labels(all, "age")
  if (isTRUE(read$single)) {
    starts <- if (is.null(read$from)) suppressWarnings(as.double(all)) else read$from
    read <- ages_from_starts(starts, column)
  } else if (read$kind != "age") {
    read$from[] <- NA
  }
  at <- match(labels, all)
  unread <- labels[is.na(read$from[at]) | read$from[at] > 150]
  if (length(unread) > 0) {
    advice <- if (any(grepl("[0-9]", all))) unread_advice(unread, column, "85+") else
      sprintf("This standard needs age groups, such as \"5-9\", and `%s` has none.", column)
    refuse_strata(unread, as_bullets(advice))
  }
  to <- read$to[at]
  data.frame(from = pmax(0, read$from[at]), to = ifelse(to >= 100 & to == max(to), Inf, to),
             coded = isTRUE(read$coded))
}

# Reads plain numbers as the first year of each age group.
ages_from_starts <- function(from, column) {
  starts <- sort(unique(from))
  last <- max(starts)
  end <- if (last >= 80 || length(starts) == 1) Inf else 2 * last - starts[length(starts) - 1]
  coded <- starts[1] <= 1 && all(diff(starts) == 1) && last %in% 2:25
  if (coded) {
    caution("data", c(
      "{.var {column}} runs from {starts[1]} to {last}, which look like codes for age groups. They
       are read as single years of age.",
      i = "If they are codes, replace them with labels such as {.val 5-9}, and fit again."
    ))
  } else {
    tell("{.var {column}} is read as the first year of each group, and its last group as
          {age_words(last, end)}.")
    if (end < Inf) tell("If that group has no upper limit, use labels, and call it \"{last}+\".")
  }
  list(from = from, to = c(starts[-1], end)[match(from, starts)], coded = coded)
}

# Gives each of the data's age groups its stratum. A stratum is one of the data's groups, or several
# that together fill one of the standard's groups. The standard's groups begin at `breaks`.
age_strata <- function(ages, breaks, labels) {
  refuse_strata(labels[unique(as.vector(t(overlaps_in(ages))))], c(
    i = "Their ages overlap. Leave out the rows of a group that holds others, and fit again. If they
         were misread, rename them."
  ))
  band <- findInterval(ages$from, breaks)
  ends <- c(breaks[-1], Inf)
  whole <- ages$from %in% breaks & ages$to %in% ends
  inside <- ages$to <= ends[band]
  meets <- function(x, y) rowSums(abs(outer(x, y, "-")) < 0.02) > 0
  joined <- (ages$from == breaks[band] | meets(ages$from, ages$to[inside])) &
    (ages$to == ends[band] | meets(ages$to, ages$from[inside]))
  odd <- !whole & !(inside & joined)
  refuse_strata(labels[odd | (ages$coded & any(odd))], if (any(ages$coded)) {
    c(i = "They look like codes for age groups. Replace them with labels such as {.val 5-9}.")
  } else {
    c(i = "They were read as the ages {first_few(age_words(ages$from[odd], ages$to[odd]))}, and the
           standard's groups begin at the ages {toString(breaks)}.",
      i = "If they were misread, rename them. Otherwise give weights of your own, as a table.")
  })
  match(band, sort(unique(band)))
}
