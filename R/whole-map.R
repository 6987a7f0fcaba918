# The whole map that each result is compared with, also when the user asks about only part of it.

# The columns that say which result belongs to which map.
map_columns <- function(question) {
  roles <- question$roles
  names(roles)[if (any(roles == "place")) roles != "place" else roles == "slice"]
}

# The same number for the same slice, in the `asked` rows and in the `fitted` ones. Rows with no
# time are of every time.
shared_slices <- function(question, parts = c("time", "outcome")) {
  rows <- lapply(question[c("asked", "fitted")], `[[`, "rows")
  parts <- Filter(function(part) !is.null(rows$asked[[part]]), parts)
  lapply(rows, function(rows) {
    Reduce(function(key, x) key * 100 + x, rows[parts], numeric(length(rows$area)))
  })
}

# Which of the fit's rows are of the slices and the strata that were asked for.
like_asked <- function(question) {
  asked <- question$asked
  if (asked$rows$own && all(asked$chosen)) {
    return(asked$chosen)
  }
  slices <- shared_slices(question)
  alike <- lapply(intersect(question$strata, names(asked$rows$data)), has_asked_values, question)
  Reduce(`&`, alike, slices$fitted %in% slices$asked[asked$chosen])
}

# Whether each of the fit's rows has values of some `columns` that were asked for. A value that the
# asked areas merely lack was not left out by the user, unless `subset` names its column.
has_asked_values <- function(columns, question) {
  asked <- question$asked
  own <- question$fitted$rows
  values <- strata_keys(own$matched, columns)
  wanted <- values %in% strata_keys(asked$rows$matched, columns)[asked$chosen]
  if (any(columns %in% all.vars(question$subset))) {
    return(wanted)
  }
  times <- shared_slices(question, "time")
  here <- own$area %in% asked$rows$area[asked$chosen] & times$fitted %in% times$asked[asked$chosen]
  wanted | (any(here) & !values %in% values[here])
}

# New sites, and a population that the fit's data lack, are a map of their own.
is_own_map <- function(question) {
  any(question$asked$rows$area > question$fit$graph$n) || is.null(question$fitted$weight)
}

# The `selection` that covers the whole map: the asked one if it can, and otherwise the `fitted`
# one. Where neither does, `unknown` marks the asked rows whose slice lacks areas.
whole_map <- function(question) {
  asked <- question$asked
  fitted <- question$fitted
  itself <- list(selection = asked, fitted = FALSE, unknown = FALSE)
  if (is_own_map(question) || (asked$rows$own && all(asked$chosen))) {
    return(itself)
  }
  slices <- shared_slices(question)
  cells <- function(slice, rows) slice * question$fit$graph$n + rows$area
  own_cells <- cells(slices$fitted, fitted$rows)
  asked_cells <- cells(slices$asked, asked$rows)
  covered <- own_cells %in% asked_cells[asked$chosen]
  later <- setdiff(slices$asked[asked$chosen], slices$fitted)
  outcomes <- shared_slices(question, "outcome")
  lacks_areas <- function(slice) {
    rows <- asked$chosen & slices$asked == slice
    !all(fitted$rows$area[outcomes$fitted %in% outcomes$asked[rows]] %in% asked$rows$area[rows])
  }
  short <- c(slices$fitted[fitted$chosen & !covered], Filter(lacks_areas, later))
  if (length(short) == 0) {
    return(itself)
  }
  if (length(later) == 0 && extends_to_all_areas(question, covered, asked_cells, own_cells)) {
    return(list(selection = fitted, fitted = TRUE, unknown = FALSE))
  }
  replace(itself, "unknown", list(slices$asked %in% short))
}

# Whether the fitted selection is the asked one in the cells that are `covered` by both. It can then
# stand for what the user would have asked of the other areas.
extends_to_all_areas <- function(question, covered, asked_cells, own_cells) {
  asked <- question$asked
  fitted <- question$fitted
  shared <- fitted$chosen & covered
  if (is.null(fitted$columns) || anyNA(fitted$weight[fitted$chosen])) {
    return(FALSE)
  }
  if (asked$rows$own) {
    return(all(asked$chosen[shared]))
  }
  strata <- intersect(question$strata, names(asked$rows$data))
  kinds <- function(selection, cells, kept) {
    lapply(c(list(cells), as.list(selection$rows$matched)[strata]), `[`, kept)
  }
  new <- kinds(asked, asked_cells, asked$chosen)
  old <- kinds(fitted, own_cells, fitted$chosen)
  !anyNA(match_values(kinds(fitted, own_cells, shared), new, c(sum(shared), sum(asked$chosen)))) &&
    !anyNA(match_values(new[-1], old[-1], c(sum(asked$chosen), sum(fitted$chosen))))
}

# For each of the fit's rows, the asked group that has the same values of the columns `by`, or
# NA. `group` numbers the asked rows.
fitted_groups <- function(question, group, by = names(question$roles)) {
  fit <- question$fit
  first <- group_firsts(group)
  columns <- function(selection) comparable_columns(selection$columns[by], fit, selection$rows)
  found <- match_values(columns(question$fitted), lapply(columns(question$asked), `[`, first),
                        c(length(fit$area), length(first)))
  replace(found, !question$fitted$chosen, NA)
}

# Whether each group's own observed rows in the fit would expect a case, at the whole map's raw rate
# in each slice and stratum.
expects_a_case <- function(question, group) {
  fit <- question$fit
  asked <- question$asked
  response <- fit$response
  size <- response$weight * response$observed
  kind <- number_rows(c(list(row_slices(fit)), as.list(fit$data)[question$strata]), length(size))
  rate <- group_sums(typical_counts(response$values) * (size > 0), kind) / group_sums(size, kind)
  own <- if (asked$rows$own) group else
    if (!is.null(question$fitted$columns)) fitted_groups(question, group)
  expected <- ifelse(size > 0, size * rate[kind], 0)
  if (is.null(own)) {
    # Groups that the fit's data cannot form have the observed rows of their areas.
    areas <- factor(fit$area, seq_len(fit$graph$n))
    by_area <- tapply(expected * question$fitted$chosen, areas, sum)
    first <- !duplicated(number_rows(list(group, asked$rows$area), length(group)))
    return(group_sums(first * as.vector(by_area)[asked$rows$area], group) >= 1)
  }
  totals <- tapply(expected, factor(own, seq_along(group_firsts(group))), sum, default = 0)
  as.vector(totals) >= 1 - 1e-9
}
