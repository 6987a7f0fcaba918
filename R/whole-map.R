# The whole map that each result is compared with, also when the user asks about only part of it.

# The columns that say which result belongs to which map.
map_columns <- function(question) {
  roles <- question$roles
  names(roles)[if (any(roles == "place")) roles != "place" else roles == "slice"]
}

# Numbers the slices of the `asked` rows and of some `other` rows, so that the same slice has the
# same number in both. If the asked rows have no time, times are ignored.
shared_slices <- function(asked, other, parts = c("time", "outcome")) {
  parts <- Filter(function(part) !is.null(asked[[part]]), parts)
  lapply(list(asked = asked, other = other), function(rows) {
    Reduce(function(key, x) key * 100 + x, rows[parts], numeric(length(rows$area)))
  })
}

# Which of some `rows` are of the slices and the strata that were asked for.
like_asked <- function(question, rows) {
  asked <- question$asked
  if (rows$own && asked$rows$own && all(asked$chosen)) {
    return(asked$chosen)
  }
  slices <- shared_slices(asked$rows, rows)
  strata <- intersect(question$strata, names(asked$rows$data))
  Reduce(`&`, lapply(strata, has_asked_values, question, rows),
         slices$other %in% slices$asked[asked$chosen])
}

# Whether each of some `rows` has values of the `columns` that were asked for. A value that the
# asked areas merely have no rows for was not excluded by the user. So it counts as asked for,
# unless `subset` names its column.
has_asked_values <- function(columns, question, rows) {
  asked <- question$asked
  values <- strata_keys(rows$matched, columns)
  wanted <- values %in% strata_keys(asked$rows$matched, columns)[asked$chosen]
  if (any(columns %in% all.vars(question$subset))) {
    return(wanted)
  }
  times <- shared_slices(asked$rows, rows, "time")
  here <- rows$area %in% asked$rows$area[asked$chosen] & times$other %in% times$asked[asked$chosen]
  wanted | (any(here) & !values %in% values[here])
}

# Whether the asked rows form a whole map by themselves. They do if they are new sites, or are
# weighted by a population that the fit's data lack.
is_own_map <- function(question) {
  any(question$asked$rows$area > question$fit$graph$n) || is.null(question$fitted$weight)
}

# Returns the `selection` that covers the whole map, and whether it is `wider` than the asked
# selection. Areas that `subset` left out are taken from the same table. Areas that `newdata` lacks
# are then taken from the fit. If that fails, `unknown` marks the asked rows whose slice still lacks
# areas.
whole_map <- function(question) {
  asked <- question$asked
  whole <- list(selection = asked, wider = FALSE, unknown = FALSE)
  if (!all(asked$chosen)) {
    alike <- replace(asked, "chosen", list(like_asked(question, asked$rows)))
    whole <- widen_map(whole, alike, question, function(shared) all(asked$chosen[shared]))
  }
  if (!asked$rows$own && !is_own_map(question) && !any(whole$unknown)) {
    so_far <- whole$selection
    whole <- widen_map(whole, question$fitted, question, function(shared) {
      has_same_kinds(so_far, question, shared)
    })
  }
  whole
}

# Replaces the selection in `whole` by `source`, if `source` has further areas. The function
# `agrees` says whether the two choose the same kinds of row. It is given the rows of `source` that
# lie in the areas and slices that both have.
widen_map <- function(whole, source, question, agrees) {
  given <- whole$selection
  slices <- shared_slices(given$rows, source$rows)
  areas <- max(given$rows$area, source$rows$area)
  cells <- (slices$asked * areas + given$rows$area)[given$chosen]
  covered <- (slices$other * areas + source$rows$area) %in% cells
  later <- setdiff(slices$asked[given$chosen], slices$other)
  outcomes <- shared_slices(given$rows, source$rows, "outcome")
  lacks_areas <- function(slice) {
    rows <- given$chosen & slices$asked == slice
    !all(source$rows$area[outcomes$other %in% outcomes$asked[rows]] %in% given$rows$area[rows])
  }
  short <- c(slices$other[source$chosen & !covered], Filter(lacks_areas, later))
  if (length(short) == 0) {
    return(whole)
  }
  usable <- all(length(later) == 0, !is.null(source$columns), !is.na(source$weight[source$chosen]))
  if (usable && agrees(source$chosen & covered)) {
    return(list(selection = source, wider = TRUE, unknown = FALSE))
  }
  replace(whole, "unknown", list(slices$asked %in% short))
}

# Whether a selection of new rows has the strata of the `shared` fitted rows in each of their areas
# and slices, and no strata that the fit lacks.
has_same_kinds <- function(new, question, shared) {
  fitted <- question$fitted
  slices <- shared_slices(new$rows, fitted$rows)
  strata <- intersect(question$strata, names(new$rows$data))
  kinds <- function(rows, slice, kept) {
    lapply(c(list(rows$area, slice), as.list(rows$matched)[strata]), `[`, kept)
  }
  is_among <- function(x, table) !anyNA(match_values(x, table, lengths(c(x[1], table[1]))))
  asked <- kinds(new$rows, slices$asked, new$chosen)
  is_among(kinds(fitted$rows, slices$other, shared), asked) &&
    is_among(asked[-1], kinds(fitted$rows, slices$other, fitted$chosen)[-1])
}

# For each chosen row of the selection `other`, the asked group that has the same values of the
# columns `by`, or NA. `group` numbers the asked rows.
asked_groups <- function(other, question, group, by = names(question$roles)) {
  first <- group_firsts(group)
  columns <- function(x) comparable_columns(x$columns[by], question$fit, x$rows)
  found <- match_values(columns(other), lapply(columns(question$asked), `[`, first),
                        c(length(other$chosen), length(first)))
  replace(found, !other$chosen, NA)
}

# Whether each group's own observed rows in the fit would expect a case, at the whole map's raw rate
# in each slice and stratum.
expects_a_case <- function(question, group) {
  fit <- question$fit
  asked <- question$asked
  response <- fit$response
  size <- response$weight * response$observed
  kind <- number_rows(c(list(row_slices(fit)), as.list(fit$data)[question$strata]), length(size))
  rate <- group_sums(typical_rates(fit) * size, kind) / group_sums(size, kind)
  own <- if (asked$rows$own) group else
    if (!is.null(question$fitted$columns)) asked_groups(question$fitted, question, group)
  expected <- ifelse(size > 0, size * rate[kind], 0)
  if (is.null(own) && has_new_sites(fit, asked$rows)) {
    # Nothing says which of the fitted sites lie in a district of pixels.
    return(rep(TRUE, length(group_firsts(group))))
  }
  if (is.null(own)) {
    # The fit's data lack the grouping columns, so each group is credited with the expected cases of
    # all the areas that it touches.
    areas <- factor(fit$area, seq_len(fit$graph$n))
    by_area <- tapply(expected * question$fitted$chosen, areas, sum)
    first <- !duplicated(number_rows(list(group, asked$rows$area), length(group)))
    return(group_sums(first * as.vector(by_area)[asked$rows$area], group) >= 1)
  }
  totals <- tapply(expected, factor(own, seq_along(group_firsts(group))), sum, default = 0)
  as.vector(totals) >= 1 - 1e-9
}
