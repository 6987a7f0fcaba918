#' When a fit has converged
#'
#' A fit has converged when the rank-normalised split R-hat is under 1.01 for every parameter and
#' under 1.05 for every `eta`, and every bulk effective sample size is over 400. Otherwise
#' [smnrf_fit()] gives a warning of class `smnrf_warning_convergence`.
#'
#' `fit$diagnostics` holds R-hat and the bulk and tail effective sample sizes of every parameter and
#' every `eta`. With `keep = "summaries"`, see [smnrf_control()].
#' `fit$tuning` holds each chain's acceptance rates.
#'
#' The first remedy is a longer run, with more `draws` and more `warmup`. If that fails, the data
#' probably say little about a variance, and its prior is too vague to make up for it. Use
#' [field_bym2()], whose priors are weakly informative, or set `priors`.
#'
#' @references Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021). Rank-normalization, folding,
#'   and localization. *Bayesian Analysis* 16, 667-718.
#' @name smnrf_convergence
NULL

# One sentence for each criterion that is missed.
convergence_problems <- function(fit) {
  d <- fit$diagnostics
  is_eta <- seq_len(nrow(d)) > coda::nvar(fit$samples)
  high <- which(d$rhat >= ifelse(is_eta, 1.05, 1.01))
  few <- which(d$ess_bulk <= 400)
  unknown <- (is.na(d$rhat) | is.na(d$ess_bulk)) & !constant_by_design(fit)
  c(
    if (length(high) > 0) {
      sprintf("R-hat is too high, up to %.3f, for %s.", max(d$rhat[high]),
              first_few(d$variable[high], 3))
    },
    if (length(few) > 0) {
      sprintf("The bulk ESS is 400 or less, down to %.0f, for %s.", min(d$ess_bulk[few]),
              first_few(d$variable[few], 3))
    },
    if (any(unknown)) {
      sprintf("There are too few distinct draws to judge %s.", first_few(d$variable[unknown], 3))
    }
  )
}

# Which rows of the diagnostics are for variables that fixed priors hold constant.
constant_by_design <- function(fit) {
  fixed <- fixed_names(fit)
  if (!has_field(fit)) {
    moving <- fit$design$x[, setdiff(colnames(fit$design$x), fixed), drop = FALSE]
    fixed <- c(fixed, paste0("eta[", which(rowSums(moving != 0) == 0), "]"))
  }
  fit$diagnostics$variable %in% fixed
}

warn_unless_converged <- function(fit) {
  problems <- convergence_problems(fit)
  if (length(problems) > 0) {
    caution("convergence", c(
      "The chains have not converged, so the results may be wrong.",
      rlang::set_names(sprintf("{problems[%d]}", seq_along(problems)), "x"),
      i = "Run longer: {.code {longer_run(fit$settings)}}.",
      i = "If that does not help, see {.code ?smnrf_convergence}."
    ))
  }
}

longer_run <- function(settings) {
  sprintf("draws = %.0f, warmup = %.0f", max(1000, 4 * settings$draws),
          max(500, 2 * settings$warmup))
}
