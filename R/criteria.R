#' Criteria for choosing a model
#'
#' Smaller is better for all of them. The deviance is -2 times the log-likelihood of the observed
#' rows given `eta`, with all its constants.
#'
#' * `dbar`, `pd`, `dic`: the posterior mean deviance; that minus the deviance at the posterior
#'   means of `eta` and of the family's parameters (or medians, if each area has its own heavy tail:
#'   see [smnrf_fields]); and their sum.
#' * `bic`: `dbar + pd * log(n) / 2`, as in Torres-Avilés et al. It is **not** Schwarz's BIC.
#' * `gg`: Gelfand and Ghosh's loss, the sum over rows of the predictive variance and the squared
#'   predictive error. It is `NA`, with a message, for ranges and where that variance is infinite.
#' * `waic`: conditional on `eta`, as the loo package defines it. With one effect for each row it is
#'   optimistic.
#' * `looic`: leave-one-out cross-validation, which scores how well the other rows predict each row.
#'   It is the criterion to prefer. It needs no refits, because it reweights the draws by
#'   Pareto-smoothed importance sampling. A diagnostic called the Pareto k says whether that worked
#'   for a row, and a k above 0.7 means that it did not. `pareto_k` is the largest k, `high_k`
#'   counts the rows above 0.7, and `loo::loo(fit)` gives every row's k. To keep k low, the field's
#'   effect in the row's area is averaged over (integrated out). No other effect is. So k can be
#'   high if a group of [smnrf_terms] has very few rows, and in fits over `time` or with several
#'   outcomes. For `keep = "summaries"`, see [smnrf_control()].
#'
#' @section Choosing between fits:
#' `smnrf_compare()` says in a message which fit predicts best, or that the data cannot choose. They
#' cannot when a fit's `looic_diff` is under twice its standard error, or under 4.
#'
#' It warns when `looic` is unreliable, which is when any row's Pareto k is above 0.7, or when a fit
#' keeps summaries and so has no Pareto k. Use [`loo::kfold()`][smnrf_kfold] then.
#'
#' @param fit A fit from [smnrf_fit()].
#' @param by A string: give one row for the `"fit"`, or one for each `"outcome"`?
#' @param ... Fits to the same response and rows, or one list of them. Names label them.
#' @param what A string: compare the `"criteria"`, or set the `"parameters"` side by side?
#' @param level A number between 0 and 1: the probability of the parameters' HPD intervals.
#' @return A data frame with a row for each fit. `smnrf_compare()` keeps their order, and adds the
#'   `model`'s label, the difference `looic_diff` from the best fit's `looic`, and the standard
#'   error `looic_se` of that difference. With `what = "parameters"` it has a row for each
#'   parameter, and a column of text for each fit. That gives the posterior mean, the standard
#'   deviation in round brackets, and the interval in square brackets.
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' null <- smnrf_fit(SID74 ~ offset(log(BIR74)), nc, draws = 500, seed = 1)
#' race <- update(null, . ~ . + I(NWBIR74 / BIR74))
#' smnrf_criteria(null)
#' smnrf_compare(null, race)
#' smnrf_compare(null, race, what = "parameters")
#' @export
smnrf_criteria <- function(fit, by = c("fit", "outcome")) {
  fit <- check_fit(fit)
  by_outcome <- check_choice(by, c("fit", "outcome")) == "outcome"
  if (by_outcome && !has_outcome(fit)) fail("argument", "This needs a fit with {.arg outcome}.")
  within_memory({
    terms <- criteria_terms(fit)
    structure(if (by_outcome) outcome_criteria(fit, terms) else criteria_of(fit, terms),
              pointwise = NULL)
  })
}

