# The record of what a result measures, in words. Printing, maps and the report all read it.
#
#   name        the quantity and its unit, such as "Rate per 100,000"
#   scale       what the model's own rates were multiplied by
#   relative    whether the values are relative risks, which are compared with 1
#   percent     whether the values are shares, which are shown as per cent
#   ratios      whether the values are best compared by their ratios, and not their differences
#   counted     whether the response is a count
#   level       the probability of the intervals
#   threshold   the number that the results were compared with, or NULL for the whole map's rate
#   adjustment  a sentence: crude, or standardised and to which population
#   covers      phrases, named by column, for the ages, times and outcomes that the rows have
#   columns     the names of the columns that group the rows
#   panels      those of them that are not places, in a table with outlines
#   rows        sentences on any subset, weights and areas
#   standing    a sentence on what the results were compared with
#   exceeded    for a life expectancy, the words for what it was compared with
#   against     for a contrast, a sentence on its reference
#   kind        "trend", "counts" or "life"; NULL for rates and contrasts
#   time_unit   for a trend, its unit of time in words
#   whole       NULL, or a list of: the `maps`, as the values of the columns that tell them apart; a
#               `table` of each whole map's estimate and interval; their `sizes` in groups; whether
#               the table `has_places`; and a hash of the draws that are its `source`
#   forecast    the times, as text, that lie after the fit's last
#   time        the name of the fit's column of times, or NULL
#   caveats     from caveat()

new_record <- function(question, caveats = list(), standing = NULL, ...) {
  c(question$unit, list(
    adjustment = adjustment_words(question), covers = covered_values(question),
    columns = names(question$roles), rows = rows_words(question), standing = standing,
    counted = is_counted(question$fit), time = question$fit[["time"]]$column,
    forecast = forecast_times(question), caveats = caveats, ...
  ))
}

# The record of estimates that are for single rows, in the model's own unit.
row_record <- function(fit) {
  c(model_unit(fit), list(adjustment = "Each estimate is for its own row, and is not standardised.",
                          panels = as.character(slice_columns(fit))))
}

# Whether pictures mark the estimates that are not reliable. They do not for a measurement, whose
# mean can be near zero and still precise.
marks_unreliable <- function(record) {
  (isTRUE(record$counted) || isTRUE(record$percent)) && is.null(record$kind)
}

# The `name`, `scale`, `relative`, `percent` and `ratios` of rates for `per` people.
rate_unit <- function(fit, per) {
  people <- fit$exposure$kind == "population" || fit$exposure$given == "population"
  per <- check_number(per %||% if (people) 1e5 else 1, 0, arg = "per")
  unit <- fit$exposure$unit
  name <- if (people || ((has_trials(fit) || fit$family$name == "survey") && per != 1)) {
    rate_name(per, known = !is.na(unit))
  } else {
    paste0(quantity_name(fit), if (per != 1) paste(" times", big(per)))
  }
  list(name = name, scale = per / if (is.na(unit)) 1 else unit,
       relative = is_relative_risk(fit) && per == 1, percent = is_share(fit) && per == 1,
       ratios = changes_are_ratios(fit))
}

rate_name <- function(per, known) {
  if (per == 1) {
    return(if (known) "Rate per person" else "Rate per unit of exposure")
  }
  paste0("Rate per ", big(per), if (!known) " units of exposure")
}

# The unit of the model's own rates, which are the inverse link of eta. They are per unit of the
# exposure as the formula writes it.
model_unit <- function(fit) rate_unit(fit, if (is.na(fit$exposure$unit)) 1 else fit$exposure$unit)

adjustment_words <- function(question) {
  standard <- question$standard
  if (!is.null(standard)) {
    return(paste0("Standardised by ", first_few(standard$columns), " to ", standard$words, "."))
  }
  if (is_relative_risk(question$fit)) {
    return("The relative risk is adjusted for whatever the expected counts allow for.")
  }
  asked <- question$asked
  group <- group_numbers(asked)[asked$chosen]
  strata <- as.list(asked$rows$matched)[intersect(question$strata, names(asked$rows$data))]
  pooled <- names(Filter(function(x) !is_function_of(x[asked$chosen], group), strata))
  paste0("Crude: not standardised", if (length(pooled) > 0) paste(" by", first_few(pooled)), ".")
}

# Columns whose names say that they hold ages, sexes or times, whether or not the model has them.
telling_columns <- function(data) {
  is_sex <- function(name) any(grepl("^(sex[eo]?|gender|geschlecht)$", name_words(name)))
  Filter(function(name) expected_labels(name) != "any" || is_sex(name), as.character(names(data)))
}

covered_values <- function(question) {
  fit <- question$fit
  asked <- question$asked
  data <- simple_columns(asked$rows$matched)
  constant <- Filter(function(name) count_distinct(data[[name]]) == 1,
                     intersect(telling_columns(data), names(data)))
  names <- intersect(c(question$strata, question$standard$columns, constant, slice_columns(fit)),
                     names(data))
  vapply(rlang::set_names(setdiff(names, question$titled)), function(name) {
    order <- if (identical(name, fit[["time"]]$column)) asked$rows[["time"]][asked$chosen]
    values <- question$standard$values[[name]]
    words <- if (!is.null(values)) values_words(values, fit$data[[name]]) else
      values_words(data[[name]][asked$chosen], fit$data[[name]], order)
    paste0(name, " (", words, ")")
  }, "")
}

