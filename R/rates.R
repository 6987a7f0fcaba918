#' Rates to publish
#'
#' Crude or directly standardised rates for any grouping of a fit's rows, such as areas, regions,
#' years or the whole map. Each is worked out in every draw, so its interval has all the model's
#' uncertainty.
#'
#' A crude rate is the mean of its rows' rates, weighted by exposure. A standardised one is the mean
#' of its strata's crude rates, weighted by the standard. Put the strata in the fit's formula, or
#' the model gives them all one rate.
#'
#' A stratum with no exposure still has the model's rate. So has one with no row, if the group lies
#' in one area and the covariates follow from the group or from the stratum. Otherwise it is an
#' error. A group in which some area lacks some of the times gets a warning.
#'
#' @param fit A fit from [smnrf_fit()].
#' @param by A one-sided formula of the data's columns, such as `~ region + year`. `~ 1` is the
#'   whole map. `NULL` is the area, with the fit's `time` unless `standard` uses it.
#' @param standard `NULL` for crude rates; a formula such as `~ age + sex`, for the whole map's own
#'   population; [smnrf_standard()]; or a data frame with the columns of the strata and their
#'   `weight`. The last two need a fit whose exposure is a population.
#' @param per A number of people. `NULL` is 100,000 where the exposure is a population, and
#'   otherwise 1. An offset such as `log(population / 1000)` is allowed for.
#' @param level A number between 0 and 1: the probability of the equal-tailed intervals.
#' @param threshold A number on the scale of the result. `NULL` is the whole map's rate at the same
#'   time, draw by draw.
#' @param fdr A number between 0 and 1: the expected share of false ones among the flags, if the
#'   model is right. A few sharp outliers lift their neighbours too, unless the field has heavy
#'   tails.
#' @param draws `TRUE` or `FALSE`: return the draws in place of their summary?
#' @param newdata A data frame with the covariates and the exposure, as in
#'   [predict()][predict.smnrf_fit], for the rates of forecasts. `NULL` is the fit's own data.
#' @return A data frame with a row for each group that has rows, in order of first appearance. It is
#'   `sf`, with merged outlines, where the groups are places. After the columns of `by` come:
#'   * `raw`: the same rate from the counts alone. It is `NA` where one is a range, or where a
#'     stratum has none.
#'   * `estimate`, `lower`, `upper`: the posterior median and its interval.
#'   * `exceedance`, `flagged`: the probability of being above `threshold`, and the hot spots.
#'   * `rank`, `rank_lower`, `rank_upper`: the median rank and its interval. Rank 1 is the highest,
#'     among the groups of the same time. With over 8,000 such groups, they use fewer of the draws.
#'   * `reliable`: whether the estimate is at least the width of its interval.
#'
#'   The attribute `measure` says in words what the rates are. With `draws = TRUE`, a matrix with a
#'   row for each draw and a column for each group.
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' nc$half <- ifelse(nc$CNTY_ID < 2000, "north", "south")
#' fit <- smnrf_fit(SID74 ~ offset(log(BIR74)), nc, area = "NAME", seed = 1)
#' subset(smnrf_rates(fit, per = 1000), flagged)
#' smnrf_rates(fit, by = ~half, per = 1000)
#' smnrf_contrast(fit, compare = ~half, by = ~1, per = 1000)
#' @export
smnrf_rates <- function(fit, by = NULL, standard = NULL, per = NULL, level = 0.95, threshold = NULL,
                        fdr = 0.1, draws = FALSE, newdata = NULL) {
  fit <- check_fit(fit)
  warn_unused(c(level = !missing(level), threshold = !is.null(threshold), fdr = !missing(fdr)) &
                check_flag(draws), "draws have no summary")
  level <- check_number(level, 0, 1)
  fdr <- check_number(fdr, 0, 1)
  view <- new_view(fit, resolve_standard(standard, fit), per)
  if (!is.null(threshold)) threshold <- check_number(threshold) / view$scale
  fit <- with_rows_of(fit, newdata)
  columns <- by_columns(by, fit, view$standard$columns)
  if (draws) {
    return(within_memory(group_draws(fit, columns, view)))
  }
  results <- within_memory(rate_results(fit, columns, view, level, threshold, fdr))
  first <- which(!duplicated(number_rows(columns, length(fit$area))))
  structure(group_table(fit, columns, first, results), measure = measure_words(view))
}

# The fit with the rows of `newdata`, their exposure, and any response that they have.
with_rows_of <- function(fit, newdata) {
  if (is.null(newdata)) {
    return(fit)
  }
  known <- all(all.vars(stats::formula(fit)[[2]]) %in% names(newdata))
  sized <- !is.null(fit$response$values$trials)
  at_new_rows(fit, newdata, c("offset", if (known || sized) "y" else "blank"))
}

pool_by <- function(fit, columns, standard) {
  group <- number_rows(columns, length(fit$area))
  # Outcomes that are strata are predicted where they are absent.
  stratified <- isTRUE(fit[["outcome"]]$column %in% standard$columns)
  warn_of_absent_cells(if (stratified) replace(fit, "outcome", list(NULL)) else fit, columns, group)
  unsized <- which(is.na(fit$response$values$trials) & group %in% repeated(group))
  if (length(unsized) > 0) {
    caution("data", c(
      "The trials are unknown in {name_rows(unsized, fit$ids)}, which get no weight.",
      i = "Write the response as {.code smnrf_interval(y, y, trials)}."
    ))
  }
  new_pool(fit, group, standard, function(rows) group_labels(columns, rows))
}

group_draws <- function(fit, columns, view) {
  pool <- pool_by(fit, columns, view$standard)
  check_draws_fit(pool$fit, 2 * length(pool$raw))
  draws <- pool_reader(pool)(seq_along(pool$raw)) * view$scale
  colnames(draws) <- group_labels(columns, match(seq_along(pool$raw), pool$group))
  draws
}

rate_results <- function(fit, columns, view, level, threshold, fdr) {
  pool <- pool_by(fit, columns, view$standard)
  first <- match(seq_along(pool$raw), pool$group)
  slices <- columns[are_slices(columns, fit)]
  slice <- number_rows(slices, length(fit$area))
  whole <- threshold %||% new_pool(fit, slice, view$standard, function(k) group_labels(slices, k))
  found <- summarise_pool(pool, slice[first], level, whole, ranks = TRUE)
  data.frame(
    view$scale * cbind(raw = pool$raw, found[c("estimate", "lower", "upper")]),
    found["exceedance"], flagged = flag_by_fdr(found$exceedance, fdr),
    lapply(found[c("rank", "rank_lower", "rank_upper")], as.integer), reliable = is_reliable(found)
  )
}

is_reliable <- function(table) table$estimate >= table$upper - table$lower
