# A model as plain, checked data, and its description for the core.

#' @importFrom stats poisson
build_model <- function(formula, data, family, field, graph, area, priors, prior_only,
                        exposure = "auto", time = NULL, outcome = NULL, knots = NULL,
                        gibbs = FALSE) {
  model <- prepare_model(formula, data, family, field, graph, area, time, outcome, knots)
  check_direct_family(model)
  model <- with_response(model, model$design$y, exposure)
  warn_of_unused_knots(model)
  warn_if_not_logged(model)
  warn_of_caveats(table_caveats(model_table(model)))
  warn_if_untied(model)
  tell_of_unsampled_areas(model)
  with_priors(model, priors, prior_only, gibbs)
}

# Builds the parts of a model that do not need the response: its map, its design and its terms.
prepare_model <- function(formula, data, family, field, graph, area, time = NULL, outcome = NULL,
                          knots = NULL) {
  formula <- check_formula(formula, "formula", sides = 2)
  data <- check_class(as_spatial(data, table = FALSE), "data.frame", "an sf object or a data frame",
                      "data")
  if (nrow(data) == 0) fail("data", "{.arg data} has no rows.")
  load_sf_for(data)
  given <- as_field(field, data, graph, time, outcome)
  check_time_argument(time, given, data, area)
  field <- if (is.null(outcome)) lasting_field(given) else field_none()
  needs_graph <- needs_neighbours(given) || has_map_term(formula)
  space <- given$space %||% given
  if (all(is.null(graph), is.null(space$coords), needs_graph | on_points(space))) {
    data <- as_spatial(data)
  }
  data <- own_copy(data)
  family <- keep_family_values(as_family(family), names(data))
  formula <- expand_dot(formula, data, c(area, time, space$coords))
  if (!is.null(outcome)) {
    outcome <- read_outcome(outcome, data, c(area, time))
    formula <- with_own_intercepts(formula, outcome$column, data)
  }
  locate <- if (on_points(space)) locate_sites else locate_rows
  map <- locate(data, graph, area, if (on_points(space)) space else field, needs_graph)
  model <- c(map, list(
    data = data, family = family, area_column = area, given_field = given,
    time = if (!is.null(time)) read_time(time, data, map, outcome$levels), outcome = outcome,
    field = if (on_points(field)) bind_sites(field, map$sites) else field,
    given_graph = !is.null(graph), knots = check_knots(knots)
  ))
  rows <- own_places(model)
  model$design <- learn_design(formula, rows$matched, rows$ids, allow_terms = TRUE)
  model$family <- without_dots(model$family, model$design)
  with_own_design(learn_terms(model, rows), rows)
}

# The model, with the design of its own rows stored in its blueprint.
with_own_design <- function(model, rows) {
  built <- row_design(model, rows, c("offset", "y"))
  model$design[c("x", "offset", "y")] <- built[c("x", "offset", "y")]
  model$terms <- with_loadings(model$terms, built$terms)
  model
}

# Adds the response `y`, which is the value of the formula's left side, and what follows from it.
with_response <- function(model, y, exposure = "auto") {
  model$response <- read_response(model, y, own_rows(model))
  model$design$y <- NULL
  model$exposure <- resolve_exposure(model, exposure)
  model$family$is_tied <- resolve_tie(model)
  taken <- c(colnames(second_columns(model)), names(family_parameters(model)))
  names <- colnames(model$design$x)
  clash <- names %in% taken
  if (any(clash)) colnames(model$design$x)[clash] <- paste0("coef_", names[clash])
  twice <- intersect(colnames(model$design$x), taken)
  if (length(twice) > 0) {
    fail("data", c("Two coefficients would be named {.val {twice}}.", i = "Rename a covariate."))
  }
  model
}

with_priors <- function(model, priors, prior_only = FALSE, gibbs = FALSE) {
  model[c("given_priors", "prior_only")] <- list(as.list(priors), prior_only)
  model$priors <- resolve_priors(priors, model_parameters(model))
  if (prior_only) check_drawable(model) else check_propriety(model)
  with_binary_priors(model, gibbs)
}

check_formula <- function(x, arg, sides) {
  if (!inherits(x, "formula") || length(x) != sides + 1) {
    example <- c("a one-sided formula, such as ~ x", "a formula, such as cases ~ offset(log(E))")
    if (inherits(x, "formula")) {
      fail("argument", "{.arg {arg}} must be {example[sides]}, and not {.code {deparse1(x)}}.")
    }
    refuse_argument(x, arg, example[sides])
  }
  x
}

family_parameters <- function(model) {
  parameters <- definition_of(model$family)$parameters
  c(if (!is.null(parameters)) parameters(model$response), second_parameters(model))
}

model_parameters <- function(model) {
  coefficient <- parameter("real", default_coefficient(model), group = "coef")
  parameters <- c(rlang::rep_named(as.character(colnames(model$design$x)), list(coefficient)),
                  model$field$parameters, family_parameters(model), term_parameters(model$terms))
  if (length(parameters) == 0) fail("argument", "The model has no coefficient and no field.")
  lapply(parameters, in_unit, model$response$unit)
}

# The default prior of the coefficients. It is flat, unless the data cannot bound a flat prior and
# the family has a proper one for that case.
default_coefficient <- function(model) {
  stand_in <- definition_of(model$family)$stand_in_prior
  seen <- model$design$x[model$response$observed, , drop = FALSE]
  needed <- !is.null(stand_in) &&
    (isTRUE(model$prior_only) || nrow(seen) == 0 || length(aliased_columns(seen)) > 0)
  if (needed) stand_in() else prior_flat()
}

used_rows <- function(model) which(model$response$observed & !model$prior_only)

# The observed rows in the order that the sampler takes them. It works through the cells in order,
# and is fastest if the rows are in that order too.
sampled_rows <- function(model) {
  rows <- used_rows(model)
  term <- Find(is_on_cells, model$terms)
  if (is.null(term)) rows else rows[order(term$node[rows, 1])]
}

describe_model <- function(model, rows = used_rows(model)) {
  list(
    areas = model$graph$n,
    area = model$area - 1L,
    observed = rows - 1L,
    coefficients = as.character(colnames(model$design$x)),
    x = model$design$x,
    unit = model$response$unit,
    family = describe_family(model, rows),
    field = describe_field(model$field, model$graph, model$sites),
    terms = describe_terms(model),
    second = describe_second(model, rows),
    priors = core_priors(model)
  )
}

core_priors <- function(model) {
  c(describe_priors(model$priors, model_parameters(model)), unit_scale_priors(model))
}
