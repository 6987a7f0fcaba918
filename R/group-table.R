# The table that a user gets: the groups' columns, their results, and their outlines.

# Builds the user's table from the groups' columns and their `results`. `first` is the first row of
# each group. The table is sf if the columns divide the map into places.
group_table <- function(question, first, results, record) {
  fit <- question$fit
  asked <- question$asked
  rows <- asked$rows
  table <- add_columns(list2DF(lapply(asked$columns, `[`, first), length(first)), results)
  if (identical(asked$columns[[area_name(fit)]], area_values(fit, rows))) {
    named <- c(name_column(fit, rows), site_columns(fit, rows))
    for (name in setdiff(names(named), names(table))) table[[name]] <- named[[name]][first]
  }
  polygons <- if (all(rows$area <= fit$graph$n)) all_polygons(fit)
  spatial <- question$roles == "place" |
    (question$roles == "other" & !anyDuplicated(question$fitted$rows$area))
  places <- Filter(function(x) is_function_of(x, rows$area) && count_distinct(x) > 1,
                   asked$columns[spatial])
  if (!is.null(polygons) && length(places) > 0) {
    place <- group_numbers(asked, places)
    once <- which(asked$chosen)[!duplicated(rows$area[asked$chosen])]
    name <- make.unique(c(names(table), "geometry"))[ncol(table) + 1]
    table[[name]] <- merged_outlines(polygons[rows$area[once]], place[once])[place[first]]
    table <- sf::st_sf(table, sf_column_name = name)
    record$panels <- setdiff(names(asked$columns), names(places))
  }
  with_record(table, record)
}

# The coordinates of sites that have no ids. They identify a site better than its number, which is
# only its order of appearance.
site_columns <- function(fit, rows) {
  if (on_sites(fit) && is.null(rows$data[[fit$area_column %||% ""]]) && !has_polygons(rows$data)) {
    xy <- read_coordinates(rows$data, fit$sites$frame)
    stats::setNames(lapply(seq_len(ncol(xy)), function(k) unname(xy[, k])),
                    fit$sites$frame$columns %||% c("X", "Y", "Z")[seq_len(ncol(xy))])
  }
}

# Merges the polygons of each place. This is done on the plane, because spherical geometry refuses
# some rings that real maps have.
merged_outlines <- function(polygons, place) {
  if (!anyDuplicated(place)) {
    return(polygons[order(place)])
  }
  flat <- sf::st_make_valid(sf::st_set_crs(polygons, NA))
  merged <- lapply(split(seq_along(place), place), function(k) sf::st_union(flat[k]))
  sf::st_set_crs(do.call(c, unname(merged)), sf::st_crs(polygons))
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
