# Refuses a model whose posterior is improper, because the data do not bound some direction in which
# the prior is flat.

check_propriety <- function(model) {
  x <- model$design$x
  kinds <- prior_kinds(model$priors[colnames(x)])
  check_aliasing(x[, kinds != "fixed", drop = FALSE], "")
  seen <- which(model$response$observed)
  if (length(seen) == 0) {
    fail("data", c("No row has an observed response.", i = "Check the response and the offset."))
  }
  check_outcomes_have_cases(model)
  flat <- x[seen, kinds == "flat", drop = FALSE]
  if (length(seen) < nrow(x) && length(aliased_columns(flat)) > 0) {
    check_levels_observed(model)
    check_aliasing(flat, " in the rows that have a response")
  }
  check_escape(flat, model, c(
    "Merge that level with another, leave the term out, or give a proper prior, such as
     {.code priors = list(coef = prior_normal(0, 5))}."
  ))

  levels <- flat_levels(model$field, model$graph)
  if (ncol(levels) > 0) check_levels(cbind(flat, levels[model$area[seen], , drop = FALSE]), model)
  own_check <- definition_of(model$family)$check
  if (!is.null(own_check)) own_check(model)
  warn_if_confounded(model)
}

# Names any level of a factor that has no response. The check of aliasing would blame whichever
# level comes last. Only the levels of the rows numbered `lost` are checked.
check_levels_observed <- function(model, lost = seq_along(model$area)) {
  observed <- model$response$observed
  for (name in intersect(names(model$design$levels), names(model$data))) {
    x <- as.character(model$data[[name]])
    empty <- setdiff(x[lost], x[observed])
    refuse_rows(x %in% empty, model$ids, kind = "improper", c(
      "No row in which {.var {name}} is {.or {.val {empty}}} has a response, so its effect cannot be
       estimated. It is aliased with the other columns in the rows that have a response.",
      i = "If those counts were suppressed, give their ranges with {.fn smnrf_interval}. Otherwise
           leave out those rows, or merge the level with another."
    ))
  }
}

# Refuses flat priors that leave a beta precision unbounded. If eta can fit some rows exactly, their
# marginal likelihood tends to a constant as their precision grows. So no flat direction may raise
# the precision of such rows alone.
check_flat_precision <- function(model) {
  seen <- which(model$response$observed)
  z <- model$response$values$z
  flat <- if (!is.null(z)) z[seen, prior_kinds(model$priors[colnames(z)]) == "flat", drop = FALSE]
  if (length(flat) == 0) {
    return()
  }
  check_aliasing(flat, " in the precision, in the rows that have a response")
  exact <- function(k) {
    rows <- seen[k]
    linked <- stats::make.link(model$family$link)$linkfun(model$response$values$y[rows])
    values <- cbind(model$design$x[rows, , drop = FALSE], linked - model$design$offset[rows])
    if (has_field(model)) {
      values <- values - values[match(model$area[rows], model$area[rows]), , drop = FALSE]
    }
    last <- ncol(values)
    all(abs(qr.resid(qr(values[, -last, drop = FALSE]), values[, last])) < 1e-10)
  }
  cell <- do.call(paste, as.data.frame(flat))
  cell <- match(cell, unique(cell))
  free <- vapply(split(seq_along(seen), cell), function(k) length(k) == 1 || exact(k), NA)[cell]
  direction <- escaping_direction(flat, as.double(free))
  change <- if (!is.null(direction)) drop(flat %*% direction)
  moved <- which(change > 1e-6 * max(0, change))
  if (length(moved) > 0 && exact(moved)) {
    refuse_rows(seq_along(model$area) %in% seen[moved], model$ids, kind = "improper", c(
      "The data set no limit on the precision of {where}, which the model can fit exactly, so the
       posterior is improper.",
      i = "Give {.var precision_coef} a proper prior, such as its default."
    ))
  }
}

most_levels <- 500

