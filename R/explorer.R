# The part of a report that can be explored. The page and its script are in inst/explorer.

# `published` comes from published_rates().
explorer_html <- function(fit, published, classes, hide_below) {
  rates <- published$table
  record <- published$record
  first <- match(seq_len(max(rates$slice)), rates$slice)
  slices <- lapply(as.list(own_places(fit)$matched)[record$columns[-1]], `[`, rates$row[first])
  numbers <- lapply(rates[setdiff(names(rates), c("name", "row"))], as.double)
  numbers[rounded_columns] <- lapply(numbers[rounded_columns], signif, 6)
  if (is_counted(fit)) numbers$exposure <- signif(numbers$exposure, 10)
  timed <- isTRUE(fit[["time"]]$column %in% names(slices))
  outcome <- row_outcomes(fit)[rates$row] * isTRUE(fit[["outcome"]]$column %in% names(slices))
  sized <- has_population(fit) && !is.na(fit$exposure$unit)
  data <- list(
    name = record$name, caption = paste(caption_words(record), collapse = " "),
    standing = record$standing, hideBelow = hide_below, counted = is_counted(fit),
    exposure = if (is_relative_risk(fit)) "expected" else if (sized) "population" else "exposure",
    areas = I(rates$name[match(seq_len(max(rates$area)), rates$area)]),
    controls = unname(Map(function(name, x) list(name = name, values = I(effect_text(x))),
                          names(slices), slices)),
    start = if (timed) min(rates$slice[fit$time$node[rates$row] == max(fit$time$node)]),
    scales = unname(lapply(split(rates$estimate, outcome), function(values) {
      lapply(colour_classes(values, classes, record, even = timed), I)
    })),
    scaleOf = I(match(outcome, sort(unique(outcome)))[first]), columns = lapply(numbers, I),
    map = if (!is.null(area_polygons(fit))) svg_shapes(canvas_of(fit, drawn_areas(fit)))
  )
  json <- jsonlite::toJSON(data, auto_unbox = TRUE, digits = NA, na = "null", null = "null")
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
