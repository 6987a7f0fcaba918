# Warns of variances that the data cannot tell apart.

warn_if_confounded <- function(model) {
  by_area <- has_field(model) || !is.null(model$terms[["field"]])
  warn_within_predictor(model, list(
    terms = model$terms, x = model$design$x, formula = model$design$formula,
    sources = variance_sources(model), levels = if (by_area) list(model$area)
  ))
  if (has_second_terms(model)) {
    noise <- variance_source("the chance of a single zero", "independent", seq_along(model$area))
    warn_within_predictor(model, list(
      terms = second_terms(model), x = second_columns(model),
      formula = second_formula(model$family), sources = if (has_zeros(model$family)) list(noise)
    ))
  }
}

# A `predictor` has its `terms`, the columns `x` of its coefficients and its `formula`. Besides
# those it can have other `sources` of variance, and `levels` of the rows with means of their own.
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
  for (by in unique(unlist(lapply(terms, centred_by)))) warn_if_no_means(by, model, predictor)
}

# The factor by whose levels a smooth has curves that are centred, or NULL.
centred_by <- function(term) {
  smooth <- term[["smooth"]]
  if (!is.null(smooth$by.level) && !inherits(smooth, "random.effect")) smooth$by
}

warn_if_no_means <- function(by, model, predictor) {
  context <- term_context(model, own_places(model), predictor$formula)
  level <- number_values(smooth_data(list(term = by), context)[[1]])
  is_group <- function(term) term$kind == "group" || inherits(term[["smooth"]], "random.effect")
  groups <- Filter(is_group, predictor$terms)
  finer <- c(predictor$levels,
             lapply(groups, function(term) {
               source <- term_definition(term)$source(term, 1)
               if (all(source$weight == 1)) source$node else 0 * source$node
             }))
  left <- qr.resid(qr(predictor$x), sin(level^2))
  if (sum(left^2) > 1e-12 * length(left) && !any(vapply(finer, is_function_of, NA, x = level))) {
    second <- predictor$terms[[1]][["second"]]
    where <- if (is.null(second)) "the main formula" else sprintf("the formula of `%s`", second)
    caution("formula", c(
      "Each curve by {.var {by}} is centred, and nothing in {where} gives the levels of
       {.var {by}} their own means.",
      i = "Add {.code {by}} to {where}, as in {.code {by} + s(x, by = {by})}."
    ), env = rlang::env(where = where))
  }
}

# Each source of variance has a `name`, a `shape` that is the same for priors of one kind, and each
# row's `node` and `weight`.
variance_source <- function(name, shape, node, weight = 1, remedy = NULL) {
  list(name = name, shape = shape, node = node, weight = rep_len(weight, length(node)),
       remedy = remedy)
}

free_names <- function(model) names(which(prior_kinds(model$priors) != "fixed"))

# Those of the family and of the field.
variance_sources <- function(model) {
  rows <- seq_along(model$area)
  single <- identical(unique(model$response$values$trials[model$response$observed]), 1)
  noise <- c(if ("sigma_y" %in% free_names(model)) "`sigma_y`",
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
    variance_source(name, own$shape, own$node, own$weight)
  })
}

# The observed rows' nodes, numbered in order of first appearance, and their weights at unit length.
cells_of <- function(source, seen) {
  weight <- source$weight[seen]
  list(node = match(source$node[seen], unique(source$node[seen])),
       weight = abs(weight) / sqrt(sum(weight^2)))
}

are_twins <- function(a, b) {
  ordered <- a$shape != "independent" &&
    !isTRUE(abs(suppressWarnings(stats::cor(a$node, b$node))) > 1 - 1e-9)
  a$shape == b$shape && !ordered && isTRUE(all.equal(a$cells, b$cells))
}

warn_of_twins <- function(a, b) {
  caution("identification", c(
    "The data cannot tell {a$name} from {b$name}, since both vary over the same sets of rows.",
    i = "The priors decide how the variance is split, and so how much is smoothed.",
    i = paste("Leave one out, or fix its variance.", a$remedy, b$remedy)
  ))
}

# One irregular set of the term's effects is enough to see whether the coefficients can mimic all.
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
      i = "Its standard deviation will follow its prior. Leave one or the other out."
    ))
  }
}
