#' Likelihoods
#'
#' Every family works with every field. As in [glm()], `family` in [smnrf_fit()] can be an object,
#' the bare function, or a name such as `"binomial"`, `"negbin"` or `"beta"`.
#'
#' | family | response | links | own parameter, and its default prior |
#' |---|---|---|---|
#' | `poisson()` | counts | log | |
#' | `smnrf_negbin()` | counts, with variance `mu + mu^2 / size` | log | `size`: Gamma(2, 0.1) |
#' | `binomial()` | `cbind(successes, failures)`, or 0 and 1 | logit, probit, cloglog | |
#' | `smnrf_normal()` | estimates with known standard errors | identity, log, logit | |
#' | [smnrf_survey()] | a survey's shares, with effective sample sizes | logit | |
#' | [smnrf_betabinomial()] | as for `binomial()`, in clusters | logit, probit, cloglog | `icc` |
#' | `gaussian()` | numbers | identity | `sigma_y`: `prior_pc_sd(3 * sd(y), 0.01)` |
#' | `Gamma("log")` | positive numbers | log | `shape`: Gamma(0.01, 0.01) |
#' | `smnrf_beta()` | inside `bounds` | logit, probit, cloglog | `precision`: Gamma(0.01, 0.01) |
#'
#' Counts can also be ranges: see [smnrf_interval()]. [smnrf_survey()] describes the families for
#' surveys, and `smnrf_normal()` with them.
#'
#' Coefficients are flat by default, so no covariate's origin or unit matters. Under an identity
#' link the field's default priors scale with `sd(y)`, so that the response's unit does not either.
#'
#' @section Two kinds of noise:
#' With one row an area, a family's own dispersion and a field's independent part describe the same
#' thing. For `gaussian()` the data see only their sum, and the fit warns. For the negative
#' binomial, gamma and beta, the two kinds of noise differ only in the shape of their distributions.
#' So the priors largely decide how the variance is split between them. [field_icar()] has no
#' independent part.
#'
#' @section Beta regression:
#' The response is mapped from `bounds` to (0, 1), where it is Beta(`mu * phi`, `(1 - mu) * phi`).
#' With `precision = ~ 1`, `phi` is the parameter `precision`. With any other formula, `log(phi)` is
#' the sum of its terms. Their coefficients are named `precision_<term>`, have the prior
#' `prior_normal(0, 10)`, and can be given another all at once as `precision_coef`. The formula can
#' also hold groups, walks and smooths, such as `(1 | observer)`, whose standard deviation is then
#' `precision_sd_observer`: see [smnrf_terms].
#'
#' Estimates are on the scale of the response. If each area has only one row, the field can explain
#' all the variation, and the data then put no upper limit on the precision. A precision above 1e11
#' is treated as 1e11 in the likelihood.
#'
#' The prior of Kalhori and Mohammadzadeh (2018) is `priors = list(coef = prior_normal(0, 10))`. For
#' the beta family, it replaces the flat default prior in a prior-only fit, and where a coefficient
#' affects no observed row.
#'
#' @param se A one-sided formula for the standard errors, evaluated in `data`.
#' @param transform A string: the scale on which the estimates are normal. See [smnrf_survey()].
#' @param precision A one-sided formula for the logarithm of the precision, with covariates and any
#'   [smnrf_terms] but `svc()`. A dot stands for the plain covariates of the main formula.
#' @param bounds Two numbers: the ends of the response's range, which it never reaches.
#' @param link A string: `"logit"`, `"probit"` or `"cloglog"`.
#' @return A list of class `smnrf_family`.
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' smnrf_fit(cbind(SID74, BIR74 - SID74) ~ 1, nc, family = binomial(), seed = 1)
#'
#' nc$rate <- 1000 * nc$SID74 / nc$BIR74
#' smnrf_fit(rate ~ 1, nc, family = smnrf_normal(se = ~ sqrt(2000 / BIR74)), seed = 1)
#'
#' smnrf_negbin()
#' smnrf_beta(precision = ~ log(BIR74), bounds = c(0, 100))
#' @name smnrf_families
NULL

