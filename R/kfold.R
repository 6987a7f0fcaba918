#' K-fold cross-validation
#'
#' `loo::kfold(fit)` says how well a model predicts rows that it has not seen. The observed rows are
#' split into *folds*. The model is fitted again without the responses of each fold in turn, and
#' each of those rows is scored by the logarithm of its mean likelihood over the new draws. Pass the
#' results for several fits to [loo::loo_compare()]. Prefer this to `looic` when [smnrf_compare()]
#' warns that leave-one-out is unreliable. It takes about `K` times as long as the fit did.
#'
#' Choose the folds by what the model is for. Folds of rows test how it smooths. With your own
#' columns, `folds = ~ county` tests how it predicts an area with no data, `~ region` a whole part
#' of the map, and `~ year` a missing year.
#' The default folds depend on the rows alone, so two fits to one table get the same.
#'
#' Each refit keeps the fit's priors and sampler settings, the bases of its smooths, and the grids
#' of its walks. A fold is refused if it holds every observed row of some level of a fixed factor,
#' since that level would have no estimate. Make such a factor a group term, or choose other folds.
#'
#' If all the rows of an area or a group are held out, the refit has no data on its effect. The
#' score is then averaged over that effect's distribution in each draw. That lowers the Monte Carlo
#' error. There is a warning if a row's score still rests on very few draws.
#'
#' @usage NULL
#' @section Arguments:
#' The call is `loo::kfold(x, K = 10, folds = NULL)`.
#' * `x`: a fit from [smnrf_fit()].
#' * `K`: a whole number of folds, from 2 up. It is cut to the number of rows or groups, so
#'   `K = nobs(x)` leaves out one row at a time.
#' * `folds`: `NULL` to put the rows into `K` folds at random; a one-sided formula of columns, to
#'   keep the rows of each of its groups in one fold; or a vector with the fold of each row of the
#'   data.
#' @return A list of classes `kfold` and `loo`. Its `estimates` and `pointwise` hold `elpd_kfold`,
#'   the score, of which more is better; `p_kfold`, the effective number of parameters; and
#'   `kfoldic`, which is -2 times the score. The attribute `folds` has each row's fold, and `mcse`
#'   the Monte Carlo standard error of the total score.
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' spatial <- smnrf_fit(SID74 ~ offset(log(BIR74)), nc, draws = 500, seed = 1)
#' flat <- update(spatial, field = field_none())
#' if (requireNamespace("loo", quietly = TRUE)) {
#'   loo::loo_compare(list(spatial = loo::kfold(spatial, K = 5), flat = loo::kfold(flat, K = 5)))
#' }
#' @name smnrf_kfold
#' @rawNamespace S3method(loo::kfold, smnrf_fit, kfold_fit)
NULL

# The loo package names this argument `K`.
kfold_fit <- function(x, K = 10, folds = NULL, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  fit <- check_has_data(check_fit(x))
  fold <- choose_folds(fit, check_whole(K, least = 2), folds)
  warn_unused(c(K = !missing(K) && is.atomic(folds) && !is.null(folds) &&
                  K != max(fold, na.rm = TRUE)), "{.arg folds} gives every row's fold")
  held <- unname(split(seq_along(fold), fold))
  models <- Map(function(k, number) without_responses(fit, k, number), held, seq_along(held))
  full <- draw_rows(fit)
  found <- within_memory(map_blocks(seq_along(held), function(number) {
    settings <- replace(fit$settings, c("seed", "backend"),
                        list(bitwXor(fit$settings$seed, number), "threads"))
    refit <- sample_model(models[[number]], settings, default_cores())
    cbind(held_out_scores(refit, held[[number]], full),
          converged = length(convergence_problems(refit)) == 0)
  }))
  scores <- do.call(rbind, found)[order(unlist(held)), , drop = FALSE]
  warn_of_rough_folds(scores, sum(!vapply(found, `[`, 0, 1, "converged")), length(held))
  new_kfold(scores, fit, fold)
}