# A flat level is a constant with a flat prior, which an intrinsic field adds to one piece of the
# map. This gives each area's loading on each such level.
flat_levels <- function(field, graph) {
  global <- identical(field$constraint, "global")
  flat <- identical(field$islands, "flat")
  if (!global && !flat) {
    return(matrix(0, graph$n, 0))
  }
  component <- graph_components(graph)
  size <- tabulate(component)
  chosen <- which(ifelse(size > 1, global, flat))
  chosen <- chosen[order(-size[chosen])]
  if (length(chosen) > most_levels) {
    fail("graph",
         c("The map has {length(chosen)} pieces whose mean effect has a flat prior. The limit
                     is {most_levels}.",
                    i = "Use the default {.arg constraint} and {.arg islands}."))
  }
  levels <- outer(component, chosen, "==") + 0
  colnames(levels) <- paste("the level of area", area_labels(graph)[match(chosen, component)],
                            recycle0 = TRUE)
  if (global && length(chosen) > 0) {
    levels <- (levels - outer(levels[, 1], size[chosen] / size[chosen[1]]))[, -1, drop = FALSE]
  }
  levels
}

check_levels <- function(flat, model) {
  remedy <- "An island whose mean effect has a flat prior needs data of its own. The default
    {.arg constraint} and {.arg islands} do not."
  aliased <- aliased_columns(flat)
  if (length(aliased) > 0) {
    component <- graph_components(model$graph)
    empty <- which(!component %in% component[model$area[model$response$observed]])
    if (length(empty) > 0) empty <- name_rows(empty, model$graph$id, "area")
    fail("improper", c(
      "The data do not determine {first_few(aliased)}, so the posterior is improper.",
      x = if (length(empty) > 0) "There is no response in {empty}.",
      x = if (length(empty) == 0) "A covariate already gives that piece of the map its own mean.",
      i = remedy
    ))
  }
  check_escape(flat, model, remedy)
}

# Refuses a model in which the likelihood never falls along some direction of the flat coefficients.
# `flat` holds their columns, in the observed rows.
check_escape <- function(flat, model, remedy) {
  seen <- which(model$response$observed)
  escape <- model$response$escape[seen]
  direction <- escaping_direction(flat, escape)
  if (is.null(direction)) {
    return()
  }
  change <- drop(flat %*% direction)
  moved <- abs(change) > 1e-6 * max(abs(change))
  size <- abs(direction) * apply(abs(flat), 2, max)
  cause <- if (all(escape == -1)) {
    "All counts are zero, or could be ({where}). Check the response."
  } else if (all(change[moved] < 0)) {
    "There is no case in {where}, which the model can separate from the rest."
  } else {
    "The model can fit {where} perfectly: that is complete separation."
  }
  refuse_rows(seq_along(model$area) %in% seen[moved], model$ids, kind = "improper", c(
    "The data set no limit on {first_few(colnames(flat)[size > 1e-6 * max(size)])}, so the posterior
     is improper.",
    x = cause, i = remedy
  ), env = rlang::env(size = size))
}

# Refuses to sample the prior alone if it is improper, or so vague that its draws would overflow.
check_drawable <- function(model) {
  own <- setdiff(names(family_parameters(model)), names(second_parameters(model)))
  undrawable <- function(prior, name) {
    nested <- Filter(is_prior, prior$arguments)
    vague <- isTRUE(prior$arguments$shape < if (name %in% own) 0.01 else 0.05)
    prior$name == "flat" || vague || any(vapply(nested, undrawable, NA, ""))
  }
  refused <- names(which(mapply(undrawable, model$priors, names(model$priors))))
  if (length(refused) > 0) {
    fail("prior", c(
      "The prior cannot be sampled: it is flat, or so vague that its draws overflow, for
       {first_few(refused, 20)}.",
      i = "Replace those in {.arg priors}, with {.code coef = prior_normal(0, 1)} or
           {.fn prior_pc_sd} for example."
    ))
  }
  if (ncol(flat_levels(model$field, model$graph)) > 0) {
    fail("prior", c("The prior cannot be sampled: the field has flat levels, which are pieces of the
                     map whose mean effect has a flat prior.",
                    i = "Use the default {.arg constraint} and {.arg islands}."))
  }
}
