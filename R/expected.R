#' Expected counts, by indirect standardisation
#'
#' An area's expected count is the number of cases that it would have at a set of reference rates.
#' The population is divided into strata, such as groups of age and sex. The area's population in
#' each stratum is multiplied by the reference rate of that stratum, and the products are added up.
#' Use the result as `offset(log(expected))`, and the estimates are relative risks adjusted for
#' those strata.
#'
#' Rows can be in any order. A stratum can be absent from an area, or have no population.
#'
#' By default the reference rates are worked out from `data`. Rows with a missing count take no part
#' in those rates, but still get an expected count. Leaving them out of the rates is right only if
#' counts are missing at random, which suppressed small counts are not. Give suppressed counts as
#' ranges, in a column made by [smnrf_interval()]. The rate of each stratum is then its Poisson
#' maximum-likelihood estimate.
#'
#' The table is checked for totals, overlapping ages and suppressed counts: see [smnrf_tables].
#'
#' @param data A data frame or an `sf` object, with a row for each area and stratum.
#' @param cases,population Strings: the names of the columns of cases and of people. `cases` can be
#'   left out if `rates` has a column `rate`.
#' @param strata A character vector: the columns that define the strata. `NULL` puts all rows in one
#'   stratum.
#' @param area A string: the column that holds the id of each row's area. With `NULL`, the rows are
#'   not added up by area, and each row gets its own expected count.
#' @param rates The reference rates, as a data frame or `NULL`. `NULL` takes each stratum's rate
#'   from `data` itself, so that the expected and the observed totals agree. A data frame has the
#'   `strata` columns, and either a column `rate` or the counts of a reference population. The
#'   columns of those counts have the names given in `cases` and `population`.
#' @param per A positive number: how many people the column `rate` is for, such as `100000`. Rates
#'   that seem to be in another unit get a warning.
#' @return With `area`, a data frame with a row for each area, in order of first appearance. It is
#'   `sf` if `data` was. It has the area's id, its total cases and population under their names in
#'   `data`, and `expected`. An area with a missing count has a missing total of cases. Without
#'   `area`, the result is `data` with the column `expected` added.
#' @examples
#' counts <- data.frame(town = rep(c("A", "B"), each = 2), age = c("young", "old"),
#'                      deaths = c(1, 9, 4, 2), people = c(1000, 900, 3000, 100))
#' smnrf_expected(counts, "deaths", "people", strata = "age", area = "town")
#' @export
smnrf_expected <- function(data, cases = NULL, population, strata = NULL, area = NULL, rates = NULL,
                           per = 1) {
  data <- check_class(as_spatial(data, table = FALSE), "data.frame", "a data frame", "data")
  load_sf_for(data)
  columns <- rlang::enquos(cases = cases, population = population, strata = strata, area = area)
  for (arg in names(columns)) refuse_bare_column(columns[[arg]], data, arg)
  if (missing(population)) fail("argument", "Name the column of people in {.arg population}.")
  if (is.null(cases) && !"rate" %in% names(rates)) {
    fail("argument", "Without {.arg cases}, give {.arg rates} with a column {.var rate}.")
  }
  warn_unused(c(per = !missing(per) && !"rate" %in% names(rates)), "no column of rates is given")
  ids <- if (!is.null(area)) plain_ids(data[[check_column(area, data)]], "area")
  refuse_rows(is.na(ids), NULL, "The area's id is missing in {where}.")
  table <- read_strata(data, cases, population, strata, ids)
  check_strata(table, data, c(cases, population), strata, ids)
  rate <- if (is.null(rates)) {
    pooled_rates(table)
  } else {
    given_rates(rates, cases, population, strata, check_number(per, 0))
  }
  expected <- ifelse(table$people == 0, 0, table$people * rate[match(table$stratum, names(rate))])
  refuse_rows(is.na(expected), ids, c(
    "There is no reference rate for the stratum in {where}:
     {first_few(unique(table$label[is.na(expected)]))}.",
    i = "Add it to {.arg rates}, or merge it with another stratum."
  ))
  if (!is.null(rates)) warn_of_rate_unit(table, expected, stated = !missing(per))
  if (is.null(area)) {
    return(add_columns(data, list(expected = expected)))
  }
  total <- function(x) as.vector(rowsum(x, match(ids, ids), reorder = FALSE))
  result <- data[!duplicated(ids), area, drop = FALSE]
  row.names(result) <- NULL
  if (!is.null(cases)) {
    result[[cases]] <- if (is_interval(data[[cases]])) {
      smnrf_interval(total(table$y), total(table$upper))
    } else {
      total(table$y)
    }
  }
  result[[population]] <- total(table$people)
  add_columns(result, list(expected = total(expected)))
}

