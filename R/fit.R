#' Fit a disease map
#'
#' Draws from the exact posterior of a regression with a random field over the areas of a map. Row
#' `j` has the linear predictor `eta[j] = x[j, ] %*% beta + b[area[j]]`, plus any groups, walks,
#' smooths and varying slopes: see [smnrf_terms]. An area can have many rows, such as
#' strata or years, or none. The offset is not part of `eta`: a Poisson count has
#' the mean `exp(offset[j] + eta[j])`. So with `offset(log(expected))`, `exp(eta)` is the relative
#' risk, and with `offset(log(population))` it is the rate.
#'
#' An ordinary mixed model, with no map, takes `field = field_none()` and a plain data frame, as in
#' `smnrf_fit(y ~ x + (1 | g), data, field = field_none())`.
#'
#' The sampler tunes itself, and a fit that has not converged warns: see [smnrf_convergence].
#' Press Ctrl-C or Esc to stop a fit.
#'
#' @section Matching rows to areas:
#' The values in the column `area` are matched to the graph's ids. If `graph` is an `sf` map, they
#' can match any of its columns instead. Failing that, the numbers 1, 2, 3 and so on are taken as
#' positions in the graph. An id with no exact match is matched, with a message, if just one area
#' has it when the encoding of accents, stray spaces, case and leading zeros are ignored. Any other
#' is an error that lists the nearest candidates. Without `area`, the rows are in the graph's order,
#' unless the header of a GAL file names one of their columns.
#'
#' The match is then checked against the polygons and the other columns, and the printed fit says
#' how it was made:
#' * If `data` has polygons, it is an error to give a graph that was made from them in another
#'   order. There is a warning if the graph's neighbours are no closer than random pairs of areas.
#' * If `data` and the map share a column of ids that shows another order, that is an error.
#' * A neighbour list from spdep keeps the row names of its map, which are often just old row
#'   numbers. They are used as ids, unless the polygons or a column of ids show that the rows match
#'   in another way.
#' * The numbers from 1 up could be codes, or could be positions in the graph. If the two give
#'   different maps and nothing shows which is meant, there is a warning.
#'
#' A plain table and a graph with no ids hold no such evidence, so their order is up to you.
#'
#' @section Missing values:
#' No row is ever dropped. A row with a missing response adds nothing to the likelihood, but still
#' gets an estimate from the model. So does a row with zero exposure and no case. A missing
#' covariate or offset is an error that names the rows. The table is also checked for totals,
#' overlapping groups and suppressed counts: see [smnrf_tables].
#'
#' @param formula A formula, as in [glm()], with any [smnrf_terms], and the exposure as
#'   `offset(log(exposure))`. A dot
#'   leaves out the geometry, the `area` and `time` columns and the coordinates. The fit keeps the
#'   values of any variables that the formula takes from outside `data`.
#' @param data Polygons or points, as `sf`, `sp`, `terra` or a table with a geometry column; or a
#'   data frame together with `graph` or with `field_gp(coords = )`. The fit keeps a copy.
#' @param family The likelihood: see [smnrf_families].
#' @param field A field: see [smnrf_fields] and [field_gp()]. `NULL` is `field_bym2()` for polygons
#'   or a graph, `field_gp()` for points, and [field_spacetime()] with `time`.
#' @param graph The neighbours, as anything that [smnrf_graph()] takes. `NULL` is the queen
#'   contiguity of `data`. Polygons given here are kept for the maps.
#' @param area A string: the column of `data` that matches rows to the graph's ids. With `NULL`, row
#'   `i` is area `i`, except that rows with the same polygon are one area.
#' @param priors A list of priors, named by parameter: see [smnrf_priors]. Coefficients are flat by
#'   default, and the help of each family and field gives its own.
#' @param chains A whole number of chains.
#' @param draws A whole number: the draws kept from each chain, after warm-up and thinning.
#' @param warmup A whole number: the iterations in which each chain tunes itself.
#' @param thin A whole number: one iteration in this many is kept.
#' @param seed A whole number. `NULL` takes one from R's generator, so that [set.seed()] works.
#' @param cores A whole number of threads. The draws do not depend on it.
#' @param control A list made by [smnrf_control()].
#' @param ... Only catches other packages' arguments, to say what to write instead.
#' @param exposure A string: is the offset the logarithm of `"expected"` counts, which gives
#'   relative risks that are compared with 1, or of a `"population"`, which gives rates that are
#'   compared with the overall rate? `"auto"` judges by the offset's name, by whether it counts
#'   whole people, and by its total. The printed fit says what was assumed, and gives the totals of
#'   cases and people, so that you can check their unit. The draws do not depend on it.
#' @param time A string: the column of `data` that holds each row's year, date or period. Each area
#'   then gets a trend of its own: see [field_spacetime()].
#' @param outcome A string: the column of `data` that says which disease or group each row is for.
#'   Each then gets a field of its own, and they are correlated: see [smnrf_outcomes].
#' @param knots A list of numeric vectors, named by the variables of smooths, as in [mgcv::gam()].
#'   For `s(month, bs = "cc")`, `list(month = c(0.5, 12.5))` gives the ends of the cycle.
#' @return A list of class `smnrf_fit`. It is plain data, which [saveRDS()] stores whole. Its
#'   element `samples` is a [coda::mcmc.list()] of the parameters. For the rest, use
#'   [summary()][summary.smnrf_fit], [smnrf_estimates()], [predict()][predict.smnrf_fit],
#'   [plot()][smnrf_plot], [smnrf_methods] and [smnrf_draws].
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' nc$expected <- nc$BIR74 * sum(nc$SID74) / sum(nc$BIR74)
#' fit <- smnrf_fit(SID74 ~ offset(log(expected)), nc, field = field_bym(tails = "slash"), seed = 1)
#' summary(fit)
#' coda::gelman.diag(fit)
#' plot(fit)
#' @export
smnrf_fit <- function(formula, data, family = poisson(), field = NULL, graph = NULL, area = NULL,
                      priors = list(), chains = 4, draws = 1000, warmup = 500, thin = 1,
                      seed = NULL, cores = getOption("mc.cores", 2), control = smnrf_control(),
                      ..., exposure = c("auto", "expected", "population"), time = NULL,
                      outcome = NULL, knots = NULL) {
  refuse_other_arguments(...)
  refuse_bare_column(rlang::enquo(area), data, "area")
  refuse_bare_column(rlang::enquo(time), data, "time")
  refuse_bare_column(rlang::enquo(outcome), data, "outcome")
  if (!missing(exposure)) refuse_exposure_column(rlang::enquo(exposure), data)
  exposure <- check_choice(exposure, c("auto", "expected", "population"))
  settings <- sampler_settings(chains, draws, warmup, thin, seed, control)
  cores <- check_cores(cores)
  call <- plain_call(match.call())
  within_memory({
    model <- build_model(formula, data, family, field, graph, area, priors, control$prior_only,
                         exposure, time, outcome, knots, settings$sampler == "gibbs")
    warn_of_doubts(sample_model(model, settings, cores, control$progress, call))
  })
}

