#' Where rates are rising or falling, and how fast
#'
#' A group's *trend* is the per cent change in its rate each year. In every draw, a straight line is
#' fitted by least squares to the logarithm of the group's rate over time. With the slope `b`, the
#' trend is `100 * (exp(b) - 1)`. It is an average over the period, so it hides a rise that was
#' followed by a fall. `plot(fit, "trends")` shows the curves, and `subset` chooses the period.
#'
#' Dates, periods such as `"2019/20"`, and numbers from 1800 to 2200 give a trend in per cent a
#' year. Any other time gives a trend for one unit or one step of its column, and the table says so.
#'
#' If the population has aged, a crude rate can rise while the rate at every age falls. Give
#' `standard` to take that out. The trend also includes the effect of any other covariate that
#' changes over time.
#'
#' @inheritParams smnrf_rates
#' @param fit A fit from [smnrf_fit()], with `time`.
#' @param by A one-sided formula of the data's columns, without the time, such as `~ region + sex`.
#'   `~ 1` is the whole map. `NULL` is the area, with any outcome.
#' @return A data frame with a row for each group, in order of first appearance. It is `sf` where
#'   the groups are places, and [smnrf_map()] draws it. After the columns of `by` come:
#'   * `estimate`, `lower`, `upper`: the median trend in per cent, and its interval.
#'   * `probability`: the probability that the rate is rising.
#'   * `faster`: the probability that the trend is above the whole map's trend. [smnrf_rates()]
#'     defines the whole map. So it is also high where a rate falls more slowly than the map's. It
#'     is `NA` for the whole map itself, and where the model gives all groups one trend.
#'
#'   A group with fewer than two times has `NA`, with a warning.
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' years <- data.frame(NAME = nc$NAME, year = rep(c(1974, 1979), each = 100),
#'                     deaths = c(nc$SID74, nc$SID79), births = c(nc$BIR74, nc$BIR79))
#' fit <- smnrf_fit(deaths ~ offset(log(births)), years, graph = nc, area = "NAME", time = "year",
#'                  seed = 1)
#' smnrf_trend(fit, by = ~1)
#' smnrf_map(smnrf_trend(fit))
#' @export
smnrf_trend <- function(fit, by = NULL, standard = NULL, subset = NULL, level = 0.95) {
  fit <- need_time(check_fit(fit), "A trend")
  level <- check_number(level, 0, 1)
  column <- fit$time$column
  if (column %in% c(if (!is.null(by)) all.vars(check_formula(by, "by", 1)),
                    standard_columns(standard))) {
    fail("argument", c("Neither {.arg by} nor {.arg standard} can have the time, {.var {column}}.",
                       i = "For the trend in one period, use {.arg subset}."))
  }
  question <- ask_rates(fit, by, standard, NULL, NULL, subset, NULL,
                        compare = eval(call("~", as.symbol(column))))
  found <- trend_table(question, level)
  warn_of_caveats(found$record$caveats)
  group_table(without_last_column(question), found$first, found$table, found$record)
}

without_last_column <- function(question) {
  last <- length(question$roles)
  question$asked$columns <- question$asked$columns[-last]
  question$roles <- question$roles[-last]
  question
}

# Does for trends what rate_table() does for rates. The question's last column is the time.
trend_table <- function(question, level) {
  fit <- question$fit
  asked <- question$asked
  pool <- new_pool(fit, asked, question$standard)
  series <- group_numbers(asked, asked$columns[-length(asked$columns)])[pool$first]
  clock <- time_in_years(fit$time)
  at <- clock$at[asked$rows$time[pool$first]]
  cells <- split(seq_along(series), series)
  if (all(lengths(cells) < 2)) {
    fail("data", c("A trend needs two times, and no group has them.",
                   i = if (!is.null(question$subset)) "Widen {.arg subset}."))
  }
  draws <- draw_for_pools(fit, pooled_rows(pool))
  read <- pool_reader(pool, draws)
  held_equal <- constant_contrast_caveats(question, "trends")
  whole <- if (length(held_equal) == 0 && changes_over_time(fit)) whole_rates(question, pool, draws)
  blocks <- in_blocks(seq_along(cells), count_draws(draws) * mean(lengths(cells)))
  table <- within_memory(do.call(rbind, map_blocks(blocks, function(block) {
    k <- unlist(cells[block], use.names = FALSE)
    slopes <- log_slopes(read(k), at[k], series[k])
    gaps <- if (!is.null(whole)) slopes - log_slopes(whole$read(k), at[k], series[k]) else
      NA * slopes
    data.frame(interval_table(100 * expm1(slopes), level), probability = colMeans(slopes > 0),
               faster = colMeans(gaps > 0))
  })))
  first <- pool$first[vapply(cells, `[`, 0L, 1)]
  table[is.na(table$probability), ] <- NA
  labels <- group_labels(asked$columns[-length(asked$columns)], first)
  caveats <- c(held_equal, no_trend_caveat(labels[is.na(table$estimate)]),
               timeless_caveat(question), whole$caveats, question_caveats(question, pool))
  list(table = data.frame(table, row.names = NULL), first = first,
       record = trend_record(question, clock$unit, caveats, level))
}

