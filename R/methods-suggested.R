#' Methods for other packages
#'
#' These work once the package that owns the generic is installed. For emmeans, insight and
#' `posterior_epred()`, see [smnrf_frame].
#'
#' * `posterior::as_draws(fit, what =)` and its relatives: see [smnrf_draws] for `what`.
#' * `loo::loo(fit)`: with each area's own effect integrated out. Its `p_loo` counts those effects.
#'   `loo::waic(fit)` and `rstantools::log_lik(fit, newdata = NULL)` are conditional on `eta`, with
#'   a column for each observed row.
#' * `loo::kfold(fit)`: see [smnrf_kfold].
#' * `rstantools::posterior_predict(fit, draws = NULL, newdata = NULL)`: simulated responses, with a
#'   row for each draw and a column for each row of the data. `draws` is the number of draws, and
#'   `NULL` gives them all.
#' * `bayesplot::pp_check(fit, fun = "dens_overlay", draws = 50, ...)`: `fun` is one of bayesplot's
#'   `ppc_` functions, or its name without the prefix. Ranges and predicted rows are left out.
#' * `generics::tidy(fit, conf.int = TRUE, conf.level = 0.95, exponentiate = FALSE)`: a row for each
#'   parameter. `exponentiate` applies to the coefficients' estimates and intervals.
#' * `generics::glance(fit)`: one row, with the criteria.
#' * `generics::augment(fit)`: the data with `.fitted` and its interval `.lower` to `.upper`, which
#'   include the offset; `.resid` (Pearson); and `.estimate`, `.estimate_lower` and
#'   `.estimate_upper`, which leave it out. broom exports these three generics too.
#'
#' `newdata` is as in [predict()][predict.smnrf_fit], with the offset's columns, and the response's
#' where they are needed. An argument that a method has no use for gets a warning or an error.
#'
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' fit <- smnrf_fit(SID74 ~ offset(log(BIR74)), nc, seed = 1)
#' if (requireNamespace("generics", quietly = TRUE)) generics::tidy(fit)
#' if (requireNamespace("loo", quietly = TRUE)) loo::loo(fit)
#' @name smnrf_suggested
#' @rawNamespace
#' S3method(bayesplot::pp_check, smnrf_fit, pp_check_fit)
#' S3method(generics::augment, smnrf_fit, augment_fit)
#' S3method(generics::glance, smnrf_fit, glance_fit)
#' S3method(generics::tidy, smnrf_fit, tidy_fit)
#' S3method(loo::loo, smnrf_fit, loo_fit)
#' S3method(loo::waic, smnrf_fit, waic_fit)
#' S3method(posterior::as_draws, smnrf_fit, as_draws_fit)
#' S3method(posterior::as_draws_array, smnrf_fit, as_draws_fit)
#' S3method(posterior::as_draws_df, smnrf_fit, as_draws_df_fit)
#' S3method(posterior::as_draws_matrix, smnrf_fit, as_draws_matrix_fit)
#' S3method(posterior::as_draws_list, smnrf_fit, as_draws_list_fit)
#' S3method(posterior::as_draws_rvars, smnrf_fit, as_draws_rvars_fit)
#' S3method(rstantools::log_lik, smnrf_fit, log_lik_fit)
#' S3method(rstantools::posterior_predict, smnrf_fit, posterior_predict_fit)
NULL

as_draws_fit <- function(x, what = "parameters", ...) {
  posterior::as_draws_array(coda::as.mcmc.list(x, what, ...))
}

as_draws_df_fit <- function(x, ...) posterior::as_draws_df(as_draws_fit(x, ...))

as_draws_matrix_fit <- function(x, ...) posterior::as_draws_matrix(as_draws_fit(x, ...))

as_draws_list_fit <- function(x, ...) posterior::as_draws_list(as_draws_fit(x, ...))

as_draws_rvars_fit <- function(x, ...) posterior::as_draws_rvars(as_draws_fit(x, ...))

log_lik_fit <- function(object, ..., newdata = NULL) {
  warn_dots(...)
  fit <- check_fit(object)
  log_lik_draws(draw_rows(fit, new_rows(fit, newdata, c("offset", "y"))))
}

smoothed_loo <- function(terms, r_eff = NULL, ...) {
  r_eff <- r_eff %||% terms$efficiency
  if (length(r_eff) == 1) r_eff <- rep(r_eff, ncol(terms$draws))
  explain_failure(loo::loo(terms$draws, r_eff = replace(r_eff, is.na(r_eff), 1), ...),
                  "The loo package could not use these arguments.", "argument")
}

