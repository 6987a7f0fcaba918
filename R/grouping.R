# Groups of rows, from a formula of their columns.

# Numbers the distinct values of a vector, or the distinct rows of a matrix.
number_values <- function(x) {
  if (is.matrix(x)) number_rows(asplit(unclass(x), 2), nrow(x)) else match(x, unique(x))
}

# Numbers the distinct rows of some `columns` of length `n`, in order of first appearance.
number_rows <- function(columns, n) {
  combine <- function(so_far, x) number_values(so_far + as.double(n) * number_values(x))
  Reduce(combine, columns, rep(1L, n))
}

take_values <- function(x, k) if (is.matrix(x)) x[k, , drop = FALSE] else x[k]

count_distinct <- function(x) max(0L, number_values(x))

# Whether `x` has one value in each `group`.
is_function_of <- function(x, group) {
  x <- number_values(x)
  group <- number_values(group)
  identical(x, x[match(group, group)])
}

# Values as text that is the same in any table, whether they are numbers, text or a factor.
value_text <- function(x) {
  x <- plain_column(x)
  distinct <- unique(x)
  text <- if (is.numeric(x)) id_text(distinct) else trimws(as_utf8(as.character(distinct)))
  text[match(x, distinct)]
}

# Does what match() does, for the rows of two lists with the same columns. `sizes` are their numbers
# of rows.
match_values <- function(x, table, sizes) {
  both <- Map(function(a, b) c(value_text(a), value_text(b)), x, table)
  number <- number_rows(both, sum(sizes))
  match(number[seq_len(sizes[1])], number[sizes[1] + seq_len(sizes[2])])
}

# Makes the `columns` of some `rows` comparable between tables, by replacing any areas, times and
# outcomes with the numbers that they were matched to.
comparable_columns <- function(columns, fit, rows) {
  numbers <- matched_numbers(fit, rows)
  matched <- intersect(names(columns), names(numbers))
  replace(columns, matched, numbers[matched])
}

group_sums <- function(x, group) {
  as.vector(rowsum(x[!is.na(group)], group[!is.na(group)], na.rm = TRUE))
}

# A slice of a fit is its rows of one time and one outcome. This names the columns that define the
# slices.
slice_columns <- function(fit) c(fit[["time"]]$column, fit[["outcome"]]$column)

# Numbers each row's slice: by time, and within that by outcome.
row_slices <- function(fit) {
  key <- (fit[["time"]]$node %||% 1L) * 100L + row_outcomes(fit)
  match(key, sort(unique(key)))
}

# Each row's area, numbered in order of first appearance.
area_groups <- function(fit) match(fit$area, unique(fit$area))

area_name <- function(fit) fit$area_column %||% "area"

# Each row's area, as the data's own column spells it. With no such column, it is the graph's label.
area_values <- function(fit, rows) {
  rows$matched[[fit$area_column %||% ""]] %||%
    if (all(rows$area <= fit$graph$n)) area_labels(fit$graph)[rows$area] else area_groups(rows)
}

# If the areas' ids are only numbers, returns a list that holds the data's column called "name", in
# upper or lower case. Otherwise the list is empty.
name_column <- function(fit, rows) {
  numbered <- is.null(fit$ids) || all(grepl("^[0-9]+$", fit$ids))
  named <- if (numbered) grep("^name$", names(rows$data), ignore.case = TRUE, value = TRUE)
  columns <- as.list(rows$data)[setdiff(named, fit$area_column)]
  utils::head(Filter(function(x) is.atomic(x) && is_function_of(x, rows$area), columns), 1)
}

# The value in each row of some `code` that the user gave in the argument `arg`.
row_values <- function(code, env, fit, rows, arg) {
  table <- as.list(rows$matched)
  if (!area_name(fit) %in% names(table)) table[[area_name(fit)]] <- area_values(fit, rows)
  if (is.symbol(code) && arg %in% c("by", "compare")) check_column(as.character(code), table, arg)
  x <- explain_failure(eval(code, table, env),
                       "{.code {deparse1(code)}} cannot be evaluated in the data.")
  if (!is.atomic(x) || length(x) != length(rows$area)) {
    fail("data", "{.code {deparse1(code)}} must give one value for each row.")
  }
  if (is.matrix(x)) x[, 1] else x
}

