#' A fit's model frame, and its fixed and random effects
#'
#' These methods let other packages read a fit as they would read one from [glm()] or lme4.
#'
#' * `terms()` and `model.matrix()` are of the *fixed part*: the formula without its groups, walks,
#'   smooths and varying slopes. The matrix has a column for each of `coef(fit)`, so it also has the
#'   straight parts that terms such as `rw2(t)` bring.
#' * `model.frame()` has every row of the data. It holds the variables of the fixed part, and then
#'   the columns that the other terms, `area`, `time` and `outcome` read.
#' * `family()` gives a [family] object, with the link and its inverse.
#' * `fixef()` is `coef()`. `ranef()` gives a data frame for each grouping, with a row for each
#'   level and a column for each of its effects, on the scale of `eta`. `VarCorr()` gives the
#'   covariance matrix of those effects, with the attributes `stddev` and `correlation`. All three
#'   are posterior medians. For the field, walks and smooths, use [smnrf_effects()] and
#'   [smnrf_draws].
#' * `rstantools::posterior_epred(fit, newdata = NULL)` gives the draws of each row's mean, offset
#'   included, with a column for each row. For the binomial that is a probability.
#'
#' @section emmeans and insight:
#' `emmeans::emmeans(fit, ~ sex)` works from the draws of the coefficients, so its intervals are
#' posterior ones. The field and every other term are held at zero. So they are the means of a
#' typical area, and not of the whole map, for which use [smnrf_rates()]. As with [glm()], emmeans
#' puts the offset at its mean. Pass `offset = 0` for a rate. Excess zeros are left out.
#'
#' insight's `find_formula()`, `find_parameters()`, `get_parameters()`, `get_data()`, `model_info()`
#' and the functions that build on them work too.
#'
#' @param x,object,formula A fit from [smnrf_fit()].
#' @param sigma Not used. It is there for the generic.
#' @param ... Any other argument gets a warning.
#' @return See above.
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' nc$band <- cut(nc$CNTY_ID, 5)
#' fit <- smnrf_fit(SID74 ~ I(NWBIR74 / BIR74) + (1 | band) + offset(log(BIR74)), nc, seed = 1)
#' head(model.frame(fit), 3)
#' nlme::ranef(fit)
#' nlme::VarCorr(fit)
#' @name smnrf_frame
#' @importFrom stats family model.frame model.matrix terms
#' @importFrom nlme fixef ranef VarCorr
#' @rawNamespace S3method(rstantools::posterior_epred, smnrf_fit, posterior_epred_fit)
NULL

#' @rdname smnrf_frame
#' @export
terms.smnrf_fit <- function(x, ...) {
  warn_dots(...)
  check_fit(x)$design$terms
}

#' @rdname smnrf_frame
#' @export
model.frame.smnrf_fit <- function(formula, ...) {
  warn_dots(...)
  fit <- check_fit(formula)
  data <- own_places(fit)$matched
  frame <- evaluate_formula(fit$design$terms, formula_table(fit$design$terms, data), fit$ids)
  others <- c(unlist(lapply(fit$design$calls, all.vars)), fit$area_column, slice_columns(fit))
  for (name in setdiff(intersect(others, names(data)), names(frame))) frame[[name]] <- data[[name]]
  frame
}

#' @rdname smnrf_frame
#' @export
model.matrix.smnrf_fit <- function(object, ...) {
  warn_dots(...)
  design <- check_fit(object)$design
  structure(design$x, dimnames = list(seq_len(nrow(design$x)), colnames(design$x)),
            assign = replace(design$term_of, design$term_of < 0, NA), contrasts = design$contrasts)
}

#' @rdname smnrf_frame
#' @export
family.smnrf_fit <- function(object, ...) {
  warn_dots(...)
  family <- check_fit(object)$family
  usual <- switch(family$name, poisson = stats::poisson, binomial = stats::binomial,
                  gaussian = stats::gaussian, gamma = stats::Gamma)
  if (!is.null(usual) && !has_zeros(family)) {
    return(do.call(usual, list(family$link)))
  }
  link <- link_of(family)
  structure(list(family = definition_of(family)$label, link = family$link, linkfun = link$to,
                 linkinv = inverse_link(family), mu.eta = link$stretch), class = "family")
}

#' @rdname smnrf_frame
#' @export
fixef.smnrf_fit <- function(object, ...) stats::coef(object, ...)

# The group terms of eta, in a list for each grouping.
terms_by_grouping <- function(fit) {
  groups <- Filter(function(term) term$kind == "group", fit$terms)
  names <- vapply(groups, `[[`, "", "variable")
  split(groups, factor(names, unique(names)))
}

effect_names <- function(term) colnames(term$design$x)[term$effects]

#' @rdname smnrf_frame
#' @export
ranef.smnrf_fit <- function(object, ...) {
  warn_dots(...)
  fit <- check_fit(object)
  medians <- function(term) {
    draws <- as_doubles(draws_of_terms(fit, term$label)$terms[[term$label]])
    matrix(column_medians(draws), length(term$levels),
           dimnames = list(term$levels, effect_names(term)))
  }
  lapply(terms_by_grouping(fit), function(terms) {
    as.data.frame(do.call(cbind, lapply(terms, medians)), optional = TRUE)
  })
}

#' @rdname smnrf_frame
#' @export
VarCorr.smnrf_fit <- function(x, sigma = 1, ...) {
  warn_dots(...)
  warn_unused(c(sigma = !missing(sigma)), "the variances are not scaled by a residual one")
  fit <- check_fit(x)
  median_of <- function(name) stats::median(parameter_values(fit, name))
  lapply(terms_by_grouping(fit), function(terms) {
    blocks <- lapply(terms, function(term) {
      block <- diag(length(term$effects))
      block[upper.tri(block)] <- vapply(correlation_names(term), median_of, 0)
      block + t(block) - diag(nrow(block))
    })
    names <- unlist(lapply(terms, effect_names), use.names = FALSE)
    sd <- stats::setNames(vapply(unlist(lapply(terms, sd_names)), median_of, 0), names)
    correlation <- matrix(Matrix::bdiag(blocks), length(names), dimnames = list(names, names))
    structure(correlation * outer(sd, sd), stddev = sd, correlation = correlation)
  })
}

posterior_epred_fit <- function(object, ..., newdata = NULL) {
  check_no_dots(...)
  fit <- check_fit(object)
  rows <- new_rows(fit, newdata, union("offset", rate_parts(fit)))
  draws <- draw_rows(fit, rows)
  check_draws_fit(draws, 2 * length(rows$area))
  by_row_blocks(draws, seq_along(rows$area), function(at) mean_with_offset(fit, at))
}
