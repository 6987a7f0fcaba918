#' When a fit has converged
#'
#' @description
#' [smnrf_fit()] checks its chains, and gives a warning of class `smnrf_warning_convergence` if they
#' have not converged. It checks the parameters, and the linear predictor `eta` of every row. A fit
#' has converged when all of these hold:
#'
#' * The rank-normalised split R-hat, which is near 1 when the chains agree, is under 1.01 for every
#'   parameter and under 1.05 for every `eta`.
#' * Every bulk and tail effective sample size is over 400.
#' * Rounding error did not shape the fit, in the sense given below.
#'
#' `fit$diagnostics` holds R-hat and the bulk and tail effective sample sizes of every parameter and
#' every `eta`. A fit with `keep = "summaries"` has simpler diagnostics for `eta`: see
#' [smnrf_control()]. `fit$tuning` holds each chain's acceptance rates.
#'
#' The sampler rejects a proposed move when rounding error keeps it from computing the density
#' there. `fit$tuning$rounding` is the mean number of such rejections in a sweep, which is one pass
#' of the sampler through its updates of the parameters. If that number is above 0.02 in any chain,
#' rounding error counts as having shaped the fit, because the rejections keep the chain out of part
#' of the posterior. R-hat can still be perfect, since every chain is kept out of the same part. The
#' cause is either a `nu` far below 1, or data that are far more precise than the field's prior,
#' such as a standard error near zero. A longer run does not help. Correct such data, or give `nu` a
#' prior that keeps it away from zero.
#'
#' For a high R-hat or a small effective sample size, the first remedy is a longer run, with more
#' `draws` and more `warmup`. If that fails, the data probably say little about one of the
#' variances, and the prior on that variance is too vague to make up for it. Use [field_bym2()],
#' whose priors are weakly informative, or set `priors`.
#'
#' @references Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021). Rank-normalization, folding,
#'   and localization. *Bayesian Analysis* 16, 667-718.
#' @name smnrf_convergence
NULL

# Returns a sentence for each criterion of convergence that the fit misses.
convergence_problems <- function(fit) {
  d <- fit$diagnostics
  is_eta <- seq_len(nrow(d)) > coda::nvar(fit$samples)
  high <- which(d$rhat >= ifelse(is_eta, 1.05, 1.01))
  few <- function(ess, name) {
    rows <- which(ess <= 400)
    if (length(rows) > 0) {
      sprintf("The %s effective sample size (ESS) should be over 400, and is down to %.0f for %s.",
              name, min(ess[rows]),
              first_few(d$variable[rows], 3))
    }
  }
  no_tail <- is.na(d$ess_tail) & !(is_eta & is_summarised(fit))
  unknown <- (is.na(d$rhat) | is.na(d$ess_bulk) | no_tail) & !constant_by_design(fit)
  c(
    if (is_walled_in(fit)) {
      sprintf("Rounding error shaped the fit: it stopped up to %.0f moves in every 100 iterations.",
              100 * max(fit$tuning$rounding))
    },
    if (length(high) > 0) {
      sprintf("The chains disagree: R-hat is too high, up to %.3f, for %s.", max(d$rhat[high]),
              first_few(d$variable[high], 3))
    },
    few(d$ess_bulk, "bulk"), few(d$ess_tail, "tail"),
    if (any(unknown)) {
      sprintf("There are too few distinct draws to judge %s.", first_few(d$variable[unknown], 3))
    }
  )
}

is_walled_in <- function(fit) any(fit$tuning$rounding > 0.02)

# The rows whose standard error is tiny beside the others'.
precise_rows <- function(model) {
  if (model$family$name == "normal") {
    at <- c(model$response$values, mu = NA, link = model$family$link)
    se <- replace(linked_errors(at), !model$response$observed, NA)
    which(se < 1e-4 * max(model$response$unit, se, na.rm = TRUE))
  }
}

refuse_precise_rows <- function(model) {
  refuse_rows(seq_along(model$area) %in% precise_rows(model), model$ids, kind = "numerical", c(
    "The model cannot be computed, with a standard error so near zero in {where}.",
    i = "Correct the standard error, or set the response to {.code NA} to have it predicted."
  ))
}

convergence_remedy <- function(fit) {
  if (!is_walled_in(fit)) {
    paste0("Run longer (", longer_run(fit$settings), "), or see ?smnrf_convergence.")
  } else if (length(precise_rows(fit)) > 0) {
    paste0("Check the standard error near zero in ", name_rows(precise_rows(fit), fit$ids),
           ", or use field_bym2().")
  } else {
    "Look for extreme values in the data and the priors, and see ?smnrf_convergence."
  }
}

# Marks the rows of the diagnostics whose variable is constant because of a fixed prior.
constant_by_design <- function(fit) {
  fixed <- fixed_names(fit)
  if (!has_field(fit) && length(fit$terms) == 0) {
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
      i = "{convergence_remedy(fit)}"
    ))
  }
}

longer_run <- function(settings) {
  sprintf("draws = %.0f, warmup = %.0f", max(1000, 4 * settings$draws),
          max(500, 2 * settings$warmup))
}