loo_fit <- function(x, ...) {
  known <- c("r_eff", "save_psis", "cores", "is_method")
  warn_dots(..., known = known)
  fit <- check_has_data(check_fit(x))
  given <- list(...)
  check_draws_fit(need_all_draws(fit), 8 * length(fit$area) + area_columns(fit))
  terms <- pointwise_terms(fit, integrate = TRUE, whole = TRUE)
  result <- do.call(smoothed_loo, c(list(terms), given[intersect(names(given), known)]))
  # loo takes p_loo from the integrated likelihood, which would leave the areas' effects uncounted.
  p_loo <- terms$log_mean - result$pointwise[, "elpd_loo"]
  totals <- c(sum(p_loo), sqrt(length(p_loo)) * stats::sd(p_loo))
  result$pointwise[, "p_loo"] <- p_loo
  result$estimates["p_loo", ] <- totals
  result[intersect(c("p_loo", "se_p_loo"), names(result))] <- as.list(totals)
  with_response_hash(result, fit)
}

waic_fit <- function(x, ...) {
  warn_dots(...)
  with_response_hash(loo::waic(log_lik_fit(x)), x)
}

# Marks a result with a hash of the response. loo_compare() warns if its results' hashes differ.
with_response_hash <- function(result, fit) {
  response <- c(describe_response(fit), survey_sizes(fit))
  structure(result, yhash = rlang::hash(rapply(response, signif, "numeric", how = "replace",
                                               digits = 10)))
}

posterior_predict_fit <- function(object, draws = NULL, ..., newdata = NULL) {
  check_no_dots(...)
  fit <- check_fit(object)
  drawn <- draw_rows(fit, counted_rows(fit, newdata))
  simulate_draws(drawn, some_draws(drawn, draws))
}

pp_check_fit <- function(object, fun = "dens_overlay", draws = 50, ...) {
  if (!is.function(fun)) {
    known <- sub("^ppc_", "", bayesplot::available_ppc())
    fun <- getExportedValue("bayesplot", paste0("ppc_", check_choice(fun, as.vector(known))))
  }
  rows <- exact_rows(check_fit(object))
  fun(response_values(object)[rows], posterior_predict_fit(object, draws)[, rows, drop = FALSE],
      ...)
}

tidy_fit <- function(x, ...) {
  warn_dots(..., known = c("conf.int", "conf.level", "exponentiate"))
  given <- list(...)
  level <- check_number(given[["conf.level"]] %||% 0.95, 0, 1, "conf.level")
  table <- parameter_table(check_fit(x), level)
  ends <- interval_table(parameter_draws(x), level)
  table <- data.frame(term = rownames(table), estimate = table$median, std.error = table$sd,
                      conf.low = ends[, "lower"], conf.high = ends[, "upper"],
                      table[c("rhat", "ess_bulk", "ess_tail")], row.names = NULL)
  if (check_flag(given[["exponentiate"]] %||% FALSE, "exponentiate")) {
    rows <- table$term %in% colnames(x$design$x)
    columns <- c("estimate", "conf.low", "conf.high")
    table[rows, columns] <- exp(table[rows, columns])
  }
  intervals <- check_flag(given[["conf.int"]] %||% TRUE, "conf.int")
  table[intervals | !startsWith(names(table), "conf.")]
}

glance_fit <- function(x, ...) {
  warn_dots(...)
  x <- check_fit(x)
  data.frame(nobs = stats::nobs(x), areas = x$graph$n,
             converged = length(convergence_problems(x)) == 0, smnrf_criteria(x))
}

augment_fit <- function(x, ...) {
  check_no_dots(...)
  fit <- check_fit(x)
  estimates <- row_estimates(fit, own_rows(fit), 0.95)
  ends <- fitted_bounds(fit)
  add_columns(fit$data, list(
    .fitted = stats::fitted(fit), .resid = stats::residuals(fit), .estimate = estimates$estimate,
    .lower = ends$lower, .upper = ends$upper,
    .estimate_lower = estimates$lower, .estimate_upper = estimates$upper
  ))
}

fitted_bounds <- function(fit) {
  k <- seq_along(fit$area)
  if (is_summarised(fit) && !has_zeros(fit$family)) {
    return(lapply(c(lower = 0.025, upper = 0.975), function(p) {
      inverse_link(fit$family)(table_quantile(fit$summaries$eta, p) + fit$design$offset)
    }))
  }
  ends <- by_row_blocks(draw_rows(fit), k, function(at) {
    t(interval_table(mean_with_offset(fit, at), 0.95))
  })
  as.data.frame(t(ends))
}

# The draws of what fitted() gives: the whole mean, or a probability for the binomial.
mean_with_offset <- function(fit, at) {
  gain <- if (has_zeros(fit$family)) ifelse(at$mu == 0, 0, family_value(fit, "gain", at)) else 1
  to_bounds(at$mu, at$bounds) * gain
}
