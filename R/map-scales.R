# The colours of a map. In every picture, blue is below the centre and red is above it. A quantity
# with no centre, such as the width of an interval, runs from pale for small values to dark for
# large ones.

# ColorBrewer's blue to red, which is safe for colour-blind readers.
diverging_colours <- c("#2166AC", "#92C5DE", "#F7F7F7", "#F4A582", "#B2182B")
red_colours <- c("#FDDBC7", "#F4A582", "#B2182B")
blue_colours <- c("#2166AC", "#92C5DE", "#D1E5F0")
sequential_colours <- c("#F7F4F9", "#BCBDDC", "#807DBA", "#3F007D")
missing_colour <- "grey70"

# Returns the legend's `title`, its `scale`, and a function `squeeze` that turns values into ones
# that the scale can draw. For a map of estimates, `centre` is the whole map's value. `classes` is
# the user's argument.
map_legend <- function(what, record, values, level, centre = NULL, classes = NULL) {
  values <- values[is.finite(values)]
  shade <- shading(what, record, level, centre)
  if (length(classes) > 1) warn_if_not_share(check_classes(classes), shade$unit, "classes")
  found <- if (length(values) == 0) {
    caution("data", "There is nothing to draw, since {.val {what}} is missing everywhere.")
    list(scale = diverging_scale(limits = 0:1, guide = "none"), squeeze = as.double)
  } else if (!is.null(classes)) {
    classed_scale(colour_classes(values, classes, shade$centre, shade$unit))
  } else if (is.null(shade$centre)) {
    sequential_scale(values, shade$unit)
  } else if (what %in% probability_kinds) {
    list(scale = diverging_scale(limits = 0:1))
  } else if (what %in% c("ratio", "difference") || identical(record$kind, "trend")) {
    list(scale = effect_fill(values, what == "ratio", labels = value_labels(shade$unit)))
  } else {
    scale_about(values, shade$centre, isTRUE(shade$unit$ratios), shade$unit)
  }
  list(title = shade$title, scale = found$scale, squeeze = found$squeeze %||% identity)
}

probability_kinds <- c("exceedance", "probability", "faster")

# The legend's `title`, any `centre` of the colours, and the record that gives their `unit`.
shading <- function(what, record, level, centre) {
  name <- record$name
  shade <- function(title, centre = NULL, unit = NULL) {
    list(title = title, centre = centre, unit = unit)
  }
  likely <- function(event) shade(paste("Probability of", event), 0.5)
  trend <- identical(record$kind, "trend")
  switch(what,
    width = shade(paste0(name, ": width of the ", 100 * level, "% interval"), unit = record),
    exceedance = likely(paste("being above", if (!is.null(record$threshold)) {
      paste0(shown_value(record$threshold, record), " (", tolower(name), ")")
    } else {
      record[["exceeded"]] %||% "the whole map"
    })),
    probability = likely(if (trend) "a rise" else "being above the reference"),
    faster = likely("a trend above the whole map's"),
    field = shade("Area effect", 0),
    ratio = shade("Ratio", 1),
    difference = shade(paste("Difference in", tolower(name)), 0, record),
    residuals = shade("Pearson residual", 0),
    observed = shade("Observed number of cases"),
    excess = shade("Excess number of cases", 0),
    attributable = shade("Attributable number of cases", 0),
    fraction = shade("Attributable share of cases", 0, list(percent = TRUE)),
    shade(name, if (trend) 0 else centre, record)
  )
}

# A scale that diverges from `centre`, by ratios if `logged`. A few far values would leave all the
# rest in one colour. So the scale reaches at most three times the distance that holds 95% of the
# values.
scale_about <- function(values, centre, logged, unit) {
  logged <- logged && centre > 0 && any(values > 0)
  to <- if (logged) log else identity
  from <- if (logged) exp else identity
  gaps <- to(values[!logged | values > 0]) - to(centre)
  usual <- stats::quantile(abs(gaps), 0.95, names = FALSE)
  reach <- max(min(max(abs(gaps), 0), if (isTRUE(usual > 0)) 3 * usual), 1e-3 * logged, 1e-12)
  ends <- from(to(centre) + c(-1.001, 1.001) * reach)
  breaks <- legend_breaks(from(to(centre) + c(-0.9, -0.45, 0, 0.45, 0.9) * reach), ends)
  labels <- if (isTRUE(unit$percent)) paste0(break_text(100 * breaks), "%") else break_text(breaks)
  if (any(values < ends[1])) labels[1] <- paste(labels[1], "or less")
  if (any(values > ends[2])) labels[length(labels)] <- paste(labels[length(labels)], "or more")
  list(scale = rlang::exec(diverging_scale, !!!if (logged) scale_transform("log"), limits = ends,
                           breaks = breaks, labels = labels,
                           oob = function(x, range) pmin(pmax(x, range[1]), range[2])),
       # Zero has no logarithm.
       squeeze = if (logged) function(x) ifelse(x > 0, x, ends[1]))
}

