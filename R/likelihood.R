# The likelihood and the predictive distribution of a fit's rows, draw by draw.

# What a family's functions read, for the matrix `eta` with a row for each row of `parameters` and a
# column for each of `rows`: the mean `mu` with its offset, the `dispersion`, and the response.
# Without `eta`, it is that of the fit's draws.
evaluate_at <- function(fit, rows, parameters, eta = NULL) {
  by_row <- function(x) rep.int(x[rows], rep.int(nrow(parameters), length(rows)))
  values <- fit$response$values
  plain <- Filter(function(x) !is.null(x) && !is.matrix(x), values)
  # Exact counts are their own upper ends, and share the room.
  exact <- identical(values$upper[rows], values$y[rows])
  at <- lapply(if (exact) plain[names(plain) != "upper"] else plain, by_row)
  if (exact) at$upper <- at$y
  eta <- if (is.null(eta)) eta_draws(fit, rows, parameters, TRUE) else
    eta + by_row(fit$design$offset)
  at$mu <- inverse_link(fit$family["link"])(eta)
  at$bounds <- fit$family$bounds
  own <- function(names) {
    matrix(vapply(names, parameter_values, eta[, 1], fit = fit, parameters), nrow(eta))
  }
  linear <- function(x) tcrossprod(own(colnames(x)), x[rows, , drop = FALSE])
  dispersion <- definition_of(fit$family)$dispersion
  if (!is.null(dispersion)) {
    at$dispersion <- if (is.null(values$z)) own(dispersion)[, 1] else exp(linear(values$z))
  }
  if (!is.null(values$excess)) at$omega <- stats::plogis(linear(values$excess))
  at
}

# One of the family's functions, as a matrix like `at$mu`.
family_value <- function(fit, name, at) {
  value <- definition_of(fit$family)[[name]](at)
  if (identical(dim(value), dim(at$mu))) value else array(value, dim(at$mu))
}

# Binds the columns of `f(at)` over blocks of `rows`, so that temporary values stay small.
by_row_blocks <- function(fit, rows, f, draws = NULL) {
  parameters <- parameter_draws(fit)
  if (!is.null(draws) && length(draws) < nrow(parameters)) {
    fit$draws <- list(field = some_rows(fit$draws$field, draws),
                      terms = lapply(fit$draws$terms, some_rows, draws))
    parameters <- parameters[draws, , drop = FALSE]
    draws <- NULL
  }
  taken <- if (is.null(draws)) parameters else parameters[draws, , drop = FALSE]
  within_memory(do.call(cbind, map_blocks(in_blocks(rows, nrow(parameters)), function(rows) {
    eta <- if (!is.null(draws)) eta_draws(fit, rows, parameters)[draws, , drop = FALSE]
    f(evaluate_at(fit, rows, taken, eta))
  })))
}

observed_rows <- function(fit) which(fit$response$observed)

# The observed rows that are not ranges.
exact_rows <- function(fit) which(!is.na(fit$response$raw))

# On the user's scale. NA for a range, and for a row that is predicted.
response_values <- function(fit) {
  replace(to_bounds(fit$response$values$y, fit$family$bounds), is.na(fit$response$raw), NA)
}

log_lik_draws <- function(fit) {
  fit <- need_draws(fit)
  check_draws_fit(fit, 2 * length(fit$area))
  by_row_blocks(fit, observed_rows(fit), function(at) family_value(fit, "ln_density", at))
}

# By observed row: the `mean` and `variance` of its log-likelihood, and the `log_mean` likelihood.
# With `integrate`, its leave-one-out log density `left_out`, the Pareto `k` of that and the
# `efficiency` of its draws; and with `whole`, those `draws`. By row: the `mean_eta`.
pointwise_terms <- function(fit, integrate = FALSE, whole = FALSE) {
  terms <- if (is_summarised(fit)) {
    c(fit$summaries$log_lik, fit$summaries[c("last_eta", "mean_eta")])
  } else {
    parameters <- shift_zero_intercept(all_draws(fit), fit, 1)
    input <- list(names = colnames(parameters), chains = fit$settings$chains, whole = whole,
                  integrate = integrate, draws = c(list(parameters = parameters), fit$draws))
    input$draws$cell_psi <- NULL
    run_core("leave_out", c(describe_model(fit), input), default_cores(),
             bytes = working_bytes(fit, default_cores()) + pointwise_bytes(fit, integrate))
  }
  # The core gives them relative to the last draw, and leaves out the constants.
  rows <- observed_rows(fit)
  last <- evaluate_at(fit, rows, utils::tail(parameter_draws(fit), 1), t(terms$last_eta[rows]))
  anchor <- drop(family_value(fit, "ln_density", last))
  relative <- c("mean", "log_mean", if (length(terms$left_out) > 0) "left_out")
  terms[relative] <- lapply(terms[relative], `+`, anchor)
  if (whole) terms$draws <- terms$draws + rep(anchor, each = nrow(terms$draws))
  terms
}

pointwise_bytes <- function(fit, integrate) {
  draw_bytes(fit$settings, integrate * length(fit$area) + 8 * default_cores()) +
    (60 * fit$settings$chains + default_cores() * 400) * length(fit$area) +
    default_cores() * 300 * (area_columns(fit) + sum(term_sizes(fit)))
}

# New responses for every row, from R's generator. A row without trials or a standard error gets NA.
simulate_draws <- function(fit, draws = NULL) {
  check_memory(24 * as.double(length(draws)) * length(fit$area), "The simulations",
               "Ask for fewer.")
  simulate <- function(at) suppressWarnings(family_value(fit, "simulate", at))
  nan_to_na(by_row_blocks(fit, seq_along(fit$area), simulate, draws))
}

# `n` of the draws: evenly spread, or at random where there are too few.
some_draws <- function(fit, n, arg = rlang::caller_arg(n)) {
  total <- fit$settings$chains * fit$settings$draws
  n <- check_whole(n %||% total, most = 1e6, arg = arg)
  if (n <= total) round(seq(1, total, length.out = n)) else sample.int(total, n, replace = TRUE)
}

# The family at one central value of eta and of its own parameters.
evaluate_centre <- function(fit, rows, means = FALSE, eta = central_eta(fit, rows, means)) {
  parameters <- parameter_draws(fit)
  middle <- if (means) colMeans(parameters) else column_medians(parameters)
  middle <- matrix(middle, 1, dimnames = list(NULL, colnames(parameters)))
  evaluate_at(fit, rows, middle, t(eta))
}

central_eta <- function(fit, rows, means = FALSE) {
  if (is_summarised(fit)) {
    return((if (means) fit$summaries$mean_eta else table_quantile(fit$summaries$eta, 0.5))[rows])
  }
  parameters <- parameter_draws(fit)
  centre <- if (means) colMeans else column_medians
  blocks <- group_blocks(seq_along(rows), nrow(parameters))
  unname(unlist(map_blocks(blocks, function(k) centre(eta_draws(fit, rows[k], parameters)))))
}

column_medians <- function(x) interval_table(x, 0.5)[, "estimate"]
