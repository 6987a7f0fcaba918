#' Expected counts, by indirect standardisation
#'
#' An area's expected count is the sum, over strata such as age and sex, of its population times the
#' stratum's reference rate. Use it as `offset(log(expected))`, and the estimates are relative risks
#' adjusted for those strata.
#'
#' Rows can be in any order. A stratum can be absent from an area, or have no population. Rows with
#' a missing count take no part in the internal rates, and still get an expected count.
#'
#' @param data A data frame or an `sf` object, with a row for each area and stratum.
#' @param cases,population Strings: the names of those columns.
#' @param strata A character vector: the columns that define the strata. `NULL` is one stratum.
#' @param area A string: the column of the areas' ids. With `NULL`, nothing is added up.
#' @param rates `NULL` takes each stratum's rate from `data` itself, so that the expected and the
#'   observed totals agree. Otherwise a data frame with the `strata` columns and a column `rate`, in
#'   cases per head, or with reference counts in columns named as `cases` and `population`.
#' @return With `area`, a row for each area in order of first appearance, still `sf` if `data` was:
#'   its id, its total cases and population under their own names, and `expected`. An area with a
#'   missing count has a missing total. Without `area`, `data` with the column `expected`.
#' @examples
#' counts <- data.frame(town = rep(c("A", "B"), each = 2), age = c("young", "old"),
#'                      deaths = c(1, 9, 4, 2), people = c(1000, 900, 3000, 100))
#' smnrf_expected(counts, "deaths", "people", strata = "age", area = "town")
#' @export
smnrf_expected <- function(data, cases, population, strata = NULL, area = NULL, rates = NULL) {
  check_class(data, "data.frame", "a data frame")
  load_sf_for(data)
  ids <- if (!is.null(area)) plain_ids(data[[check_column(area, data)]], "area")
  refuse_rows(is.na(ids), NULL, "The area's id is missing in {where}.")
  table <- read_strata(data, cases, population, strata, ids)
  rate <- if (is.null(rates)) pooled_rates(table) else given_rates(rates, cases, population, strata)
  expected <- ifelse(table$people == 0, 0, table$people * rate[match(table$stratum, names(rate))])
  refuse_rows(is.na(expected), ids, c(
    "There is no reference rate for the stratum in {where}:
     {first_few(unique(table$label[is.na(expected)]))}.",
    i = "Add it to {.arg rates}, or merge it with another stratum."
  ))
  if (is.null(area)) {
    return(add_columns(data, list(expected = expected)))
  }
  totals <- rowsum(cbind(table$cases, table$people, expected), match(ids, ids), reorder = FALSE)
  result <- data[!duplicated(ids), area, drop = FALSE]
  row.names(result) <- NULL
  result[[cases]] <- unname(totals[, 1])
  result[[population]] <- unname(totals[, 2])
  add_columns(result, list(expected = unname(totals[, 3])))
}

# Each row's `stratum` as an unambiguous key, and as a `label` for messages.
stratum_keys <- function(data, strata) {
  if (!is.null(strata) && !is.character(strata)) refuse_argument(strata, "strata", "column names")
  values <- lapply(strata, function(name) {
    value <- id_text(plain_ids(data[[check_column(name, data, "strata")]], "strata"))
    refuse_rows(is.na(value), NULL, "{.var {name}} is missing in {where}.")
    value
  })
  values <- c(values, if (length(values) == 0) list(rep("all", nrow(data))))
  list(stratum = do.call(paste, lapply(values, encodeString, quote = "'")),
       label = do.call(paste, c(values, sep = "/")))
}

read_amounts <- function(data, name, ids, arg) {
  x <- plain_column(data[[check_column(name, data, arg)]])
  if (!is.numeric(x)) fail("data", "{.var {name}} must hold numbers, not {.obj_type_friendly {x}}.")
  x <- as.double(x)
  refuse_rows(!is.finite(x) | x < 0, ids,
              "{.var {name}} is missing, infinite or negative in {where}.")
  x
}

read_strata <- function(data, cases, population, strata, ids = NULL) {
  counts <- check_counts(data[[check_column(cases, data)]], ids, "The number of cases")
  people <- read_amounts(data, population, ids, "population")
  refuse_rows(people == 0 & counts > 0, ids, c(
    "The population is zero, yet there are cases, in {where}.", i = "Correct one or the other."
  ))
  c(list(cases = counts, people = people), stratum_keys(data, strata))
}

pooled_rates <- function(table) {
  known <- !is.na(table$cases)
  totals <- rowsum(cbind(table$cases, table$people)[known, , drop = FALSE], table$stratum[known])
  stats::setNames(totals[, 1] / totals[, 2], rownames(totals))
}

given_rates <- function(rates, cases, population, strata) {
  check_class(rates, "data.frame", "a data frame")
  if (!"rate" %in% names(rates)) {
    return(pooled_rates(read_strata(rates, cases, population, strata)))
  }
  keys <- stratum_keys(rates, strata)
  refuse_rows(duplicated(keys$stratum), keys$label,
              "A stratum is repeated in {where} of {.arg rates}.")
  stats::setNames(read_amounts(rates, "rate", keys$label, "rates"), keys$stratum)
}
