#' A fit's model frame, and its fixed and random effects
#'
#' These methods let other packages read a fit as they would read one from [glm()] or lme4.
#'
#' * `terms()` and `model.matrix()` describe the *fixed part*: the formula without its groups,
#'   walks, smooths and varying slopes. The matrix has a column for each of `coef(fit)`. That
#'   includes the linear trends that terms such as `rw2(t)` add to the model.
#' * `model.frame()` has every row of the data, including rows with no response. It holds the
#'   variables of the fixed part, and then the other columns that the model reads.
#' * `family()` gives a [family] object, with the link and its inverse. It has a variance function
#'   only for R's own families.
#' * `fixef()` is `coef()`. `ranef()` gives a data frame for each grouping, with a row for each
#'   level and a column for each of its effects, on the scale of the linear predictor. These are
#'   posterior medians. `VarCorr()` gives the covariance matrix of a level's effects. It is built
#'   from the posterior medians of their standard deviations and correlations, which are its
#'   attributes `stddev` and `correlation`. A grouping in the formula `zero` or `precision` has that
#'   word as a prefix. The nlme and lme4 packages supply these three generics. For the field,
#'   smooths and walks, including the slopes that `rw2(t, by = g)` adds, use [smnrf_effects()] and
#'   [smnrf_draws].
#' * `sigma()` is the posterior median of the residual standard deviation for [gaussian()], and is 1
#'   for the other families. It is not the field's parameter `sigma`. `deviance()` is -2 times
#'   [logLik()][smnrf_methods]. Unlike a [glm()]'s deviance, it is not measured from a saturated
#'   model.
#' * `rstantools::posterior_epred(fit, newdata = NULL, draws = NULL)` gives the draws of each row's
#'   mean, offset included, with a column for each row. For the binomial that is a probability.
#'   `draws` is the number of draws, and `NULL` gives them all.
#'
#' @section emmeans:
#' `emmeans::emmeans(fit, ~ sex)` works from the posterior draws, so its intervals are posterior
#' ones. Its means include the fixed part, and the walks and smooths that all the areas share, such
#' as the trend over `time`. The field, group terms and curves by area are held at zero, and a note
#' under the table lists them. The slope of `svc(x)` is held at its mean over the map. So these are
#' the means of a typical area. For the rate of the whole map, use [smnrf_rates()].
#'
#' * A numeric covariate is held at its mean over the rows that have a response. The means are
#'   averaged over the levels of a factor and over the values of a walk. emmeans' argument `at`
#'   chooses other values. For a walk they must be values in the data, so use
#'   [predict()][predict.smnrf_fit] for a forecast.
#' * The offset is evaluated at the mean exposure, so the means are counts. Some versions of emmeans
#'   use the mean of the log exposure for a [glm()], which gives smaller counts. Pass `offset = 0`
#'   for a rate per unit of exposure.
#' * With [smnrf_zeros()], the means are those of the family of counts alone, without its zeros.
#' * With `bounds` in [smnrf_beta()], the means are shares of that range, from 0 to 1.
#'
#' @section insight:
#' These functions of insight work with a fit: `find_formula()`, `find_terms()`, `find_response()`,
#' `find_predictors()`, `find_random()`, `find_parameters()`, `find_algorithm()`, `get_data()`,
#' `get_response()`, `get_predictors()`, `get_random()`, `get_parameters()`, `get_deviance()`,
#' `model_info()`, `n_obs()`, `link_function()` and `link_inverse()`. `get_data()` has every row,
#' and `n_obs()` counts the rows with a response. Many of insight's other functions accept only the
#' classes of model that it lists itself, and do not work.
#'
#' @param x,object,formula A fit from [smnrf_fit()].
#' @param data A data frame of new rows, as for `newdata` in [predict()][predict.smnrf_fit]. `NULL`
#'   is the fit's own data.
#' @param sigma Not used. It is there for the generic.
#' @param ... Any other argument gets a warning.
#' @return `terms()`, `model.frame()`, `model.matrix()` and `family()` give the same kinds of object
#'   as for a [glm()]. `fixef()` gives a named vector. `ranef()` and `VarCorr()` give a list with an
#'   element for each grouping. `sigma()` and `deviance()` give a number.
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' nc$band <- cut(nc$CNTY_ID, 5)
#' fit <- smnrf_fit(SID74 ~ I(NWBIR74 / BIR74) + (1 | band) + offset(log(BIR74)), nc, seed = 1)
#' head(model.frame(fit), 3)
#' nlme::ranef(fit)
#' nlme::VarCorr(fit)
#' @name smnrf_frame
#' @importFrom stats deviance family model.frame model.matrix sigma terms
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
  fixed <- all.vars(fit$design$terms)
  for (name in setdiff(model_columns(fit, besides = fixed), names(frame))) {
    frame[[name]] <- data[[name]]
  }
  structure(frame, row.names = attr(fit$data, "row.names"))
}

