# Maps of a fit with `time`: a panel for each time, and each area's change.

# Up to `most` of the times that have rows, evenly spread, with the first and the last.
spread_times <- function(fit, most) {
  used <- sort(unique(fit$time$node))
  if (length(used) <= most) {
    return(used)
  }
  # Equal steps are easier to read, where some step reaches the last time.
  counts <- most:ceiling(most / 2)
  count <- c(counts[(length(used) - 1) %% (counts - 1) == 0], most)[1]
  used[round(seq(1, length(used), length.out = count))]
}

# A map of unusual cells shows the times that have most of them.
shown_times <- function(fit, what, threshold, most) {
  used <- unique(fit$time$node)
  if (what[1] == "outliers" && cell_tails(fit) != "normal" && length(used) > most) {
    flagged <- rowSums(matrix(smnrf_outliers(fit, threshold %||% 0.95)$flagged, count_times(fit)))
    used <- used[flagged[used] > 0]
    if (length(used) > 0) return(sort(utils::head(used[order(-flagged[used])], most)))
  }
  spread_times(fit, most)
}

# As fitted_panels(), for each of some `slices` in turn. An area with no row in one is NA.
timed_panels <- function(fits, ask) {
  fit <- fits[[1]]
  series <- ("raw" %in% ask$what) + length(fits) * any(ask$what != "raw")
  most <- if (ask$several) 2 else if (series > 1) 4 else if (fit$graph$n > 2000) 6 else 12
  nodes <- if (is.null(ask$time)) shown_times(fit, ask$what, ask$threshold, most) else
    chosen_times(fit, ask$time)
  slice <- row_slices(fit)
  slices <- slice[match(nodes, fit$time$node)]
  areas <- length(unique(fit$area))
  key <- (match(slice, slices) - 1L) * areas + area_groups(fit)
  places <- sort(unique(key))
  by_slice <- function(values, name) {
    all <- values[match(seq_len(areas * length(slices)), places)]
    stats::setNames(split(all, rep(seq_along(slices), each = areas)),
                    paste0(if (series > 1) paste0(name, ", "), time_text(fit, nodes)))
  }
  if (length(fits) == 1) names(fits) <- "Estimate"
  found <- lapply(fitted_panels(fits, ask, match(key, places)), function(panels) {
    do.call(c, unname(Map(by_slice, panels, names(panels))))
  })
  c(found, list(slices = slices, columns = if (series > 1) length(slices),
                subtitle = times_shown(fit, nodes, ask$time)))
}

times_shown <- function(fit, nodes, chosen) {
  count <- length(unique(fit$time$node))
  if (length(nodes) == 1) {
    time_text(fit, nodes)
  } else if (is.null(chosen) && count > length(nodes)) {
    sprintf("%d of the %d times", length(nodes), count)
  }
}

# The median of each area's last value over its first, or of their difference under an identity
# link.
change_panels <- function(fits, ask) {
  fit <- lapply(fits, need_time, "A map of change")[[1]]
  nodes <- if (is.null(ask$time)) range(fit$time$node) else chosen_times(fit, ask$time)
  if (length(nodes) != 2) {
    refuse_argument(ask$time, "time", "two different times, for a map of change")
  }
  list(panels = lapply(fits, area_changes, ask$view, nodes),
       subtitle = paste("From", time_text(fit, nodes[1]), "to", time_text(fit, nodes[2])))
}

changes_are_ratios <- function(fit) fit$family$link != "identity" && is.null(fit$family$bounds)

# By area, in order of first appearance. NA for one that lacks a row at either of the two `nodes`.
area_changes <- function(fit, view, nodes) {
  area <- area_groups(fit)
  end <- match(fit$time$node, nodes)
  both <- sort(intersect(area[end %in% 1], area[end %in% 2]))
  pool <- new_pool(fit, 2L * match(area, both) - 2L + end, view$standard)
  changes <- compare_groups(pool, 2 * seq_along(both), 2 * seq_along(both) - 1, function(a, b) {
    cbind(column_medians(if (changes_are_ratios(fit)) a / b else view$scale * (a - b)))
  })
  replace(rep(NA_real_, max(area)), both, as.double(changes))
}