warn_of_rate_unit <- function(table, expected, stated) {
  known <- !is.na(table$y)
  most <- sum(table$upper[known])
  counted <- any(known) && most < Inf
  common <- any(expected > table$people) || (!stated && sum(expected) > 0.1 * sum(table$people))
  if (if (counted) sum(expected[known]) > 30 * (most + 1) else common) {
    caution("data", c(
      "The reference rates give {significant(sum(expected), 3)} expected cases among
       {significant(sum(table$people), 3)} people.",
      i = "If they are per 100,000, set {.code per = 100000}. If per head, {.code per = 1}."
    ))
  } else if (sum(table$y[known]) > 30 * (sum(expected[known]) + 1)) {
    caution("data", c(
      "There are over 30 times as many cases as the reference rates give.",
      i = "Check that the population is in heads, and that the rates are for the same period."
    ))
  }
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
  refuse_text(x, name, ids)
  if (!is.numeric(x)) fail("data", "{.var {name}} must hold numbers, not {.obj_type_friendly {x}}.")
  x <- as.double(x)
  refuse_rows(!is.finite(x) | x < 0, ids,
              "{.var {name}} is missing, infinite or negative in {where}.")
  x
}

# Reads a table of strata. Each row's count lies between `y` and `upper`, which are equal for an
# exact count.
read_strata <- function(data, cases, population, strata, ids = NULL) {
  column <- if (is.null(cases)) rep(NA, nrow(data)) else data[[check_column(cases, data)]]
  counts <- count_ranges(column, ids, paste0("The number of cases, `", cases, "`,"))
  people <- read_amounts(data, population, ids, "population")
  refuse_rows(people == 0 & counts$y > 0, ids, c(
    "The population is zero, yet there are cases, in {where}.", i = "Correct one or the other."
  ))
  c(counts[c("y", "upper")], list(people = people), stratum_keys(data, strata))
}

pooled_rates <- function(table) {
  known <- which(!is.na(table$y) & table$people > 0)
  vapply(split(known, table$stratum[known]), function(rows) {
    stratum_rate(table$y[rows], table$upper[rows], table$people[rows])
  }, 0)
}

# `counts` come from read_strata(), and `measured` names the columns of cases and people.
check_strata <- function(counts, data, measured, strata, ids = NULL) {
  columns <- as.list(simple_columns(data))
  area <- if (!is.null(ids)) number_values(ids)
  warn_of_caveats(table_caveats(c(counts[c("y", "upper", "people")], list(
    columns = columns[setdiff(names(columns), measured)], keys = strata, area = area,
    areas = max(0, area), slices = grep(time_names, names(columns), TRUE, value = TRUE)
  ))))
  for (name in strata) warn_of_spellings(data[[name]], name)
}

# The maximum-likelihood rate of Poisson counts that lie in these ranges. It is NA if no range has
# an upper limit.
stratum_rate <- function(y, upper, people) {
  if (all(y == upper) || all(y == 0)) {
    return(sum(y) / sum(people))
  }
  if (all(upper == Inf)) {
    return(NA_real_)
  }
  ln_likelihood <- function(ln_rate) {
    sum(ln_range_probability(list(y = y, upper = upper), stats::dpois, stats::ppois,
                             lambda = people * exp(ln_rate)))
  }
  bounded <- upper < Inf
  ends <- c(sum(y) / sum(people), (sum(upper[bounded]) + sum(y[!bounded])) / sum(people[bounded]))
  exp(stats::optimize(ln_likelihood, log(ends) + c(-0.1, 0.1), maximum = TRUE, tol = 1e-9)$maximum)
}

given_rates <- function(rates, cases, population, strata, per) {
  check_class(rates, "data.frame", "a data frame")
  if (!"rate" %in% names(rates)) {
    counts <- read_strata(rates, cases, population, strata)
    check_strata(counts, rates, c(cases, population), strata)
    return(pooled_rates(counts))
  }
  keys <- stratum_keys(rates, strata)
  refuse_rows(duplicated(keys$stratum), keys$label,
              "A stratum is repeated in {where} of {.arg rates}.")
  stats::setNames(read_amounts(rates, "rate", keys$label, "rates") / per, keys$stratum)
}