# A fit stores its family as plain data: a name, a link and options. The behaviour is looked up by
# name, in a list with these entries:
#
#   label       the name that is printed
#   quantity    what the estimates are called
#   links       the links allowed
#   read        function(y, rows, family): checks the response, given the `offset`, `ids` and `data`
#               of `rows`. New rows also have the `fitted` data, and the response that was `learnt`
#               from it. The `model` has the knots of any smooths. Returns new_response().
#   dispersion  the name of the family's own parameter, if it has one
#   mean, variance, ln_density, simulate
#               functions of `at`, from evaluate_at(), with a value for each element of `at$mu`
#   parameters  function(response): the family's own parameters; optional
#   stand_in_prior
#               function(): the coefficients' default where the data cannot pin a flat one; optional
#   upper_quantile
#               for counts, function(at, p): the count that is passed with probability p
#   gain        function(at): what multiplies the inverse link to give the whole mean; optional
#   check       function(model): refuses what is improper for this family alone; optional
family_definition <- function(name) {
  switch(name,
    poisson = poisson_definition,
    negbin = negbin_definition,
    binomial = binomial_definition,
    betabinomial = betabinomial_definition,
    survey = survey_definition,
    normal = normal_definition,
    gaussian = gaussian_definition,
    gamma = gamma_definition,
    beta = beta_definition
  )
}

definition_of <- function(family) {
  definition <- family_definition(family$name)
  if (has_zeros(family)) with_zeros(definition, family) else definition
}

# `values`    what the core reads: vectors or matrices by row, with `y` among them
# `observed`  whether each row has a likelihood
# `raw`       each row's unsmoothed estimate
# `weight`    each row's share in an average of estimates, such as its exposure
# `escape`    -1 or 1 for a row whose likelihood stays positive as eta goes to -Inf or to Inf
# `typical`   `raw`, or a guess at it where it is unknown
# `unit`      the spread of eta that default priors assume
# `population` for direct estimates, each row's population or NA; optional
new_response <- function(values, observed, raw, weight = 1, escape = 0, typical = raw, unit = 1,
                         ...) {
  weight <- rep_len(weight, length(observed))
  list(values = values, observed = observed, raw = replace(raw, !observed, NA), weight = weight,
       escape = rep_len(escape, length(observed)), unit = unit,
       overall = stats::weighted.mean(typical[observed], weight[observed]), ...)
}

new_family <- function(name, link, ...) {
  link <- check_choice(link, family_definition(name)$links)
  structure(list(name = name, link = link, ...), class = "smnrf_family")
}

#' @rdname smnrf_families
#' @export
smnrf_negbin <- function() new_family("negbin", "log")

#' @rdname smnrf_families
#' @export
smnrf_normal <- function(se = ~se, transform = c("identity", "logit", "log")) {
  transform <- check_choice(transform, c("identity", "logit", "log"))
  new_family("normal", transform, se = check_formula(se, "se", sides = 1))
}

#' @rdname smnrf_families
#' @export
smnrf_beta <- function(precision = ~1, bounds = c(0, 1), link = "logit") {
  if (!is.numeric(bounds) || length(bounds) != 2 || !is_number(diff(bounds)) || diff(bounds) <= 0) {
    refuse_argument(bounds, "bounds", "two finite numbers in increasing order")
  }
  new_family("beta", link, precision = check_formula(precision, "precision", sides = 1),
             bounds = as.double(bounds))
}

as_family <- function(family) {
  explain_failure(family, "{.arg family} must be one of those in ?smnrf_families.", "argument")
  if (rlang::is_string(family)) family <- family_by_name(family)
  if (identical(family, stats::Gamma)) family <- stats::Gamma("log")
  if (is.function(family)) family <- tryCatch(family(), error = function(e) family)
  if (inherits(family, "smnrf_family")) {
    return(family)
  }
  name <- if (inherits(family, "family")) family$family
  if (!isTRUE(name %in% c("poisson", "binomial", "gaussian", "Gamma"))) {
    habit <- family_habits[tolower(sub("[(].*", "", c(name, if (is.character(family)) family)[1]))]
    if (isTRUE(!is.na(habit))) {
      fail("argument", c("There is no family {.val {names(habit)}}.", i = unname(habit)))
    }
    refuse_argument(name %||% family, "family", "one of the families in ?smnrf_families")
  }
  new_family(tolower(name), family$link)
}

