# Joint draws of eta, or of the rate, for any rows.
#
# draw_rows() gathers the draws of each part of the model, without adding them up into eta. It gives
# a list of the `fit` and the `rows`; the `settings`, `parameters` and `coefficients` of the draws;
# the `field`, with the `column` of it that each row reads; and for each term its `node`, `weight`
# and `draws`. The terms of eta are `terms`, and those of the second predictor are `second`. The
# other functions give a matrix, with a column for each of the rows numbered `k`.

# Effects that the fit has not seen, such as a later year's or a new site's, are drawn once with
# this `seed`. New sites can be too many to hold in memory. With `by_block`, each block of rows then
# draws its own sites, which is right only for results that do not combine rows.
draw_rows <- function(fit, rows = own_rows(fit), seed = fit$settings$seed, by_block = FALSE,
                      joint = joint_draws(fit)) {
  # One stream serves both predictors and the new sites, so that they are independent.
  loadings <- list(terms = rows$terms, second = second_terms(rows))
  drawn <- with_seed(seed, c(lapply(loadings, term_row_draws, fit = fit, joint),
                             seed = sample.int(.Machine$integer.max, 1)))
  draws <- c(list(fit = fit, rows = rows, settings = joint$settings, parameters = joint$parameters,
                  coefficients = coefficient_draws(fit, joint$parameters),
                  averaged = averaged_terms(fit, rows$terms, joint$parameters)),
             drawn[names(loadings)])
  if (!has_new_sites(fit, rows)) {
    return(c(draws, if (has_field(fit)) list(field = joint$field, column = rows$area)))
  }
  at_sites <- function(k) process_draws(fit, joint, rows, k, bitwXor(drawn$seed, k[1]))
  if (by_block && site_values(fit, rows) * count_draws(joint) > most_site_values) {
    return(c(draws, list(at_sites = at_sites)))
  }
  check_draws_fit(joint, 3 * site_values(fit, rows))
  c(draws, at_sites(seq_along(rows$area)))
}

# Does what draw_rows() does, for use by pool_reader() only. If the new sites are too many to hold,
# nothing is drawn yet. The draws are split into `parts` instead, each of which covers all the
# sites. Draws with a similar `decay` share their kriging weights, so they are put in the same part.
draw_for_pools <- function(fit, rows) {
  joint <- joint_draws(fit)
  size <- max(1, most_site_values %/% site_values(fit, rows))
  if (size >= count_draws(joint)) {
    return(draw_rows(fit, rows, joint = joint))
  }
  # Finding the sites' order and neighbours costs more than drawing one part, so it is done once.
  rows$sequence <- site_sequence(fit, rows$places[unique(rows$area[rows$area > fit$graph$n]), ,
                                                  drop = FALSE])
  sorted <- order(parameter_values(fit, "decay", joint$parameters))
  list(fit = fit, rows = rows, settings = joint$settings, joint = joint,
       parts = unname(split(sorted, (seq_along(sorted) - 1) %/% size)))
}

# The draw_rows() of the part numbered `j`. It is the same each time that it is drawn.
draw_part <- function(draws, j) {
  kept <- draws$parts[[j]]
  joint <- draws$joint
  for (name in intersect(c("parameters", "field", "structured"), names(joint))) {
    joint[[name]] <- some_rows(joint[[name]], kept)
  }
  joint$terms <- lapply(joint$terms, some_rows, kept)
  joint$settings[c("chains", "draws")] <- list(1L, length(kept))
  rows <- draws$rows
  if (!is.null(rows$shift)) rows$shift$draws <- some_rows(rows$shift$draws, kept)
  draw_rows(draws$fit, rows, bitwXor(draws$fit$settings$seed, 2L * j), joint = joint)
}

# Keeps only the draws numbered `kept`. The rows must be neither averaged nor benchmarked.
thin_draws <- function(draws, kept) {
  for (name in intersect(c("parameters", "coefficients", "field"), names(draws))) {
    draws[[name]] <- some_rows(draws[[name]], kept)
  }
  for (name in c("terms", "second")) {
    for (j in seq_along(draws[[name]])) {
      draws[[name]][[j]]$draws <- some_rows(draws[[name]][[j]]$draws, kept)
    }
  }
  draws
}

# Works out the draws of eta. A fit does not store them, because with many rows in an area they
# would be far larger than the field.
eta_draws <- function(draws, k = seq_along(draws$rows$area), with_offset = FALSE) {
  x <- draws$rows$x[k, , drop = FALSE]
  eta <- if (with_offset) {
    tcrossprod(cbind(draws$coefficients, 1), cbind(x, draws$rows$offset[k]))
  } else {
    tcrossprod(draws$coefficients, x)
  }
  if (!is.null(draws$field)) eta <- add_columns_of(eta, draws$field, draws$column[k])
  if (!is.null(draws$at_sites)) {
    process <- draws$at_sites(k)
    eta <- eta + process$field[, process$column, drop = FALSE]
  }
  shift <- draws$rows$shift
  if (!is.null(shift)) eta <- eta + shift$draws[, shift$column[k], drop = FALSE]
  if (length(draws$terms) > 0) eta + term_sum(draws$terms, k) else eta
}

# Draws of the rate in the rows numbered `k`, without the offset. The rate is the inverse link of
# eta, adjusted for any excess zeros, and averaged over any group terms whose column the rows lack.
rate_draws <- function(draws, k) {
  rate <- if (has_zeros(draws$fit$family)) whole_mean(draws, k) else inverse_link(draws$fit$family)
  eta <- eta_draws(draws, k)
  if (length(draws$averaged) > 0) average_over_levels(rate, eta, draws$averaged, k) else rate(eta)
}

# With excess zeros, the rate of the rows numbered `k` as a function of their eta.
whole_mean <- function(draws, k) {
  fit <- draws$fit
  second <- second_draws(draws, k)
  unexposed <- if (fit$family$hurdle) draws$rows$response$weight[k] == 0 else FALSE
  function(eta) {
    at <- evaluate_at(fit, k, draws$parameters, eta, draws$rows, second = second)
    gain <- family_value(fit, "gain", at)
    gain[, unexposed] <- NA
    inverse_link(fit$family)(eta) * replace(gain, !is.finite(gain), NA)
  }
}

# The number of values in a block of draws, which is small enough to stay in the processor's cache.
block_values <- 2e5

in_blocks <- function(x, draws) {
  unname(split(x, (seq_along(x) - 1L) %/% as.integer(max(1, block_values %/% draws))))
}

# Splits the rows, in order of group, into blocks of whole groups with about this many `values`.
group_blocks <- function(group, draws, values = block_values) {
  rows <- order(group, na.last = NA)
  unname(split(rows, (match(group[rows], group[rows]) - 1) %/% max(1, values %/% draws)))
}

interval_table <- function(draws, level) {
  core_intervals("quantiles", list(draws = draws, rows = nrow(draws)), level)
}

core_intervals <- function(task, input, level, bytes = 0) {
  input$probabilities <- 0.5 + c(0, -0.5, 0.5) * level
  # For one block, a second thread would cost more than it saves.
  cores <- if (task == "quantiles" && length(input$draws) <= block_values) 1L else default_cores()
  ends <- run_core(task, input, cores, bytes = bytes + 200 * count_values(input))
  matrix(nan_to_na(ends), ncol = 3, byrow = TRUE,
         dimnames = list(NULL, c("estimate", "lower", "upper")))
}