# The columns of the data that the model reads. Those `besides` are left out, unless something other
# than the fixed part reads them.
model_columns <- function(fit, besides = NULL) {
  read <- c(setdiff(all.vars(stats::formula(fit)), besides),
            unlist(lapply(c(fit$design$calls, second_formula(fit$family)), all.vars)),
            fit$area_column, slice_columns(fit))
  intersect(read, names(fit$data))
}

#' @rdname smnrf_frame
#' @export
model.matrix.smnrf_fit <- function(object, ..., data = NULL) {
  warn_dots(...)
  fit <- check_fit(object)
  design <- fit$design
  rows <- new_rows(fit, data, located = unlocated(fit, data))
  structure(rows$x, dimnames = list(row.names(rows$data), colnames(design$x)),
            assign = replace(design$term_of, design$term_of < 0, NA), contrasts = design$contrasts)
}

# For rows whose area does not matter, the `located` argument of new_rows() that puts them all in
# one area. It is NULL if the rows have the column of areas, since the formula may read that.
unlocated <- function(fit, data) {
  if (!any(id_column(fit) %in% names(data))) {
    list(area = rep(fit$area[1], NROW(data)), places = fit[["sites"]]$places)
  }
}

#' @rdname smnrf_frame
#' @export
deviance.smnrf_fit <- function(object, ...) -2 * as.double(stats::logLik(object, ...))

#' @rdname smnrf_frame
#' @export
sigma.smnrf_fit <- function(object, ...) {
  warn_dots(...)
  fit <- check_fit(object)
  if (fit$family$name == "gaussian") stats::median(parameter_values(fit, "sigma_y")) else 1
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

# The group terms of both predictors, in a list for each grouping.
terms_by_grouping <- function(fit) {
  groups <- Filter(function(term) term$kind == "group", all_terms(fit))
  names <- vapply(groups, function(term) paste(c(term[["second"]], term$variable), collapse = "_"),
                  "")
  split(groups, factor(names, unique(names)))
}

# A group term's levels in the order that factor() gives them. The fit's own order does not depend
# on the locale, and so can differ.
sorted_levels <- function(term, fit) {
  formula <- if (is_second(term)) second_formula(fit$family) else stats::formula(fit)
  rows <- term_context(fit, own_places(fit), formula)
  order <- do.call(order, unname(lapply(term$factors, term_variable, rows)))
  term$levels[unique(term$node[order, 1])]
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
    effects <- do.call(cbind, lapply(terms, medians))
    as.data.frame(effects[sorted_levels(terms[[1]], fit), , drop = FALSE], optional = TRUE)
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

posterior_epred_fit <- function(object, newdata = NULL, draws = NULL, ...) {
  check_no_dots(...)
  fit <- check_fit(object)
  rows <- new_rows(fit, newdata, union("offset", rate_parts(fit)))
  drawn <- draw_rows(fit, rows)
  count <- check_whole(draws %||% count_draws(drawn), most = count_draws(drawn), arg = "draws")
  check_memory(24 * as.double(count) * length(rows$area), "The draws of all rows",
               "Ask for fewer {.arg draws}.")
  drawn <- thin_draws(drawn, some_draws(drawn, count))
  if (!has_zeros(fit$family)) {
    return(within_memory(inverse_link(fit$family)(eta_draws(drawn, with_offset = TRUE))))
  }
  by_row_blocks(drawn, seq_along(rows$area), function(at) mean_with_offset(fit, at))
}