# Lists the values `x` as "a, b and c". Many values are written as "a to z", if they skip none of
# the `known` values in between. For times, `order` has their nodes.
values_words <- function(x, known, order = NULL) {
  text <- value_text(x)
  all <- unique(c(text, if (!is.null(known)) value_text(known)))
  all <- all[!is.na(all)]
  by_numbers <- if (is.numeric(x)) order(suppressWarnings(as.double(all))) else
    if (inherits(x, c("Date", "POSIXct"))) order(all) else reading_order(read_labels(all))
  sorted <- if (!is.null(by_numbers)) all[by_numbers] else
    if (is.factor(x)) union(intersect(trimws(levels(x)), all), all) else sort(all, method = "radix")
  used <- if (is.null(order)) intersect(sorted, text) else unique(text[order(order)])
  unbroken <- if (!is.null(order)) all(diff(sort(unique(order))) == 1) else
    !is.null(by_numbers) && all(diff(match(used, sorted)) == 1)
  if (unbroken && length(used) > 4) paste(used[1], "to", used[length(used)]) else
    first_few(used, 12)
}

# Sentences on which rows a result uses. `pooling` adds what it means for a rate to pool times or
# outcomes.
rows_words <- function(question, pooling = TRUE) {
  code <- function(text, formula) if (!is.null(formula)) sprintf(text, deparse1(formula[[2]]))
  c(if (!question$asked$rows$own) new_rows_words,
    code("Only rows with `%s` are used.", question$subset), areas_words(question),
    if (pooling) pooling_words(question),
    code("The rows are weighted by `%s`.", question$weights), question$benchmark$words)
}

# Says how many areas the rows cover, if some are missing. A census is expected to cover all the
# map's areas, and other rows only the areas that the fit has data for.
areas_words <- function(question) {
  fit <- question$fit
  asked <- question$asked
  areas <- unique(asked$rows$area[asked$chosen])
  census <- !asked$rows$own && is_own_map(question) && !on_sites(fit)
  wanted <- if (census) seq_len(fit$graph$n) else fit$area
  if (!all(wanted %in% areas) && all(asked$rows$area <= fit$graph$n)) {
    sprintf("The rows lie in %s of the %s areas.", big(length(areas)), big(fit$graph$n))
  }
}

pooling_words <- function(question) {
  c(if (pools_times(question)) {
    if (asks_life(question)) "The times are pooled into one life table." else
      "Times that are pooled are averaged, not added up."
  }, if (pools_outcomes(question)) "Each rate is a mean over the outcomes, not their sum.")
}

new_rows_words <- "The rows are those of `newdata`."

pools_times <- function(question) {
  asked <- question$asked
  times <- asked$rows[["time"]][asked$chosen]
  !is.null(times) && !is_function_of(times, group_numbers(asked)[asked$chosen])
}

standing_words <- function(question, threshold, table) {
  if (!is.null(threshold)) {
    return(paste0("Exceedance is the probability of being above ",
                  shown_value(threshold, question$unit), "."))
  }
  same <- map_columns(question)
  weighted <- has_population(question$fit) || !is.null(question$weights)
  whole <- paste0(if (weighted) "the value for" else "the unweighted mean of", " the whole map",
                  if (is_own_map(question)) " in `newdata`")
  if (!all(is.na(table$exceedance))) {
    paste0("Exceedance is the probability of being above ", whole,
           if (length(same) > 0) paste(", with the same", first_few(same)), ".")
  }
}

# Stops a record from listing the values of some `columns`, which a picture or a table already
# shows.
without_covers <- function(record, columns) {
  record$covers <- record$covers[!names(record$covers) %in% columns]
  record
}

covers_words <- function(record) {
  if (length(record$covers) > 0) paste0("The rows cover ", first_few(record$covers, 20), ".")
}

measure_words <- function(record) {
  paste(c(record$against, paste0(record$name, "."), record$adjustment, covers_words(record),
          record$rows), collapse = " ")
}

caveat_words <- function(record) unique(vapply(record$caveats, `[[`, "", "text"))

# The sentences of a picture's caption. They leave out the quantity's name, which is on the legend
# or axis.
caption_words <- function(record) {
  c(record$against, record$adjustment, covers_words(without_covers(record, record$columns)),
    record$rows, caveat_words(record))
}

shown_number <- function(x) vapply(signif(x, 3), format, "", big.mark = ",", scientific = 4)

# Does what shown_number() does, but writes a share as per cent if the `unit` or record says so.
shown_value <- function(x, unit) {
  if (!isTRUE(unit$percent)) shown_number(x) else
    ifelse(is.na(x), "NA", paste0(shown_number(100 * x), "%"))
}

# Warns of a share above 1. Shares are printed as per cent, so users may give them that way.
warn_if_not_share <- function(x, unit, arg) {
  if (isTRUE(unit$percent) && any(x > 1)) {
    caution("argument", c("{.arg {arg}} is above 1, which no share can be.",
                          i = "Give a share as 0.25, and not as 25."))
  }
}
