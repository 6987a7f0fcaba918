# An atlas holds what a report publishes: one figure for each area in each slice. A slice is one
# map, such as one year or one outcome.
#
# An atlas is a list of:
#
#   table    the columns of smnrf_rates(), with each row's `area` and `slice` as numbers, and
#            perhaps its `cases` and `exposure`
#   names    the name of each area
#   slices   a list of the columns that tell the maps apart, with a value for each slice
#   series   for each slice, the number of its series: the slices that differ only in time. Within a
#            series the slices are in the order of time.
#   whole    the estimate and interval of the whole map in each slice
#   canvas   the outlines of the areas, from new_canvas(); or NULL
#   unobserved  for each slice, the number of areas with no response; or NULL
#   record   the table's record of what it measures (see record.R)
#   trends   a `table` as from smnrf_trend() with each row's `area` and `series`; the same for the
#            `whole` map; and their `unit` of time. NULL if there are none.

# Builds the atlas of a fit, from each area's rate in each slice.
fit_atlas <- function(fit, view, names, hide_below) {
  found <- picture_table(fit, view, c("area", "slice"), detail = "ranks")
  first <- found$first
  slice <- shown_slices(fit, view)
  group <- number_rows(list(fit$area, slice), length(slice))
  table <- data.frame(area = area_groups(fit)[first], slice = slice[first],
                      found$table[!names(found$table) %in% c("area", "time")])
  if (is_counted(fit)) {
    counts <- response_values(fit)
    unknown <- group_sums(as.double(is.na(counts) & fit$response$weight > 0), group) > 0
    table$cases <- replace(group_sums(counts, group), unknown, NA)
    people <- if (is.na(fit$exposure$unit)) 1 else fit$exposure$unit
    table$exposure <- people * group_sums(fit$response$weight, group)
    table[group_sums(counts, group) < (hide_below %||% 0), c("cases", "raw")] <- NA
  }
  whole <- picture_table(fit, view, "slice")
  rows <- group_firsts(slice)
  found$record$caveats <- c(found$record$caveats, whole$record$caveats)
  atlas <- new_atlas(table, told_apart(area_names(fit, names)[!duplicated(fit$area)],
                                       area_labels(fit$graph)[unique(fit$area)]),
                     lapply(as.list(own_places(fit)$matched)[whole$record$columns], `[`, rows),
                     whole$table[match(slice[rows], slice[whole$first]), ], found$record)
  if (!is.null(area_polygons(fit))) atlas$canvas <- canvas_of(fit, drawn_areas(fit))
  if (is_timed(atlas) && changes_over_time(fit)) {
    atlas$trends <- atlas_trends(fit, view, atlas$series[slice])
  }
  unobserved <- group_sums(as.double(fit$response$observed), group) == 0
  atlas$unobserved <- tabulate(table$slice[unobserved], length(rows))
  atlas
}

new_atlas <- function(table, names, slices, whole, record) {
  others <- slices[setdiff(names(slices), record$time)]
  list(table = table, names = names, slices = slices,
       series = number_rows(others, max(table$slice)),
       whole = data.frame(whole[c("estimate", "lower", "upper")], row.names = NULL),
       record = record)
}

# If several areas share a name, as a city and its district can, adds each area's id to the name.
told_apart <- function(names, ids) {
  ifelse(names %in% repeated(names), paste0(names, " (", ids, ")"), names)
}

is_timed <- function(atlas) {
  isTRUE(atlas$record$time %in% names(atlas$slices)) && anyDuplicated(atlas$series) > 0
}

# The trends of the areas and of the whole map, given the `series` of each of the fit's rows. The
# whole map's trend uses only the areas that have rows at all times, since areas that come and go
# could make a false trend. `counted` is the number of those areas in each series.
atlas_trends <- function(fit, view, series) {
  trends <- function(over, kept = TRUE) {
    question <- picture_question(fit, view, c(over, "slice"), kept)
    columns <- question$asked$columns
    order <- order(names(columns) == fit$time$column)
    question$asked$columns <- question$fitted$columns <- columns[order]
    question$roles <- question$roles[order]
    found <- trend_table(question, 0.95)
    found$table <- data.frame(area = area_groups(fit)[found$first], series = series[found$first],
                              found$table)
    found
  }
  complete <- is_complete(fit$area, fit$time$node, series)
  if (is_function_of(fit$time$node, cbind(fit$area, series))) {
    return(NULL)
  }
  areas <- trends("area")
  list(table = areas$table, whole = if (any(complete)) trends(NULL, complete)$table,
       unit = areas$record$time_unit,
       counted = group_sums(as.double(complete & !duplicated(cbind(fit$area, series))), series))
}

