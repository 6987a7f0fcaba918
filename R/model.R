# A model as plain, checked data, and its description for the core.

#' @importFrom stats poisson
build_model <- function(formula, data, family, field, graph, area, priors) {
  formula <- check_formula(formula, "formula", sides = 2)
  check_class(data, "data.frame", "an sf object or a data frame")
  if (nrow(data) == 0) fail("data", "{.arg data} has no rows.")
  load_sf_for(data)
  family <- as_family(family)
  field <- as_field(field)

  map <- locate_rows(data, graph, area)
  design <- build_design(formula, data, map$ids)
  rows <- list(offset = design$offset, ids = map$ids)
  model <- list(
    data = data, family = family, field = field, graph = map$graph, area = map$area, ids = map$ids,
    design = design[names(design) != "y"],
    response = family_definition(family$name)$read(design$y, rows, family)
  )
  model$priors <- resolve_priors(priors, model_parameters(model))
  check_propriety(design$x, model$priors, model$response, map$ids)
  model
}

check_formula <- function(x, arg, sides) {
  if (!inherits(x, "formula") || length(x) != sides + 1) {
    example <- c("a one-sided formula, such as ~ x", "a formula, such as cases ~ offset(log(E))")
    refuse_argument(x, arg, example[sides])
  }
  x
}

model_parameters <- function(model) {
  coefficient <- parameter("real", prior_flat(), group = "coef")
  c(
    rlang::rep_named(as.character(colnames(model$design$x)), list(coefficient)),
    model$field$parameters,
    family_definition(model$family$name)$parameters(model$family, model$response)
  )
}

describe_model <- function(model) {
  list(
    areas = model$graph$n,
    area = model$area - 1L,
    observed = which(model$response$observed) - 1L,
    coefficients = as.character(colnames(model$design$x)),
    x = model$design$x,
    family = describe_family(model$family, model$response, model$design$offset),
    field = describe_field(model$field, model$graph),
    priors = describe_priors(model$priors, model_parameters(model))
  )
}
