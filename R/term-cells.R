# The terms that a field over time puts on the cells: one that is separable in space and time, and
# independent effects.

is_on_cells <- function(term) term_definition(term)$picture == "cells"

new_cell_term <- function(kind, label, model, scales, others = list(), copies = 1, ...) {
  times <- count_times(model)
  new_term(kind, label, model$time$column, copies * model$graph$n * times, cbind(row_cells(model)),
           matrix(1, length(model$area)), scales, others, areas = area_labels(model$graph),
           grid = model$time$grid, ...)
}

interaction_term <- function(type, model) {
  spatial <- type %in% c("III", "IV")
  if (spatial && length(model$graph$from) == 0) {
    fail("graph", c("No two areas are neighbours, which an interaction of type {type} needs.",
                    i = "Use type I or II, or set {.arg snap} in {.fn smnrf_graph}."))
  }
  new_cell_term("separable", "interaction", model, c(sd_interaction = 1), spatial = spatial,
                series = if (type %in% c("II", "IV")) "walk" else "independent")
}

# Where `space` has two parts, the nodes of the structured one follow those of the whole effects.
autoregression_term <- function(space, model) {
  if (ncol(flat_levels(space, model$graph)) > 0) {
    fail("argument", c("{.fn field_ar} cannot have flat levels, and this {.arg space} has some.",
                       i = "Use the default {.arg constraint} and {.arg islands}."))
  }
  new_cell_term("separable", "field", model, numeric(),
                c(space$parameters, list(ar = parameter("ar", prior_uniform(0, 1)))),
                copies = 1 + (has_iid_part(space) && uses_graph(space)), space = space,
                series = "ar")
}

cells_term <- function(tails, model) {
  new_cell_term("cells", "cells", model, c(sd_cell = 1), tails = tails,
                if (tails != "normal") list(nu_cell = parameter("positive", prior_exponential(0.1))))
}

# "normal" where the model has no such term.
cell_tails <- function(model) {
  if (is_over_time(model$given_field)) model$terms[["cells"]]$tails %||% "normal" else "normal"
}

describe_separable <- function(term, model) {
  if (!is.null(term$space) && identical(model$priors[["phi"]]$arguments$value, 1)) {
    fail("prior", c("In {.fn field_ar}, {.var phi} cannot be fixed at 1.",
                    i = "That is {.code field_ar(field_icar(scale = TRUE))}."))
  }
  list(name = "separable", areas = model$graph$n, times = count_times(model), series = term$series,
       ar = "ar", graph = if (isTRUE(term$spatial)) describe_graph(model$graph),
       space = if (!is.null(term$space)) describe_field(term$space, model$graph))
}

# `extend(areas, steps, side)` gives the draws so many `steps` after the last time (`side` 1) or
# before the first (-1).
place_on_cells <- function(term, rows, fit, extend) {
  times <- count_times(fit)
  place <- grid_places(term$grid, time_values(term$variable, rows$data), time_label(term$variable))
  steps <- pmax(place - times, 1 - place, 0)
  refuse_rows(steps > most_times, NULL,
              "The time in {where} is over {most_times} steps from those that were fitted.")
  node <- cell_of(rows$area, place, times)
  key <- paste(rows$area, place)
  later <- which(!duplicated(key) & place > times)
  earlier <- which(!duplicated(key) & place < 1)
  check_draws_fit(fit, 3 * length(c(later, earlier)))
  node[steps > 0] <- term$size + match(key[steps > 0], key[c(later, earlier)])
  list(node = cbind(node), weight = matrix(1, length(node)),
       new = cbind(if (length(later) > 0) extend(rows$area[later], steps[later], 1),
                   if (length(earlier) > 0) extend(rows$area[earlier], steps[earlier], -1)))
}

place_separable <- function(term, rows, fit) {
  place_on_cells(term, rows, fit, function(areas, steps, side) {
    if (side < 0 && term$series == "ar") {
      fail("data", "{.fn field_ar} begins at {format(term$grid$values[1])}, and has no value before.")
    }
    carried <- switch(term$series, independent = 0, walk = 1, ar = parameter_values(fit, "ar"))
    used <- unique(areas)
    new <- innovations(term, fit, used, max(steps)) / sqrt(term$scaling)
    last <- cell_of(used, if (side > 0) count_times(fit) else 1, count_times(fit))
    now <- fit$draws$terms[[term$label]][, last, drop = FALSE]
    for (step in seq_len(max(steps))) {
      columns <- (step - 1) * length(used) + seq_along(used)
      now <- new[, columns] <- carried * now + new[, columns, drop = FALSE]
    }
    new[, (steps - 1) * length(used) + match(areas, used), drop = FALSE]
  })
}

# For each draw, fresh maps from the term's prior, with a column for each of `areas` at each step.
innovations <- function(term, fit, areas, steps) {
  check_draws_fit(fit, 3 * length(areas) * steps)
  parameters <- parameter_draws(fit)
  input <- list(
    term = describe_terms(fit, list(term))[[1]], unit = fit$response$unit,
    priors = describe_priors(fit$priors, model_parameters(fit)), names = colnames(parameters),
    parameters = parameters, draws = nrow(parameters), areas = areas - 1L, steps = steps,
    seed = sample.int(.Machine$integer.max, 1)
  )
  run_core("innovations", input,
           bytes = 8 * nrow(parameters) * length(areas) * steps + 2e4 * fit$graph$n)
}

place_cells <- function(term, rows, fit) {
  place_on_cells(term, rows, fit, function(areas, ...) {
    sd <- parameter_values(fit, "sd_cell")
    nu <- if (term$tails != "normal") parameter_values(fit, "nu_cell")
    n <- length(sd) * length(areas)
    matrix(sd * stats::rnorm(n) * draw_loadings(term$tails, nu, n), length(sd))
  })
}

cell_effects <- function(term) {
  times <- effect_text(term$grid$values)
  list(value = rep(term$areas, each = length(times)), part = rep(times, length(term$areas)),
       nodes = seq_len(length(times) * length(term$areas)))
}

cell_source <- function(term, independent) {
  list(shape = if (independent) "independent" else term$label, node = term$node[, 1], weight = 1)
}

separable_definition <- list(
  place = place_separable, effects = cell_effects, describe = describe_separable, picture = "cells",
  words = "Each area can follow a course of its own over %s.",
  source = function(term, k) cell_source(term, term$series == "independent" && !term$spatial)
)

cells_definition <- list(
  place = place_cells, effects = cell_effects, picture = "cells",
  words = "Each area can also depart from the rest at a single value of %s.",
  describe = function(term, model) list(name = "cells", tails = term$tails, nu = "nu_cell"),
  source = function(term, k) cell_source(term, term$tails == "normal")
)
