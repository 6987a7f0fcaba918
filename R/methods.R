#' R's usual methods for a fit
#'
#' Point values are posterior medians, and intervals are equal-tailed.
#'
#' * `coef()`, `vcov()` and `confint()` are for the regression coefficients. `confint()` also takes
#'   any other parameter by name.
#' * `fitted()` is each row's mean, offset included. As in [glm()], it is a probability for the
#'   binomial.
#' * `residuals()` are measured from those fitted values. They are `NA` for a count that is a range,
#'   and for a row with no response or no exposure.
#' * `simulate()` draws new responses from the posterior predictive distribution.
#' * `logLik()` is the log-likelihood at the posterior means, or at the medians if the areas or
#'   cells have heavy tails. Its `df` is the effective number of parameters, which is `pd` in
#'   [smnrf_criteria()].
#' * `update()` fits again with a changed formula or other arguments. The rest, the seed included,
#'   come from the fit. A new `field` or `family` starts from its default priors, and the fit's
#'   `backend` is not kept: give `control` again to use another than the default.
#'
#' @param object,x A fit from [smnrf_fit()].
#' @param parm A character or numeric vector: the parameters. By default, the coefficients.
#' @param level A number between 0 and 1.
#' @param type A string. `"pearson"` residuals are divided by the response's standard deviation, and
#'   `"response"` ones are on the scale of `fitted()`. Fitted values are on the scale of the
#'   `"response"` or of the `"link"`.
#' @param newdata A data frame with the covariates and the offset, as in
#'   [predict()][predict.smnrf_fit]. `NULL` is the fit's own data.
#' @param nsim A whole number of simulations.
#' @param seed A whole number, or `NULL` to use R's generator as it stands.
#' @param formula A formula, in which a dot stands for what was there.
#' @param ... For `update()`, arguments of [smnrf_fit()], and the generic's `formula.` and
#'   `evaluate`. Any other argument gets a warning.
#' @return What each method gives for a [glm()].
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' fit <- smnrf_fit(SID74 ~ I(NWBIR74 / BIR74) + offset(log(BIR74)), nc, seed = 1)
#' cbind(coef(fit), confint(fit))
#' head(cbind(nc$SID74, fitted(fit), residuals(fit), simulate(fit, 2)))
#' @name smnrf_methods
#' @importFrom stats coef confint fitted formula logLik nobs residuals simulate update vcov
NULL

# The coefficients, fixed or not, and then the other free parameters.
all_draws <- function(fit) {
  parameters <- parameter_draws(fit)
  others <- setdiff(colnames(parameters), colnames(fit$design$x))
  cbind(coefficient_draws(fit, parameters), parameters[, others, drop = FALSE])
}

#' @rdname smnrf_methods
#' @export
coef.smnrf_fit <- function(object, ...) {
  # No coefficient is ever aliased, so the argument `complete` would change nothing.
  warn_dots(..., known = "complete")
  apply(coefficient_draws(check_fit(object)), 2, stats::median)
}

#' @rdname smnrf_methods
#' @export
vcov.smnrf_fit <- function(object, ...) {
  warn_dots(..., known = "complete")
  stats::cov(coefficient_draws(check_fit(object)))
}

#' @rdname smnrf_methods
#' @export
confint.smnrf_fit <- function(object, parm = NULL, level = 0.95, ...) {
  warn_dots(...)
  draws <- all_draws(check_fit(object))
  level <- check_number(level, 0, 1)
  names <- if (is.character(parm)) parm else colnames(draws)[parm %||%
                                                               seq_len(ncol(object$design$x))]
  for (name in names) check_choice(name, colnames(draws), "parm")
  ends <- interval_table(draws[, names, drop = FALSE], level)[, -1, drop = FALSE]
  dimnames(ends) <- list(names, paste(format(50 + c(-50, 50) * level, trim = TRUE), "%"))
  ends
}

#' @rdname smnrf_methods
#' @export
fitted.smnrf_fit <- function(object, ..., newdata = NULL, type = c("response", "link")) {
  warn_dots(...)
  fit <- check_fit(object)
  type <- check_choice(type, c("response", "link"))
  rows <- new_rows(fit, newdata, c("offset", rate_parts(fit)))
  k <- seq_along(rows$area)
  eta <- central_eta(fit, k, rows)
  if (has_zeros(fit$family) && type == "response") {
    at <- evaluate_centre(fit, k, eta, rows)
    return(as.vector(at$mu * ifelse(at$mu == 0, 0, family_value(fit, "gain", at))))
  }
  linked <- eta + rows$offset
  if (type == "link") linked else inverse_link(fit$family)(linked)
}

#' @rdname smnrf_methods
#' @export
residuals.smnrf_fit <- function(object, type = c("pearson", "response"), ...) {
  type <- check_choice(type, c("pearson", "response"))
  warn_dots(...)
  parts <- residual_parts(check_fit(object))
  trials <- object$response$values$trials %||% 1
  parts$error / if (type == "pearson") sqrt(parts$variance) else trials
}

# For each row, `error` is the response less its fitted mean, and `variance` is its fitted variance.
residual_parts <- function(fit) {
  k <- seq_along(fit$area)
  at <- evaluate_centre(fit, k, central_eta(fit, k))
  error <- response_values(fit) - as.vector(family_value(fit, "mean", at))
  list(error = error, variance = as.vector(family_value(fit, "variance", at)) + 0 * error)
}

# The Pearson residual of each group of rows. By default those are the areas that have rows, in
# order of first appearance.
area_residuals <- function(fit, group = area_groups(fit), parts = residual_parts(fit)) {
  parts <- lapply(parts, group_sums, group)
  nan_to_na(parts$error / sqrt(parts$variance))
}

#' @rdname smnrf_methods
#' @export
simulate.smnrf_fit <- function(object, nsim = 1, seed = NULL, ..., newdata = NULL) {
  fit <- check_fit(object)
  draws <- draw_rows(fit, counted_rows(fit, newdata))
  warn_dots(...)
  nsim <- check_whole(nsim, most = 1e6)
  seed <- check_whole(seed %||% sample.int(.Machine$integer.max, 1), -.Machine$integer.max,
                      arg = "seed")
  total <- count_draws(draws)
  y <- with_seed(seed, t(simulate_draws(draws, sample.int(total, nsim, replace = nsim > total))))
  structure(stats::setNames(as.data.frame(y), paste0("sim_", seq_len(nsim))), seed = seed)
}

#' @rdname smnrf_methods
#' @export
nobs.smnrf_fit <- function(object, ...) {
  warn_dots(..., known = "use.fallback")
  length(observed_rows(check_fit(object)))
}

#' @rdname smnrf_methods
#' @export
logLik.smnrf_fit <- function(object, ...) {
  object <- check_has_data(check_fit(object))
  warn_dots(...)
  k <- observed_rows(object)
  eta <- central_eta(object, k, means = !has_heavy_effects(object))
  centre <- -deviance_at_centre(object, k, eta) / 2
  pd <- 2 * (centre - sum(pointwise_terms(object)$mean))
  structure(centre, df = pd, nobs = stats::nobs(object), class = "logLik")
}

#' @rdname smnrf_methods
#' @export
formula.smnrf_fit <- function(x, ...) {
  warn_dots(..., known = "env")
  check_fit(x)$design$formula
}
