# Groups of a fit's rows, from a formula of its columns.

# Numbers the distinct rows of a list of `n` values each, in order of first appearance.
number_rows <- function(columns, n) {
  number <- function(x) match(x, unique(x))
  Reduce(function(so_far, x) number(so_far + as.double(n) * number(x)), columns, rep(1L, n))
}

# Whether `x` has one value in each `group`.
is_function_of <- function(x, group) identical(match(x, x), match(x, x)[match(group, group)])

# The columns that tell one map of a fit from another.
slice_columns <- function(fit) c(fit[["time"]]$column, fit[["outcome"]]$column)

# Numbers each row's map: by time, and within that by outcome.
row_slices <- function(fit) {
  key <- (fit[["time"]]$node %||% 1L) * 100L + row_outcomes(fit)
  match(key, sort(unique(key)))
}

area_name <- function(fit) fit$area_column %||% "area"

# The areas are known by the data's own values, where it has a column of them.
area_values <- function(fit) {
  fit$data[[fit$area_column %||% ""]] %||% area_labels(fit$graph)[fit$area]
}

# A named list with each row's value of each variable in a one-sided formula.
grouping_columns <- function(formula, fit, arg) {
  variables <- explain_failure(attr(stats::terms(check_formula(formula, arg, 1)), "variables"),
                               "{.arg {arg}} must name its columns.", "argument")
  table <- as.list(fit$data)
  if (!area_name(fit) %in% names(table)) table[[area_name(fit)]] <- area_values(fit)
  columns <- lapply(as.list(variables)[-1], function(code) {
    if (is.symbol(code)) check_column(as.character(code), list2DF(table), arg)
    x <- explain_failure(eval(code, table, environment(formula)),
                         "{.code {deparse1(code)}} cannot be evaluated in the data.")
    if (!is.atomic(x) || length(x) != length(fit$area)) {
      fail("data", "{.code {deparse1(code)}} must give one value for each row.")
    }
    refuse_rows(is.na(x), fit$ids, "{.code {deparse1(code)}} is missing in {where}.")
    x
  })
  stats::setNames(columns, vapply(as.list(variables)[-1], deparse1, ""))
}

# The columns of `by`. NULL is the area, with the time and the outcome unless they are `taken`.
by_columns <- function(by, fit, taken) {
  columns <- if (is.null(by)) {
    c(stats::setNames(list(area_values(fit)), area_name(fit)),
      as.list(fit$data)[setdiff(slice_columns(fit), taken)])
  } else {
    grouping_columns(by, fit, "by")
  }
  both <- intersect(names(columns), taken)
  if (length(both) > 0 && !is.null(by)) {
    fail("argument", "{.arg by} cannot have {.var {both}}, which is standardised or compared.")
  }
  columns
}

# Which of `columns` only tell times or outcomes apart.
are_slices <- function(columns, fit) {
  slices <- as.list(fit$data)[slice_columns(fit)]
  vapply(columns, function(x) any(vapply(slices, is_function_of, NA, x = x)), NA)
}

# A table with the `columns` at `rows`, and then the `results`. It is sf if the columns divide the
# map into places.
group_table <- function(fit, columns, rows, results) {
  table <- add_columns(list2DF(lapply(columns, `[`, rows), length(rows)), results)
  polygons <- area_polygons(fit)
  places <- Filter(function(x) is_function_of(x, fit$area) && length(unique(x)) > 1, columns)
  if (is.null(polygons) || length(places) == 0) {
    return(table)
  }
  place <- number_rows(places, length(fit$area))
  outlines <- merged_outlines(polygons, place[!duplicated(fit$area)])
  name <- make.unique(c(names(table), "geometry"))[ncol(table) + 1]
  table[[name]] <- outlines[place[rows]]
  sf::st_sf(table, sf_column_name = name)
}

# On the plane, where rings that the sphere refuses are no trouble.
merged_outlines <- function(polygons, place) {
  if (!anyDuplicated(place)) {
    return(polygons[order(place)])
  }
  flat <- sf::st_make_valid(sf::st_set_crs(polygons, NA))
  merged <- lapply(split(seq_along(place), place), function(k) sf::st_union(flat[k]))
  sf::st_set_crs(do.call(c, unname(merged)), sf::st_crs(polygons))
}

# Warns of groups that lack some of their areas at some of their times.
warn_of_absent_cells <- function(fit, columns, group) {
  rows <- length(fit$area)
  when <- number_rows(as.list(fit$data)[slice_columns(fit)], rows)
  slices <- are_slices(columns, fit)
  slice <- number_rows(columns[slices], rows)
  key <- number_rows(columns[!slices], rows)
  area <- area_groups(fit)
  absent <- matrix(1, max(when), max(area))
  absent[cbind(when, area)] <- 0
  if (all(absent == 0)) {
    return()
  }
  absent <- t(rowsum(absent, slice[!duplicated(when)]))
  member <- !duplicated(number_rows(list(key, area), rows))
  lacking <- rowsum(absent[area[member], , drop = FALSE], key[member])[cbind(key, slice)] > 0
  first <- which(lacking & !duplicated(group))
  if (length(first) > 0) {
    caution("data", c(
      "Some areas have no row for part of {first_few(group_labels(columns, first))}.",
      i = "Those rates leave them out. Add their rows, with the exposure and a response of NA."
    ))
  }
}

group_labels <- function(columns, rows) {
  if (length(columns) == 0) "the whole map" else
    do.call(paste, c(unname(lapply(columns, function(x) as.character(x[rows]))), sep = " / "))
}