sample_model <- function(model, settings, cores, progress = FALSE, call = NULL) {
  if (settings$sampler == "gibbs") check_gibbs(model)
  settings <- with_keep(settings, model)
  summarise <- settings$keep == "summaries" && summaries_help(model, settings)
  description <- c(describe_model(model, sampled_rows(model)), list(
    settings = c(settings, singles = isTRUE(getOption("smnrf.singles", TRUE))),
    sampler = settings$sampler,
    summaries = if (summarise) describe_summaries(model, settings)
  ))
  bytes <- check_fit_memory(model, settings, summarise, cores)
  result <- withCallingHandlers(
    if (settings$backend == "future") {
      run_chains_apart("fit", description, cores, progress, bytes)
    } else {
      run_core("fit", c(description, bytes = bytes[["whole"]]), cores, progress, bytes[["whole"]])
    },
    smnrf_error_numerical = function(e) refuse_precise_rows(model)
  )
  new_fit(model, settings, result, call)
}

# What a fit holds besides its model.
fit_results <- c("format", "version", "call", "settings", "samples", "draws", "summaries",
                 "diagnostics", "tuning", "notes")

new_fit <- function(model, settings, result, call) {
  colnames(result$parameters) <- result$names
  result <- with_zero_intercept_restated(result, model, settings)
  # A constant column would make coda's multivariate diagnostics fail.
  free <- !result$names %in% fixed_names(model)
  if (!any(free)) free[] <- TRUE
  variables <- c(result$names[free], paste0("eta[", seq_along(model$area), "]"))
  diagnostics <- lapply(result$diagnostics, function(x) {
    nan_to_na(x[c(free, rep(TRUE, length(model$area)))])
  })
  second <- second_terms(model)
  terms <- list(terms = split_term_draws(result$terms, term_sizes(model)),
                second = split_term_draws(result[["second"]], term_sizes(model, second)))
  results <- list(
    samples = split_chains(result$parameters[, free, drop = FALSE], settings),
    draws = Filter(length, c(lapply(c(result[c("field", "structured")],
                                      split_psi(result$psi, model)), from_core), terms)),
    summaries = if (!is.null(result$summaries)) {
      result$summaries$log_lik <- lapply(result$summaries$log_lik, `[`, order(sampled_rows(model)))
      c(result$summaries, list(joint = read_joint(result$joint, model)))
    },
    diagnostics = list2DF(c(list(variable = variables), diagnostics)),
    tuning = list2DF(result$tuning),
    notes = result$notes
  )
  model$terms <- with_scaling(model$terms, result$term_scaling)
  if (length(second) > 0) model$response$second_terms <- with_scaling(second, result$second_scaling)
  header <- list(format = fit_format, version = unname(getNamespaceVersion("smnrf")), call = call,
                 settings = settings)
  structure(c(header, model, results), class = "smnrf_fit")
}

with_scaling <- function(terms, scaling) {
  Map(c, terms, lapply(scaling, function(x) list(scaling = x)))
}

# Splits the core's mixing variables, in which the field's come first and the cells' follow.
split_psi <- function(psi, model) {
  if (cell_tails(model) == "normal" || length(psi) == 0) {
    return(list(psi = psi))
  }
  own <- seq_len(ncol(psi)) <= ncol(psi) - model$terms$cells$size
  list(psi = if (any(own)) psi[, own, drop = FALSE],
       cell_psi = if (any(own)) psi[, !own, drop = FALSE] else psi)
}

nan_to_na <- function(x) replace(x, is.nan(x), NA)

# do.call() puts whole objects into a call, with their environments, which would swell a saved fit.
# Each such object is replaced by its argument's name.
plain_call <- function(call) {
  call[[1]] <- quote(smnrf_fit)
  for (name in names(call)[-1]) {
    value <- call[[name]]
    if (is.call(value)) {
      attributes(call[[name]]) <- NULL
    } else if (!is.symbol(value) && !rlang::is_syntactic_literal(value)) {
      call[[name]] <- as.symbol(name)
    }
  }
  call
}
