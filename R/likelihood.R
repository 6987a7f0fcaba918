# The likelihood and the predictive distribution of a fit's rows, draw by draw.

# Gathers what a family's functions need for the `rows` numbered `k`. That is the mean `mu` with its
# offset, the `dispersion`, the linear predictor `excess` of the zeros, and the response. `eta` has
# a row for each row of `parameters`, and a column for each of `k`. It lacks the offset, unless
# `with_offset`. `second` holds the same draws of the second predictor, which is that of the zeros
# or of a precision. It can be NULL if that predictor has no terms, and is then worked out from the
# `parameters`.
evaluate_at <- function(fit, k, parameters, eta, rows = own_rows(fit), with_offset = FALSE,
                        second = NULL) {
  by_row <- function(x) rep.int(x[k], rep.int(nrow(parameters), length(k)))
  values <- rows$response$values
  plain <- Filter(function(x) !is.null(x) && !is.matrix(x), values)
  # An exact count is its own upper limit, so `upper` shares the memory of `y`.
  exact <- identical(values$upper[k], values$y[k])
  at <- lapply(if (exact) plain[names(plain) != "upper"] else plain, by_row)
  if (exact) at$upper <- at$y
  if (!with_offset) eta <- eta + by_row(rows$offset)
  at$mu <- inverse_link(fit$family["link"])(eta)
  at$bounds <- fit$family$bounds
  at$link <- fit$family$link
  second <- second %||% second_draws(list(fit = fit, rows = rows, parameters = parameters), k)
  dispersion <- definition_of(fit$family)$dispersion
  if (!is.null(dispersion)) {
    at$dispersion <- if (!is.null(values$z)) exp(second) else
      unname(parameter_values(fit, dispersion, parameters))
  }
  if (has_zeros(fit$family)) at$excess <- second + at[["excess_offset"]] %||% 0
  at
}

# Evaluates the family's function `name`, and returns a matrix with the shape of `at$mu`.
family_value <- function(fit, name, at) {
  value <- definition_of(fit$family)[[name]](at)
  if (identical(dim(value), dim(at$mu))) value else array(value, dim(at$mu))
}

# Applies `f` to the result of evaluate_at() for the rows numbered `k`, and binds the columns. It
# works a block of rows at a time, so that temporary values stay small. `draws` come from
# draw_rows(). `kept` has the numbers of the draws to use, which can repeat.
by_row_blocks <- function(draws, k, f, kept = NULL) {
  if (!is.null(kept) && length(kept) < nrow(draws$parameters)) {
    draws <- thin_draws(draws, kept)
    kept <- NULL
  }
  take <- function(x) if (is.null(kept) || is.null(x)) x else x[kept, , drop = FALSE]
  parameters <- take(draws$parameters)
  within_memory(do.call(cbind, map_blocks(in_blocks(k, nrow(draws$parameters)), function(k) {
    eta <- take(eta_draws(draws, k, with_offset = TRUE))
    second <- take(second_draws(draws, k))
    f(evaluate_at(draws$fit, k, parameters, eta, draws$rows, with_offset = TRUE, second = second))
  })))
}

# The numbers of the rows that have a response. `x` is a fit, or a list of rows (see rows.R).
observed_rows <- function(x) which(x$response$observed)

# The observed rows that are not ranges.
exact_rows <- function(fit) which(!is.na(fit$response$raw))

# Each row's response, on the user's scale. It is NA for a range, and for a missing response.
response_values <- function(fit) {
  replace(to_bounds(fit$response$values$y, fit$family$bounds), is.na(fit$response$raw), NA)
}

log_lik_draws <- function(draws) {
  check_draws_fit(draws, 2 * length(draws$rows$area))
  by_row_blocks(draws, observed_rows(draws$rows), function(at) {
    family_value(draws$fit, "ln_density", at)
  })
}

