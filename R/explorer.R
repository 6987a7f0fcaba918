# The part of a report that can be explored. The page and its script are in inst/explorer.

explorer_html <- function(fit, rates, view, classes, hide_below) {
  first <- match(seq_len(max(rates$slice)), rates$slice)
  slices <- lapply(as.list(fit$data)[slice_columns(fit)], `[`, rates$row[first])
  numbers <- lapply(rates[setdiff(names(rates), c("name", "row"))], as.double)
  numbers[rounded_columns] <- lapply(numbers[rounded_columns], signif, 4)
  outcome <- row_outcomes(fit)[rates$row]
  data <- list(
    name = view$name, caption = view_caption(view), hideBelow = hide_below,
    exposure = if (is_relative_risk(fit)) "expected" else "population", counted = is_counted(fit),
    areas = I(rates$name[match(seq_len(max(rates$area)), rates$area)]),
    controls = unname(Map(function(name, x) list(name = name, values = I(effect_text(x))),
                          names(slices), slices)),
    start = if (has_time(fit)) min(rates$slice[fit$time$node[rates$row] == max(fit$time$node)]),
    scales = unname(lapply(split(rates$estimate, outcome), function(values) {
      lapply(colour_classes(values, classes, even = has_time(fit)), I)
    })),
    scaleOf = I(match(outcome, sort(unique(outcome)))[first]), columns = lapply(numbers, I),
    map = if (!is.null(area_polygons(fit))) svg_shapes(new_canvas(drawn_areas(fit)))
  )
  json <- jsonlite::toJSON(data, auto_unbox = TRUE, digits = 7, na = "null", null = "null")
  part <- function(name) read_text(system.file("explorer", name, package = "smnrf"))
  # No "<" is left in the data, so no text of the user's can end its element.
  paste0(part("explorer.html"), "\n<script type='application/json' id='explorer-data'>",
         gsub("<", "\\u003c", json, fixed = TRUE), "</script>\n<script>\n", part("explorer.js"),
         "\n</script>")
}

rounded_columns <- c("raw", "estimate", "lower", "upper", "exceedance")

# The longer side of a map, in the whole units of its paths, and the most points in all of them.
svg_side <- 20000
most_svg_points <- 5e5

# The `width` and `height`, and each area's SVG path and a point in it. Outlines are rounded to a
# grid, which is coarser for a map with too many points, and so still meet.
svg_shapes <- function(canvas) {
  box <- sf::st_bbox(canvas$geometry)
  size <- c(box[[3]] - box[[1]], (box[[4]] - box[[2]]) * canvas$ratio)
  place <- function(xy) {
    cbind(xy[, 1] - box[[1]], (box[[4]] - xy[, 2]) * canvas$ratio) * svg_side / max(size)
  }
  rings <- lapply(canvas$geometry, function(area) {
    lapply(unlist(polygon_parts(area), recursive = FALSE), place)
  })
  for (grid in 2^(0:8)) {
    steps <- lapply(rings, lapply, function(ring) {
      steps <- diff(rbind(0, round(ring / grid) * grid))
      steps[c(TRUE, rowSums(steps != 0)[-1] > 0), , drop = FALSE]
    })
    if (sum(lengths(unlist(steps, recursive = FALSE))) / 2 <= most_svg_points) break
  }
  ring_path <- function(steps) {
    text <- sprintf("%d %d", as.integer(steps[, 1]), as.integer(steps[, 2]))
    paste0("M", text[1], "l", paste(c(text[-1], "0 0"), collapse = " "), "z")
  }
  path <- function(rings) paste(vapply(rings, ring_path, ""), collapse = "")
  centres <- round(place(as.matrix(canvas$xy)))
  list(width = size[1] * svg_side / max(size), height = size[2] * svg_side / max(size),
       paths = I(vapply(steps, path, "")), x = I(centres[, 1]), y = I(centres[, 2]),
       moved = canvas$moved)
}
