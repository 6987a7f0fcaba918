#' Smoothed estimates for each row
#'
#' These are on the model's own scale: with `offset(log(population))`, a rate for one person. For
#' rates per 100,000, for groups of rows, and for ranks and hot spots, use [smnrf_rates()]. The
#' table prints its unit: see [smnrf_results].
#'
#' @param fit A fit from [smnrf_fit()].
#' @param level A number between 0 and 1: the probability of the equal-tailed intervals.
#' @param threshold A number on the scale of the estimates. With `NULL` it is 1 for relative risks,
#'   and otherwise the raw value of all the rows together. Where a count is a range, that value uses
#'   the model's rate for the row. `exposure` in [smnrf_fit()] decides whether the estimates are
#'   relative risks.
#' @return The fit's `data`, in the same order and still `sf` if it was, with these columns:
#'   * `raw`: the unsmoothed value, such as count over exposure. Like the estimate, it leaves
#'     the offset out. It is `NA` for a predicted row and for a range.
#'   * `estimate`: the posterior median of the inverse link of `eta`, or of the whole mean under
#'     [smnrf_zeros()].
#'   * `lower`, `upper`: its interval.
#'   * `exceedance`: the probability that it is above `threshold`, which is kept as an attribute.
#'
#'   A column of `data` with one of these names is kept, with the suffix `_data`.
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' nc$expected <- nc$BIR74 * sum(nc$SID74) / sum(nc$BIR74)
#' fit <- smnrf_fit(SID74 ~ offset(log(expected)), nc, seed = 1)
#' estimates <- smnrf_estimates(fit, threshold = 1.5)
#' estimates[estimates$exceedance > 0.9, c("NAME", "raw", "estimate", "lower", "upper")]
#' @export
smnrf_estimates <- function(fit, level = 0.95, threshold = NULL) {
  fit <- check_fit(fit)
  level <- check_number(level, 0, 1)
  threshold <- check_number(threshold %||% reference_value(fit), arg = "threshold")
  warn_if_not_share(threshold, model_unit(fit), "threshold")
  rows <- own_rows(fit)
  estimates <- within_memory(row_estimates(fit, rows, level, threshold))
  record <- c(row_record(fit), threshold = threshold, level = level)
  record$caveats <- far_row_caveat(fit, rows, estimates$estimate)
  warn_of_caveats(record$caveats)
  result <- add_columns(fit$data, cbind(raw = rlang::duplicate(rows$response$raw), estimates))
  attr(result, "threshold") <- threshold
  with_record(result, record)
}

# A pool (see pooling.R) in which each row is a group by itself.
row_pool <- function(rows) {
  k <- seq_along(rows$area)
  list(rows = rows, group = k, share = rep(1, length(k)), first = k, raw = rows$response$raw)
}

# A data frame of each row's `estimate`, `lower`, `upper` and `exceedance`.
row_estimates <- function(fit, rows, level, threshold = NULL, seed = fit$settings$seed) {
  table <- summarised_groups(fit, row_pool(rows), level, threshold)
  rest <- which(is.na(table[, "estimate"]))
  if (length(rest) > 0) {
    draws <- draw_rows(fit, rows, seed, by_block = TRUE)
    table[rest, ] <- t(by_area_blocks(draws, rest, function(values) {
      t(cbind(interval_table(values, level), if (is.null(threshold)) NA else
                colMeans(values > threshold)))
    }))
  }
  as.data.frame(table)
}

# Applies `f` to the draws of the rates of the rows numbered `k`, a block of rows at a time, and
# binds the resulting columns. At new sites, all the rows of a site are in one block.
by_area_blocks <- function(draws, k, f) {
  count <- count_draws(draws)
  # Kriging has a cost for each block, so its blocks are larger.
  blocks <- if (is.null(draws$at_sites)) in_blocks(seq_along(k), count) else
    group_blocks(draws$rows$area[k], count * values_per_site(draws$fit, draws$rows),
                 most_site_values / 4)
  results <- map_blocks(blocks, function(block) f(rate_draws(draws, k[block])))
  do.call(cbind, results)[, order(unlist(blocks)), drop = FALSE]
}

far_row_caveat <- function(fit, rows, estimate) {
  question <- list(
    fit = fit, unit = model_unit(fit),
    asked = list(columns = list(paste("row", seq_along(estimate)))),
    remedy_columns = c(fit$area_column, strata_columns(fit), slice_columns(fit))
  )
  far_caveat(question, row_pool(rows), estimate)
}