# Summarises each observed row's log-likelihood over the draws: its `mean`, its `variance`, and
# `log_mean`, the log of the mean likelihood. `integrate` adds the row's leave-one-out log density
# `left_out`, with its Pareto `k` and the `efficiency` of its draws. `whole` adds those `draws`
# themselves. `mean_eta` has a value for every row, observed or not.
pointwise_terms <- function(fit, integrate = FALSE, whole = FALSE) {
  terms <- if (is_summarised(fit)) {
    c(fit$summaries$log_lik, fit$summaries[c("last_eta", "mean_eta")])
  } else {
    input <- c(describe_draws(fit), whole = whole, integrate = integrate)
    run_core("leave_out", input, default_cores(),
             bytes = working_bytes(fit, default_cores()) + pointwise_bytes(fit, integrate))
  }
  # The core gives each log-likelihood as a difference from its value in the last draw, so that
  # constants cancel. That value is added back here.
  rows <- observed_rows(fit)
  draw <- thin_draws(draw_second(fit), count_draws(fit))
  last <- evaluate_at(fit, rows, draw$parameters, t(terms$last_eta[rows]), draw$rows,
                      second = second_draws(draw, rows))
  anchor <- drop(family_value(fit, "ln_density", last))
  relative <- c("mean", "log_mean", if (length(terms$left_out) > 0) "left_out")
  terms[relative] <- lapply(terms[relative], `+`, anchor)
  if (whole) terms$draws <- terms$draws + rep(anchor, each = nrow(terms$draws))
  terms
}

# A model and all its draws, as the core reads them.
describe_draws <- function(fit) {
  parameters <- shift_zero_intercept(all_draws(fit), fit, 1)
  draws <- c(list(parameters = parameters), fit$draws[names(fit$draws) != "cell_psi"])
  c(describe_model(fit), list(names = colnames(parameters), chains = fit$settings$chains,
                              draws = draws))
}

pointwise_bytes <- function(fit, integrate) {
  draw_bytes(fit$settings, integrate * length(fit$area) + 8 * default_cores()) +
    (60 * fit$settings$chains + default_cores() * 400) * length(fit$area) +
    default_cores() * 300 * (area_columns(fit) + sum(term_sizes(fit, all_terms(fit))))
}

# Simulates a response for every row, with R's random numbers. A row gets NA if its trials or its
# standard error are unknown.
simulate_draws <- function(draws, kept = NULL) {
  k <- seq_along(draws$rows$area)
  check_memory(24 * as.double(length(kept)) * length(k), "The simulations", "Ask for fewer.")
  simulate <- function(at) suppressWarnings(family_value(draws$fit, "simulate", at))
  nan_to_na(by_row_blocks(draws, k, simulate, kept))
}

# Chooses `n` of the draws of `x`, and returns their numbers. They are evenly spaced, or are drawn
# with replacement if `x` has fewer than `n`.
some_draws <- function(x, n, arg = rlang::caller_arg(n)) {
  total <- count_draws(x)
  n <- check_whole(n %||% total, most = 1e6, arg = arg)
  if (n <= total) round(seq(1, total, length.out = n)) else sample.int(total, n, replace = TRUE)
}

# Does what evaluate_at() does, at one central value of `eta` for each of the rows numbered `k`. The
# parameters and the second predictor are taken at their medians, or at their `means`.
evaluate_centre <- function(fit, k, eta, rows = own_rows(fit), means = FALSE) {
  parameters <- parameter_draws(fit)
  middle <- if (means) colMeans(parameters) else column_medians(parameters)
  middle <- matrix(middle, 1, dimnames = list(NULL, colnames(parameters)))
  evaluate_at(fit, k, middle, t(eta), rows, second = central_second(fit, k, rows, means))
}

# The median of eta in the rows numbered `k`, or its mean.
central_eta <- function(fit, k, rows = own_rows(fit), means = FALSE) {
  same <- if (is_summarised(fit)) same_fitted_rows(fit, rows)[k] else rep(NA_integer_, length(k))
  eta <- rep(NA_real_, length(k))
  if (is_summarised(fit)) {
    eta <- (if (means) fit$summaries$mean_eta else table_quantile(fit$summaries$eta, 0.5))[same]
  }
  if (anyNA(same)) {
    draws <- draw_rows(fit, rows)
    centre <- if (means) colMeans else column_medians
    blocks <- in_blocks(k[is.na(same)], count_draws(draws))
    eta[is.na(same)] <- unlist(map_blocks(blocks, function(k) centre(eta_draws(draws, k))))
  }
  eta
}

column_medians <- function(x) interval_table(x, 0.5)[, "estimate"]
