#' Predict at new sites, or for new rows
#'
#' Predicts the inverse link of `eta`, without the offset, with the uncertainty of the field and of
#' every parameter.
#'
#' For [field_gp()], the field is drawn at the new sites jointly, given its values at the fitted
#' sites, also over time and outcomes. `newdata` in another CRS is transformed. For an exact
#' process, up to 500 new sites, spread over the region, are drawn exactly. The rest are drawn one
#' by one, each given its 30 nearest fitted or earlier sites. With Vecchia's approximation, all the
#' new sites are drawn in that way. To save time, draws whose `decay` is within 2% use the same
#' kriging weights.
#'
#' For a field on a map, each row of `newdata` must be one of the fit's areas. It is matched by the
#' fit's `area` column, or else by its polygon in any CRS, or by a column of ids that it shares with
#' `data`, or by position when it has the rows of `data`.
#'
#' A new level of a group term is drawn from its prior, with a message. If `newdata` lacks the
#' term's column, the rate is averaged over its levels, with a warning. A walk is continued past
#' either end of its nodes, so its intervals widen. The same holds for the terms in the formula
#' `zero` of [smnrf_zeros()], whose variables `newdata` needs too.
#'
#' With `time`, `newdata` needs that column too, and later times are forecasts. The trend and each
#' area's departure from it are continued from the last fitted time, by simulating further steps of
#' their walks. So a first-order trend forecasts no further change, and `trend = "rw2"` keeps its
#' last slope.
#'
#' @param object A fit from [smnrf_fit()].
#' @param newdata A data frame, an `sf` object or an `sfc` geometry, with the covariates. `NULL` is
#'   the fit's own data.
#' @param level A number between 0 and 1: the probability of the equal-tailed intervals.
#' @param draws `TRUE` or `FALSE`: return the draws in place of their summary?
#' @param grid For [field_gp()], in place of `newdata`: a whole number of cells along the longer
#'   side of a grid over the sites. The covariates' columns are held at their means, and the
#'   effects of any terms at zero.
#' @param seed A whole number for the draws at new sites, levels and times. `NULL` is the fit's.
#' @param ... Any other argument is an error.
#' @return `newdata` with the columns `estimate` (the median), `lower` and `upper`. Its rows are
#'   worked through in blocks, so memory does not grow with their number. With `draws = TRUE`, a
#'   matrix with a row for each draw and a column for each row of `newdata`.
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' fit <- smnrf_fit(SID74 ~ offset(log(BIR74)), nc, field = field_gp(), seed = 1)
#' raleigh <- sf::st_sfc(sf::st_point(c(-78.64, 35.78)), crs = 4326)
#' predict(fit, raleigh)
#' @export
#' @importFrom stats predict
predict.smnrf_fit <- function(object, newdata = NULL, level = 0.95, draws = FALSE, grid = NULL,
                              seed = NULL, ...) {
  fit <- check_fit(object)
  check_no_dots(...)
  warn_unused(c(level = isTRUE(draws) && !missing(level)),
              "{.code draws = TRUE} returns no intervals")
  level <- check_number(level, 0, 1)
  seed <- check_whole(seed %||% fit$settings$seed, least = -.Machine$integer.max, arg = "seed")
  rows <- rows_to_predict(fit, newdata, grid)
  check_flag(draws)
  record <- c(row_record(fit), level = level)
  record$caveats <- c(averaging_caveat(rows), flat_forecast_caveat(fit, rows))
  warn_of_caveats(record$caveats)
  if (draws) {
    check_draws_fit(joint_draws(fit), 3 * length(rows$area))
    return(within_memory(by_area_blocks(draw_rows(fit, rows, seed), seq_along(rows$area),
                                        identity)))
  }
  estimates <- within_memory(row_estimates(fit, rows, level, seed = seed))
  with_record(add_columns(rows$data, estimates[c("estimate", "lower", "upper")]), record)
}

rows_to_predict <- function(fit, newdata, grid) {
  if (!is.null(newdata) && !is.null(grid)) {
    fail("argument", "Give {.arg newdata} or {.arg grid}, not both.")
  }
  if (is.null(grid)) new_rows(fit, newdata, rate_parts(fit), average = TRUE) else
    grid_rows(fit, grid)
}
