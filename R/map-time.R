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

# The rows' cells at the times `nodes`, numbered by time and then by the area's first appearance.
# `place` is where each of those lies among all of them.
cell_groups <- function(fit, nodes) {
  key <- (match(fit$time$node, nodes) - 1L) * length(unique(fit$area)) + area_groups(fit)
  place <- sort(unique(key))
  list(group = match(key, place), place = place)
}

# As fitted_panels(), for each time in turn. A cell without a row is NA.
timed_panels <- function(fits, what, level, threshold, time) {
  fit <- fits[[1]]
  series <- ("raw" %in% what) + length(fits) * any(what != "raw")
  most <- if (series > 1) 4 else if (fit$graph$n > 2000) 6 else 12
  nodes <- if (is.null(time)) shown_times(fit, what, threshold, most) else chosen_times(fit, time)
  cells <- cell_groups(fit, nodes)
  areas <- length(unique(fit$area))
  by_time <- function(values, name) {
    all <- replace(rep(NA_real_, areas * length(nodes)), cells$place, values)
    stats::setNames(split(all, rep(seq_along(nodes), each = areas)),
                    paste0(if (series > 1) paste0(name, ", "), time_text(fit, nodes)))
  }
  if (length(fits) == 1) names(fits) <- "Estimate"
  panels <- fitted_panels(fits, what, level, threshold, cells$group)
  count <- length(unique(fit$time$node))
  list(panels = do.call(c, unname(Map(by_time, panels, names(panels)))), nodes = nodes,
       columns = if (series > 1) length(nodes),
       subtitle = if (length(nodes) == 1) {
         time_text(fit, nodes)
       } else if (is.null(time) && count > length(nodes)) {
         sprintf("%d of the %d times", length(nodes), count)
       })
}

# The median of each area's last value over its first, or of their difference under an identity link.
change_panels <- function(fits, time) {
  fit <- need_time(fits[[1]], "A map of change")
  nodes <- if (is.null(time)) range(fit$time$node) else chosen_times(fit, time)
  if (length(nodes) != 2) refuse_argument(time, "time", "two different times, for a map of change")
  list(panels = lapply(fits, function(fit) area_changes(need_time(fit, "A map of change"), nodes)),
       subtitle = paste("From", time_text(fit, nodes[1]), "to", time_text(fit, nodes[2])))
}

changes_are_ratios <- function(fit) fit$family$link != "identity" && is.null(fit$family$bounds)

# By area, in order of first appearance. NA for one that lacks a row at either of the two `nodes`.
area_changes <- function(fit, nodes) {
  area <- area_groups(fit)
  end <- match(fit$time$node, nodes)
  both <- sort(intersect(area[end %in% 1], area[end %in% 2]))
  group <- 2L * match(area, both) - 2L + end
  changes <- by_group_blocks(need_draws(fit), group, block = (group + 1L) %/% 2L, function(values) {
    ends <- lapply(1:2, function(k) values[, seq(k, ncol(values), 2), drop = FALSE])
    column_medians(if (changes_are_ratios(fit)) ends[[2]] / ends[[1]] else ends[[2]] - ends[[1]])
  })
  replace(rep(NA_real_, max(area)), both, unlist(changes))
}
