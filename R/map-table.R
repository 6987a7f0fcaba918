# The map of any of the package's tables.

most_table_panels <- 12

# `given` holds the user's options.
map_of_table <- function(table, what, given) {
  record <- mapped_record(table)
  warn_unused(lengths(given[names(given) != "classes"]) > 0, "a table is drawn as it is")
  kinds <- table_kinds(table, record)
  what <- check_choice(what %||% kinds[1], kinds, "what")
  for (name in if (what == "width") c("lower", "upper") else what) check_column(name, table, "what")
  layout <- table_layout(table, record)
  if (length(layout$labels) > most_table_panels) {
    fail("argument", c("The table has {length(layout$labels)} maps, by {.var {record$panels}}. The
                        limit is {most_table_panels}.", i = "Take the rows of some of them."))
  }
  by_panel <- function(values) {
    place <- layout$place
    in_order <- function(k) values[k][match(seq_len(max(place)), place[k])]
    stats::setNames(lapply(split(seq_along(place), layout$panel), in_order),
                    layout$labels %||% "Estimate")
  }
  marked <- what == "estimate" && marks_unreliable(record) && "reliable" %in% names(table)
  drawn <- list(panels = by_panel(table_values(table, what)), record = record,
                unreliable = if (marked) by_panel(!table$reliable & !are_forecasts(table, record)),
                hot = if (what == "estimate" &&
                            "flagged" %in% names(table)) by_panel(table$flagged),
                subtitle = if (length(layout$labels) == 1) layout$labels,
                centre = table_centre(table, record))
  rows <- table[group_firsts(layout$place), attr(table, "sf_column")]
  canvas <- new_canvas(rows, coordinate_frame(rows, NULL))
  draw_map(list(what = what, level = record$level %||% 0.95, several = FALSE), drawn, canvas,
           given$classes)
}

# Marks the rows that are forecasts. Their `reliable` is always FALSE, because the fit has no data
# for them, so pictures do not cross them out.
are_forecasts <- function(columns, record) {
  if (is.null(record$forecast) || is.null(columns[[record$time]])) !is.null(record$forecast) else
    effect_text(columns[[record$time]]) %in% record$forecast
}

# What can be drawn of a table, with the default first.
table_kinds <- function(table, record) {
  if (record$result == "ratio") {
    return(c("ratio", "difference", "probability"))
  }
  switch(record$kind %||% "rates",
    trend = c("estimate", "width", "probability", "faster"),
    counts = unique(c(intersect("attributable", names(table)),
                      if (!all(is.na(table[["excess"]]))) "excess",
                      "estimate", "observed", "width", "excess", "attributable", "fraction")),
    c("estimate", "raw", "width", "exceedance")
  )
}

# Each row's `place` and `panel`, and the panels' `labels`, or NULL if there is no column of panels.
table_layout <- function(table, record) {
  columns <- as.list(table)[record$panels]
  places <- if (!is.null(record$columns)) as.list(table)[setdiff(record$columns,
                                                                 record$panels)] else
    list(vapply(sf::st_as_binary(sf::st_geometry(table)), rlang::hash, ""))
  place <- number_rows(places, nrow(table))
  panel <- number_rows(columns, nrow(table))
  if (anyDuplicated(cbind(place, panel))) {
    fail("argument", c("The table has several rows for one place, so it cannot be mapped.",
                       i = "Pool them with {.fn smnrf_rates}, or take one row for each."))
  }
  sorted <- do.call(order, c(unname(Map(sort_key, columns, names(columns))), list(panel)))
  panel <- match(panel, unique(panel[sorted]))
  list(place = place, panel = panel,
       labels = if (length(columns) > 0) group_labels(columns, group_firsts(panel)))
}

# Labels of ages or of periods are put in the order of what they stand for.
sort_key <- function(x, name) {
  labels <- if (is.character(x)) unique(x)
  order <- if (length(labels) > 1) reading_order(read_labels(labels, expected_labels(name)))
  if (is.null(order)) x else match(x, labels[order])
}

# The number of the whole map that each row of a table belongs to, or NULL.
whole_map_numbers <- function(table, record) {
  maps <- record$whole$maps
  if (!is.null(record$whole) && all(names(maps) %in% names(table))) {
    match_values(as.list(table)[names(maps)], maps, c(nrow(table), nrow(record$whole$table)))
  }
}

# The estimate and interval of the whole map that each row of a table belongs to.
whole_values <- function(table, record) record$whole$table[whole_map_numbers(table, record), ]

table_centre <- function(table, record) {
  if (isTRUE(record$kind %in% c("trend", "counts")) || record$result != "estimate") {
    return(NULL)
  }
  map_centre(whole_values(table, record)$estimate, record) %||%
    map_centre(record$threshold, record, "the threshold") %||%
    map_centre(stats::median(table$estimate, na.rm = TRUE), record, "the median of those drawn")
}

mapped_record <- function(table) {
  record <- record_of(table)
  usable <- inherits(table, "sf") && !is.null(record) && record$result != "probability" &&
    !is.null(record$panels) && all(c(record$columns, record$panels) %in% names(table))
  if (!usable) {
    fail("argument", c(
      "This table cannot be mapped.",
      i = "It must come from a function of smnrf, such as {.fn smnrf_rates} or {.fn smnrf_trend},
           have outlines or points, and still have its groups' columns. Its estimates must not have
           been changed, since the legend and caption would then be untrue.",
      i = "A table has outlines if its groups are places in a fit with polygons."
    ))
  }
  if (nrow(table) == 0) fail("data", "The table has no rows.")
  record
}