# Each row's fold, numbered from 1. It is NA for a row with no response.
choose_folds <- function(fit, count, folds) {
  rows <- own_rows(fit)
  seen <- fit$response$observed
  columns <- if (inherits(folds, "formula")) grouping_columns(folds, fit, rows, "folds") else
    list(folds = folds %||% seq_along(seen))
  if (!all(vapply(columns, is.atomic, NA), lengths(columns) == length(seen))) {
    refuse_argument(folds, "folds", paste("a formula, or a fold for each of the",
                                          big(length(seen)), "rows"))
  }
  for (name in names(columns)) {
    refuse_rows(is.na(columns[[name]]) & seen, rows$ids, "{.var {name}} is missing in {where}.")
  }
  group <- number_rows(lapply(columns, `[`, seen), sum(seen))
  if (max(group) < 2) fail("argument", "{.arg folds} must make at least two folds.")
  if (is.null(folds) || inherits(folds, "formula")) {
    group <- with_seed(1, sample(rep_len(seq_len(count), max(group))))[group]
  } else {
    group <- match(folds[seen], sort(unique(folds[seen])))
  }
  replace(rep(NA_integer_, length(seen)), seen, group)
}

# The fit's model, in which the rows numbered `k` have no likelihood. `number` is their fold.
without_responses <- function(fit, k, number) {
  model <- unclass(fit)[setdiff(names(fit), fit_results)]
  model$response$observed[k] <- FALSE
  refuse <- function(e) {
    fail("improper", c(
      "The model cannot be fitted without fold {number}, which holds {name_rows(k, fit$ids)}.",
      i = "Choose other folds. If this fold holds all the rows of a factor's level, write that
           factor
           as a group term, such as {.code (1 | g)}."
    ), parent = e)
  }
  withCallingHandlers(smnrf_error = refuse, {
    check_levels_observed(model, lost = k)
    suppressWarnings(check_propriety(model), classes = "smnrf_warning")
  })
  model
}

# A matrix with the `score` of each of the rows numbered `k`, and its Monte Carlo `variance`.
#
# Given the rest of a draw, the effects that no row of the `refit` informs give a held-out row's eta
# a normal distribution, p. The row's likelihood is integrated over p by importance sampling with
# two points. One is the draw's own eta, which comes from p. The other comes from a normal q that is
# fitted to the row's eta in the `full` draws, and so lies where the likelihood is high. Each point
# has the weight p / (p + q). This is the balance heuristic of multiple importance sampling, which
# is unbiased whatever q is.
held_out_scores <- function(refit, k, full) {
  draws <- draw_rows(refit)
  count <- count_draws(draws)
  law_of <- uninformed_law(refit, k, draws)
  by_row <- function(x) rep(x, each = count)
  with_seed(refit$settings$seed, do.call(rbind, lapply(in_blocks(k, count), function(k) {
    second <- second_draws(draws, k)
    ln_likelihood <- function(eta) {
      at <- evaluate_at(refit, k, draws$parameters, eta, draws$rows, second = second)
      ln <- suppressWarnings(family_value(refit, "ln_density", at))
      replace(ln, is.nan(ln), -Inf)
    }
    eta <- eta_draws(draws, k)
    law <- law_of(k)
    if (all(law$sd == 0)) {
      return(log_mean_likelihood(ln_likelihood(eta), draws$settings$chains))
    }
    ends <- interval_table(eta_draws(full, k), 0.8)
    centre <- by_row(ends[, "estimate"])
    spread <- by_row((ends[, "upper"] - ends[, "lower"]) / 2)
    weighted <- function(point) {
      odds <- stats::dnorm(point, eta + law$shift, law$sd, TRUE) -
        stats::dnorm(point, centre, spread, TRUE)
      ln_likelihood(point) + stats::plogis(odds, log.p = TRUE)
    }
    own <- weighted(eta)
    other <- weighted(array(stats::rnorm(length(eta), centre, spread), dim(eta)))
    both <- pmax(own, other) + log1p(exp(-abs(own - other)))
    plain <- which(law$sd == 0 | is.nan(both))
    if (length(plain) > 0) both[plain] <- ln_likelihood(eta)[plain]
    log_mean_likelihood(both, draws$settings$chains)
  })))
}

