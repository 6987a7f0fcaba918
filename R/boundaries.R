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
#' @param threshold A number between 0 and 1: flag the borders whose probability passes it. If it
#'   is not given, `fdr` decides the flags, except where the probability is that of `psi`.
#' @param ratio A number above 1. `NULL` is 1.25, unless the field has edge mixing.
#' @param fdr A number between 0 and 1: the expected share of false ones among the flags of each
#'   time and outcome. A border with a probability under 0.5 is never flagged.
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
  fit <- check_fit(fit)
  by_psi <- is_by_psi(fit, ratio)
  warn_unused(c(fdr = !missing(fdr) & (by_psi | !missing(threshold)),
                standard = !is.null(standard) & by_psi), "{.arg threshold} decides the flags")
  if (by_psi) {
    return(cbind(as.data.frame(fit$graph), flag_small_psi(fit, "edge", threshold)))
  }
  view <- shown_view(fit, standard)
  question <- picture_question(fit, view, c("area", "slice"))
  found <- find_borders(question, shown_slices(fit, view), if (!missing(threshold)) threshold,
                        ratio, check_number(fdr, 0, 1))
  edges <- as.data.frame(fit$graph)
  rows <- rep(found$rows, each = nrow(edges))
  table <- data.frame(edges[rep(seq_len(nrow(edges)), length(found$rows)), ], row.names = NULL)
  slices <- lapply(question$asked$columns[-1], `[`, rows)
  table[make.unique(c(names(table), names(slices)))[-seq_along(table)]] <- slices
  table <- add_columns(table, lapply(found[c("probability", "flagged")], as.vector))
  with_record(table, picture_record(list(found$record)), "probability")
}

is_by_psi <- function(fit, ratio) is.null(ratio) && mixing_of(fit$field) == "edge"

# The `probability` and `flagged`, as matrices of edges by slices; the first of the slices' `rows`;
# and the `record`. The question's groups are the areas in each `slice`.
find_borders <- function(question, slice, threshold, ratio, fdr = 0.1) {
  fit <- question$fit
  ratio <- check_number(ratio %||% 1.25, 1, arg = "ratio")
  edges <- length(fit$graph$from)
  if (edges == 0) fail("argument", "Boundaries lie on the edges of a graph, and this fit has none.")
  pool <- new_pool(fit, question$asked, question$standard)
  draws <- draw_for_pools(fit, pooled_rows(pool))
  read <- pool_reader(pool, draws)
  kept <- affordable_draws(draws, fit$graph$n)
  maps <- split(seq_along(pool$first), slice[pool$first])
  probability <- within_memory(vapply(maps, function(groups) {
    values <- matrix(NA_real_, length(kept), fit$graph$n)
    for (block in in_blocks(groups, count_draws(draws))) {
      values[, fit$area[pool$first[block]]] <- read(block)[kept, ]
    }
    share_apart(values, fit$graph, ratio)
  }, numeric(edges), USE.NAMES = FALSE))
  flagged <- if (is.null(threshold)) {
    flag_by_fdr(as.vector(probability), fdr, least_border, rep(seq_along(maps), each = edges))
  } else {
    (probability > check_number(threshold, 0, 1)) %in% TRUE
  }
  standing <- paste("The probability is that one neighbour's rate is over", ratio,
                    "times the other's.")
  list(probability = probability, flagged = matrix(flagged, edges),
       rows = pool$first[vapply(maps, `[`, 0L, 1)],
       record = new_record(question, question_caveats(question, pool), standing))
}

least_border <- 0.5

share_apart <- function(values, graph, ratio) {
  unlist(map_blocks(in_blocks(seq_along(graph$from), nrow(values)), function(edges) {
    a <- values[, graph$from[edges], drop = FALSE]
    b <- values[, graph$to[edges], drop = FALSE]
    colMeans(abs(a - b) > (ratio - 1) * pmin(abs(a), abs(b)))
  }))
}
