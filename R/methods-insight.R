# What the insight package needs to read a fit. methods-frame.R has the help page.
#
# insight passes its own options to these methods, so none of them refuses unknown arguments.

#' @rawNamespace
#' S3method(insight::find_algorithm, smnrf_fit, find_algorithm_fit)
#' S3method(insight::find_formula, smnrf_fit, find_formula_fit)
#' S3method(insight::find_parameters, smnrf_fit, find_parameters_fit)
#' S3method(insight::get_data, smnrf_fit, get_data_fit)
#' S3method(insight::get_parameters, smnrf_fit, get_parameters_fit)
#' S3method(insight::model_info, smnrf_fit, model_info_fit)
NULL

find_formula_fit <- function(x, ...) {
  fit <- check_fit(x)
  parts <- formula_parts(fit$design, c("conditional", "random"))
  if (has_zeros(fit$family)) {
    zeros <- formula_parts(fit$response$zero_design, c("zero_inflated", "zero_inflated_random"))
    parts <- c(parts, zeros)
  }
  if (length(all.vars(fit$family[["precision"]])) > 0) parts$dispersion <- fit$family$precision
  structure(parts, class = c("insight_formula", "list"))
}

# Splits the formula of a `design` into two parts with these `names`: all but the group terms, and
# the group terms. insight wants one formula for a single group term, and a list for several.
formula_parts <- function(design, names) {
  is_group <- vapply(design$calls, function(call) term_kind(call) == "group", NA)
  groups <- lapply(design$calls[is_group], function(call) {
    stats::as.formula(call("~", call("|", call[[2]], call[[3]])))
  })
  rest <- stats::formula(design$terms)
  side <- length(rest)
  for (call in design$calls[!is_group]) rest[[side]] <- call("+", rest[[side]], call)
  Filter(length,
         stats::setNames(list(rest, if (length(groups) == 1) groups[[1]] else groups), names))
}

# The draws of the parts of a fit that insight's arguments `effects` and `component` ask for, as a
# list that is named as insight names those parts. `parameters` is a regular expression for the
# columns to keep, or NULL.
insight_draws <- function(fit, effects, component, parameters) {
  effects <- check_choice(effects, c("fixed", "random", "all"))
  component <- check_choice(component, c("all", "conditional", "location", "zero_inflated", "zi",
                                         "dispersion"))
  groups <- Filter(function(term) term$kind == "group", all_terms(fit))
  second <- if (has_zeros(fit$family)) "zero_inflated" else "dispersion"
  part <- function(names, x, terms) {
    stats::setNames(list(
      if (effects != "random") coefficient_draws(fit, names = colnames(x)),
      if (effects != "fixed" && length(terms) > 0) named_term_draws(fit, names(terms))
    ), names)
  }
  wanted <- switch(component, all = c("conditional", second), location = "conditional",
                   zi = "zero_inflated", component)
  parts <- Filter(length, c(
    if ("conditional" %in% wanted) {
      part(c("conditional", "random"), fit$design$x, Filter(Negate(is_second), groups))
    },
    if (second %in% wanted) {
      part(paste0(second, c("", "_random")), second_columns(fit), Filter(is_second, groups))
    }
  ))
  pattern <- if (is.null(parameters)) "" else check_string(parameters)
  Filter(length, lapply(parts, function(x) x[, grepl(pattern, colnames(x)), drop = FALSE]))
}

find_parameters_fit <- function(x, flatten = FALSE, effects = "all", component = "all",
                                parameters = NULL, ...) {
  names <- lapply(insight_draws(check_fit(x), effects, component, parameters), colnames)
  if (flatten) unlist(names, use.names = FALSE) else names
}

# This gives the draws, as insight does for other Bayesian models, or with `summary` their centres.
get_parameters_fit <- function(x, effects = "fixed", component = "all", parameters = NULL,
                               summary = FALSE, centrality = "mean", ...) {
  parts <- insight_draws(check_fit(x), effects, component, parameters)
  if (check_flag(summary)) {
    centre <- switch(check_choice(centrality, c("mean", "median")), mean = mean, stats::median)
    centres <- unlist(lapply(unname(parts), apply, 2, centre))
    return(data.frame(Parameter = as.character(names(centres)), Estimate = as.double(centres)))
  }
  if (length(unique(vapply(parts, nrow, 0L))) > 1) need_all_draws(check_fit(x))
  as.data.frame(do.call(cbind, unname(parts)), optional = TRUE)
}

get_data_fit <- function(x, effects = "all", ...) {
  fit <- check_fit(x)
  data <- structure(plain_table(fit$data), row.names = attr(fit$data, "row.names"))
  formulas <- find_formula_fit(fit)
  is_random <- endsWith(names(formulas), "random")
  read <- switch(check_choice(effects, c("all", "fixed", "random")),
    all = model_columns(fit),
    fixed = unlist(lapply(formulas[!is_random], all.vars)),
    random = unlist(lapply(unlist(formulas[is_random]), function(term) all.vars(term[[2]][[3]])))
  )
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
