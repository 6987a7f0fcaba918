# What the emmeans and insight packages need to read a fit. methods-frame.R has the help page.

#' @rawNamespace
#' S3method(emmeans::emm_basis, smnrf_fit, emm_basis_fit)
#' S3method(emmeans::recover_data, smnrf_fit, recover_data_fit)
#' S3method(insight::find_algorithm, smnrf_fit, find_algorithm_fit)
#' S3method(insight::find_formula, smnrf_fit, find_formula_fit)
#' S3method(insight::find_parameters, smnrf_fit, find_parameters_fit)
#' S3method(insight::get_data, smnrf_fit, get_data_fit)
#' S3method(insight::get_parameters, smnrf_fit, get_parameters_fit)
#' S3method(insight::model_info, smnrf_fit, model_info_fit)
NULL

# Other packages pass their own options to these methods, so none of them checks its dots.

recover_data_fit <- function(object, data = NULL, ...) {
  fit <- check_fit(object)
  terms <- stats::delete.response(fit$design$terms)
  emmeans::recover_data(fit$call, terms, NULL,
                        data = data %||% formula_table(terms, own_places(fit)$matched), ...)
}

# The straight parts that terms bring are held at their means, where the terms' curves are centred.
emm_basis_fit <- function(object, trms, xlev, grid, ...) {
  fit <- check_fit(object)
  design <- replace(fit$design, "calls", list(list()))
  fixed <- design_matrix(design, grid, fitted = own_places(fit)$matched)$x
  x <- matrix(colMeans(design$x), nrow(fixed), ncol(design$x), byrow = TRUE,
              dimnames = list(NULL, colnames(design$x)))
  x[, design$term_of >= 0] <- as_coefficients(fixed, colnames(x)[design$term_of >= 0])
  draws <- coefficient_draws(fit)
  family <- stats::family(fit)
  labels <- if (all(fit$family$bounds == 0:1)) emmeans::.std.link.labels(family, list()) else
    list(tran = c(family[c("linkfun", "linkinv", "mu.eta")], name = "scaled link"))
  list(X = x, bhat = colMeans(draws), nbasis = matrix(NA), V = stats::cov(draws), misc = labels,
       dffun = function(k, dfargs) Inf, dfargs = list(), post.beta = draws)
}

find_formula_fit <- function(x, ...) {
  fit <- check_fit(x)
  is_group <- vapply(fit$design$calls, function(call) term_kind(call) == "group", NA)
  random <- lapply(fit$design$calls[is_group], function(call) stats::as.formula(call("~", call)))
  conditional <- stats::formula(fit$design$terms)
  for (call in fit$design$calls[!is_group]) conditional[[3]] <- call("+", conditional[[3]], call)
  parts <- list(conditional = conditional, random = if (length(random) == 1) random[[1]] else
                  random,
                zero_inflated = fit$family[["zero"]])
  structure(Filter(length, parts), class = c("insight_formula", "list"))
}

find_parameters_fit <- function(x, flatten = FALSE, ...) {
  fit <- check_fit(x)
  names <- Filter(length, list(conditional = colnames(fit$design$x),
                               zero_inflated = colnames(fit$response$values[["excess"]])))
  if (flatten) unlist(names, use.names = FALSE) else names
}

# This gives the draws, as insight does for other Bayesian models.
get_parameters_fit <- function(x, ...) {
  fit <- check_fit(x)
  as.data.frame(coefficient_draws(fit, names = find_parameters_fit(fit, TRUE)), optional = TRUE)
}

get_data_fit <- function(x, ...) {
  fit <- check_fit(x)
  data <- as.data.frame(plain_table(fit$data))
  read <- c(all.vars(stats::formula(fit)), all.vars(second_formula(fit$family)), fit$area_column,
            slice_columns(fit))
  data[intersect(read, names(data))]
}

find_algorithm_fit <- function(x, ...) {
  settings <- check_fit(x)$settings
  list(algorithm = "sampling", chains = settings$chains, warmup = settings$warmup,
       iterations = settings$warmup + settings$draws * settings$thin)
}

# insight's list for a plain glm() supplies every flag, and the flags that differ are then set.
model_info_fit <- function(x, ...) {
  fit <- check_fit(x)
  family <- fit$family
  is <- function(...) family$name %in% c(...)
  info <- insight::model_info(stats::glm(c(1, 2, 4) ~ 1))
  utils::modifyList(info, list(
    is_binomial = is("binomial", "betabinomial", "survey"), is_betabinomial = is("betabinomial"),
    is_bernoulli = identical(unique(fit$response$values$trials), 1),
    is_count = is("poisson", "negbin"), is_poisson = is("poisson"), is_negbin = is("negbin"),
    is_beta = is("beta"), is_exponential = is("gamma"), is_logit = family$link == "logit",
    is_probit = family$link == "probit", is_linear = family$link == "identity",
    is_zero_inflated = has_zeros(family), is_hurdle = isTRUE(family$hurdle), is_bayesian = TRUE,
    is_mixed = length(terms_by_grouping(fit)) > 0, link_function = family$link,
    family = stats::family(fit)$family, n_obs = stats::nobs(fit)
  ))
}
