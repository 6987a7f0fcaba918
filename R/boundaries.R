#' Sharp boundaries
#'
#' Finds the borders at which one area's rate is more than `ratio` times its neighbour's rate. Each
#' border gets the posterior probability of such a step, and the most probable borders are flagged.
#' It works for any fit with a neighbour graph. The rates are those that [smnrf_map()] shows, so
#' they are standardised where an area has a row for each stratum, such as an age group. Draw the
#' borders with `smnrf_map(fit, "boundaries")`.
#'
#' In a simulation with 30 expected cases in each area, and regions 0.5 apart in log risk, the
#' function found 78% of the true borders. A quarter of its flags were false. That is more than
#' `fdr` promises, because a smooth field spreads a step over the borders beside it. With 3 expected
#' cases in each area, it found 10% of the true borders. It flagged nothing on a smooth map.
#'
#' If the field has `mixing = "edge"` and you give no `ratio`, the probability has a different
#' meaning. Each border then has a mixing variable `psi`, which is small where the step is large
#' (see [smnrf_fields]). The result is the probability that `psi` is below its prior mean, as in
#' [smnrf_outliers()]. This rule flags very few of the true borders.
#'
#' @param fit A fit from [smnrf_fit()].
#' @param threshold A number between 0 and 1: borders with a higher probability are flagged. If you
#'   do not give it, `fdr` decides the flags instead. The exception is a fit with edge mixing and no
#'   `ratio`, for which `threshold` always decides.
#' @param ratio A number above 1: the ratio of rates that counts as a sharp step. `NULL` is 1.25,
#'   unless the field has edge mixing.
#' @param fdr A number between 0 and 1: the false discovery rate, which is the share of the flags
#'   that is expected to be false. It applies to each time and outcome separately. It never flags a
#'   border with a probability under 0.5.
#' @param standard As in [smnrf_map()].
#' @return A data frame with a row for each pair of neighbours, at each time if the fit has `time`.
#'   Its columns are the two areas `from` and `to`, the `weight` of their edge in the graph, the
#'   time if there is one, `probability` and `flagged`. The probability is `NA` where either area
#'   has no row of data.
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

# Finds the borders at which neighbours' rates differ by more than `ratio`. Returns `probability`
# and `flagged` as matrices of edges by slices, the first row of each slice as `rows`, and the
# result's `record`. The question must have one group for each area in each `slice`.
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
