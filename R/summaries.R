# Fits with `keep = "summaries"`: what stands in for the areas' draws.
#
# The summaries `eta` and `areas` are tables of quantiles. `eta` has a column for each row, and
# `areas` has one for each area with its rows pooled. Summaries of the log-likelihood are
# differences from its value in the last draw, whose eta is `last_eta`.

summary_scores <- seq(-4, 4, 0.25)

is_summarised <- function(fit) !is.null(fit$summaries)

# The number of values in each draw that the summaries replace.
summarised_columns <- function(model) {
  area_columns(model) + sum(term_sizes(model)[!vapply(model$terms, is_kept_whole, NA)])
}

# Whether summaries would save memory. They may not if areas have many rows, because a field's draws
# are stored by area and summaries by row.
summaries_help <- function(model, settings) {
  columns <- summarised_columns(model)
  columns > 0 && (length(model$area) <= 1e5 ||
                    summary_bytes(model, settings) < draw_bytes(settings, columns))
}

most_draw_bytes <- 1e9

# Settles `keep = "auto"`.
with_keep <- function(settings, model) {
  if (settings$keep != "auto") {
    return(settings)
  }
  bytes <- draw_bytes(settings, summarised_columns(model))
  repeated <- length(slice_columns(model)) > 0 || any(vapply(model$terms, has_copies, NA))
  large <- repeated && bytes / 2 > most_draw_bytes && summaries_help(model, settings)
  if (large) {
    tell("The draws would take {gigabytes(bytes / 2)}, so the fit keeps summaries, and
          {settings$chains * length(joint_iterations(settings))} whole draws. See ?smnrf_control.")
  }
  replace(settings, c("keep", "chosen_keep"), list(if (large) "summaries" else "all", TRUE))
}

# Tells the core what to summarise. `group` and `share` say how to pool an area's rows, and are
# empty if each area has one row. `added` names the coefficient to add to each node of the large
# terms. `stride` says which joint draws to keep.
describe_summaries <- function(model, settings) {
  group <- area_groups(model)
  pooled <- rep(anyDuplicated(group) > 0, length(group))
  added <- lapply(Filter(is_large, model$terms), function(term) {
    rep(if (is_carried_whole(term)) term$slopes$column else 0, term$size)
  })
  list(group = group[pooled] - 1L, share = row_shares(model$response$weight, group)[pooled],
       link = model$family$link, added = as.double(unlist(added)),
       kept = sum(term_sizes(model)[vapply(model$terms, is_kept_whole, NA)]),
       stride = joint_stride(settings), structured = joint_sizes(model)[[2]] > 0)
}

# Whether each effect of a term is its node plus one coefficient.
is_carried_whole <- function(term) {
  term_definition(term)$picture == "map" && isTRUE(abs(term$slopes$factor - 1) < 1e-9)
}

summarised_effects <- function(fit, term, level) {
  sizes <- term_sizes(fit)[vapply(fit$terms, is_large, NA)]
  table <- fit$summaries$terms[, cumsum(sizes)[[term$label]] - term$size + seq_len(term$size)]
  ends <- c(estimate = 0.5, lower = 0.5 - level / 2, upper = 0.5 + level / 2)
  vapply(ends, table_quantile, numeric(term$size), table = table)
}

# For each of some `rows`, a fitted row that has the same eta, or NA.
same_fitted_rows <- function(fit, rows) {
  if (length(rows$terms) != length(fit$terms) || !is.null(rows$shift)) {
    return(rep(NA_integer_, length(rows$area)))
  }
  if (rows$own) {
    return(seq_along(rows$area))
  }
  number <- number_values(rbind(eta_loadings(fit, rows), eta_loadings(fit, own_rows(fit))))
  given <- seq_along(rows$area)
  match(number[given], number[-given])
}

# A matrix with a row for each data row, which holds everything that its eta depends on.
eta_loadings <- function(fit, rows) {
  terms <- lapply(rows$terms, function(term) cbind(term[["node"]], term$weight))
  signif(do.call(cbind, c(list(rows$x, has_field(fit) * rows$area), unname(terms))), 10)
}

# A matrix of the `estimate`, `lower`, `upper` and `exceedance` of each group of a pool, from the
# stored quantiles. Those quantiles use every draw, and so are more precise than the few joint
# draws. They exist only for a group that is one fitted row, or one area with its rows pooled by
# exposure. Other groups get NA.
summarised_groups <- function(fit, pool, level, threshold = NULL) {
  found <- matrix(NA_real_, length(pool$first), 4,
                  dimnames = list(NULL, c("estimate", "lower", "upper", "exceedance")))
  if (!is_summarised(fit) || has_zeros(fit$family) || !is.null(pool$combine)) {
    return(found)
  }
  summarise <- function(table, to_estimate) {
    ends <- lapply(0.5 + c(0, -0.5, 0.5) * level, function(p) to_estimate(table_quantile(table, p)))
    exceedance <- if (is.null(threshold)) NA else table_exceedance(to_estimate(table), threshold)
    cbind(do.call(cbind, ends), exceedance)
  }
  size <- tabulate(pool$group)
  row <- same_fitted_rows(fit, pool$rows)
  single <- which(size == 1 & !is.na(row[pool$first]))
  if (length(single) > 0) {
    found[single, ] <- summarise(fit$summaries$eta[, row[pool$first[single]], drop = FALSE],
                                 inverse_link(fit$family))
  }
  area <- area_groups(fit)[row[pool$first]]
  pooled <- length(fit$summaries$areas) > 0 && any(size > 1)
  whole <- if (pooled) which(size > 1 & are_whole_areas(fit, pool, row))
  if (length(whole) > 0) {
    found[whole, ] <- summarise(fit$summaries$areas[, area[whole], drop = FALSE],
                                function(share) to_bounds(share, fit$family$bounds))
  }
  found
}

# Whether each group of a pool is exactly one of the fit's areas, with its rows weighted by their
# exposures. `row` comes from same_fitted_rows(). Rows with the same eta count together.
are_whole_areas <- function(fit, pool, row) {
  area <- area_groups(fit)
  group <- given_groups(pool)
  own <- number_values(eta_loadings(fit, own_rows(fit)))
  totals <- function(x, by) group_sums(x, number_values(by))[number_values(by)]
  shares <- totals(row_shares(fit$response$weight, area), own)
  asked <- totals(pool$share[seq_along(group)], cbind(group, own[row]))
  same <- area[row] == area[row[pool$first[group]]] & abs(asked - shares[row]) < 1e-12
  group_sums(as.double(!same %in% TRUE), group) == 0 & tabulate(pool$group) == tabulate(group)
}

# The quantile `p` of each column of a table of quantiles, by linear interpolation in the normal
# score.
table_quantile <- function(table, p) {
  place <- stats::approx(summary_scores, seq_along(summary_scores), stats::qnorm(p), rule = 2)$y
  table[floor(place), ] + place %% 1 * (table[ceiling(place), ] - table[floor(place), ])
}

table_exceedance <- function(table, threshold) {
  below <- colSums(table <= threshold)
  row <- pmin(pmax(below, 1), nrow(table) - 1)
  ends <- lapply(0:1, function(k) table[cbind(row + k, seq_along(row))])
  score <- summary_scores[row] + 0.25 * (threshold - ends[[1]]) / (ends[[2]] - ends[[1]])
  ifelse(below == 0, 1, ifelse(below == nrow(table), 0, stats::pnorm(-score)))
}

# Gelfand and Ghosh's loss, by quadrature over the quantiles of each `observed` row. The family's
# own parameters are taken to be independent of eta.
summarised_loss <- function(fit, observed) {
  weights <- proportions(stats::dnorm(summary_scores))
  parameters <- parameter_draws(fit)
  middle <- t(apply(parameters, 2, stats::median))[rep(1, length(weights)), , drop = FALSE]
  some <- some_draws(fit, min(nrow(parameters), if (length(family_parameters(fit))) 1000 else 1))
  own <- own_rows(fit)
  sum(unlist(map_blocks(split(observed, seq_along(observed) %/% 1000), function(rows) {
    eta <- fit$summaries$eta[, rows, drop = FALSE]
    at <- evaluate_at(fit, rows, middle, eta, own)
    variance <- family_value(fit, "variance", at)
    centre <- match(0, summary_scores)
    varied <- evaluate_at(fit, rows, parameters[some, , drop = FALSE],
                          eta[rep(centre, length(some)), , drop = FALSE], own)
    gain <- colMeans(family_value(fit, "variance", varied)) / variance[centre, ]
    error <- family_value(fit, "mean", at) - to_bounds(at$y, at$bounds)
    sum(weights * error^2) + sum(colSums(weights * variance) * replace(gain, is.nan(gain), 1))
  })))
}
