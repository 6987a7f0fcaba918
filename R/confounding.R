# Warns of variances that the data cannot tell apart.

warn_if_confounded <- function(model) {
  by_area <- has_field(model) || !is.null(model$terms[["field"]])
  warn_within_predictor(model, list(
    terms = model$terms, x = model$design$x, formula = model$design$formula,
    sources = variance_sources(model), levels = if (by_area) list(field_units(model))
  ))
  if (has_second_terms(model)) {
    noise <- variance_source("the chance of a single zero", "independent", seq_along(model$area))
    warn_within_predictor(model, list(
      terms = second_terms(model), x = second_columns(model),
      formula = second_formula(model$family), sources = if (has_zeros(model$family)) list(noise)
    ))
  }
}

# Warns of confounding within one linear predictor. A `predictor` has its `terms`, its design matrix
# `x` and its `formula`. It can also have `sources` of variance that are not terms, and `levels`,
# which are groupings of the rows that already get their own means.
warn_within_predictor <- function(model, predictor) {
  seen <- model$response$observed
  terms <- predictor$terms
  sources <- c(predictor$sources, do.call(c, unname(lapply(terms, term_sources, model))))
  for (k in seq_along(sources)) sources[[k]]$cells <- cells_of(sources[[k]], seen)
  for (k in seq_along(sources)) {
    twin <- Find(function(other) are_twins(other, sources[[k]]), sources[seq_len(k - 1)])
    if (!is.null(twin)) warn_of_twins(twin, sources[[k]])
  }
  for (term in terms) warn_if_spanned(term, model, predictor$x)
  by <- lapply(terms, centred_by)
  for (term in terms[lengths(by) > 0 & !duplicated(by)]) warn_if_no_means(term, model, predictor)
}

# The sets of rows to which the field gives a mean.
field_units <- function(model) {
  if (is.null(model$terms[["field"]])) model$area else row_units(model)
}

# If a term has a centred curve for each level of a grouping, this is the grouping's name. Otherwise
# it is NULL.
centred_by <- function(term) {
  if (term$kind == "walk") {
    return(if (term$form != "ar1") term[["copies"]]$name)
  }
  smooth <- term[["smooth"]]
  uncentred <- inherits(smooth, c("random.effect", "fs.interaction"))
  if (!is.null(smooth$by.level) && !uncentred) smooth$by
}

warn_if_no_means <- function(term, model, predictor) {
  by <- centred_by(term)
  level <- if (term$kind == "walk") fitted_copies(term) else
    smooth_data(list(term = by), term_context(model, own_places(model), predictor$formula))[[1]]
  level <- number_values(level)
  left <- qr.resid(qr(predictor$x), sin(level^2))
  has_means <- sum(left^2) <= 1e-12 * length(left) ||
    any(vapply(predictor$levels, is_function_of, NA, x = level)) ||
    any(vapply(predictor$terms, gives_means, NA, level))
  if (!has_means) {
    where <- if (is_second(term)) sprintf("the formula of `%s`", term$second) else
      "the main formula"
    means <- if (term$kind == "walk") sprintf("(1 | %s)", by) else by
    caution("formula", c(
      "Each curve by {.var {by}} is centred, and nothing in {where} gives the levels of
       {.var {by}} their own means.",
      i = "Add {.code {means}} to {where}, as in {.code {means} + {deparse1(term$call)}}."
    ), env = rlang::env(where = where, means = means))
  }
}

# Whether a term gives each `level` of the rows its own mean. A group term does if its groups are
# the levels, or are nested in them. A single curve does only if its nodes are exactly the levels.
gives_means <- function(term, level) {
  if (term$kind == "curves") {
    return(term$smooth$by == "NA" && is_function_of(level, fitted_copies(term)))
  }
  is_group <- term$kind == "group" || inherits(term[["smooth"]], "random.effect")
  is_curve <- term$kind %in% c("walk", "smooth") & !has_copies(term)
  source <- if (is_group || is_curve) term_definition(term)$source(term, 1)
  !is.null(source) && all(source$weight == 1, is_function_of(level, source$node),
                          is_group | is_function_of(source$node, level))
}

# Describes one source of variance. It has a `name`, and each row's `node` and `weight`. Two sources
# have the same `shape` if their priors are of the same kind. If the nodes have an order, `along` is
# each row's place in it.
variance_source <- function(name, shape, node, weight = 1, remedy = NULL, along = NULL) {
  list(name = name, shape = shape, node = node, weight = rep_len(weight, length(node)),
       remedy = remedy, along = along %||% node)
}

free_names <- function(model) names(which(prior_kinds(model$priors) != "fixed"))

# The sources of variance that belong to the family and to the field.
variance_sources <- function(model) {
  rows <- seq_along(model$area)
  single <- identical(unique(model$response$values$trials[model$response$observed]), 1)
  noise <- c(if ("sigma_y" %in% free_names(model)) "`sigma_y`",
             if ("icc" %in% free_names(model)) "`icc`",
             if (single) "the noise of a single trial")
  independent <- any(field_definition(model$field)$independent %in% free_names(model))
  c(lapply(noise, variance_source, "independent", rows), if (independent) {
    list(variance_source("the field's independent part", "independent", model$area,
                         remedy = "{.fn field_icar} has no independent part."))
  })
}

term_sources <- function(term, model) {
  name <- paste0("`", term$label, "`")
  free <- which(names(term$parameters)[seq_along(term$scales)] %in% free_names(model))
  lapply(free, function(k) {
    own <- term_definition(term)$source(term, k)
    variance_source(name, own$shape, own$node, own$weight, along = own[["along"]])
  })
}

# Puts a source in a standard form for comparison. The observed rows' nodes are numbered in order of
# first appearance, and their weights are scaled to unit length.
cells_of <- function(source, seen) {
  weight <- source$weight[seen]
  list(node = match(source$node[seen], unique(source$node[seen])),
       weight = abs(weight) / sqrt(sum(weight^2)))
}

are_twins <- function(a, b) {
  ordered <- a$shape != "independent" &&
    !isTRUE(abs(suppressWarnings(stats::cor(a$along, b$along))) > 1 - 1e-9)
  a$shape == b$shape && !ordered && isTRUE(all.equal(a$cells, b$cells))
}

warn_of_twins <- function(a, b) {
  caution("identification", c(
    "The data cannot tell {a$name} from {b$name}, since both vary over the same sets of rows.",
    i = "The priors decide how the variance is split, and so how much is smoothed.",
    i = paste("Leave one out, or give its variance a {.fn prior_fixed}.", a$remedy, b$remedy)
  ))
}

# Warns if the coefficients can reproduce every possible set of a term's effects. It is enough to
# try one irregular set of effects.
warn_if_spanned <- function(term, model, x) {
  seen <- observed_rows(model)
  effect <- drop(term_sum(list(c(term, list(draws = t(sin(seq_len(term$size)^2))))), seen))
  x <- centre_columns(x[seen, , drop = FALSE])
  decomposition <- qr(x)
  if (ncol(x) > 0 && ncol(x) < length(seen) &&
        sum(qr.resid(decomposition, effect)^2) <= 1e-16 * sum(effect^2)) {
    caution("identification", c(
      "The data cannot tell {.code {term$label}} from the coefficients
       {first_few(colnames(x)[which(abs(qr.coef(decomposition, effect)) > 1e-8)])}.",
      i = "The prior will decide the term's standard deviation. Leave out one or the other."
    ))
  }
}