# A named list with each row's value of each variable in a one-sided formula.
grouping_columns <- function(formula, fit, rows, arg) {
  variables <- explain_failure(attr(stats::terms(check_formula(formula, arg, 1)), "variables"),
                               "{.arg {arg}} must name its columns.", "argument")
  variables <- as.list(variables)[-1]
  columns <- lapply(variables, row_values, environment(formula), fit, rows, arg)
  stats::setNames(columns, vapply(variables, deparse1, ""))
}

# Evaluates the columns of `by`. NULL stands for the area, the time and the outcome, less any
# columns that are already `taken` by a standard or a contrast.
by_columns <- function(by, fit, rows, taken) {
  if (is.null(by)) {
    slices <- intersect(setdiff(slice_columns(fit), taken), names(rows$matched))
    return(c(stats::setNames(list(area_values(fit, rows)), area_name(fit)),
             as.list(rows$matched)[slices]))
  }
  columns <- grouping_columns(by, fit, rows, "by")
  both <- intersect(names(columns), taken)
  if (length(both) > 0) {
    fail("argument", "{.arg by} cannot have {.var {both}}, which is standardised or compared.")
  }
  columns
}

# Gives each of some `columns` a role: "slice", "place" or "other". A place is a column that is
# constant within each area. If each area has only one row, that holds of every column. Then only
# the first column is a place, along with any that is nested with it, as a region is with a county.
column_roles <- function(columns, fit, rows) {
  slices <- as.list(rows$matched)[intersect(slice_columns(fit), names(rows$matched))]
  is_slice <- names(columns) %in% slice_columns(fit) | vapply(columns, function(x) {
    count_distinct(x) > 1 && any(vapply(slices, is_function_of, NA, x = x))
  }, NA)
  is_place <- !is_slice & vapply(columns, is_function_of, NA, rows$area)
  if (!anyDuplicated(rows$area) && any(is_place)) {
    first <- columns[[which(is_place)[1]]]
    nested <- function(x) is_function_of(x, first) || is_function_of(first, x)
    is_place <- is_place & vapply(columns, nested, NA)
  }
  stats::setNames(ifelse(is_slice, "slice", ifelse(is_place, "place", "other")), names(columns))
}

# The columns of the data that eta depends on, besides the area.
predictor_columns <- function(fit) {
  intersect(c(unlist(lapply(model_effects(fit), `[[`, "columns")), slice_columns(fit)),
            names(fit$data))
}

# Those of the `candidates` that are strata, as age is: they vary within an area and a slice, and
# their values recur from one area to another.
strata_columns <- function(fit, candidates = predictor_columns(fit)) {
  response <- all.vars(stats::formula(fit)[[2]])
  candidates <- setdiff(intersect(candidates, names(fit$data)),
                        c(response, slice_columns(fit), id_column(fit)))
  cell <- if (length(candidates) > 0) number_rows(list(fit$area, row_slices(fit)), length(fit$area))
  named <- telling_columns(as.list(fit$data)[candidates])
  Filter(function(name) {
    x <- fit$data[[name]]
    if (!is.atomic(x) || !is.null(dim(x))) {
      return(FALSE)
    }
    held <- tabulate(cell[!duplicated(number_rows(list(cell, x), length(x)))])
    # Suppression can leave most areas with one age group.
    varies <- if (name %in% named) any(held > 1) else mean(held > 1) >= 0.5
    varies && sum(held) >= max(2, 0.25 * max(cell)) * length(unique(x))
  }, as.character(candidates))
}

group_labels <- function(columns, rows) {
  if (length(columns) == 0) "the whole map" else
    do.call(paste, c(unname(lapply(columns, function(x) as.character(x[rows]))), sep = " / "))
}
