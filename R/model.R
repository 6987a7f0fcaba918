# A model as plain, checked data, and its description for the core.

#' @importFrom stats poisson
build_model <- function(formula, data, family, field, graph, area, priors, prior_only) {
  formula <- check_formula(formula, "formula", sides = 2)
  check_class(data, "data.frame", "an sf object or a data frame")
  if (nrow(data) == 0) fail("data", "{.arg data} has no rows.")
  load_sf_for(data)
  family <- as_family(family)
  field <- as_field(field)

  map <- locate_rows(data, graph, area, field)
  design <- build_design(formula, data, map$ids)
  rows <- list(offset = design$offset, ids = map$ids, data = data)
  response <- family_definition(family$name)$read(design$y, rows, family)
  clash <- colnames(design$x) %in% colnames(response$values$z)
  if (any(clash)) colnames(design$x)[clash] <- paste0("coef_", colnames(design$x)[clash])
  model <- list(
    data = data, family = plain_family(family), field = field, graph = map$graph, area = map$area,
    ids = map$ids, design = design[names(design) != "y"], response = response,
    prior_only = prior_only
  )
  model$priors <- resolve_priors(priors, model_parameters(model))
  if (prior_only) check_drawable(model) else check_propriety(model)
  model
}

check_formula <- function(x, arg, sides) {
  if (!inherits(x, "formula") || length(x) != sides + 1) {
    example <- c("a one-sided formula, such as ~ x", "a formula, such as cases ~ offset(log(E))")
    refuse_argument(x, arg, example[sides])
  }
  x
}

family_parameters <- function(model) {
  parameters <- family_definition(model$family$name)$parameters
  if (!is.null(parameters)) parameters(model$response)
}

model_parameters <- function(model) {
  default <- family_definition(model$family$name)$coefficient %||% prior_flat
  coefficient <- parameter("real", default(), group = "coef")
  parameters <- c(rlang::rep_named(as.character(colnames(model$design$x)), list(coefficient)),
                  model$field$parameters, family_parameters(model))
  if (length(parameters) == 0) fail("argument", "The model has no coefficient and no field.")
  lapply(parameters, in_unit, model$response$unit)
}

describe_model <- function(model) {
  rows <- which(model$response$observed & !model$prior_only)
  list(
    areas = model$graph$n,
    area = model$area - 1L,
    observed = rows - 1L,
    coefficients = as.character(colnames(model$design$x)),
    x = model$design$x,
    unit = model$response$unit,
    family = describe_family(model$family, model$response, model$design$offset, rows),
    field = describe_field(model$field, model$graph),
    priors = describe_priors(model$priors, model_parameters(model))
  )
}