# Returns the log of each row's mean likelihood, from a matrix `ln` of draws by rows. Its Monte
# Carlo variance is estimated from five batches in each chain.
log_mean_likelihood <- function(ln, chains) {
  top <- apply(ln, 2, max)
  scaled <- exp(sweep(ln, 2, replace(top, top == -Inf, 0)))
  batch <- ceiling(seq_len(nrow(ln)) * 5 * chains / nrow(ln))
  means <- rowsum(scaled, batch) / as.vector(table(batch))
  cbind(score = top + log(colMeans(scaled)),
        variance = apply(means, 2, stats::var) / nrow(means) / colMeans(scaled)^2)
}

# Returns a function of some of the `held` rows. It describes the sum of the effects that no
# observed row informs, given the rest of each draw: `sd` is its standard deviation, and `shift` is
# its mean less its drawn value.
uninformed_law <- function(refit, held, draws) {
  seen <- observed_rows(refit)
  areas <- if (has_field(refit) && !is_summarised(refit)) setdiff(refit$area[held],
                                                                  refit$area[seen])
  field <- if (length(areas) > 0) {
    run_core("unseen_areas", c(describe_draws(refit), list(unseen = areas - 1L)), progress = FALSE,
             bytes = working_bytes(refit, 1) + pointwise_bytes(refit, TRUE) * 2)
  }
  independent <- Filter(function(term) {
    term$kind == "group" || (term$kind == "cells" && term$tails == "normal")
  }, refit$terms)
  unseen <- lapply(independent,
                   function(term) term$weight * !term$node[, 1] %in% term$node[seen, 1])
  covariances <- averaged_terms(refit, lapply(unseen, function(x) list(averaged = x)),
                                draws$parameters)
  effects <- Map(replace, draws$terms[names(unseen)], "weight", lapply(unseen, list))
  function(k) {
    shift <- variance <- matrix(0, count_draws(draws), length(k))
    column <- match(refit$area[k], areas)
    if (any(!is.na(column))) {
      shift[, !is.na(column)] <- field$shift[, stats::na.omit(column)]
      variance[, !is.na(column)] <- field$sd[, stats::na.omit(column)]^2
    }
    list(shift = shift - term_sum(effects, k), sd = sqrt(variance + level_variance(covariances, k)))
  }
}

warn_of_rough_folds <- function(scores, unconverged, folds) {
  if (unconverged > 0) {
    caution("convergence", c("{unconverged} of the {folds} refits did not converge.",
                             i = "Fit the model with more {.arg draws}, which the refits then
                                  use."))
  }
  # If a score's variance is above 0.25, it rests on a handful of draws and is probably too low.
  rough <- sum(!(scores[, "variance"] < 0.25) %in% TRUE)
  if (rough > 0) {
    caution("loo", c(
      "The score of {big(rough)} of the {big(nrow(scores))} rows rests on very few draws, and may be
       too low. The model predicts those rows badly.",
      i = "Fit the model with more {.arg draws}, which the refits then use."
    ))
  }
}

new_kfold <- function(scores, fit, fold) {
  score <- scores[, "score"]
  pointwise <- cbind(elpd_kfold = score, p_kfold = pointwise_terms(fit)$log_mean - score,
                     kfoldic = -2 * score)
  rownames(pointwise) <- NULL
  estimates <- cbind(Estimate = colSums(pointwise),
                     SE = sqrt(nrow(pointwise) * apply(pointwise, 2, stats::var)))
  result <- structure(list(estimates = estimates, pointwise = pointwise), class = c("kfold", "loo"),
                      K = max(fold, na.rm = TRUE), folds = fold,
                      mcse = sqrt(sum(scores[, "variance"])))
  with_response_hash(result, fit)
}
