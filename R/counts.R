#' Numbers of cases: expected, in excess, or due to a cause
#'
#' Adds up counts over any grouping of rows, to answer three questions.
#'
#' * *How many should we expect?* Give the future's rows as `newdata`. New counts are drawn for
#'   them, so the interval has the chance variation of counts as well as the model's uncertainty.
#' * *How many more were there than expected?* Give rows that the fit did not see, with their
#'   counts. The *excess* is the observed total less the expected one.
#' * *How many are due to something?* Give a `scenario` without it. The *attributable* number is the
#'   mean count as things are, less the mean count in the scenario, from the same draws.
#'
#' @section Excess:
#' A model follows the counts that it was fitted to, so it cannot say that those were unusual. Fit
#' a baseline to the usual years alone, and pass the others as `newdata`, as in the example. Or set
#' their counts to `NA` in the data that you fit. A default forecast stays at the last year's level,
#' so where rates have been rising or falling, fit the baseline with
#' `field_spacetime(trend = "rw2")`.
#'
#' @section What an attributable number assumes:
#' It reads the covariate's coefficient as a cause. That needs all of these:
#' * Nothing that is missing from the model drives both the covariate and the counts. A field takes
#'   up smooth patterns, but does not rule that out, and can take up part of a true effect.
#' * What holds between areas holds for the people in them.
#' * The effect has the formula's shape all the way to the scenario's values. There is a warning if
#'   those lie outside the fitted data.
#' * All else, the field included, would stay as it is.
#'
#' The interval covers none of these doubts. The numbers due to several causes do not add up.
#'
#' @inheritParams smnrf_rates
#' @param fit A fit from [smnrf_fit()], to counts.
#' @param by A one-sided formula of the data's columns, such as `~ year`. `~ 1` is the total of all
#'   rows, over all times and outcomes. `NULL` is the area, with the fit's `time` and `outcome`.
#' @param newdata A data frame with the covariates and the exposure or trials, as in
#'   [predict()][predict.smnrf_fit], and any observed counts. `NULL` is the fit's own data.
#' @param subset A one-sided formula that is `TRUE` in the rows to use. `NULL` is every row.
#' @param scenario A function that takes the table of rows, and returns it with some covariates or
#'   exposures changed, such as `function(rows) transform(rows, pm10 = pmin(pm10, 10))`.
#' @return A data frame with a row for each group, in order of first appearance. It is `sf` where
#'   the groups are places, and [smnrf_map()] draws it. After the columns of `by` come:
#'   * `estimate`, `lower`, `upper`: the median of the count that the model predicts, and its
#'     interval.
#'   * `observed`: the total count. It is `NA` if any row's is missing or is a range.
#'   * `excess`: it is `NA` if the fit saw any of the group's counts.
#'   * With a `scenario`, `attributable`, and its `fraction` of the mean count, from 0 to 1. Both
#'     are negative if the scenario has more cases.
#'
#'   `excess`, `attributable` and `fraction` each have an interval, in columns whose names end in
#'   `_lower` and `_upper`. With `draws = TRUE`, a matrix with a row for each draw and a column for
#'   each group: of the counts, or with a `scenario` of the attributable numbers.
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' rows <- function(deaths, births) data.frame(NAME = nc$NAME, deaths, births)
#' baseline <- smnrf_fit(deaths ~ offset(log(births)), rows(nc$SID74, nc$BIR74), graph = nc,
#'                       area = "NAME", seed = 1)
#' smnrf_counts(baseline, newdata = rows(nc$SID79, nc$BIR79))
#'
#' # A made-up exposure, and the deaths that it would explain above a limit of 10.
#' nc$smoke <- 8 + 10 * nc$NWBIR74 / nc$BIR74
#' fit <- smnrf_fit(SID74 ~ smoke + offset(log(BIR74)), nc, seed = 1)
#' smnrf_counts(fit, scenario = function(rows) transform(rows, smoke = pmin(smoke, 10)))
#' @export
smnrf_counts <- function(fit, by = ~1, newdata = NULL, scenario = NULL, subset = NULL, level = 0.95,
                         draws = FALSE) {
  fit <- check_fit(fit)
  if (!is_counted(fit)) {
    fail("argument", c("{.fn smnrf_counts} needs a fit to counts, and not {format(fit$family)}.",
                       i = "For a mean or a share, use {.fn smnrf_rates}."))
  }
  if (!is.null(scenario)) check_class(scenario, "function", "a function of the table of rows")
  warn_unused(c(level = !missing(level)) & check_flag(draws),
              "{.code draws = TRUE} returns no summaries")
  level <- check_number(level, 0, 1)
  question <- ask_counts(fit, by, newdata, subset)
  group <- group_numbers(question$asked)
  changed <- if (!is.null(scenario)) scenario_rows(question, scenario)
  caveats <- c(ignored_caveats(question), scenario_caveats(question, changed),
               census_caveats(question, repeats = 1), size_caveat(question),
               absent_caveat(question, list(rows = question$asked$rows, group = group)),
               flat_forecast_caveat(fit, question$asked$rows, question$asked$chosen))
  record <- counts_record(question, caveats, level, !is.null(scenario))
  found <- within_memory(count_table(question, group, changed, if (!draws) level))
  warn_of_caveats(caveats)
  if (draws) {
    if (!is.null(scenario)) record$name <- "Attributable number of cases"
    colnames(found) <- group_labels(question$asked$columns, group_firsts(group))
    return(structure(found, measure = measure_words(record)))
  }
  if (is.null(scenario)) tell_of_baseline(found)
  group_table(question, group_firsts(group), found, record)
}