#' @rdname smnrf_criteria
#' @export
smnrf_compare <- function(..., what = c("criteria", "parameters"), level = 0.95) {
  given <- list(...)
  if (any(vapply(given, inherits, NA, "loo"))) {
    fail("argument", "{.fn smnrf_compare} takes fits. Pass these to {.fn loo::loo_compare}.")
  }
  labels <- vapply(eval(substitute(alist(...))),
                   function(x) if (is.symbol(x)) deparse(x) else "", "")
  if (length(given) == 1 && !inherits(given[[1]], "smnrf_fit")) {
    fits <- as_fits(given[[1]])
  } else {
    fits <-
      as_fits(stats::setNames(given, ifelse(nzchar(rlang::names2(given)), names(given), labels)))
  }
  if (check_choice(what, c("criteria", "parameters")) == "parameters") {
    return(compare_parameters(fits, check_number(level, 0, 1)))
  }
  warn_unused(c(level = !missing(level)), "the criteria have no intervals")
  tables <- within_memory(lapply(fits, criteria_of))
  table <- data.frame(model = names(fits), do.call(rbind, tables), row.names = NULL)
  best <- tables[[c(which.min(table$looic), 1)[1]]]
  gap <- function(other) attr(other, "pointwise") - attr(best, "pointwise")
  table$looic_diff <- table$looic - best$looic
  table$looic_se <- vapply(tables, function(x) stats::sd(gap(x)) * sqrt(length(gap(x))), 0,
                           USE.NAMES = FALSE)
  if (length(unique(lapply(fits, survey_sizes))) > 1) {
    caution("model", c(
      "These criteria cannot be compared, so {.var looic_diff} is NA.",
      i = "A fit with {.fn smnrf_survey} can be compared only with other fits of that family that
           have the same effective sample sizes."
    ))
    table[c("looic_diff", "looic_se")] <- NA_real_
  }
  unreliable <- warn_of_unreliable_loo(table, fits)
  if (length(fits) > 1) tell_of_choice(table, unreliable)
  table
}

# Warns of each fit whose leave-one-out estimate is unreliable, and returns whether there was one.
warn_of_unreliable_loo <- function(table, fits) {
  rows <- length(observed_rows(fits[[1]]))
  reasons <- ifelse(vapply(fits, is_summarised, NA),
                    "keeps summaries, so its LOO is rough and cannot be checked",
                    ifelse(table$high_k > 0, sprintf("has a Pareto k above 0.7 in %s of %s rows",
                                                     big(table$high_k), big(rows)), NA))
  reasons <- paste0("`", table$model, "` ", reasons, ".")[!is.na(reasons)]
  if (length(reasons) > 0) {
    caution("loo", c(
      "Leave-one-out cross-validation (LOO) is unreliable here. {reasons[1]}",
      rlang::set_names(as_bullets(reasons[-1]), rep("x", length(reasons) - 1)),
      i = "Refit with {.code loo::kfold(fit)}, and pass the results to {.fn loo::loo_compare}."
    ))
  }
  length(reasons) > 0
}

# A difference in LOOIC below this changes no prediction that matters, however small its error.
least_looic_diff <- 4

