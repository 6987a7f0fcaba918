#' Sharp boundaries
#'
#' Finds the borders across which the rate changes by more than `ratio`, in any fit on a graph. The
#' rates are those that the map shows, so they are standardised where an area's rows are strata.
#' Draw the borders with `smnrf_map(fit, "boundaries")`.
#'
#' In a simulation with 30 expected cases an area, and regions 0.5 apart in log risk, it found 78%
#' of the true borders. A quarter of its flags were false, which is more than `fdr` promises, since
#' a smooth field blurs a step onto the borders beside it. With 3 expected cases it found 10%. It
#' flagged nothing on a smooth map.
#'
#' For a field with `mixing = "edge"` and no `ratio`, the probability is another: that the edge's
#' `psi` is below its prior mean, as in [smnrf_outliers()]. That flags very few true borders.
#'
#' @param fit A fit from [smnrf_fit()].
#' @param threshold A number between 0 and 1: flag the borders whose probability passes it. Unless
#'   it is given, `fdr` decides, but for the edges' `psi`.
#' @param ratio A number above 1. `NULL` is 1.25, unless the field has edge mixing.
#' @param fdr A number between 0 and 1: the expected share of false ones among the flags.
#' @param standard As in [smnrf_map()].
#' @return A data frame with a row for each edge, at each time if the fit has `time`: `from`, `to`,
#'   `weight`, any time, `probability` and `flagged`. The probability is `NA` where an area has no
#'   row.
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' fit <- smnrf_fit(SID74 ~ offset(log(BIR74)), nc, area = "NAME", seed = 1)
#' subset(smnrf_boundaries(fit, ratio = 1.5), flagged)
#' smnrf_map(fit, "boundaries")
#' @export
smnrf_boundaries <- function(fit, threshold = 0.95, ratio = NULL, fdr = 0.1, standard = NULL) {
  fit <- as_standardised(check_fit(fit), standard)
  by_psi <- is_by_psi(fit, ratio)
  warn_unused(c(fdr = !missing(fdr) & (by_psi | !missing(threshold)),
                standard = !is.null(standard) & by_psi), "{.arg threshold} decides the flags")
  if (by_psi) {
    return(cbind(as.data.frame(fit$graph), flag_small_psi(fit, "edge", threshold)))
  }
  found <- find_borders(fit, shown_view(fit, standard), if (!missing(threshold)) threshold, ratio,
                        check_number(fdr, 0, 1))
  edges <- as.data.frame(fit$graph)
  rows <- rep(found$rows, each = nrow(edges))
  table <- data.frame(edges[rep(seq_len(nrow(edges)), length(found$rows)), ], row.names = NULL)
  slices <- lapply(as.list(fit$data)[slice_columns(fit)], `[`, rows)
  table[make.unique(c(names(table), names(slices)))[-seq_along(table)]] <- slices
  add_columns(table, lapply(found[c("probability", "flagged")], as.vector))
}

is_by_psi <- function(fit, ratio) is.null(ratio) && mixing_of(fit$field) == "edge"

# The `probability` and `flagged`, as matrices of edges by slices, and the first of the slices'
# `rows`.
find_borders <- function(fit, view, threshold, ratio, fdr = 0.1) {
  ratio <- check_number(ratio %||% 1.25, 1, arg = "ratio")
  if (length(fit$graph$from) == 0) {
    fail("argument", "Boundaries lie on the edges of a graph, and this fit has none.")
  }
  slice <- row_slices(fit)
  key <- (slice - 1) * fit$graph$n + fit$area
  cells <- sort(unique(key))
  pool <- new_pool(fit, match(key, cells), view$standard)
  read <- pool_reader(pool)
  kept <- affordable_draws(pool$fit, fit$graph$n)
  probability <- within_memory(vapply(seq_len(max(slice)), function(k) {
    group <- match((k - 1) * fit$graph$n + seq_len(fit$graph$n), cells)
    values <- matrix(NA_real_, length(kept), fit$graph$n)
    for (areas in in_blocks(which(!is.na(group)), count_draws(pool$fit))) {
      values[, areas] <- read(group[areas])[kept, ]
    }
    share_apart(values, fit$graph, ratio)
  }, numeric(length(fit$graph$from))))
  flagged <- if (is.null(threshold)) flag_by_fdr(probability, fdr) else
    (probability > check_number(threshold, 0, 1)) %in% TRUE
  list(probability = probability, flagged = matrix(flagged, ncol = max(slice)),
       rows = match(seq_len(max(slice)), slice))
}

share_apart <- function(values, graph, ratio) {
  unlist(map_blocks(in_blocks(seq_along(graph$from), nrow(values)), function(edges) {
    a <- values[, graph$from[edges], drop = FALSE]
    b <- values[, graph$to[edges], drop = FALSE]
    colMeans(abs(a - b) > (ratio - 1) * pmin(abs(a), abs(b)))
  }))
}
