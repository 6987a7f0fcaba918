#' Smoothed estimates for each row
#'
#' @param fit A fit from [smnrf_fit()].
#' @param level A number between 0 and 1: the probability of the equal-tailed intervals.
#' @param threshold A number on the scale of the estimates. With `NULL` it is 1 for relative risks,
#'   and otherwise the overall raw value. `exposure` in [smnrf_fit()] decides which they are.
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
  estimates <- within_memory(estimate_groups(fit, seq_along(fit$area), level, threshold))
  result <- add_columns(fit$data, estimates)
  attr(result, "threshold") <- threshold
  result
}

# Estimates for groups of rows, numbered from 1 in `group`. A group's value is the mean of its
# rows' values, weighted by exposure. A row whose group is NA is left out.
estimate_groups <- function(fit, group, level, threshold) {
  estimate <- if (is_summarised(fit)) summarised_estimates else drawn_estimates
  remembered(fit, list(group, level, threshold), {
    data.frame(raw = raw_of_groups(fit, group), estimate(fit, group, level, threshold),
               row.names = NULL)
  })
}

# A report shows the same estimates and shapes several times, so its fits have a `memo`. Parts of a
# fit share it, and are told apart by their rows.
remembered <- function(fit, key, value) {
  if (is.null(fit[["memo"]])) {
    return(value)
  }
  rows <- list(fit$area, fit$design$x, lapply(fit$terms, `[[`, "node"), fit$response$raw)
  rlang::env_cache(fit$memo, rlang::hash(list(key, rows)), value)
}

drawn_estimates <- function(fit, group, level, threshold) {
  pool <- list(fit = fit, group = group, share = row_shares(fit, group))
  summarise_pool(pool, rep(1L, max(group, na.rm = TRUE)), level, threshold)
}

# The draws of the estimates in `rows`.
rate_draws <- function(fit, rows, parameters, eta = eta_draws(fit, rows, parameters)) {
  rates <- inverse_link(fit$family)(eta)
  if (!has_zeros(fit$family)) {
    return(rates)
  }
  gain <- family_value(fit, "gain", evaluate_at(fit, rows, parameters, eta))
  rates * replace(gain, !is.finite(gain), NA)
}

group_sums <- function(x, group) {
  as.vector(rowsum(x[!is.na(group)], group[!is.na(group)], na.rm = TRUE))
}

row_shares <- function(fit, group) {
  weight <- fit$response$weight
  weight[which(group_sums(weight, group)[group] == 0)] <- 1
  weight / group_sums(weight, group)[group]
}

raw_of_groups <- function(fit, group) {
  known <- row_shares(fit, group) * !is.na(fit$response$raw)
  nan_to_na(group_sums(known * fit$response$raw, group) / group_sums(known, group))
}

# Each row's area, numbered in order of first appearance.
area_groups <- function(fit) match(fit$area, unique(fit$area))

# Splits the rows, in order of group, into blocks of whole groups with about this many `values`.
group_blocks <- function(group, draws, values = block_values) {
  rows <- order(group, na.last = NA)
  unname(split(rows, (match(group[rows], group[rows]) - 1) %/% max(1, values %/% draws)))
}

interval_table <- function(draws, level) {
  core_intervals("quantiles", list(draws = draws, rows = nrow(draws)), level)
}

core_intervals <- function(task, input, level, bytes = 0) {
  input$probabilities <- 0.5 + c(0, -0.5, 0.5) * level
  # For one block, a second thread would cost more than it saves.
  cores <- if (task == "quantiles" && length(input$draws) <= block_values) 1L else default_cores()
  ends <- run_core(task, input, cores, bytes = bytes + 200 * count_values(input))
  matrix(nan_to_na(ends), ncol = 3, byrow = TRUE,
         dimnames = list(NULL, c("estimate", "lower", "upper")))
}

add_columns <- function(data, columns) {
  data <- own_copy(data)
  for (name in intersect(names(columns), names(data))) {
    kept <- paste0(name, "_data")
    while (kept %in% names(data)) kept <- paste0(kept, "_data")
    tell("The column {.var {name}} of {.arg data} is kept as {.var {kept}}.")
    if (identical(attr(data, "sf_column"), name)) attr(data, "sf_column") <- kept
    names(data)[names(data) == name] <- kept
  }
  for (name in names(columns)) data[[name]] <- columns[[name]]
  data
}
