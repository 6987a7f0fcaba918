#' The draws of a fit
#'
#' These functions give the posterior draws of a fit. `as.mcmc.list()` and `as.array()` keep the
#' chains apart. `as.mcmc()` and `as.matrix()` pool the chains, one after the other. A fit with
#' `keep = "summaries"` has fewer draws of its area effects than of its parameters: see
#' [smnrf_control()].
#'
#' [coda::gelman.diag()], [coda::effectiveSize()] and [coda::HPDinterval()] take the fit itself,
#' as do bayesplot's `mcmc_` functions. [coda::traceplot()] and tests of single chains, such as
#' [coda::geweke.diag()] and [coda::heidel.diag()], take `fit$samples`.
#'
#' @param x,obj A fit from [smnrf_fit()].
#' @param what A string that says which draws to give:
#'   * `"parameters"`: the coefficients and other parameters that are not fixed, and `spatial_share`
#'     or `range` if the field has it.
#'   * `"eta"`: the linear predictor without the offset, for each row of `data` in its order.
#'   * `"field"`: each area's whole effect, in the order of the graph.
#'   * `"structured"`: the spatially correlated part of each area's effect, on the scale of `eta`.
#'   * `"psi"`: the mixing variables of a heavy-tailed field (see [smnrf_fields]). Global mixing has
#'     a single `psi`, and area mixing has a `psi` for each area. Edge mixing has a `psi` for each
#'     edge, in the order of `as.data.frame(fit$graph)`.
#'   * `"trend"`, `"interaction"` and `"cells"`: those parts of [field_spacetime()]. `"cell_psi"`
#'     gives the mixing variables of heavy-tailed cells. A cell is one area at one time, and cells
#'     are sorted by area and then by time. The `"field"` of [field_ar()] is in that order too.
#'   * A term, such as `"rw2(age)"` or `"(1 | g)"`: its effects on the scale of `eta`. They leave
#'     out any ordinary coefficients that the term adds to the model, such as the slope of `age`.
#'     See [smnrf_effects()]. A term of the formula `zero`, such as `"zero_(1 | g)"`, is on the
#'     scale of the log odds of a zero. A term of the formula `precision` is on the scale of the log
#'     precision.
#' @param prob A number: the probability of the interval.
#' @param ... Any other argument gets a warning.
#' @return An `mcmc.list`, an `mcmc` object, a matrix with a row for each draw, or an array of draws
#'   by chains by variables. `HPDinterval()` gives a matrix of highest-density intervals from the
#'   pooled chains, with a row for each variable.
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' fit <- smnrf_fit(SID74 ~ offset(log(BIR74)), nc, seed = 1)
#' coda::HPDinterval(fit)
#' coda::geweke.diag(fit$samples)[[1]]
#' as.matrix(fit, what = "eta")[1:3, 1:3]
#' @name smnrf_draws
NULL

#' @rdname smnrf_draws
#' @export
as.matrix.smnrf_fit <- function(x, what = "parameters", ...) {
  x <- check_fit(x)
  warn_dots(...)
  labels <- if (rlang::is_string(what)) find_terms(x, what)
  if (length(labels) > 0) {
    return(within_memory(named_term_draws(x, labels)))
  }
  what <- check_choice(what, c("parameters", "eta", "field", "structured", "psi", "cell_psi",
                               names(whole_terms(x))))
  if (what == "parameters") {
    return(parameter_draws(x))
  }
  if (what == "psi" && mixing_of(x$field) == "global") {
    return(parameter_draws(x)[, "psi", drop = FALSE])
  }
  if (what %in% c("psi", "cell_psi")) {
    return(psi_draws(x, what))
  }
  if (what != "eta") {
    return(within_memory(numbered(area_draws(x, joint_draws(x), what), what)))
  }
  draws <- draw_rows(x)
  check_draws_fit(draws, 2 * length(x$area))
  within_memory(numbered(eta_draws(draws), what))
}

numbered <- function(draws, name) {
  draws <- as_doubles(draws)
  colnames(draws) <- paste0(name, "[", seq_len(ncol(draws)), "]")
  draws
}

psi_draws <- function(fit, what) {
  if (what == "psi" && mixing_of(fit$field) != "none") {
    return(within_memory(numbered(need_all_draws(fit)$draws[["psi"]], what)))
  }
  if (cell_tails(fit) == "normal") {
    fail("argument", "A field with normal tails has no {.val {what}}.")
  }
  within_memory(numbered(need_all_draws(fit)$draws$cell_psi, what))
}

# The sampler's settings that describe `draws`. A fit that keeps summaries has fewer whole draws
# than its own settings say.
settings_of <- function(draws, fit) {
  if (nrow(draws) == count_draws(fit)) fit$settings else joint_settings(fit)
}

#' @rdname smnrf_draws
#' @export
as.array.smnrf_fit <- function(x, what = "parameters", ...) {
  draws <- as.matrix(x, what, ...)
  array(draws, c(settings_of(draws, x)$draws, x$settings$chains, ncol(draws)),
        list(iteration = NULL, chain = NULL, variable = colnames(draws)))
}

#' @rdname smnrf_draws
#' @importFrom coda as.mcmc.list
#' @method as.mcmc.list smnrf_fit
#' @export
as.mcmc.list.smnrf_fit <- function(x, what = "parameters", ...) {
  draws <- as.matrix(x, what, ...)
  within_memory(split_chains(draws, settings_of(draws, x)))
}

#' @rdname smnrf_draws
#' @importFrom coda as.mcmc
#' @export
as.mcmc.smnrf_fit <- function(x, what = "parameters", ...) coda::mcmc(as.matrix(x, what, ...))

#' @rdname smnrf_draws
#' @importFrom coda HPDinterval
#' @export
HPDinterval.smnrf_fit <- function(obj, prob = 0.95, what = "parameters", ...) {
  coda::HPDinterval(coda::as.mcmc(obj, what, ...), prob = check_number(prob, 0, 1))
}

# Iterations are numbered from the end of warm-up.
split_chains <- function(draws, settings) {
  coda::mcmc.list(lapply(seq_len(settings$chains), function(chain) {
    rows <- (chain - 1) * settings$draws + seq_len(settings$draws)
    coda::mcmc(draws[rows, , drop = FALSE], start = settings$thin, thin = settings$thin)
  }))
}

parameter_draws <- function(fit) do.call(rbind, lapply(fit$samples, unclass))

# The draws of the areas' field, or of its structured part. A part is not stored if it is zero or
# equals the whole field, so it is rebuilt here.
area_draws <- function(fit, joint, what) {
  stored <- joint[[what]] %||% if (!has_iid_part(fit$field)) joint$field
  if (is.null(stored) && uses_graph(fit$field)) need_all_draws(fit)
  if (is.null(stored)) matrix(0, count_draws(joint), fit$graph$n) else as_doubles(stored)
}

# A parameter's draws. A fixed parameter's value is repeated for each draw.
parameter_values <- function(fit, name, parameters = parameter_draws(fit)) {
  prior <- fit$priors[[name]]
  if (prior$name == "fixed") rep(prior$arguments$value, nrow(parameters)) else parameters[, name]
}

coefficient_draws <- function(fit, parameters = parameter_draws(fit),
                              names = colnames(fit$design$x)) {
  names <- as.character(names)
  values <- vapply(names, parameter_values, numeric(nrow(parameters)), fit = fit, parameters)
  matrix(values, nrow(parameters), dimnames = list(NULL, names))
}