ask_counts <- function(fit, by, newdata, subset) {
  check_has_population(fit, newdata, remedy = FALSE)
  rows <- counted_rows(fit, newdata)
  question <- ask_of_rows(fit, rows, by, NULL, NULL, subset, NULL)
  asked <- question$asked
  refuse_rows(is.na(asked$rows$response$values$trials) & asked$chosen, rows$ids, c(
    "The number of trials is unknown in {where}, so there is no count to expect.",
    i = "Write the response as {.code cbind(cases, trials - cases)}, and give those rows their
         trials."
  ))
  question
}

# Returns the table of the groups' counts. If `level` is NULL it returns their draws, or the draws
# of their attributable numbers if a scenario gives `changed` rows.
count_table <- function(question, group, changed, level) {
  fit <- question$fit
  rows <- question$asked$rows
  draws <- draw_rows(fit, rows)
  other <- if (!is.null(changed)) draw_rows(fit, changed)
  if (is.null(level)) check_draws_fit(draws, 2 * max(group, na.rm = TRUE))
  observed <- pooled_values(observed_counts(rows), group, rep(1, length(group)))
  unseen <- group_sums(as.double(are_seen(fit, rows)), group) == 0
  # This seed differs from the one that draws new times or levels, so the two are independent.
  parts <- with_seed(bitwXor(fit$settings$seed, 1L), map_blocks(
    group_blocks(group, count_draws(draws)), function(k) {
      groups <- unique(group[k])
      counts <- summed_counts(draws, k, group, "simulate")
      mean <- if (!is.null(other)) summed_counts(draws, k, group, "mean")
      due <- if (!is.null(other)) mean - summed_counts(other, k, group, "mean")
      if (is.null(level)) due %||% counts else
        summarise_counts(counts, observed[groups], unseen[groups], due, mean, level)
    }
  ))
  if (is.null(level)) do.call(cbind, parts) else data.frame(do.call(rbind, parts), row.names = NULL)
}

# Evaluates the family's function `name` in the rows numbered `k`, and sums each draw by group.
summed_counts <- function(draws, k, group, name) {
  groups <- unique(group[k])
  sums <- matrix(0, count_draws(draws), length(groups))
  for (block in in_blocks(k, nrow(sums))) {
    at <- evaluate_at(draws$fit, block, draws$parameters, eta_draws(draws, block, TRUE), draws$rows,
                      with_offset = TRUE, second = second_draws(draws, block))
    values <- suppressWarnings(family_value(draws$fit, name, at)) + 0
    # A heavy tail can give a mean that is too large to draw a count from.
    values[at$mu == Inf] <- Inf
    values[at$mu == 0] <- 0
    column <- match(group[block], groups)
    sums[, unique(column)] <- sums[, unique(column)] + t(rowsum(t(values), column, reorder = FALSE))
  }
  sums
}

