# The terms that a field over time or outcomes puts on the cells. There are two kinds: a term that
# is separable in space and time, and independent effects.

is_on_cells <- function(term) term_definition(term)$picture == "cells"

# A term on the cells. Each area has a series for each of the `outcomes`, which runs over the fit's
# times if the term is `timed`.
new_cell_term <- function(kind, label, model, scales, others = list(), copies = 1, timed = TRUE,
                          outcomes = NULL, ...) {
  times <- if (timed) count_times(model) else 1
  new_term(kind, label, if (timed) model$time$column else model$outcome$column,
           copies * model$graph$n * max(1, length(outcomes)) * times, scales, others,
           areas = area_labels(model$graph), grid = if (timed) model$time$grid, times = times,
           outcomes = outcomes, outcome_column = model[["outcome"]]$column, ...)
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

# The term of a field that is copied over times or outcomes. If `space` has a structured and an
# independent part, the term has two sets of nodes: the whole effects, and then their structured
# parts.
field_on_cells <- function(space, model, timed = TRUE, outcomes = NULL, scales = numeric(),
                           correlations = list()) {
  if (ncol(flat_levels(space, model$graph)) > 0) {
    fail("argument", c("{.fn field_ar} and several outcomes cannot have a field with flat levels.",
                       i = "Use the default {.arg constraint} and {.arg islands}."))
  }
  if (on_points(space)) space <- bind_sites(space, model$sites)
  shared <- space$parameters[!names(space$parameters) %in% if (length(outcomes)) scale_name(space)]
  others <- c(correlations, shared, if (timed) list(ar = parameter("ar", prior_uniform(0, 1))))
  new_cell_term("separable", "field", model, scales, others,
                copies = 1 + (has_iid_part(space) && uses_graph(space)), timed, outcomes,
                space = space, series = if (timed) "ar" else "independent")
}

cells_term <- function(tails, model) {
  nu <- if (tails != "normal") list(nu_cell = parameter("positive", prior_exponential(0.1)))
  new_cell_term("cells", "cells", model, c(sd_cell = 1), nu, tails = tails)
}

# The tails of the cells' independent effects, or "normal" if the model has no such term.
cell_tails <- function(model) {
  if (is_over_time(model$given_field)) model$terms[["cells"]]$tails %||% "normal" else "normal"
}

describe_separable <- function(term, model) {
  if (!is.null(term$space) && identical(model$priors[["phi"]]$arguments$value, 1)) {
    fail("prior", c("Over time or outcomes, {.var phi} cannot be fixed at 1.",
                    i = "That field is {.code field_icar(scale = TRUE)}."))
  }
  if (!is.null(term$outcomes)) check_correlations(term, model$priors)
  list(name = "separable", areas = model$graph$n, times = term$times, series = term$series,
       ar = "ar", cor = if (!is.null(term$outcomes)) correlation_names(term),
       rank = if (has_outcome(model)) outcome_ranks(model),
       graph = if (isTRUE(term$spatial)) describe_graph(model$graph),
       space = if (!is.null(term$space)) describe_field(term$space, model$graph, model$sites))
}

# Gives rows their nodes in a term on the cells. A unit is a pair of an area and an outcome. A cell
# outside the fitted times is a new node, which lies some `steps` after the last time (`side` 1) or
# before the first (`side` -1).
place_on_cells <- function(term, rows) {
  times <- term$times
  unit <- cell_units(term, rows)
  place <- if (is.null(term$grid)) rep(1L, length(unit)) else rows$time
  steps <- pmax(place - times, 1 - place, 0)
  refuse_rows(steps > most_times, NULL,
              "The time in {where} is over {most_times} steps from those that were fitted.")
  # Where there are new sites, process_draws() gives this term's part of eta in every row.
  if (any(rows$area > length(term$areas))) {
    return(list(node = matrix(1L, length(unit)), weight = matrix(0, length(unit))))
  }
  node <- cell_of(unit, place, times)
  outside <- which(steps > 0)
  key <- paste(unit[outside], place[outside])
  first <- outside[!duplicated(key)]
  first <- first[order(place[first] < 1)]
  node[outside] <- term$size + match(key, paste(unit[first], place[first]))
  list(node = cbind(node), weight = matrix(1, length(node)), new = if (length(first) > 0) {
    list(unit = unit[first], steps = steps[first], side = ifelse(place[first] < 1, -1, 1))
  })
}

cell_units <- function(term, rows) {
  if (is.null(term$outcomes)) rows$area else cell_of(rows$area, rows$outcome, length(term$outcomes))
}

extend_separable <- function(term, new, fit, joint) {
  check_draws_fit(joint, 3 * length(new$unit))
  do.call(cbind, lapply(unique(new$side), function(side) {
    continue_series(term, new$unit[new$side == side], new$steps[new$side == side], side, fit, joint)
  }))
}

refuse_before_start <- function(term) {
  fail("data", "{.fn field_ar} begins at {format(term$grid$values[1])}, and has no value before.")
}

continue_series <- function(term, units, steps, side, fit, joint) {
  if (side < 0 && term$series == "ar") refuse_before_start(term)
  carried <- switch(term$series, independent = 0, walk = 1,
                    ar = parameter_values(fit, "ar", joint$parameters))
  count <- max(1, length(term$outcomes))
  areas <- unique((units - 1) %/% count + 1)
  used <- cell_of(rep(areas, each = count), seq_len(count), count)
  new <- innovations(term, fit, joint, areas, max(steps) * count) / sqrt(term$scaling)
  if (count > 1) new <- mix_outcomes(new, term, fit, joint$parameters, max(steps))
  last <- cell_of(used, if (side > 0) term$times else 1, term$times)
  now <- joint$terms[[term$label]][, last, drop = FALSE]
  for (step in seq_len(max(steps))) {
    columns <- (step - 1) * length(used) + seq_along(used)
    now <- new[, columns] <- carried * now + new[, columns, drop = FALSE]
  }
  new[, (steps - 1) * length(used) + match(units, used), drop = FALSE]
}

# Draws new maps from the term's prior, for each draw of the parameters. There is a column for each
# of `areas` at each step.
innovations <- function(term, fit, joint, areas, steps) {
  check_draws_fit(joint, 3 * length(areas) * steps)
  parameters <- joint$parameters
  input <- list(
    term = describe_terms(fit, list(term))[[1]], unit = fit$response$unit,
    priors = core_priors(fit), names = as.character(colnames(parameters)),
    parameters = parameters, draws = nrow(parameters), areas = areas - 1L, steps = steps,
    seed = sample.int(.Machine$integer.max, 1)
  )
  run_core("innovations", input,
           bytes = 8 * nrow(parameters) * length(areas) * steps + 2e4 * fit$graph$n)
}

extend_cells <- function(term, new, fit, joint) {
  check_draws_fit(joint, 3 * length(new$unit))
  sd <- parameter_values(fit, "sd_cell", joint$parameters)
  nu <- if (term$tails != "normal") parameter_values(fit, "nu_cell", joint$parameters)
  n <- length(sd) * length(new$unit)
  matrix(sd * stats::rnorm(n) * draw_loadings(term$tails, nu, n), length(sd))
}

cell_effects <- function(term) {
  parts <- c(if (!is.null(term$grid)) list(effect_text(term$grid$values)),
             if (!is.null(term$outcomes)) list(term$outcomes))
  part <- do.call(paste, c(rev(expand.grid(parts, stringsAsFactors = FALSE)), sep = ","))
  list(value = rep(term$areas, each = length(part)), part = rep(part, length(term$areas)),
       nodes = seq_len(length(part) * length(term$areas)))
}

cell_source <- function(term, k, independent) {
  list(shape = if (independent) "independent" else paste(term$label, k), node = term$node[, 1],
       weight = 1)
}

separable_definition <- list(
  place = place_on_cells, extend = extend_separable, effects = cell_effects,
  describe = describe_separable, picture = "cells",
  words = "Each area has its own pattern of effects over the values of %s.",
  source = function(term, k) {
    # An interaction of type II is a first-order walk in each area.
    if (term$series == "walk" && isFALSE(term$spatial)) {
      node <- term$node[, 1]
      return(list(shape = "rw1", node = node, weight = 1, along = (node - 1) %% term$times))
    }
    cell_source(term, k, term$series == "independent" && isFALSE(term$spatial))
  }
)

cells_definition <- list(
  place = place_on_cells, extend = extend_cells, effects = cell_effects, picture = "cells",
  words = "Each area can also depart from the rest at a single value of %s.",
  describe = function(term, model) list(name = "cells", tails = term$tails, nu = "nu_cell"),
  source = function(term, k) cell_source(term, k, term$tails == "normal")
)
