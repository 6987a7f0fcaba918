# The weights that a standard gives the strata of a question.

standard_columns <- function(standard) {
  if (is.null(standard) || inherits(standard, "formula")) {
    return(all.vars(standard))
  }
  check_class(standard, "data.frame", "a formula, a data frame or the result of smnrf_standard()")
  attr(standard, "age") %||% setdiff(names(standard), "weight")
}

# Turns the user's `standard` into a list. That has the `columns` that define the strata, their
# distinct `values`, a text key for each of those in `keys`, and each key's `stratum`. It also has
# each stratum's `weight`, the population described in `words`, and any `caveats`. Strata that the
# question leaves out have no key, and the weights of the rest add up to 1.
resolve_standard <- function(standard, question) {
  if (is.null(standard)) {
    return(NULL)
  }
  outside <- !inherits(standard, "formula")
  if (outside && is_relative_risk(question$fit)) {
    fail("argument", c(
      "An outside standard needs rates, and this fit's exposure is expected counts.",
      i = "Fit with {.code offset(log(population))}, and with the strata in the formula."
    ))
  }
  check_standard(standard)
  strata <- standard_strata(standard_columns(standard), question)
  known <- if (!outside) {
    pooled_standard(strata, question)
  } else if (is.null(attr(standard, "age"))) {
    own_standard(standard, strata)
  } else {
    age_standard(standard, strata)
  }
  known$weight <- proportions(known$weight)
  c(known, strata[c("columns", "values")], list(caveats = standard_caveats(standard, question)))
}

# Runs the check of a table (see check-table.R) on the standard's columns. It uses all the fitted
# rows, so ages that `subset` leaves out are not reported as missing.
standard_caveats <- function(standard, question) {
  fit <- question$fit
  columns <- intersect(standard_columns(standard), names(fit$data))
  table <- model_table(fit, question$fitted$rows)
  table$columns[columns] <- as.list(question$fitted$rows$matched)[columns]
  table[c("keys", "ages")] <- list(union(table$keys, columns), attr(standard, "age"))
  table_caveats(table, columns)
}

check_standard <- function(standard) {
  columns <- standard_columns(standard)
  if (inherits(standard, "formula")) {
    operators <- called_functions(check_formula(standard, "standard", sides = 1)[[2]])
    if (length(columns) == 0 || !all(operators %in% c("+", "*", ":"))) {
      refuse_argument(standard, "standard", "a formula of columns, such as ~ age + sex")
    }
    return()
  }
  weight <- standard[["weight"]]
  refuse_text(weight, "standard$weight", NULL)
  if (length(columns) == 0 || !is.numeric(weight) || !all(is.finite(weight) & weight >= 0)) {
    fail("argument", "{.arg standard} needs the columns of the strata, and a {.var weight} that is
                      zero or more.")
  }
}

# Finds the strata of some `columns`. Returns the `keys` of the strata that were asked for and of
# `all` those in the data, with the `values` and `population` of each asked key. These come from the
# fit's data, unless only `newdata` has the columns or the weights.
standard_strata <- function(columns, question) {
  asked <- question$asked
  for (column in columns) check_column(column, asked$rows$data, "standard")
  fitted <- all(columns %in% names(question$fit$data)) && !is.null(question$fitted$weight)
  source <- if (fitted) question$fitted else asked
  all <- strata_keys(source$rows$matched, columns)
  kept <- has_asked_values(columns, question, source$rows)
  keys <- unique(all[kept & !is.na(all)])
  for (column in setdiff(columns, slice_columns(question$fit))) {
    warn_of_spellings(value_text(source$rows$matched[[column]])[kept], column)
  }
  lost <- setdiff(all, c(keys, NA))
  if (is.null(question$subset) && !asked$rows$own && length(lost) > 0) {
    tell("{.arg newdata} has no rows whose {.var {columns}} {?is/are} {first_few(lost)}, so those
          strata are left out.")
  }
  list(columns = columns, keys = keys, all = unique(all[!is.na(all)]), fitted = fitted,
       values = lapply(as.list(source$rows$matched)[columns], `[`, match(keys, all)),
       population = group_sums(source$weight, match(all, keys)))
}

# A text key for each row's values of some `columns`. It is NA if any of them is missing.
strata_keys <- function(data, columns) {
  values <- lapply(as.list(data)[columns], value_text)
  keys <- if (length(values) == 1) values[[1]] else do.call(paste, c(unname(values), sep = " / "))
  replace(keys, Reduce(`|`, lapply(values, is.na)), NA)
}

# Each row's stratum. Only a row that is not `used` can have none.
row_strata <- function(rows, standard, used) {
  for (name in standard$columns) {
    refuse_rows(is.na(rows$matched[[name]]) & used, rows$ids,
                "{.var {name}} is missing in {where}, so its stratum is unknown.")
  }
  keys <- strata_keys(rows$matched, standard$columns)
  refuse_strata(setdiff(keys[used], standard$keys), "The fitted data had no such group.")
  standard$stratum[match(keys, standard$keys)]
}

pooled_standard <- function(strata, question) {
  if (sum(strata$population) == 0 && length(strata$keys) > 0) {
    fail("data", "The strata of {.arg standard} have no population.")
  }
  fit <- question$fit
  sampled <- is.null(question$weights) &&
    (all(fit$response$weight %in% 0:1) || fit$family$name == "betabinomial")
  words <- if (!strata$fitted) "the population of `newdata`" else
    if (sampled) "the mix of the fit's own rows" else "the whole map's own population"
  list(keys = strata$keys, stratum = seq_along(strata$keys), weight = strata$population,
       words = words)
}

own_standard <- function(table, strata) {
  keys <- strata_keys(table, strata$columns)
  refuse_rows(is.na(keys), NULL, "{.arg standard} has a missing stratum in {where}.")
  if (anyDuplicated(keys)) fail("data", "{.arg standard} repeats {first_few(repeated(keys))}.")
  refuse_strata(setdiff(strata$keys, keys), "They are not in it. It has {first_few(keys, 8)}.")
  weight <- table[["weight"]]
  used <- keys %in% strata$keys
  if (sum(weight[used]) == 0) fail("data", "{.arg standard} has no weight on the data's strata.")
  absent <- keys[!keys %in% strata$all & weight > 0]
  if (length(absent) > 0) {
    tell("The data have no {first_few(absent)}, so the other weights of {.arg standard} were
          rescaled.")
  }
  list(keys = keys[used], stratum = seq_len(sum(used)), weight = weight[used],
       words = "the given standard population")
}

# Refuses the strata with these `keys`. `reason` has the further lines of the message.
refuse_strata <- function(keys, reason, env = parent.frame()) {
  if (length(keys) > 0) {
    fail("data", c("These groups cannot be matched to {.arg standard}:
                    {first_few(dQuote(unmatched, FALSE), 30)}.", rlang::set_names(reason, "i")),
         env = rlang::env(env, unmatched = keys))
  }
}
