# What a report publishes: a table of rates by area, and the findings in words.

# The picture_table() of each area in each slice. Its `table` has the columns of smnrf_rates(), and
# each group's `area` in order of first appearance, its `name`, its `slice`, its first `row` in the
# data, and its `cases` and `exposure`.
published_rates <- function(fit, view, names, hide_below) {
  found <- picture_table(fit, view, c("area", "slice"), detail = "ranks")
  first <- found$first
  rates <- found$table[!names(found$table) %in% c("area", "time")]
  slice <- shown_slices(fit, view)
  if (is_counted(fit)) {
    group <- number_rows(list(fit$area, slice), length(slice))
    counts <- response_values(fit)
    unknown <- group_sums(as.double(is.na(counts) & fit$response$weight > 0), group) > 0
    rates$cases <- replace(group_sums(counts, group), unknown, NA)
    people <- if (is.na(fit$exposure$unit)) 1 else fit$exposure$unit
    rates$exposure <- people * group_sums(fit$response$weight, group)
    hidden <- group_sums(counts, group) < (hide_below %||% 0)
    rates[hidden, c("cases", "raw")] <- NA
  }
  found$table <- data.frame(area = area_groups(fit)[first], name = area_names(fit, names)[first],
                            slice = slice[first], row = first, rates)
  found
}

# As row_slices(), without the time or the outcome if that is standardised.
shown_slices <- function(fit, view) {
  apart <- function(part) {
    if (isTRUE(!fit[[part]]$column %in% standard_columns(view$standard))) fit[[part]]$node else 1L
  }
  key <- rep_len(apart("time") * 100L + apart("outcome"), length(fit$area))
  match(key, sort(unique(key)))
}

area_names <- function(fit, column) {
  rows <- own_places(fit)
  numbers <- if (on_sites(fit)) paste("the site of row", first_rows(fit)[fit$area]) else fit$area
  named <- c(as.list(rows$matched)[column], name_column(fit, rows),
             as.list(rows$matched)[fit$area_column], list(fit$ids %||% numbers))
  values <- plain_column(named[[1]])
  enc2utf8(if (is.numeric(values)) id_text(values) else as_utf8(as.character(values)))
}

with_interval <- function(table) {
  sprintf("%s (%s to %s)", shown_number(table$estimate), shown_number(table$lower),
          shown_number(table$upper))
}

# The `findings`, and the `caveats` of the tables behind them. For a fit with time the findings are
# of its last, and for each outcome in turn.
findings_in_words <- function(fit, published, view) {
  rates <- published$table
  whole <- picture_table(fit, view, "slice")
  slices <- as.list(own_places(fit)$matched)[whole$record$columns]
  timed <- isTRUE(fit[["time"]]$column %in% names(slices))
  latest <- if (timed) rates[fit$time$node[rates$row] == max(fit$time$node), ] else rates
  of_map <- function(rates) {
    row <- rates$row[1]
    own <- whole$table[match(rates$slice[1], shown_slices(fit, view)[whole$first]), ]
    c(paste0(if (length(slices) > 0) paste0(group_labels(slices, row), ": "),
             whole_finding(fit, view, published$record$name, own, rates, timed)),
      area_findings(rates, is_counted(fit)))
  }
  measure <- paste(measure_words(published$record), "Figures in brackets are 95% intervals.")
  maps <- unlist(lapply(split(latest, latest$slice), of_map), use.names = FALSE)
  list(findings = c(measure, maps),
       caveats = c(published$record$caveats, whole$record$caveats))
}

# `whole` is the rate of the areas of `rates` together. Its change over time is for the areas that
# have rows at both times, since otherwise it could be only a change of which areas are counted.
whole_finding <- function(fit, view, name, whole, rates, timed) {
  areas <- fit$graph$n
  level <- if (nrow(rates) == areas) paste("The whole map's", tolower(name), "is") else
    sprintf("In the %s of the %s areas that have rows, the %s is", big(nrow(rates)), big(areas),
            tolower(name))
  level <- paste(level, with_interval(whole))
  row <- rates$row[1]
  outcome <- if (goes_by_outcome(fit, view$standard)) fit$outcome$node[row]
  same <- is_of_outcome(fit, outcome)
  ends <- if (timed) c(min(fit$time$node[same]), fit$time$node[row])
  at <- lapply(ends, function(node) unique(fit$area[same & fit$time$node == node]))
  both <- if (timed && ends[1] < ends[2]) intersect(at[[1]], at[[2]])
  if (length(both) == 0) {
    return(paste0(level, "."))
  }
  kept <- same & fit$area %in% both & fit$time$node %in% ends
  found <- picture_table(fit, view, "time", kept)$table
  found <- with_interval(found[order(found$time), ])
  earlier <- paste0(", against ", found[1], " in ", time_text(fit, ends[1]), ".")
  if (all(lengths(at) == length(both))) paste0(level, earlier) else
    sprintf("%s. In the %s areas that have rows at both times, it is %s%s", level,
            big(length(both)), found[2], earlier)
}

area_findings <- function(rates, counted) {
  ends <- rates[c(which.max(rates$estimate), which.min(rates$estimate)), ]
  hot <- rates[which(rates$flagged), ]
  c(
    sprintf("The highest estimate is in %s, at %s, and the lowest in %s, at %s.", ends$name[1],
            with_interval(ends[1, ]), ends$name[2], with_interval(ends[2, ])),
    if (nrow(hot) == 0) "No area is clearly above the whole map." else
      paste0("Probably above the whole map: ", first_few(hot$name[order(-hot$estimate)], 5),
             ", of ", big(nrow(rates)),
             " areas. If the model is right, up to one in ten such flags is expected to be false."),
    if (counted && !all(rates$reliable %in% TRUE)) {
      sprintf("The estimate is too uncertain to rely on in %s of the areas.",
              big(sum(!rates$reliable %in% TRUE)))
    }
  )
}