# The draws of each `series`' least-squares slope of log `rates` on the times `at`. They are NA for
# a series with one time, or with a rate that is not positive.
log_slopes <- function(rates, at, series) {
  centred <- at - stats::ave(at, series)
  weight <- centred / stats::ave(centred^2, series, FUN = sum)
  rates[!(rates > 0)] <- NA
  # Dividing by the first time's rate makes the slope of a constant rate exactly zero.
  logs <- log(rates / rates[, match(series, series), drop = FALSE])
  nan_to_na(t(rowsum(t(logs) * weight, series, reorder = FALSE)))
}

changes_over_time <- function(fit) {
  data <- as.list(own_places(fit)$matched)
  any(vapply(model_effects(fit), is_effect_of, NA, fit$time$node, data))
}

# Whether each row's area has rows at all the times of its `series`.
is_complete <- function(area, time, series) {
  distinct <- function(group) stats::ave(time, group, FUN = count_distinct)
  distinct(number_rows(list(area, series), length(area))) == distinct(series)
}

# Returns a function to `read` the draws of the whole map's rate that goes with each of some groups
# of a `pool`, and any `caveats`. The draws are NA if a group is its own map. The whole map here is
# the areas that have rows at all times, since areas that come and go could make a false trend.
whole_rates <- function(question, pool, draws) {
  maps <- group_numbers(question$asked, question$asked$columns[map_columns(question)])
  whole <- whole_map(question)
  map <- maps[pool$first]
  compared <- tabulate(map) > 1 | (whole$wider && any(question$roles == "place"))
  rows <- whole$selection$rows
  chosen <- whole$selection$chosen
  others <- whole$selection$columns[setdiff(map_columns(question), question$fit$time$column)]
  series <- group_numbers(whole$selection, others)
  complete <- replace(chosen, chosen,
                      is_complete(rows$area[chosen], rows$time[chosen], series[chosen]))
  whole$selection$chosen <- complete
  whole$wider <- TRUE
  compared <- compared & !seq_along(compared) %in% maps[whole$unknown] &
    seq_along(compared) %in% asked_groups(whole$selection, question, maps, map_columns(question))
  rate_of <- map_rates(question, whole, maps, compared, draws)
  rates <- lapply(seq_along(compared),
                  function(k) rep_len(as.double(rate_of(k)), count_draws(draws)))
  list(read = function(groups) do.call(cbind, rates[map[groups]]),
       caveats = if (any(chosen & !complete) && max(tabulate(map)) > 1) {
         caveat("data", sprintf(paste(
           "Some areas lack some times, so `faster` compares with the trend of the %s areas that",
           "have rows at all times."
         ), big(length(unique(rows$area[complete])))), absent_remedy)
       })
}

# Where each node of a fit's `time` lies, in years if that can be known, and the `unit` in words.
time_in_years <- function(time) {
  values <- time$grid$values
  in_years <- function(at) list(at = at, unit = "a year")
  if (inherits(values, "POSIXct")) {
    return(in_years(as.double(values) / (365.25 * 86400)))
  }
  if (time$grid$kind != "label") {
    at <- grid_scale(time$grid$kind, values) / switch(time$grid$kind, month = 12, day = 365.25, 1)
    dated <- time$grid$kind != "number" || all(at >= 1800 & at <= 2200)
    return(if (dated) in_years(at) else list(at = at, unit = sprintf("for each unit of `%s`",
                                                                     time$column)))
  }
  read <- read_labels(values, time$grid$expect %||% "period")
  middles <- (read$from + read$to) / 2
  if (read$kind == "period" && isTRUE(all(diff(middles) > 0))) {
    return(in_years(middles / if (read$unit == "month") 12 else 365.25))
  }
  list(at = seq_along(values), unit = sprintf("for each step of `%s`", time$column))
}

no_trend_caveat <- function(labels) {
  if (length(labels) > 0) {
    caveat("data",
           sprintf("There is no trend for %s, since a trend needs positive rates at two times.",
                   first_few(labels)), absent_remedy)
  }
}

# Gives a caveat if the model has no trend that all the areas share.
timeless_caveat <- function(question) {
  fit <- question$fit
  column <- fit$time$column
  common <- Filter(function(effect) !effect$by_area, model_effects(fit))
  if (identical(fit$given_field$trend, "none") &&
        !column %in% unlist(lapply(common, `[[`, "columns"))) {
    caveat("model",
           "The model has no trend for the whole map, so it draws every trend towards zero.",
           "Fit again with a `trend` in `field_spacetime()`.")
  }
}

trend_record <- function(question, unit, caveats, level) {
  standing <- paste("`probability` is the probability of a rise. `faster` is the probability that",
                    "the trend is above the whole map's trend.")
  record <- new_record(question, caveats, standing, level = level, kind = "trend", time_unit = unit)
  record$name <- sprintf("Change in the %s, in per cent %s", tolower(quantity_name(question$fit)),
                         unit)
  record[c("relative", "percent", "ratios", "counted")] <- FALSE
  record$columns <- utils::head(record$columns, -1)
  record
}
