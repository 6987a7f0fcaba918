# Maps of a fit with `time`: a panel for each time, and each area's change.

# Chooses up to `most` evenly spread times from the time `nodes`, including the first and the last.
spread_times <- function(nodes, most) {
  used <- sort(unique(nodes))
  if (length(used) <= most) {
    return(used)
  }
  # Equal steps are easier to read, so fewer times are shown if that makes the steps equal.
  counts <- most:ceiling(most / 2)
  count <- c(counts[(length(used) - 1) %% (counts - 1) == 0], most)[1]
  used[round(seq(1, length(used), length.out = count))]
}

# Chooses the times to draw. A map of outliers shows the times that have the most unusual cells.
shown_times <- function(fit, ask, most) {
  nodes <- fit$time$node[is_of_outcome(fit, ask$view$outcome)]
  used <- unique(nodes)
  threshold <- ask$threshold
  if (ask$what[1] == "outliers" && cell_tails(fit) != "normal" && length(used) > most) {
    flagged <- rowSums(matrix(smnrf_outliers(fit, threshold %||% 0.95)$flagged, count_times(fit)))
    used <- used[flagged[used] > 0]
    if (length(used) > 0) return(sort(utils::head(used[order(-flagged[used])], most)))
  }
  spread_times(nodes, most)
}

# Does what fitted_panels() does, with a panel for each of several times. An area is NA at a time
# for which it has no row.
timed_panels <- function(fits, ask) {
  fit <- fits[[1]]
  series <- ("raw" %in% ask$what) + length(fits) * any(ask$what != "raw")
  most <- if (ask$several) 2 else if (series > 1) 4 else if (fit$graph$n > 2000) 6 else 12
  nodes <- if (is.null(ask$time)) shown_times(fit, ask, most) else chosen_times(fit, ask$time)
  by_time <- function(values, name) {
    stats::setNames(split(values, rep(seq_along(nodes), each = length(values) / length(nodes))),
                    paste0(if (series > 1) paste0(name, ", "), time_text(fit, nodes)))
  }
  if (length(fits) == 1) names(fits) <- "Estimate"
  found <- fitted_panels(fits, ask, nodes)
  for (part in intersect(c("panels", "unreliable", "hot"), names(Filter(length, found)))) {
    found[[part]] <- do.call(c, unname(Map(by_time, found[[part]], names(found[[part]]))))
  }
  c(found, list(nodes = nodes, columns = if (series > 1) length(nodes),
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

# Panels of each area's change: the posterior median of its last value divided by its first. With
# the identity link or a bounded response, it is their difference.
change_panels <- function(fits, ask) {
  fit <- lapply(fits, need_time, "A map of change")[[1]]
  nodes <- if (is.null(ask$time)) time_span(fit, ask$view) else chosen_times(fit, ask$time)
  if (length(nodes) != 2) {
    refuse_argument(ask$time, "time", "two different times, for a map of change")
  }
  found <- lapply(fits, area_changes, ask$view, nodes)
  what <- if (changes_are_ratios(fit)) "ratio" else "difference"
  list(panels = lapply(found, function(found) found$table[[what]]), what = what,
       record = picture_record(lapply(found, `[[`, "record")),
       subtitle = paste("From", time_text(fit, nodes[1]), "to", time_text(fit, nodes[2])))
}

time_span <- function(fit, view) range(fit$time$node[is_of_outcome(fit, view$outcome)])

changes_are_ratios <- function(fit) fit$family$link != "identity" && is.null(fit$family$bounds)

# The contrast_table() of the second of two time `nodes` with the first. It has a row for each area,
# in order of first appearance, which is NA if the area lacks either time.
area_changes <- function(fit, view, nodes) {
  question <- picture_question(fit, view, c("area", "time"), fit$time$node %in% nodes)
  reference <- question$asked$columns[[2]][match(nodes[1], fit$time$node)]
  found <- contrast_table(question, reference, 0.95)
  found$table <- found$table[match(unique(fit$area), fit$area[found$first]), ]
  found
}
