#' Life expectancy
#'
#' Life expectancy at birth, or the years that remain at a later age, for any grouping of a fit's
#' rows. A life table is worked out in every draw, so the interval has all the model's uncertainty.
#' It is a *period* life expectancy: how long people would live if the death rates of the rows' own
#' time held for their whole lives.
#'
#' The fit must be of deaths from all causes, with age in its formula and person-years as its
#' exposure. For one year's deaths, the mid-year population serves as person-years. For five years'
#' deaths, write `offset(log(population * 5))`. An offset that is scaled down by a power of ten,
#' such as `log(person_years / 1000)`, is allowed for. See also `vignette("life-expectancy")`.
#'
#' Rows of one group and age are pooled by their exposure. So unless `by` has the column of sexes,
#' the result is for both together, and the printed table says so.
#'
#' @section The life table:
#' The method is Chiang's. An age group of \eqn{n} years with the death rate \eqn{m} has the
#' probability of dying \eqn{q = \min(1, n m / (1 + n (1 - a) m))}. Here \eqn{a} is the share of
#' those years that is lived by people who die in them: 0.1 for the group from 0 to 1, and 0.5 for
#' the others. If a share \eqn{l} of people reach the group, they live \eqn{n l (1 - q + a q)} years
#' in it. The last group is *open*, which means that it has no upper limit, and they live
#' \eqn{l / m} years in it. Life expectancy is the sum of those years from the age `at` onwards,
#' divided by the share who reach that age.
#'
#' @section Age groups:
#' Ages can be labels such as `"<1"`, `"1-4"` and `"85+"`, which are read as in [smnrf_tables]. They
#' can also be the groups' lower bounds, as numbers or as a factor of numbers. Each group then ends
#' where the next begins, and the last is taken to be open. Labels are safer, since numbers cannot
#' always show that a group is missing.
#'
#' These are errors:
#' * groups that overlap, or that leave a gap after the age `at`. If the ages are lower bounds, an
#'   unused level of a factor counts as a gap. So does a long step between two equal steps, as in 5,
#'   10, 20, 25, where 15 seems to be missing;
#' * a last group that is not open, unless it reaches the age of 110;
#' * a `subset` or `newdata` that leaves out the fit's oldest ages;
#' * numbers that look like codes for the groups, or like their midpoints.
#'
#' An open group that starts before 80 gets a warning, as does a group of over ten years that ends
#' after the age of 50. So do lower bounds that look as if the ages 1 to 4, or the last closed
#' group, were absent.
#'
#' An age group with no exposure still has the model's rate. Where rows are absent, there are three
#' cases:
#' * An area has no row at all for some age. The model then supplies that rate, with a warning.
#' * The model cannot supply it, because the group pools rows that the model tells apart, such as
#'   the sexes. That is an error. To avoid it, add that column, such as `sex`, to `by`.
#' * An area has only some of an age's rows, such as its women's. The life table then leaves the
#'   others out, with a warning.
#'
#' @section What a group is compared with:
#' Groups form maps as in [smnrf_rates()], so `by = ~ area + sex + year` has a map for each sex in
#' each year. The exceedance is the probability of being above the life expectancy of that whole
#' map, which comes from the map's pooled death rates. Rank 1 is the longest life.
#'
#' @section Other warnings:
#' The warnings in [smnrf_results] apply, with the raw life expectancy in place of the raw rate.
#' There is also a warning if the result is not plausible for people, as when the deaths are of one
#' cause or of one month. An exposure that is wrong by a small factor cannot be detected. There is a
#' warning too if the model misses the whole map's death rate at some age. That happens when
#' numeric ages enter as a straight line or as `s(age)`, so write `factor(age)`.
#'
#' @inheritParams smnrf_rates
#' @param age A string: the column of the data that holds the age groups.
#' @param by A one-sided formula of the data's columns, such as `~ region + sex`. `~ 1` is the whole
#'   map. `NULL` is the area, with the fit's `time` and `outcome`. A group cannot pool outcomes.
#' @param at A number: the age at which to give the years that remain. It must be the lower bound of
#'   an age group. Younger groups are not used.
#' @param subset A one-sided formula that is `TRUE` in the rows to use, such as `~ year >= 2015`.
#'   `NULL` is every row.
#' @param newdata A data frame with the covariates, the ages and the exposure, as in
#'   [predict()][predict.smnrf_fit], for a forecast. `NULL` is the fit's own data.
#' @return A data frame with a row for each group, in order of first appearance. It is `sf` where
#'   the groups are places, and [smnrf_map()] draws it. After the columns of `by` come:
#'   * `raw`: the life expectancy from the counts alone. It is `NA` if a count is missing or is a
#'     range, if an age group has no people, or if the open group has no deaths.
#'   * `estimate`, `lower`, `upper`: the posterior median and its interval, in years.
#'   * `exceedance`: the probability of being above the whole map.
#'   * `rank`, `rank_lower`, `rank_upper`: the median rank among the places of the same time, sex
#'     and so on, and its interval.
#'
#'   With `draws = TRUE`, a matrix with a row for each draw and a column for each group. A fit with
#'   `keep = "summaries"` uses the whole draws that it kept, which are about 400.
#'   Either result has the attribute `measure`, which says in words what it is.
#' @references
#' Chiang (1984). *The Life Table and Its Applications.* Krieger.
#' @examples
#' # Simulated deaths in twenty counties.
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)[1:20, ]
#' people <- expand.grid(NAME = nc$NAME, age = c(0, 1, seq(5, 85, 10)), years = 2000)
#' set.seed(1)
#' people$deaths <- rpois(nrow(people), people$years * (5e-4 + 8e-5 * exp(0.088 * people$age)))
#' fit <- smnrf_fit(deaths ~ factor(age) + offset(log(years)), people, graph = nc, area = "NAME",
#'                  seed = 1)
#' smnrf_life_expectancy(fit, by = ~1)
#' smnrf_map(smnrf_life_expectancy(fit, at = 65))
#' @export
smnrf_life_expectancy <- function(fit, age = "age", by = NULL, at = 0, subset = NULL, level = 0.95,
                                  draws = FALSE, newdata = NULL) {
  fit <- check_fit(fit)
  age <- check_string(age)
  at <- check_number(at)
  if (at < 0) refuse_argument(at, "at", "an age of 0 or more")
  warn_unused(c(level = !missing(level)) & check_flag(draws),
              "{.code draws = TRUE} returns no summaries")
  level <- check_number(level, 0, 1)
  question <- ask_life(fit, age, by, at, newdata, subset)
  pool <- new_pool(fit, question$asked, question$standard)
  within_memory(if (draws) life_draws(question, pool) else life_summary(question, pool, level))
}

