#' A simulation study
#'
#' Simulates data sets from known parameters, on your own map and covariates, fits each, and
#' reports how well the parameters are recovered. Each data set has a new draw of the field.
#'
#' The response in `data` is used only to give the numbers of trials of a binomial model, and to
#' tell which rows are missing. The response column can be absent altogether. Counts are simulated
#' as exact numbers, never as ranges.
#'
#' @inheritParams smnrf_fit
#' @param truth A named list or vector of numbers: the value of every coefficient and of every
#'   parameter of the field and the family. A parameter that `priors` fixes can be left out.
#' @param replicates A whole number of data sets.
#' @param level A number between 0 and 1: the probability of the equal-tailed intervals.
#' @param estimate A string: use the posterior `"mean"` or the posterior `"median"` as the estimate
#'   from each fit?
#' @param cores A whole number of data sets to fit at once. The results do not depend on it. On
#'   Windows the data sets are fitted in turn, and `cores` is the number of threads for each fit.
#'   With `backend = "future"` in `control`, [future::plan()] decides instead.
#' @return A data frame with a row for each parameter that was estimated. It has the parameter's
#'   `truth`, and the `mean`, `sd` and root mean squared error `rmse` of its estimates.
#'   `relative_bias` is the mean divided by the truth, minus 1. `coverage` is the share of the
#'   intervals that contain the truth. The attribute `replicates` holds the estimates from each data
#'   set, and whether its fit `converged`.
#'
#'   Fits that did not converge are included, with a warning. A data set that cannot be fitted, for
#'   example because it has no case, is left out, with a warning that gives the cause.
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' truth <- c("(Intercept)" = -6, sigma = 0.4, phi = 0.7)
#' smnrf_study(deaths ~ offset(log(BIR74)), nc, truth, replicates = 10, seed = 1)
#' @export
smnrf_study <- function(formula, data, truth, family = poisson(), field = NULL, graph = NULL,
                        area = NULL, priors = list(), replicates = 50, level = 0.95,
                        estimate = c("mean", "median"), chains = 4, draws = 1000, warmup = 500,
                        thin = 1, seed = NULL, cores = getOption("mc.cores", 2),
                        control = smnrf_control(), time = NULL, outcome = NULL, knots = NULL) {
  refuse_bare_column(rlang::enquo(outcome), data, "outcome")
  refuse_bare_column(rlang::enquo(time), data, "time")
  refuse_bare_column(rlang::enquo(area), data, "area")
  settings <- sampler_settings(chains, draws, warmup, thin, seed, control)
  replicates <- check_whole(replicates, least = 2, most = 1e5)
  level <- check_number(level, 0, 1)
  estimate <- check_choice(estimate, c("mean", "median"))
  cores <- check_cores(cores)

  model <- prepare_model(formula, with_blank_response(formula, as_spatial(data, table = FALSE)),
                         family, field, graph, area, time, outcome, knots)
  model <- with_response(model, model$design$y)
  warn_of_unused_knots(model)
  warn_if_not_logged(model)
  warn_if_untied(model)
  truth <- check_truth(truth, model, priors)
  seeds <- with_seed(settings$seed, sample.int(.Machine$integer.max, replicates))
  apart <- settings$backend == "future"
  forks <- .Platform$OS.type == "unix"
  study <- list(model = model, truth = truth, priors = priors, level = level, estimate = estimate,
                settings = replace(settings, "backend", "threads"),
                cores = if (forks || apart) 1L else cores)
  results <- if (apart) {
    in_futures(seeds, study_replicate, list(study), control$progress)
  } else {
    parallel::mclapply(seeds, study_replicate, study, mc.cores = if (forks) cores else 1L)
  }
  study_table(results, truth)
}

# One data set's estimates, or the error that stopped it.
study_replicate <- function(seed, study) {
  one <- function(model, truth) {
    y <- simulate_from(model, truth, seed)
    gibbs <- study$settings$sampler == "gibbs"
    model <- suppressMessages(with_priors(with_response(model, y), study$priors, gibbs = gibbs))
    fit <- sample_model(model, replace(study$settings, "seed", seed), study$cores)
    free <- names(truth)[prior_kinds(fit$priors[names(truth)]) != "fixed"]
    draws <- parameter_draws(fit)[, free, drop = FALSE]
    list(estimate = apply(draws, 2, switch(study$estimate, mean = mean, median = stats::median)),
         interval = interval_table(draws, study$level),
         converged = length(convergence_problems(fit)) == 0)
  }
  tryCatch(suppressWarnings(one(study$model, study$truth), classes = "smnrf_warning"),
           error = identity)
}