summarise_counts <- function(counts, observed, unseen, due, mean, level) {
  named <- function(table, name) {
    structure(table, dimnames = list(NULL, paste0(name, c("", "_lower", "_upper"))))
  }
  expected <- interval_table(counts, level)
  excess <- ifelse(unseen, observed, NA) - expected[, c(1, 3, 2), drop = FALSE]
  cbind(expected, observed, named(excess, "excess"), if (!is.null(due)) {
    cbind(named(interval_table(due, level), "attributable"),
          named(interval_table(due / mean, level), "fraction"))
  })
}

# Each row's observed count. It is NA if missing or a range, and 0 if the row has no exposure.
observed_counts <- function(rows) {
  values <- rows$response$values
  counts <- ifelse(values$y == values$upper, values$y, NA)
  replace(counts, rows$offset == -Inf | values$trials %||% 1 %in% 0, 0)
}

# Whether the model was fitted to the count of each of some `rows`. A new row is taken for a fitted
# row if it has the same area, time, outcome and strata. If no column gives the time, rows of
# another period would also match, so all the counts must then be equal too.
are_seen <- function(fit, rows) {
  if (rows$own) {
    return(fit$response$observed & !fit$prior_only)
  }
  own <- own_rows(fit)
  telling <- intersect(telling_columns(fit$data), names(rows$data))
  dates <- Filter(function(name) is_time_column(fit$data[[name]], name),
                  intersect(names(fit$data), names(rows$data)))
  names <- setdiff(c(telling, dates, intersect(strata_columns(fit), names(rows$data))),
                   if (!is.null(rows[["time"]])) slice_columns(fit))
  timed <- length(dates) > 0 || !is.null(rows[["time"]])
  parts <- c(if (all(rows$area <= fit$graph$n) || is_by_area(fit)) "area",
             intersect(c("time", "outcome"), names(Filter(length, rows))))
  seen <- observed_rows(fit)
  is_fitted <- function(values) {
    keys <- function(x) c(x[parts], as.list(x$matched)[names], x$response$values[values])
    !is.na(match_values(keys(rows), lapply(keys(own), `[`, seen),
                        c(length(rows$area), length(seen))))
  }
  found <- is_fitted(NULL) & !fit$prior_only
  found & (timed || all(is_fitted("y")[found & rows$response$observed]))
}

# Gives a caveat if the new rows' exposure seems to be in another unit. That would hardly change a
# rate, but a count is in proportion to the exposure.
size_caveat <- function(question) {
  ratio <- mean(question$asked$weight) / mean(question$fit$response$weight)
  if (isTRUE(abs(log10(ratio)) > 2)) {
    caveat("data", sprintf("The new rows are on average %s times the size of the fitted ones.",
                           shown_number(ratio)), "Check that their exposure is in the same unit.")
  }
}

tell_of_baseline <- function(table) {
  if (any(!is.na(table$observed) & is.na(table$excess))) {
    tell(c("{.var excess} is NA for counts that the model was fitted to, because its expected counts
            already follow them.",
           i = "Fit a baseline to the usual times, as in
                {.code baseline <- update(fit, data = earlier)}, and then ask for
                {.code smnrf_counts(baseline, newdata = later)}."))
  }
}

counts_record <- function(question, caveats, level, has_scenario) {
  record <- new_record(question, caveats, level = level, kind = "counts", standing = paste0(
    "The interval includes the chance variation of counts. `excess` is the observed count less ",
    "the expected one.",
    if (has_scenario) {
      paste(" `attributable` is the mean count less the mean count under the scenario. `fraction`",
            "is that difference as a share of the mean count.")
    }
  ))
  record[c("name", "scale", "relative", "percent", "counted")] <-
    list("Expected number of cases", 1, FALSE, FALSE, FALSE)
  record$adjustment <- paste0("Counts are summed over the rows",
                              if (has_scenario) ", and compared with those of a scenario", ".")
  record$rows <- rows_words(question, pooling = FALSE)
  record
}
