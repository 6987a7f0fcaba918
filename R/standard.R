#' Standard populations
#'
#' A population to standardise rates to, for `standard` in [smnrf_rates()], the maps and the report.
#'
#' | `name` | population | finest groups | source |
#' |---|---|---|---|
#' | `"who2000"` | WHO world, 2000-2025 | 0, 1-4, then fives to 100+ | Ahmad et al. (2001) |
#' | `"esp2013"` | European, 2013 | 0, 1-4, then fives to 95+ | Eurostat (2013) |
#' | `"us2000"` | United States, 2000 | 0, 1-4, then fives to 85+ | Klein and Schoenborn (2001) |
#'
#' The WHO's and the US figures are the standard millions of the US National Cancer Institute's SEER
#' programme.
#'
#' @section Age groups:
#' The standard is added up over the data's own groups, whose labels can be such as `"<1"`, `"0-4"`,
#' `"40.59"`, `"[5,10)"`, `"Under 40"`, `"85+"` or `"85 and over"`. Groups that are finer than the
#' standard's are pooled. Where the data cover only some ages, the weights are those of these ages,
#' rescaled to add up to 1. Plain numbers are the first year of each group, and a message says how
#' the last was read. Groups that cannot be matched are an error that lists them.
#'
#' @param name A string from the table.
#' @param age A string: the column of the data that holds the age groups.
#' @return A data frame of class `smnrf_standard`, with each group's first year `from` and its
#'   `weight`.
#' @references
#' Ahmad, Boschi-Pinto, Lopez, Murray, Lozano and Inoue (2001). *Age standardization of rates: a new
#' WHO standard.* GPE Discussion Paper 31. World Health Organization.
#'
#' Eurostat (2013). *Revision of the European Standard Population.*
#'
#' Klein and Schoenborn (2001). *Age adjustment using the 2000 projected U.S. population.* Healthy
#' People 2010 Statistical Notes 20. National Center for Health Statistics.
#' @examples
#' smnrf_standard("esp2013", age = "age_group")
#' @export
smnrf_standard <- function(name, age = "age") {
  name <- check_choice(name, names(standard_populations))
  people <- standard_populations[[name]]$people
  structure(data.frame(from = c(0, 1, 5 * seq_len(length(people) - 2)),
                       weight = proportions(people)),
            name = name, age = check_string(age), class = c("smnrf_standard", "data.frame"))
}

standard_populations <- list(
  who2000 = list(words = "the WHO world standard population", people = c(
    17917, 70652, 86870, 85970, 84670, 82171, 79272, 76073, 71475, 65877, 60379, 53681, 45484,
    37187, 29590, 22092, 15195, 9097, 4398, 1500, 400, 50
  )),
  esp2013 = list(words = "the European standard population of 2013", people = c(
    1000, 4000, 5500, 5500, 5500, 6000, 6000, 6500, 7000, 7000, 7000, 7000, 6500, 6000, 5500, 5000,
    4000, 2500, 1500, 800, 200
  )),
  us2000 = list(words = "the US standard population of 2000", people = c(
    13818, 55317, 72533, 73032, 72169, 66478, 64529, 71044, 80762, 81851, 72118, 62716, 48454,
    38793, 34264, 31773, 26999, 17842, 15508
  ))
)

# A standard, as it applies to a fit: its `columns`; the `keys` of their values, and each key's
# `stratum`; each stratum's `weight`; the population in `words`; and whether it is from `outside`.
resolve_standard <- function(standard, fit) {
  if (is.null(standard)) {
    return(NULL)
  }
  if (inherits(standard, "formula")) {
    return(pooled_standard(standard, fit))
  }
  check_class(standard, "data.frame", "a formula, a data frame or the result of smnrf_standard()")
  if (is_relative_risk(fit)) {
    fail("argument", c(
      "An outside standard needs rates, and this fit's exposure is expected counts.",
      i = "Fit with {.code offset(log(population))}, and with the strata in the formula."
    ))
  }
  known <- if (is.null(attr(standard, "age"))) own_standard(standard, fit) else
    age_standard(standard, fit)
  c(replace(known, "weight", list(proportions(known$weight))), outside = TRUE)
}

strata_text <- function(data, columns) {
  for (column in columns) check_column(column, data, "standard")
  values <- lapply(columns, function(name) {
    x <- plain_column(data[[name]])
    refuse_rows(is.na(x), NULL, "{.var {name}} is missing in {where}, so its stratum is unknown.")
    if (is.numeric(x)) id_text(x) else trimws(as_utf8(as.character(x)))
  })
  do.call(paste, c(values, sep = " / "))
}

pooled_standard <- function(formula, fit) {
  columns <- all.vars(check_formula(formula, "standard", sides = 1))
  if (length(columns) == 0 || !all(called_functions(formula[[2]]) %in% c("+", "*", ":"))) {
    refuse_argument(formula, "standard", "a formula of columns, such as ~ age + sex")
  }
  keys <- strata_text(fit$data, columns)
  list(columns = columns, keys = unique(keys), stratum = seq_along(unique(keys)),
       weight = proportions(group_sums(fit$response$weight, match(keys, unique(keys)))),
       words = "the whole map's own population", outside = FALSE)
}

own_standard <- function(table, fit) {
  columns <- setdiff(names(table), "weight")
  weight <- table[["weight"]]
  if (length(columns) == 0 || !is.numeric(weight) || !all(is.finite(weight) & weight >= 0)) {
    fail("argument", "{.arg standard} needs the columns of the strata, and a {.var weight} that is
                      zero or more.")
  }
  keys <- strata_text(table, columns)
  if (anyDuplicated(keys)) fail("data", "{.arg standard} repeats {first_few(repeated(keys))}.")
  own <- unique(strata_text(fit$data, columns))
  refuse_strata(setdiff(own, keys), "They are not in it. It has {first_few(keys, 8)}.")
  used <- keys %in% own
  if (sum(weight[used]) == 0) fail("data", "{.arg standard} has no weight on the data's strata.")
  if (any(weight[!used] > 0)) {
    tell("The data have no {first_few(keys[!used])}, so the other weights of {.arg standard} were
          rescaled.")
  }
  list(columns = columns, keys = keys[used], stratum = seq_len(sum(used)), weight = weight[used],
       words = "the given standard population")
}

refuse_strata <- function(keys, reason, env = parent.frame()) {
  if (length(keys) > 0) {
    fail("data", c("These groups cannot be matched to {.arg standard}:
                    {first_few(dQuote(unmatched, FALSE), 30)}.", i = reason),
         env = rlang::env(env, unmatched = keys))
  }
}

age_standard <- function(standard, fit) {
  column <- attr(standard, "age")
  keys <- unique(strata_text(fit$data, column))
  ages <- age_ranges(keys, column)
  stratum <- age_strata(ages, standard$from, keys)
  ends <- list(from = tapply(ages$from, stratum, min), to = tapply(ages$to, stratum, max))
  weight <- drop((outer(ends$from, standard$from, "<=") & outer(ends$to, standard$from, ">")) %*%
                   standard$weight)
  covered <- if (max(ends$to) == Inf) "and over" else paste("to", max(ends$to) - 1)
  list(columns = column, keys = keys, stratum = stratum, weight = unname(weight),
       words = paste0(standard_populations[[attr(standard, "name")]]$words,
                      if (sum(weight) < 1 - 1e-9) paste(", ages", min(ends$from), covered)))
}
