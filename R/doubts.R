# Warnings about a finished fit and its data.

warn_of_doubts <- function(fit) {
  warn_unless_converged(fit)
  if (!fit$prior_only) {
    warn_if_defaults_decide(fit)
    warn_if_trends_differ(fit)
    warn_if_zeros_follow_size(fit)
    warn_of_implausible_zeros(fit)
  }
  fit
}

warn_if_defaults_decide <- function(fit) {
  if (!any(prior_kinds(fit$priors) %in% c("normal", "student"))) {
    return()
  }
  parameters <- Filter(function(parameter) parameter$kind == "real", model_parameters(fit))
  given <- function(name) any(c(name, parameters[[name]]$group) %in% names(fit$given_priors))
  decided <- prior_decides(fit, setdiff(Filter(Negate(given), names(parameters)), zero_intercept))
  if (length(decided) > 0) {
    caution("prior", c(
      "The default prior, not the data, decides {first_few(decided)}.",
      i = "Centre and scale the covariates, as in {.code I(year - 2020)}, or set {.arg priors}."
    ))
  }
}

# Picks out the coefficients, among `names`, that their prior decides. That is so if the posterior
# is nearly as wide as the prior or lies outside it, or if the normal priors together pull the
# coefficient by more than half a posterior standard deviation.
prior_decides <- function(fit, names) {
  priors <- lapply(fit$priors[names], prior_quantiles, c(0.005, 0.25, 0.75, 0.995))
  priors <- Filter(Negate(is.null), priors)
  if (length(priors) == 0) {
    return(character())
  }
  draws <- parameter_draws(fit)[, names(priors), drop = FALSE]
  prior <- do.call(cbind, priors)
  posterior <- apply(draws, 2, stats::quantile, c(0.25, 0.5, 0.75))
  normal <- prior_kinds(fit$priors[names(priors)]) == "normal"
  slope <- normal * (colMeans(prior) - colMeans(draws)) / ((prior[3, ] - prior[2, ]) / 1.349)^2
  pull <- drop(stats::cov(draws) %*% slope) / apply(draws, 2, stats::sd)
  names(which(posterior[3, ] - posterior[1, ] > 0.7 * (prior[3, ] - prior[2, ]) |
                posterior[2, ] < prior[1, ] | posterior[2, ] > prior[4, ] | abs(pull) > 0.5))
}