family_by_name <- function(name) {
  switch(tolower(sub("^smnrf_", "", name)),
    poisson = stats::poisson, binomial = stats::binomial, gaussian = stats::gaussian,
    gamma = stats::Gamma, negbin = smnrf_negbin, normal = smnrf_normal, beta = smnrf_beta,
    betabinomial = smnrf_betabinomial, survey = smnrf_survey,
    name
  )
}

keep_family_values <- function(family, columns) {
  family[] <- lapply(family, function(option) {
    if (inherits(option, "formula")) keep_outside_values(option, columns) else option
  })
  family
}

# A dot in the formula of the zeros or of the precision stands for the plain covariates of the main
# `design`. Neither formula can have the response.
without_dots <- function(family, design) {
  for (name in intersect(c("zero", "precision"), names(family))) {
    formula <- family[[name]]
    if ("." %in% all.vars(formula)) {
      covariates <- stats::reformulate(c("1", attr(design$terms, "term.labels")))
      kept <- c(as.list(environment(design$terms))[outside_names(design$terms)],
                as.list(environment(formula))[outside_names(formula)])
      formula <- stats::update(covariates, formula)
      environment(formula) <- if (length(kept) > 0) list2env(kept, parent = globalenv()) else
        globalenv()
    }
    response <- all.vars(design$formula[[2]])
    if (length(response) == 1 && response %in% all.vars(formula)) {
      fail("argument", "{.arg {name}} cannot use the response, {.var {response}}.")
    }
    family[[name]] <- formula
  }
  family
}

# From eta to the scale of the estimates.
inverse_link <- function(family) {
  inverse <- switch(family$link,
    identity = identity, log = exp, logit = stats::plogis, probit = stats::pnorm,
    cloglog = function(eta) -expm1(-exp(eta))
  )
  function(eta) to_bounds(inverse(eta), family$bounds)
}

# Two functions: `to` takes an estimate to the scale of eta, and `stretch` is the derivative of the
# inverse link.
link_of <- function(family) {
  link <- stats::make.link(family$link)
  bounds <- family$bounds %||% 0:1
  list(to = function(rate) link$linkfun((rate - bounds[1]) / diff(bounds)),
       stretch = function(eta) diff(bounds) * link$mu.eta(eta))
}

describe_family <- function(model, rows) {
  take <- function(x) if (is.matrix(x)) x[rows, , drop = FALSE] else x[rows]
  values <- c(model$response$values, model$design["offset"])
  centres <- zero_centres(model)
  if (!is.null(centres)) values[["excess"]] <- sweep(values[["excess"]], 2, centres)
  c(model$family[c("name", "link")], lapply(values, take),
    list(terms = colnames(values$z), excess_terms = colnames(values$excess),
         hurdle = model$family$hurdle, tied = model$family$is_tied,
         # The ceiling on the precision is passed only if the field can take up all the noise. The
         # data then cannot tell a precision at the ceiling from a larger one.
         ceiling = if (has_field(model) && !anyDuplicated(model$area[rows])) {
           definition_of(model$family)$ceiling
         }))
}

#' @export
format.smnrf_family <- function(x, ...) {
  warn_dots(...)
  toString(c(
    definition_of(x)$label, paste(x$link, "link"),
    if (any(x$bounds != 0:1)) paste("from", x$bounds[1], "to", x$bounds[2]),
    if (length(all.vars(x$precision)) > 0) paste("precision", deparse1(x$precision)),
    if (length(all.vars(x$zero)) > 0) paste("zeros", deparse1(x$zero))
  ))
}

#' @export
print.smnrf_family <- function(x, ...) {
  writeLines(paste("<smnrf_family>", format(x, ...)))
  invisible(x)
}