life_summary <- function(question, pool, level) {
  maps <- group_numbers(question$asked, question$asked$columns[map_columns(question)])
  found <- compare_in_maps(question, pool, maps, level, limit = NULL, fdr = 0.1, ranks = TRUE)
  summary <- found$table[c("estimate", "lower", "upper", "exceedance", rank_columns)]
  table <- data.frame(raw = finite_years(pool$raw), summary, row.names = NULL)
  caveats <- life_caveats(question, pool, table$estimate, found$caveats)
  warn_of_caveats(caveats)
  record <- life_record(question, caveats, standing_words(question, NULL, table), level = level,
                        whole = found$whole)
  group_table(question, pool$first, table, record)
}

life_draws <- function(question, pool) {
  draws <- draw_for_pools(question$fit, pooled_rows(pool))
  check_draws_fit(draws, 2 * length(pool$first))
  blocks <- in_blocks(seq_along(pool$first), count_draws(draws))
  years <- do.call(cbind, map_blocks(blocks, pool_reader(pool, draws)))
  warn_of_caveats(life_caveats(question, pool, column_medians(years)))
  colnames(years) <- group_labels(question$asked$columns, pool$first)
  structure(years, measure = measure_words(life_record(question)))
}

# The record (see record.R) of a life expectancy, which describes the life table in place of a
# standard population.
life_record <- function(question, ...) {
  standard <- question$standard
  asked <- question$asked
  from <- standard$from[standard$weight > 0]
  group <- group_numbers(asked)[asked$chosen]
  others <- setdiff(intersect(question$strata, names(asked$rows$data)), standard$columns)
  pooled <- Filter(function(name) !is_function_of(asked$rows$matched[[name]][asked$chosen], group),
                   others)
  record <- without_covers(new_record(question, ...), standard$columns)
  record$kind <- "life"
  record$exceeded <- "the whole map's life expectancy"
  record$adjustment <- paste0(
    cli::pluralize("The period life table has {length(from)} age group{?s}, "),
    "ending with ", age_words(max(from), Inf), ", and takes the exposure as person-years.",
    if (length(pooled) > 0) paste0(" Rows that differ in ", first_few(pooled), " are pooled.")
  )
  record
}
