# Matches the user's priors to a model's parameters.

# The range of each kind of parameter. `closed` lists the ends of the range at which it can be
# fixed.
parameter_kinds <- list(
  real = list(range = c(-Inf, Inf)),
  positive = list(range = c(0, Inf)),
  edge_nu = list(range = c(0, Inf)),
  variance = list(range = c(0, Inf)),
  share = list(range = c(0, 1)),
  phi = list(range = c(0, 1), closed = 1),
  rho = list(range = c(0, 1), closed = 0),
  ar = list(range = c(0, 1), closed = 0:1),
  correlation = list(range = c(-1, 1)),
  cor = list(range = c(-1, 1))
)

# A coefficient with one of these names gets the prefix "coef_", whatever the model.
reserved_names <- c(
  "coef", "decay", "lambda", "nu", "phi", "precision", "precision_coef", "psi", "range", "rho",
  "shape", "sigma", "sigma2", "sigma2_u", "sigma2_v", "sigma_y", "size", "spatial_share"
)

# Describes a parameter. `group` is a name in `priors` that stands for this parameter and others
# like it. The parameter's unit is the unit of eta to this `power`.
parameter <- function(kind, default, group = NULL, power = 0) {
  list(kind = kind, default = default, group = group, power = power)
}

# Rescales a parameter's default prior for a response whose eta has the spread `unit`.
in_unit <- function(parameter, unit) {
  squared <- isTRUE(parameter$on_square)
  if (parameter$power != 0) {
    parameter$default <- stretch(parameter$default, unit^(parameter$power + squared))
  }
  if (squared) parameter$default <- root_prior(parameter$default, "")
  parameter
}

is_sd <- function(parameter) parameter$kind == "positive" && parameter$power == 1

# The prior of a standard deviation, from that of its square.
root_prior <- function(prior, name) {
  check_prior(prior, name, parameter("variance", NULL))
  if (prior$name == "fixed") {
    return(prior_fixed(sqrt(prior$arguments$value)))
  }
  replace(prior, c("support", "squared"), list(sqrt(prior$support), TRUE))
}

# Returns the prior in force for each of `parameters`, a named list.
resolve_priors <- function(priors, parameters) {
  check_prior_list(priors)
  if (length(priors) == 0) {
    return(lapply(parameters, `[[`, "default"))
  }
  sds <- Filter(is_sd, parameters)
  squares <-
    paste0(unique(c(names(sds), unlist(lapply(sds, `[[`, "group")))), "^2", recycle0 = TRUE)
  resolved <- Map(function(name, parameter) {
    own <- c(name, if (!name %in% names(priors)) parameter$group)
    square <- utils::head(intersect(intersect(paste0(own, "^2"), squares), names(priors)), 1)
    if (length(square) > 0) {
      if (name %in% names(priors)) fail("prior", "{.arg priors} names both {name} and {square}.")
      return(root_prior(priors[[square]], square))
    }
    key <- intersect(c(name, parameter$group), names(priors))
    if (length(key) == 0) parameter$default else check_prior(priors[[key[1]]], key[1], parameter)
  }, names(parameters), parameters)
  parents <- parent_names(resolved)
  check_prior_names(priors, c(unique(unlist(lapply(parameters, `[[`, "group"))), names(parameters),
                              parents, squares))
  for (name in names(parents)[parents %in% names(priors)]) {
    nested <- vapply(resolved[[name]]$arguments, is_prior, NA)
    prior <- check_prior(priors[[parents[[name]]]], parents[[name]], parameter("positive", NULL))
    resolved[[name]]$arguments[[which(nested)]] <- check_nested(prior, parents[[name]])
  }
  resolved
}

# A nested prior adds a parameter, which is its "parent". This gives the parents' names, each named
# by the parameter that it belongs to.
parent_names <- function(priors) {
  kinds <- prior_kinds(Filter(function(prior) any(vapply(prior$arguments, is_prior, NA)), priors))
  parents <- paste0(c(exponential = "lambda_", student = "df_")[kinds], names(kinds),
                    recycle0 = TRUE)
  if (sum(kinds == "exponential") == 1) parents[kinds == "exponential"] <- "lambda"
  stats::setNames(make.unique(c(names(priors), parents))[-seq_along(priors)], names(kinds))
}

check_prior_list <- function(priors) {
  named <- length(priors) == 0 || rlang::is_named(priors)
  if (!(is.list(priors) || is.null(priors)) || is_prior(priors) || !named) {
    fail("prior", c("{.arg priors} must be a list that is named by parameter.",
                    i = "For example, {.code list(sigma = prior_half_normal(1))}."))
  }
}

check_prior_names <- function(priors, allowed) {
  unknown <- setdiff(names(priors), allowed)
  if (length(unknown) > 0) {
    fail("prior", c("{.arg priors} names {.val {unknown}}, which this model has no prior for.",
                    i = "The names allowed are {first_few(dQuote(allowed, FALSE), 200)}."))
  }
  twice <- unique(names(priors)[duplicated(names(priors))])
  if (length(twice) > 0) fail("prior", "{.arg priors} names {.val {twice}} more than once.")
}

check_prior <- function(prior, name, parameter) {
  kind <- parameter_kinds[[parameter$kind]]
  if (parameter$kind == "edge_nu" && !(is_prior(prior) && prior$name == "fixed")) {
    fail("prior", c("Under edge mixing {.var nu} cannot be estimated.",
                    x = "The field's normalising constant depends on it, and is unknown.",
                    i = "Use {.fn prior_fixed}. The default is 2."))
  }
  allowed <- priors_suiting(parameter$kind)
  if (!is_prior(prior) || !prior$name %in% allowed || !fits_range(prior, kind)) {
    given <- if (is_prior(prior)) "{format(prior)}" else "{.obj_type_friendly {prior}}"
    fail("prior", c(
      paste0("The prior on {.val {name}} cannot be ", given, "."),
      i = "The prior must keep the parameter between {kind$range[1]} and {kind$range[2]}.",
      i = "The priors allowed are {first_few(paste0('prior_', allowed, '()'), 20)}."
    ))
  }
  prior
}

fits_range <- function(prior, kind) {
  inside <- prior$support[1] >= kind$range[1] && prior$support[2] <= kind$range[2]
  inside && !(prior$name == "fixed" && prior$support[1] %in% setdiff(kind$range, kind$closed))
}

# The priors as the core reads them. A nested prior becomes an entry of its own, named by `parent`.
describe_priors <- function(priors, parameters) {
  flatten <- function(prior) c(list(name = prior$name), Filter(Negate(is_prior), prior$arguments))
  described <- lapply(priors, flatten)
  for (name in names(priors)) {
    described[[name]]$squared <- is_on_square(priors[[name]])
    described[[name]]$on_variance <- described[[name]]$squared ||
      parameters[[name]]$kind == "variance"
  }
  parents <- parent_names(priors)
  for (name in names(parents)) {
    described[[name]]$parent <- parents[[name]]
    described[[parents[[name]]]] <- flatten(Filter(is_prior, priors[[name]]$arguments)[[1]])
  }
  described
}

prior_kinds <- function(priors) vapply(priors, `[[`, "", "name")

# The parameters and derived quantities that fixed priors hold constant.
fixed_names <- function(model) {
  fixed <- names(which(prior_kinds(model$priors) == "fixed"))
  c(fixed, if ("decay" %in% fixed) "range",
    if (identical(model$priors[["phi"]]$arguments$value, 1)) "spatial_share")
}
