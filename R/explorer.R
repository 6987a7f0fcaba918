# The part of a report that can be explored. The page and its script are in inst/explorer.

# Returns the HTML, data and script of the report's interactive map and table. `atlas` is as in
# atlas.R, and `words` come from check_words().
explorer_html <- function(fit, atlas, classes, hide_below, words = as.list(default_words)) {
  record <- atlas$record
  # Nine digits are kept, so that rounding again in the page gives the figure that R prints.
  numbers <- function(table) lapply(table, function(x) I(signif(as.double(x), 9)))
  texts <- slice_texts(atlas)
  sized <- has_population(fit) && !is.na(fit$exposure$unit)
  data <- list(
    name = record$name, caption = reworded(paste(caption_words(record), collapse = " ")),
    words = words, level = 100 * record$level, percent = isTRUE(record$percent),
    hideBelow = hide_below, marksUnreliable = I(marked_slices(atlas)), counted = record$counted,
    exposure = if (is_relative_risk(fit)) "expected" else if (sized) "population" else "exposure",
    areas = I(atlas$names), series = I(atlas$series), whole = numbers(atlas$whole),
    controls = unname(Map(function(name, x) list(name = name, values = I(x)), names(texts), texts)),
    times = if (is_timed(atlas)) I(texts[[record$time]]),
    timePlaces = if (is_timed(atlas)) I(time_places(fit, atlas$slices[[record$time]])),
    start = max(which(atlas$series == 1)), columns = numbers(atlas$table),
    scales = lapply(atlas_classes(atlas, classes), lapply, I),
    trends = explorer_trends(atlas$trends),
    map = if (!is.null(atlas$canvas)) svg_shapes(atlas$canvas)
  )
  json <- jsonlite::toJSON(data, auto_unbox = TRUE, digits = NA, na = "null", null = "null")
  part <- function(name) read_text(system.file("explorer", name, package = "smnrf"))
  script <- paste(vapply(c("shared.js", "map.js", "profile.js", "table.js", "start.js"), part, ""),
                  collapse = "\n")
  # No "<" is left in the data, so no text of the user's can end its element.
  paste0(part("explorer.html"), "\n<script type='application/json' id='explorer-data'>",
         gsub("<", "\\u003c", json, fixed = TRUE), "</script>\n<script>\n(function () {\n",
         "\"use strict\";\n", script, "\n})();\n</script>")
}

# Each time's place on the horizontal axis, so that uneven times are drawn unevenly.
time_places <- function(fit, times) {
  tryCatch(grid_places(fit$time$grid, times, ""), smnrf_error = function(e) number_values(times))
}

explorer_trends <- function(trends) {
  table <- trends$table[!is.na(trends$table$estimate), ]
  if (NROW(table) > 0) {
    list(area = I(table$area), series = I(table$series), estimate = I(signif(table$estimate, 9)),
         words = I(trend_words(table, trends$unit)), unit = trends$unit)
  }
}

# The colour classes of each of an atlas's maps. If `classes` is a number, the limits are spaced
# evenly about the overall rate of that map. The spacing is the same at every time, so a colour
# always means the same departure.
atlas_classes <- function(atlas, classes) {
  classes <- check_classes(classes)
  table <- atlas$table
  medians <- vapply(split(table$estimate, table$slice), stats::median, 0, na.rm = TRUE)
  centres <- ifelse(is.na(atlas$whole$estimate), medians, atlas$whole$estimate)
  logged <- isTRUE(atlas$record$ratios) && isTRUE(all(centres > 0))
  to <- if (logged) log else identity
  from <- if (logged) exp else identity
  gaps <- split(abs(to(table$estimate) - to(centres)[table$slice]), atlas$series[table$slice])
  reach <- vapply(gaps, function(x) stats::quantile(x[is.finite(x)], 0.97, names = FALSE), 0)
  lapply(seq_along(centres), function(slice) {
    if (length(classes) > 1) {
      return(named_classes(classes, centres[slice], atlas$record))
    }
    steps <- 2 * seq_len(classes - 1) / classes - 1
    exact <- from(to(centres[slice]) + steps * max(reach[atlas$series[slice]], 1e-6, na.rm = TRUE))
    # Only the labels are rounded. Rounded limits could put an area on the wrong side of the overall
    # rate.
    found <- named_classes(round_limits(exact), NULL, atlas$record)
    if (length(found$limits) == length(exact)) found$limits <- exact
    found$colours <- class_colours(if (length(found$limits) == length(exact)) steps else
      found$limits - centres[slice], 0)
    found
  })
}

# The length of a map's longer side in SVG units, and the most points that all its outlines can
# have.
svg_side <- 20000
most_svg_points <- 5e5

# Returns the map's `width` and `height`, and for each area an SVG path and a point inside it.
# Outlines are rounded to a common grid, so that neighbours still meet. A map with too many points
# gets a coarser grid.
svg_shapes <- function(canvas) {
  box <- sf::st_bbox(canvas$geometry)
  size <- c(box[[3]] - box[[1]], (box[[4]] - box[[2]]) * canvas$ratio)
  place <- function(xy) {
    cbind(xy[, 1] - box[[1]], (box[[4]] - xy[, 2]) * canvas$ratio) * svg_side / max(size)
  }
  rings <- lapply(canvas$geometry, function(area) unlist(polygon_parts(area), recursive = FALSE))
  owner <- factor(rep(seq_along(rings), lengths(rings)), seq_along(rings))
  rings <- unlist(rings, recursive = FALSE)
  ring <- rep(seq_along(rings), vapply(rings, nrow, 0L))
  first <- !duplicated(ring)
  points <- place(do.call(rbind, rings))
  for (grid in 2^(0:8)) {
    rounded <- round(points / grid) * grid
    steps <- rounded - rbind(0, rounded[-nrow(rounded), , drop = FALSE]) * !first
    kept <- first | steps[, 1] != 0 | steps[, 2] != 0
    if (sum(kept) <= most_svg_points) break
  }
  text <- sprintf(c("%d %d ", "M%d %dl")[first[kept] + 1], as.integer(steps[kept, 1]),
                  as.integer(steps[kept, 2]))
  join <- function(text, by) stringi::stri_join_list(split(text, by))
  paths <- character(nlevels(owner))
  paths[unique(owner)] <- join(paste0(join(text, ring[kept]), "0 0z"), as.integer(owner))
  centres <- round(place(as.matrix(canvas$xy)))
  list(width = size[1] * svg_side / max(size), height = size[2] * svg_side / max(size),
       paths = I(paths), x = I(centres[, 1]), y = I(centres[, 2]), moved = canvas$moved)
}