# Rounds the legend's five `values` to as few digits as keep them apart and within the `ends`. The
# middle value is the centre, and keeps at least three digits.
legend_breaks <- function(values, ends) {
  rounded <- function(digits) signif(values, pmax(digits, c(0, 0, 3, 0, 0)))
  good <- function(digits) {
    x <- rounded(digits)
    all(abs(x - values) < 0.2 * min(diff(values)), x >= ends[1], x <= ends[2])
  }
  rounded(Find(good, 2:12) %||% 15)
}

break_text <- function(x) vapply(signif(x, 12), format, "", big.mark = ",", scientific = 3)

# A scale from pale to dark. It is logarithmic if a few large values would leave all the rest in one
# colour, and zeros then take the palest colour.
sequential_scale <- function(values, unit) {
  fill <- function(...) {
    ggplot2::scale_fill_gradientn(colours = sequential_colours, na.value = missing_colour, ...)
  }
  usual <- stats::quantile(values, 0.95, names = FALSE)
  if (!isTRUE(usual > 0 && all(values >= 0) && max(values) > 10 * usual)) {
    return(list(scale = fill(labels = function(x) shown_value(x, unit))))
  }
  least <- min(values[values > 0])
  list(scale = rlang::exec(fill, !!!scale_transform("log10"),
                           labels = function(x) shown_value(x, unit)),
       squeeze = function(x) pmax(x, least))
}

check_classes <- function(classes) {
  if (length(classes) == 1) {
    return(check_whole(classes, least = 2, most = 9))
  }
  if (!is.numeric(classes) || !length(classes) %in% 2:10 ||
        !all(is.finite(classes), diff(classes) > 0)) {
    refuse_argument(classes, "classes", "a number of classes, or up to 10 limits that increase")
  }
  as.double(classes)
}

# The `limits` between colour classes, with their `labels` and `colours`. If `classes` is one
# number, each class holds an equal share of the values.
colour_classes <- function(values, classes, centre, unit) {
  limits <- check_classes(classes)
  if (length(limits) == 1) {
    limits <- round_limits(stats::quantile(values, seq_len(limits - 1) / limits, names = FALSE))
  }
  named_classes(limits, centre, unit)
}

round_limits <- function(limits) {
  digits <- Find(function(k) !anyDuplicated(signif(unique(limits), k)), 3:8) %||% 8
  unique(stats::na.omit(signif(limits, digits)))
}

named_classes <- function(limits, centre, unit) {
  text <- if (isTRUE(unit$percent)) paste0(break_text(100 * limits), "%") else break_text(limits)
  labels <- c(paste("under", text[1]), paste(text[-length(text)], "to", text[-1], recycle0 = TRUE),
              paste(text[length(text)], "or more"))
  list(limits = limits, labels = labels, colours = class_colours(limits, centre))
}

# Classes that lie below the `centre` are blue, those above it red, and one that holds it is white.
class_colours <- function(limits, centre) {
  ramp <- function(colours, at) {
    grDevices::rgb(grDevices::colorRamp(colours)(at), maxColorValue = 255)
  }
  if (is.null(centre)) {
    return(ramp(sequential_colours, seq(0, 1, length.out = length(limits) + 1)))
  }
  below <- sum(limits <= centre)
  above <- sum(limits >= centre)
  steps <- c(-rev(seq_len(below)), if (!centre %in% limits) 0, seq_len(above))
  ramp(diverging_colours, 0.5 + 0.5 * steps / max(below, above, 2))
}

classed_scale <- function(found) {
  list(scale = ggplot2::scale_fill_manual(values = stats::setNames(found$colours, found$labels),
                                          breaks = rev(found$labels), na.value = missing_colour,
                                          drop = FALSE),
       squeeze = function(x) factor(found$labels[1 + findInterval(x, found$limits)], found$labels))
}

diverging_scale <- function(..., colours = diverging_colours) {
  ggplot2::scale_fill_gradientn(colours = colours, na.value = missing_colour, ...)
}

# The labels of a scale or an axis that is in the unit of a `record`.
value_labels <- function(record) {
  if (isTRUE(record$percent)) function(x) shown_value(x, record) else ggplot2::waiver()
}

centred_scale <- function(values, ...) {
  diverging_scale(limits = c(-1, 1) * max(abs(values[is.finite(values)]), 1e-12), ...)
}

# Returns the `value` at the centre of a map's colours, and a `note` that explains it. `wholes` has
# the overall value of each panel. A relative risk within 2% of 1 is taken as 1.
map_centre <- function(wholes, record, what = "the whole map's value") {
  wholes <- unique(wholes[is.finite(wholes)])
  if (length(wholes) == 0) {
    return(NULL)
  }
  value <- mean(wholes)
  if (isTRUE(record$relative) && abs(value - 1) < 0.02) {
    return(list(value = 1, note = "Red is above a relative risk of 1, and blue is below it."))
  }
  if (length(wholes) > 1) what <- "the mean of the panels' values for the whole map"
  list(value = value, note = sprintf("Red is above %s, which is %s, and blue is below it.",
                                     shown_value(value, record), what))
}

# ggplot2 3.5 renamed this argument.
scale_transform <- function(name) {
  known <- names(formals(ggplot2::continuous_scale))
  rlang::set_names(list(name), intersect(c("transform", "trans"), known)[1])
}
