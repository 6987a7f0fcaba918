#' Methods for other packages
#'
#' These work once the package that owns the generic is installed.
#'
#' * `posterior::as_draws(fit, what =)` and its relatives: see [smnrf_draws] for `what`.
#' * `loo::loo(fit)`: with each area's own effect integrated out. `loo::waic(fit)` and
#'   `rstantools::log_lik(fit)` are conditional on `eta`, with a column for each observed row.
#' * `rstantools::posterior_predict(fit, draws = NULL)`: new responses, with a row for each of that
#'   whole number of draws, and a column for each row of `data`.
#' * `bayesplot::pp_check(fit, fun = "dens_overlay", draws = 50, ...)`: `fun` is one of bayesplot's
#'   `ppc_` functions, or its name without the prefix. Ranges and predicted rows are left out.
#' * `generics::tidy(fit, conf.level = 0.95)`: a row for each parameter. `generics::glance(fit)`:
#'   one row, with the criteria. `generics::augment(fit)`: the data with `.fitted`, `.resid`
#'   (Pearson), `.estimate`, `.lower` and `.upper`. broom exports these too.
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
#' S3method(rstantools::log_lik, smnrf_fit, log_lik_fit)
#' S3method(rstantools::posterior_predict, smnrf_fit, posterior_predict_fit)
NULL

as_draws_fit <- function(x, what = "parameters", ...) {
  posterior::as_draws_array(coda::as.mcmc.list(x, what))
}

as_draws_df_fit <- function(x, ...) posterior::as_draws_df(as_draws_fit(x, ...))

as_draws_matrix_fit <- function(x, ...) posterior::as_draws_matrix(as_draws_fit(x, ...))

log_lik_fit <- function(object, ...) log_lik_draws(check_fit(object))

loo_fit <- function(x, ...) integrated_loo(check_has_data(check_fit(x)), ...)

waic_fit <- function(x, ...) loo::waic(log_lik_fit(x))

posterior_predict_fit <- function(object, draws = NULL, ...) {
  check_no_dots(...)
  simulate_draws(check_fit(object), some_draws(object, draws))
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
  level <- check_number(list(...)[["conf.level"]] %||% 0.95, 0, 1, "conf.level")
  table <- parameter_table(check_fit(x), level)
  ends <- interval_table(parameter_draws(x), level)
  data.frame(term = rownames(table), estimate = table$median, std.error = table$sd,
             conf.low = ends[, "lower"], conf.high = ends[, "upper"],
             table[c("rhat", "ess_bulk", "ess_tail")], row.names = NULL)
}

glance_fit <- function(x, ...) {
  data.frame(nobs = stats::nobs(x), areas = x$graph$n,
             converged = length(convergence_problems(x)) == 0, smnrf_criteria(x))
}

augment_fit <- function(x, ...) {
  check_no_dots(...)
  estimates <- estimate_groups(check_fit(x), seq_along(x$area), 0.95, 0)
  add_columns(x$data, list(.fitted = stats::fitted(x), .resid = stats::residuals(x),
                           .estimate = estimates$estimate, .lower = estimates$lower,
                           .upper = estimates$upper))
}
