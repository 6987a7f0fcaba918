# Joint draws of eta, or of the rate, for any rows.
#
# draw_rows() gathers what they are made from, without multiplying it out. It gives a list of the
# `fit` and the `rows`; the `settings`, `parameters` and `coefficients` of the draws; the `field`,
# with the `column` of it that each row reads; and for each term its `node`, `weight` and `draws`.
# The terms of eta are `terms`, and those of the second predictor are `second`.
# The other functions give a matrix, with a column for each of the rows numbered `k`.

# What the fit has not seen, such as a later year, is drawn once with this `seed`. New sites can be
# too many to hold: with `by_block`, each block of rows draws its own, which is right only if no
# site is read twice.
draw_rows <- function(fit, rows = own_rows(fit), seed = fit$settings$seed, by_block = FALSE) {
  joint <- joint_draws(fit)
  # One stream serves both predictors, so that their new levels are independent.
  loadings <- list(terms = rows$terms, second = second_terms(rows))
  terms <- with_seed(seed, lapply(loadings, term_row_draws, fit = fit, joint))
  draws <- c(list(fit = fit, rows = rows, settings = joint$settings, parameters = joint$parameters,
                  coefficients = coefficient_draws(fit, joint$parameters)), terms)
  if (!has_field(fit)) {
    return(draws)
  }
  if (all(rows$area <= fit$graph$n)) {
    return(c(draws, list(field = joint$field, column = rows$area)))
  }
  at_sites <- function(sites) site_draws(fit, joint, rows$places, sites, seed)
  if (by_block) {
    return(c(draws, list(at_sites = at_sites)))
  }
  sites <- unique(rows$area)
  check_draws_fit(joint, 2 * length(sites))
  c(draws, list(field = at_sites(sites), column = match(rows$area, sites)))
}

# Only the draws numbered `kept`.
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

# eta is not stored: with many rows in an area, it would be far larger than the field.
eta_draws <- function(draws, k = seq_along(draws$rows$area), with_offset = FALSE) {
  x <- draws$rows$x[k, , drop = FALSE]
  eta <- if (with_offset) {
    tcrossprod(cbind(draws$coefficients, 1), cbind(x, draws$rows$offset[k]))
  } else {
    tcrossprod(draws$coefficients, x)
  }
  if (!is.null(draws$field)) eta <- add_columns_of(eta, draws$field, draws$column[k])
  if (!is.null(draws$at_sites)) eta <- eta + draws$at_sites(draws$rows$area[k])
  if (length(draws$terms) > 0) eta + term_sum(draws$terms, k) else eta
}

# The inverse link of eta, or the whole mean with excess zeros. The offset is left out.
rate_draws <- function(draws, k) {
  fit <- draws$fit
  eta <- eta_draws(draws, k)
  rates <- inverse_link(fit$family)(eta)
  if (!has_zeros(fit$family)) {
    return(rates)
  }
  at <- evaluate_at(fit, k, draws$parameters, eta, draws$rows, second = second_draws(draws, k))
  gain <- family_value(fit, "gain", at)
  unexposed <- if (fit$family$hurdle) draws$rows$response$weight[k] == 0 else FALSE
  gain[, unexposed] <- NA
  rates * replace(gain, !is.finite(gain), NA)
}

# The values in a block of draws: few enough to stay in the processor's cache.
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
