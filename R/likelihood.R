# The likelihood and the predictive distribution of a fit's rows, draw by draw.

# What a family's functions read, for the matrix `eta` with a row for each row of `parameters` and a
# column for each of `rows`: the mean `mu` with its offset, the `dispersion`, and the response.
evaluate_at <- function(fit, rows, parameters, eta = eta_draws(fit, rows, parameters)) {
  by_row <- function(x) rep(x[rows], each = nrow(eta))
  values <- fit$response$values
  at <- lapply(Filter(function(x) !is.null(x) && !is.matrix(x), values), by_row)
  at$mu <- inverse_link(fit$family["link"])(eta + by_row(fit$design$offset))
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
  array(definition_of(fit$family)[[name]](at), dim(at$mu))
}

# Binds the columns of `f(at)` over blocks of `rows`, so that temporary values stay small.
by_row_blocks <- function(fit, rows, f, draws = NULL) {
  parameters <- parameter_draws(fit)
  draws <- draws %||% seq_len(nrow(parameters))
  blocks <- split(rows, (seq_along(rows) - 1) %/% max(1, 1e6 %/% nrow(parameters)))
  within_memory(do.call(cbind, lapply(unname(blocks), function(rows) {
    eta <- eta_draws(fit, rows, parameters)[draws, , drop = FALSE]
    f(evaluate_at(fit, rows, parameters[draws, , drop = FALSE], eta))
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
pointwise_terms <- function(fit) {
  if (is_summarised(fit)) {
    return(summarised_terms(fit))
  }
  terms <- by_row_blocks(fit, observed_rows(fit), function(at) {
    log_lik <- family_value(fit, "ln_density", at)
    rbind(colMeans(log_lik), column_variances(log_lik), column_log_means(log_lik))
  })
  list(mean = terms[1, ], variance = terms[2, ], log_mean = terms[3, ])
}

# The draws of the log-likelihood, with each area's own effect integrated out.
integrated_log_lik <- function(fit) {
  log_lik <- log_lik_draws(fit)
  if (!has_field(fit)) {
    return(log_lik)
  }
  parameters <- shift_zero_intercept(all_draws(fit), fit, 1)
  input <- list(names = colnames(parameters), parameters = parameters, effect = fit$draws$field,
                structured = area_draws(fit, "structured"), psi = fit$draws[["psi"]] %||% numeric(),
                term_effects = do.call(cbind, fit$draws$terms %||% list(numeric())))
  log_lik + t(run_core("leave_out", c(describe_model(fit), input), default_cores(),
                       bytes = working_bytes(fit, default_cores()) + 8 * length(log_lik)))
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
evaluate_centre <- function(fit, rows, means = FALSE) {
  parameters <- parameter_draws(fit)
  middle <- if (means) colMeans(parameters) else column_medians(parameters)
  middle <- matrix(middle, 1, dimnames = list(NULL, colnames(parameters)))
  evaluate_at(fit, rows, middle, t(central_eta(fit, rows, means)))
}

central_eta <- function(fit, rows, means = FALSE) {
  if (is_summarised(fit)) {
    return((if (means) fit$summaries$mean_eta else table_quantile(fit$summaries$eta, 0.5))[rows])
  }
  parameters <- parameter_draws(fit)
  centre <- if (means) colMeans else column_medians
  blocks <- group_blocks(seq_along(rows), nrow(parameters))
  unlist(lapply(blocks, function(k) centre(eta_draws(fit, rows[k], parameters))), use.names = FALSE)
}

column_medians <- function(x) interval_table(x, 0.5)[, "estimate"]

column_variances <- function(x) colSums(sweep(x, 2, colMeans(x))^2) / (nrow(x) - 1)

# The logarithm of each column's mean of exp(x).
column_log_means <- function(x) {
  top <- apply(x, 2, max)
  top + log(colMeans(exp(sweep(x, 2, top))))
}