# Builds the atlas of a user's table of rates or life expectancies. The table has no counts to
# compare with `hide_below`, so that argument hides all of its raw figures.
table_atlas <- function(table, names, hide_below) {
  record <- record_of(table)
  record$rows <- setdiff(record$rows, new_rows_words)
  if (is.null(record$panels)) record$panels <- intersect(names(record$whole$maps), record$columns)
  layout <- table_layout(table, record)
  first <- group_firsts(layout$place)
  ids <- as.list(table)[setdiff(record$columns, record$panels)]
  named <- grep("^name$", setdiff(names(table), record$columns), ignore.case = TRUE, value = TRUE)
  places <- if (length(c(names, named)) > 0) as.list(table)[c(names, named)[1]] else ids
  labels <- function(columns) enc2utf8(group_labels(lapply(columns, effect_text), first))
  rows <- group_firsts(layout$panel)
  whole <- whole_values(table, record)
  numbers <- as.data.frame(table)[intersect(atlas_columns, names(table))]
  if (!is.null(hide_below)) numbers$raw <- NULL
  atlas <- new_atlas(data.frame(area = layout$place, slice = layout$panel, numbers),
                     told_apart(labels(places), labels(ids)),
                     lapply(as.list(table)[record$panels], `[`, rows), whole[rows, ], record)
  if (inherits(table, "sf")) atlas$canvas <- new_canvas(sf::st_geometry(table)[first])
  atlas
}

atlas_columns <- c("raw", "estimate", "lower", "upper", "exceedance", "flagged", "rank",
                   "rank_lower",
                   "rank_upper", "reliable")

check_shown <- function(table, fit) {
  record <- if (is.data.frame(table)) record_of(table)
  whole <- record$whole
  if (!isTRUE(whole$has_places) || !is.null(record$threshold) ||
        !all(c(record$columns, atlas_columns[c(2:5, 7:9)]) %in% names(table))) {
    fail("argument", c(
      "{.arg show} must be a table of places from {.fn smnrf_rates} or
       {.fn smnrf_life_expectancy}.",
      i = "It must have been made without {.arg threshold}, and still have all its columns."
    ))
  }
  if (!identical(whole$source, rlang::hash(fit$samples))) {
    fail("argument",
         "{.arg show} was made from another fit than the one that the report describes.")
  }
  counts <- tabulate(whole_map_numbers(table, record), length(whole$sizes))
  if (nrow(table) == 0 || any(counts != 0 & counts != whole$sizes)) {
    fail("argument", c(
      "{.arg show} must have all the places of each of its maps, or the findings would be untrue.",
      i = "You can take some of its times or other maps. For some areas, make it with
           {.arg subset}."
    ))
  }
}

# Numbers the slice of each row as row_slices() does, but ignores the time or the outcome if the
# rates are standardised over it.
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

# Whether each slice's map marks its unreliable estimates. Forecasts are not marked.
marked_slices <- function(atlas) {
  rep_len(marks_unreliable(atlas$record) & !are_forecasts(atlas$slices, atlas$record),
          length(atlas$series))
}

# The labels of the slices, or NULL if the atlas is one map with no label.
slice_labels <- function(atlas, columns = names(atlas$slices)) {
  if (length(columns) > 0) group_labels(slice_texts(atlas)[columns], TRUE)
}

slice_texts <- function(atlas) {
  Map(function(x, name) {
    text <- effect_text(x)
    later <- identical(name, atlas$record$time) & text %in% atlas$record$forecast
    paste0(text, ifelse(later, " (forecast)", ""))
  }, atlas$slices, names(atlas$slices))
}
