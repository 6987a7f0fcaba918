#' Rates to publish
#'
#' Crude or directly standardised rates for any grouping of a fit's rows, such as areas, regions,
#' years or the whole map. Each is worked out in every draw, so its interval has all the model's
#' uncertainty.
#'
#' A crude rate is the mean of its rows' rates, weighted by their populations. A standardised one is
#' the mean of its strata's crude rates, weighted by the standard. Strata are groups of people, such
#' as ages. They must be in the fit's formula, or the model gives them all one rate. The table
#' prints what it measures, and warns where the model cannot answer: see [smnrf_results].
#'
#' A stratum with no exposure still gets a rate from the model. If a group has no row at all for a
#' stratum, the model predicts that rate too. For that, the group must lie in one area, and each
#' covariate must be known from the group or from the stratum. Otherwise a missing stratum is an
#' error. Spellings that the fit matched to one area, time or outcome, such as "Ashe" and "ASHE",
#' form one group.
#'
#' @section What a group is compared with:
#' Each group is compared with the other groups of its *map*. For example,
#' `by = ~ county + sex + year` has a map of the counties for each sex in each year. In general, a
#' column is a *place* if it is constant within each area, as a county or a region is. A map is the
#' groups that differ only in their places. If `by` has no place, the groups of one time and outcome
#' form a map.
#'
#' If the data have one row for each area, every column is constant within areas. Then the first
#' column of `by` is the place. Another column counts as a place only if it is nested with the
#' first, as regions are with counties.
#'
#' Ranks and flags are worked out within each map. The default threshold is the rate of that whole
#' map, with the same ages, times, standard and weights. A map of one group has no rank, and no
#' exceedance or flag unless you give `threshold`.
#'
#' The whole map is all the fit's areas, also when `subset` or `newdata` has only some of them. So
#' asking about three counties gives their rows of the full table. A forecast for some of the areas
#' has nothing to be compared with, so its exceedance, flags and ranks are `NA`, with a warning. In
#' two cases the whole map is all of `newdata` instead. One is when it has new sites, such as
#' pixels. The other is when it is a census, which here means that `weights` names a column that the
#' fit's own data lack.
#'
#' To flag hot spots, a map's groups are sorted by their exceedance. Groups are flagged from the top
#' down, for as long as the expected share of false flags is at most `fdr`. A flag also needs an
#' exceedance of at least 0.8. A hurdle model (see [smnrf_zeros()]) can give an area a high rate
#' just because it is small. So its exceedances are worked out again as if all rows had the same
#' exposure, and a flag needs 0.8 there too.
#'
#' @section From a sample to a population:
#' A model of sampled people or clusters gives each area's rate when `newdata` is a census, with a
#' row for each kind of person in each area, and `weights` names its column of people. That is
#' called poststratification. With [field_gp()], `newdata` can be pixels with their populations and
#' districts. The process is drawn at all of them jointly, so a district's interval does not depend
#' on how finely it is cut.
#'
#' If `newdata` lacks the column of a group term, such as `(1 | cluster)`, each rate is the average
#' over all the groups that the term could give, with a warning. The average is taken of the rates,
#' and not of `eta`.
#'
#' @section Benchmarks:
#' `benchmark` makes the rates agree with official figures. In each draw, one constant is added to
#' the `eta` of all the rows of a benchmarked group, so that the group's rate equals its `value`.
#' With `standard`, that is its standardised rate. It is done before `subset`, so a benchmark for
#' all ages can adjust the rates of some. Rows of no benchmarked group are left alone, as is `raw`.
#' A benchmark with no column of times is for all the times pooled.
#'
#' The benchmark's uncertainty replaces the model's for that group. So without an `se`, the group's
#' own interval has no width. With one, each draw has its own value, from a normal on the scale of
#' the link, and there is a warning if the model alone is more precise.
#'
#' @param fit A fit from [smnrf_fit()].
#' @param by A one-sided formula of the data's columns, such as `~ region + year`. `~ 1` is the
#'   whole map. `NULL` is the area, with the fit's `time` and `outcome` unless `standard` uses
#'   them.
#' @param standard `NULL` for crude rates; a formula such as `~ age + sex`, for the whole map's own
#'   population; [smnrf_standard()]; or a data frame with the columns of the strata and their
#'   `weight`. A table or a [smnrf_standard()] needs a fit whose exposure is a population.
#' @param per A number of people. `NULL` is 100,000 where the exposure is a population, and
#'   otherwise 1. An offset that scales the population down by a power of ten, such as
#'   `log(population / 1000)`, is allowed for. An offset such as `log(population * 10)` is taken as
#'   ten years of person-time.
#' @param level A number between 0 and 1: the probability of the equal-tailed intervals.
#' @param threshold A number in the unit of the column `estimate`, so 0.08 for a share of 8%. `NULL`
#'   is the whole map's rate, draw by draw.
#' @param fdr A number between 0 and 1: the expected share of false ones among the flags, if the
#'   model is right. A few sharp outliers lift their neighbours too, unless the field has heavy
#'   tails.
#' @param draws `TRUE` or `FALSE`: return the draws in place of their summary?
#' @param newdata A data frame with the covariates and the exposure, as in
#'   [predict()][predict.smnrf_fit], for the rates of forecasts, of a census or of pixels. `NULL`
#'   is the fit's own data.
#' @param subset A one-sided formula that is `TRUE` in the rows to use, such as `~ year >= 2010` or
#'   `~ age %in% c("0-44", "45-74")`. A standard's weights are rescaled over the strata that remain,
#'   so this gives the rate under 75 from a fit to all ages. `NULL` is every row.
#' @param weights A one-sided formula for each row's population, such as `~ residents`. `NULL` is
#'   the exposure, the number of trials, or the `population` of [smnrf_direct()]. Give it to pool
#'   the rows of a fit that has none of those.
#' @param benchmark A data frame with a `value` in the unit of the column `estimate`, optionally its
#'   standard error `se`, and any columns that say which rows each value is for, such as a region or
#'   a year. `data.frame(value = 0.09)` gives the whole map a share of 9%. `NULL` is no benchmark.
#' @return A data frame with a row for each group that has rows, in order of first appearance. It is
#'   `sf`, with merged outlines, where the groups are places. After the columns of `by` come:
#'   * `raw`: the same rate from the responses alone. It is `NA` if any of its rows has a range or a
#'     missing response, or if a stratum has no people.
#'   * `estimate`, `lower`, `upper`: the posterior median and its interval.
#'   * `exceedance`, `flagged`: the probability of being above `threshold`, and the hot spots.
#'   * `rank`, `rank_lower`, `rank_upper`: the median rank in its map, and its interval. Rank 1 is
#'     the highest. A map of over 8,000 groups is ranked on fewer of the draws.
#'   * `reliable`: whether the interval is no wider than the estimate, so that
#'     `upper - lower <= abs(estimate)`. For counts, the group's observed rows in the fit must also
#'     expect at least one case at the whole map's rates. A forecast has no such rows, so it is
#'     never marked reliable. For districts of new sites, such as pixels, only the width counts. The
#'     exception is when the fit's data also have the columns of `by`, which then say which fitted
#'     rows lie in each district.
#'
#'   Where the areas are known only by numbers, a column of the data called "name", in any case,
#'   comes last, as do the coordinates of sites.
#'   With `draws = TRUE`, a matrix with a row for each draw and a column for each group.
#'   Either has the attribute `measure`, which says in words what the rates are. Shares are printed
#'   and mapped as per cent, and the columns hold them as numbers from 0 to 1.
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' nc$half <- ifelse(nc$CNTY_ID < 2000, "north", "south")
#' fit <- smnrf_fit(SID74 ~ offset(log(BIR74)), nc, area = "NAME", seed = 1)
#' subset(smnrf_rates(fit, per = 1000), flagged)
#' smnrf_rates(fit, by = ~half, per = 1000)
#' smnrf_rates(fit, per = 1000, subset = ~ NAME %in% c("Anson", "Wake"))
#' smnrf_contrast(fit, compare = ~half, by = ~1, per = 1000)
#' @export
smnrf_rates <- function(fit, by = NULL, standard = NULL, per = NULL, level = 0.95, threshold = NULL,
                        fdr = 0.1, draws = FALSE, newdata = NULL, subset = NULL, weights = NULL,
                        benchmark = NULL) {
  fit <- check_fit(fit)
  warn_unused(c(level = !missing(level), threshold = !is.null(threshold), fdr = !missing(fdr)) &
                check_flag(draws), "{.code draws = TRUE} returns no summaries")
  level <- check_number(level, 0, 1)
  fdr <- check_number(fdr, 0, 1)
  if (!is.null(threshold)) threshold <- check_number(threshold)
  question <- ask_rates(fit, by, standard, per, newdata, subset, weights)
  question <- within_memory(with_benchmark(question, benchmark, standard, per))
  warn_if_not_share(threshold, question$unit, "threshold")
  if (draws) {
    return(within_memory(group_draws(question)))
  }
  found <- rate_table(question, level, threshold, fdr)
  warn_of_caveats(found$record$caveats)
  group_table(question, found$first, found$table, found$record)
}

group_draws <- function(question) {
  pool <- new_pool(question$fit, question$asked, question$standard)
  draws <- draw_for_pools(question$fit, pooled_rows(pool))
  check_draws_fit(draws, 2 * length(pool$first))
  values <- pool_reader(pool, draws)(seq_along(pool$first))
  caveats <- c(question_caveats(question, pool), far_caveat(question, pool, column_medians(values)))
  warn_of_caveats(caveats)
  colnames(values) <- group_labels(question$asked$columns, pool$first)
  structure(values * question$unit$scale, measure = measure_words(new_record(question)))
}