tell_of_choice <- function(table, unreliable) {
  if (anyNA(table$looic_diff)) {
    return()
  }
  close <- table$model[table$looic_diff < pmax(2 * table$looic_se, least_looic_diff)]
  if (length(close) > 1) {
    tell("The data cannot choose between {first_few(paste0('`', close, '`'), 12)}: the difference in
          LOOIC is small, or within two standard errors.")
  } else if (unreliable) {
    tell("{.code {close}} has the lowest LOOIC, but LOO is too unreliable here to choose by.")
  } else {
    tell("{.code {close}} predicts best, by more than two standard errors of LOOIC.")
  }
}

# Turns one fit or a list into a list of fits with distinct names, and checks that all have the same
# data.
as_fits <- function(fits) {
  if (inherits(fits, "smnrf_fit")) fits <- list(fits)
  if (!is.list(fits) || length(fits) == 0) refuse_argument(fits, "fit", "a fit, or a list of fits")
  fits <- lapply(fits, check_fit, arg = "fit")
  labels <- rlang::names2(fits)
  labels[labels == ""] <- vapply(fits[labels == ""], function(fit) format(whole_field(fit)), "")
  names(fits) <- make.unique(labels, " ")
  other <- !vapply(fits, same_response, NA, fits[[1]])
  if (any(other)) {
    fail("data", c(
      "{first_few(names(fits)[other])} and {names(fits)[1]} were fitted to different data.",
      i = "Fits can be compared only on the same response, with the same rows in the same order, and
           both as counts or both as measurements."
    ))
  }
  fits
}

describe_response <- function(fit) {
  values <- fit$response$values
  seen <- fit$response$observed
  lapply(list(seen, to_bounds(values$y, fit$family$bounds)[seen], values$upper[seen]), unname)
}

survey_sizes <- function(fit) fit$response$values[["size"]][fit$response$observed]

same_response <- function(a, b) {
  isTRUE(all.equal(describe_response(a), describe_response(b), tolerance = 1e-12))
}

check_has_data <- function(fit) {
  if (fit$prior_only) fail("argument",
                           "This needs a posterior, and the fit has only draws from the prior.")
  fit
}

has_heavy_effects <- function(fit) mixing_of(fit$field) == "area" || cell_tails(fit) != "normal"

# The results of pointwise_terms() that have a value for each observed row. Two more are added:
# `centre`, the value of eta at which the deviance is taken, and the number of the `row`.
criteria_terms <- function(fit) {
  check_has_data(fit)
  fits <- is_summarised(fit) || pointwise_bytes(fit, TRUE) < available_memory() - stored_bytes(fit)
  if (!fits) {
    tell("{.var looic} is NA, because the draws of every row's likelihood would not fit in memory.")
  }
  terms <- pointwise_terms(fit, integrate = fits)
  rows <- observed_rows(fit)
  terms$centre <- if (has_heavy_effects(fit)) central_eta(fit, rows) else terms$mean_eta[rows]
  terms$row <- rows
  lapply(rlang::set_names(c("mean", "variance", "log_mean", "left_out", "k", "centre", "row")),
         function(name) as.double(terms[[name]])[seq_along(rows)])
}

# The memory that the core needs for its copy of the draws.
stored_bytes <- function(fit) as.double(utils::object.size(fit$draws))

deviance_at_centre <- function(fit, k, eta) {
  at <- evaluate_centre(fit, k, eta, means = !has_heavy_effects(fit))
  -2 * sum(family_value(fit, "ln_density", at))
}

criteria_of <- function(fit, terms = criteria_terms(fit)) {
  dbar <- -2 * sum(terms$mean)
  pd <- dbar - deviance_at_centre(fit, terms$row, terms$centre)
  table <- data.frame(
    dbar, pd, dic = dbar + pd, bic = dbar + pd * log(length(terms$mean)) / 2,
    gg = predictive_loss(fit, terms$row), waic = -2 * sum(terms$log_mean - terms$variance),
    looic = -2 * sum(terms$left_out), pareto_k = max(terms$k), high_k = sum(terms$k > 0.7)
  )
  structure(table, pointwise = -2 * terms$left_out)
}

outcome_criteria <- function(fit, terms) {
  node <- fit$outcome$node[observed_rows(fit)]
  table_by_outcome(fit, function(outcome) criteria_of(fit, lapply(terms, `[`, node == outcome)))
}

# Gelfand and Ghosh's predictive loss, summed over the observed rows numbered `k`.
predictive_loss <- function(fit, k) {
  reason <- if (!all(k %in% exact_rows(fit))) {
    "some counts are ranges"
  } else if (has_heavy_effects(fit) && fit$family$name %in% c("negbin", "gamma")) {
    "the predictive variance is infinite under heavy-tailed effects with this family"
  }
  if (!is.null(reason)) {
    tell("The predictive loss {.var gg} is NA, because {reason}.")
    return(NA_real_)
  }
  # The shortcut for summaries treats the other parameters as independent of eta, which is too rough
  # if the zeros or the precision have terms of their own.
  if (is_summarised(fit) && !has_second_terms(fit)) {
    return(summarised_loss(fit, k))
  }
  # The variance of the means and the squared error of their mean add up to a mean square.
  sum(by_row_blocks(draw_rows(fit), k, function(at) {
    error <- family_value(fit, "mean", at) - to_bounds(at$y, at$bounds)
    t(colMeans(family_value(fit, "variance", at) + error^2))
  }))
}

compare_parameters <- function(fits, level) {
  tables <- lapply(fits, parameter_table, level)
  parameter <- unique(unlist(lapply(tables, rownames)))
  columns <- lapply(tables, function(table) {
    shown <- lapply(table, significant, 3)
    text <- sprintf("%s (%s) [%s, %s]", shown$mean, shown$sd, shown$hpd_lower, shown$hpd_upper)
    c(text, "")[match(parameter, rownames(table), length(text) + 1)]
  })
  tell("Each entry is the posterior mean, its (standard deviation), and its [{100 * level}% highest
        posterior density interval].")
  data.frame(parameter, columns, check.names = FALSE)
}
