# The colours of a map.

# The `title`, the `scale`, and a function that brings values within its limits.
map_legend <- function(what, record, values, level) {
  name <- record$name
  legend <- function(title, scale, squeeze = identity) {
    list(title = title, scale = scale, squeeze = squeeze)
  }
  above <- function(what) {
    legend(paste("Probability of being above", what), diverging_scale(limits = 0:1))
  }
  switch(what,
    width = c(title = paste0(name, ": width of the ", 100 * level, "% interval"),
              sequential_scale(values, record, option = "mako", direction = -1)),
    exceedance = above(if (!is.null(record$threshold)) {
      paste0(shown_value(record$threshold, record), " (", tolower(name), ")")
    } else {
      record[["exceeded"]] %||% "the whole map"
    }),
    probability = above("the reference"),
    field = legend("Area effect", centred_scale(values)),
    ratio = legend("Ratio", effect_fill(stats::na.omit(values), TRUE)),
    difference = legend(paste("Difference in", tolower(name)),
                        effect_fill(stats::na.omit(values), FALSE, labels = value_labels(record))),
    residuals = legend("Pearson residual", centred_scale(values)),
    if (record$relative) {
      reach <- max(abs(log(values[is.finite(log(values))])), 0.05)
      legend(name, risk_scale(reach, any(values == 0, na.rm = TRUE)),
             function(x) pmin(pmax(x, exp(-reach)), exp(reach)))
    } else {
      c(title = name, sequential_scale(values, record))
    }
  )
}

# The scale, and what brings values within it. It is logarithmic where a few far values would leave
# all the rest in one colour, and zeros then take the lowest.
sequential_scale <- function(values, record, ...) {
  values <- values[is.finite(values)]
  usual <- stats::quantile(values, 0.95, names = FALSE)
  if (!isTRUE(usual > 0 && all(values >= 0) && max(values) > 10 * usual)) {
    return(list(scale = ggplot2::scale_fill_viridis_c(..., labels = value_labels(record),
                                                      na.value = "grey70"),
                squeeze = identity))
  }
  least <- min(values[values > 0])
  list(scale = rlang::exec(ggplot2::scale_fill_viridis_c, ..., !!!scale_transform("log10"),
                           labels = function(x) shown_value(x, record), na.value = "grey70"),
       squeeze = function(x) pmax(x, least))
}

# The limits between classes, and their `labels` and `colours`. The colours run from light to dark,
# so that their order needs no sense of hue. Classes of `even` width suit a map that is one of a
# series.
colour_classes <- function(values, classes, record, even = FALSE) {
  values <- values[is.finite(values)]
  if (length(classes) == 1) {
    count <- check_whole(classes, least = 2, most = 9)
    limits <- stats::quantile(values, seq_len(count - 1) / count, names = FALSE)
    ends <- stats::quantile(values, c(0.03, 0.99), names = FALSE)
    if (even) limits <- ends[1] + diff(ends) * seq_len(count - 1) / count
    digits <- Find(function(k) !anyDuplicated(signif(unique(limits), k)), 3:8) %||% 8
    limits <- unique(stats::na.omit(signif(limits, digits)))
  } else if (is.numeric(classes) && length(classes) <= 10 &&
               all(is.finite(classes), diff(classes) > 0)) {
    limits <- as.double(classes)
  } else {
    refuse_argument(classes, "classes", "a number of classes, or up to 10 limits that increase")
  }
  percent <- isTRUE(record$percent)
  text <- vapply(limits * if (percent) 100 else 1, format, "", big.mark = ",", scientific = 3)
  if (percent) text <- paste0(text, "%")
  labels <- c(paste("under", text[1]), paste(text[-length(text)], "to", text[-1], recycle0 = TRUE),
              paste(text[length(text)], "or more"))
  list(limits = limits, labels = labels,
       colours = grDevices::hcl.colors(length(labels) + 1, "YlOrBr", rev = TRUE)[-1])
}

classed_scale <- function(values, classes, record) {
  found <- colour_classes(values, classes, record)
  list(ggplot2::scale_fill_manual(values = stats::setNames(found$colours, found$labels),
                                  breaks = rev(found$labels), na.value = "grey70", drop = FALSE),
       function(x) factor(found$labels[1 + findInterval(x, found$limits)], found$labels))
}

# ColorBrewer's blue to red.
diverging_scale <- function(...) {
  ggplot2::scale_fill_gradientn(colours = c("#2166AC", "#92C5DE", "#F7F7F7", "#F4A582", "#B2182B"),
                                na.value = "grey70", ...)
}

# The labels of a scale or an axis that is in the unit of a `record`.
value_labels <- function(record) {
  if (isTRUE(record$percent)) function(x) shown_value(x, record) else ggplot2::waiver()
}

centred_scale <- function(values, ...) {
  diverging_scale(limits = c(-1, 1) * max(abs(values[is.finite(values)]), 1e-12), ...)
}

# A raw ratio of zero has no logarithm, and takes the lowest colour.
risk_scale <- function(reach, zeros) {
  ratios <- c(1.01, 1.02, 1.05, 1.1, 1.25, 1.5, 2, 3, 4, 5, 10, 20, 50, 100, 1000)
  top <- max(ratios[log(ratios) <= reach])
  middle <- ratios[which.min(abs(log(ratios) - log(top) / 2))]
  breaks <- unique(c(1 / top, 1 / middle, 1, middle, top))
  labels <- as.character(signif(breaks, if (top < 1.5) 3 else 2))
  if (zeros) labels[1] <- paste(labels[1], "or less")
  rlang::exec(diverging_scale, !!!scale_transform("log"), limits = exp(c(-1.001, 1.001) * reach),
              breaks = breaks, labels = labels)
}

# ggplot2 3.5 renamed this argument.
scale_transform <- function(name) {
  known <- names(formals(ggplot2::continuous_scale))
  rlang::set_names(list(name), intersect(c("transform", "trans"), known)[1])
}