with_blank_response <- function(formula, data) {
  response <- check_formula(formula, "formula", sides = 2)[[2]]
  if (is.data.frame(data) && is.symbol(response) && !deparse(response) %in% names(data)) {
    data[[deparse(response)]] <- rep(NA_real_, nrow(data))
  }
  data
}

# The value of every parameter, as a list in the model's order.
check_truth <- function(truth, model, priors) {
  if (!rlang::is_named(truth) || !all(vapply(truth, is_number, NA))) {
    refuse_argument(truth, "truth", "a named list of numbers")
  }
  parameters <- model_parameters(model)
  resolved <- resolve_priors(priors, parameters)
  fixed <- resolved[prior_kinds(resolved) == "fixed"]
  truth <- c(as.list(truth), lapply(fixed, function(prior) prior$arguments$value))
  if (!setequal(names(truth), names(parameters))) {
    fail("argument", c("{.arg truth} must give a value for each parameter, and nothing else.",
                       i = "They are {first_few(dQuote(names(parameters), FALSE), 200)}."))
  }
  truth[names(parameters)]
}

# Simulates one response. Its eta is a draw from the prior, with every parameter fixed at the truth.
simulate_from <- function(model, truth, seed) {
  prior <- with_priors(model, lapply(truth, prior_fixed), prior_only = TRUE)
  settings <- list(chains = 1L, draws = 1L, warmup = 500L, thin = 1L, seed = -seed,
                   sampler = "auto", keep = "all", backend = "threads")
  # If there is no psi to sample and the sampler's whitening is exact, the first draw is exact and
  # needs no warm-up.
  exact <- model$field$tails == "normal" && !any(vapply(model$terms, is_on_cells, NA)) &&
    !has_second_terms(model)
  if (exact) settings$warmup <- 0L
  draw <- draw_rows(sample_model(prior, settings, 1L))
  y <- drop(with_seed(seed, simulate_draws(draw)))
  missing <- is.na(model$response$values$y)
  if (!all(missing)) y[missing] <- NA
  trials <- model$response$values$trials
  if (is.null(trials)) y else cbind(y, trials - y)
}

# Evaluates `code` with R's generator at `seed`, and then restores it.
with_seed <- function(seed, code) {
  withr::with_seed(seed, code, "Mersenne-Twister", "Inversion", "Rejection")
}

study_table <- function(results, truth) {
  done <- vapply(results, function(result) is.list(result) && !is.null(result$estimate), NA)
  if (!all(done)) report_failures(results[!done], length(results))
  results <- results[done]
  estimates <- do.call(rbind, lapply(results, `[[`, "estimate"))
  truth <- unlist(truth[colnames(estimates)])
  covered <- do.call(rbind, lapply(results, function(result) {
    result$interval[, "lower"] <= truth & truth <= result$interval[, "upper"]
  }))
  converged <- vapply(results, `[[`, NA, "converged")
  if (!all(converged)) {
    caution("convergence", c("{sum(!converged)} of {length(converged)} fits did not converge.",
                             i = "They are included in the table. Try more {.arg draws}."))
  }
  table <- data.frame(
    parameter = names(truth), truth = truth, mean = colMeans(estimates),
    relative_bias = ifelse(truth == 0, NA, colMeans(estimates) / truth - 1),
    sd = apply(estimates, 2, stats::sd), rmse = sqrt(colMeans(sweep(estimates, 2, truth)^2)),
    coverage = colMeans(covered), row.names = NULL
  )
  structure(table, replicates = data.frame(replicate = which(done), converged, estimates,
                                           check.names = FALSE))
}

report_failures <- function(failures, total) {
  cause <- if (inherits(failures[[1]], "condition")) failures[[1]]
  if (is.null(cause)) fail("worker", "A worker process died. It may have run out of memory.")
  if (length(failures) == total) {
    fail("data", "No simulated data set could be fitted.", parent = cause)
  }
  caution("study",
          c("{length(failures)} of {total} data sets could not be fitted, and are left out.",
                     i = "The first: {conditionMessage(cause)}"))
}
