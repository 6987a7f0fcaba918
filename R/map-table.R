# The map of a table from smnrf_rates(), smnrf_contrast() or smnrf_life_expectancy().

most_table_panels <- 12

# `given` holds the user's options.
map_of_table <- function(table, what, given) {
  record <- mapped_record(table)
  warn_unused(lengths(given[names(given) != "classes"]) > 0, "a table is drawn as it is")
  kinds <- if (record$result == "ratio") c("ratio", "difference", "probability") else
    c("estimate", "raw", "width", "exceedance")
  what <- check_choice(what %||% kinds[1], kinds, "what")
  for (name in if (what == "width") c("lower", "upper") else what) check_column(name, table, "what")
  columns <- as.list(table)[record$columns]
  place <- number_rows(columns[!record$columns %in% record$panels], nrow(table))
  panel <- number_rows(columns[record$panels], nrow(table))
  sorted <- do.call(order, c(unname(columns[record$panels]), list(panel)))
  panel <- match(panel, unique(panel[sorted]))
  if (max(panel) > most_table_panels) {
    fail("argument", c("The table has {max(panel)} maps, by {.var {record$panels}}. The limit is
                        {most_table_panels}.", i = "Take the rows of some of them."))
  }
  labels <- if (length(record$panels) > 0) group_labels(columns[record$panels], group_firsts(panel))
  by_panel <- function(values) {
    rows <- split(seq_along(panel), panel)
    stats::setNames(lapply(rows, function(k) values[k][match(seq_len(max(place)), place[k])]),
                    labels %||% "Estimate")
  }
  marked <- all(what == "estimate", record$counted, "reliable" %in% names(table))
  drawn <- list(panels = by_panel(table_values(table, what)), record = record,
                unreliable = if (marked) by_panel(!table$reliable),
                subtitle = if (max(panel) == 1) labels)
  canvas <- new_canvas(sf::st_geometry(table)[group_firsts(place)])
  draw_map(list(what = what, level = record$level, several = FALSE), drawn, canvas, given$classes)
}

mapped_record <- function(table) {
  record <- record_of(table)
  if (!all(inherits(table, "sf"), !is.null(record$panels), record$columns %in% names(table))) {
    fail("argument", c(
      "This table cannot be mapped.",
      i = "It must come from {.fn smnrf_rates}, {.fn smnrf_contrast} or
           {.fn smnrf_life_expectancy}, for places in a fit with polygons, and still have its
           groups' columns and its estimates."
    ))
  }
  if (nrow(table) == 0) fail("data", "The table has no rows.")
  record
}
