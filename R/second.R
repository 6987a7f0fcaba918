# The second predictor: the formula of the excess zeros, or of a beta family's precision.
#
# It belongs to the family, so a response holds it: the columns of its coefficients are among the
# `values`, and its groups, walks and smooths are the `second_terms`. Those are never among a
# model's `terms`, which add to eta. The response of new rows has only their loadings.

second_scales <- c(zero = "log odds of a zero", precision = "log precision")

# What the effect of one of its terms measures.
second_effects <- c(zero = "Difference in the log odds of a zero",
                    precision = "Difference in log precision")

second_formula <- function(family) family[["zero"]] %||% family[["precision"]]

# `x` is a model, or some rows. Both give NULL if there are none.
second_terms <- function(x) x$response[["second_terms"]]

second_columns <- function(x) x$response$values[["excess"]] %||% x$response$values[["z"]]

has_second_terms <- function(x) length(second_terms(x)) > 0

# A term of the second predictor names its formula, "zero" or "precision", as `second`.
is_second <- function(term) !is.null(term[["second"]])

second_parameters <- function(model) term_parameters(second_terms(model))

# The terms of both predictors. Their labels differ by the prefix.
all_terms <- function(model) c(model$terms, second_terms(model))

# The matrix `x`, the `offset` and any `terms` of the formula named `arg`, and its `design`. The
# fitted rows learn that, and new rows find it as `stored`. `rows` are as a family reads them.
second_design <- function(formula, rows, arg, stored) {
  own <- is.null(stored)
  learnt <- if (own) learn_second(formula, rows, arg) else
    list(design = stored, terms = rows$learnt[["second_terms"]])
  design <- learnt$design
  design$prefix <- paste0(arg, "_")
  if (length(learnt$terms) == 0) {
    built <- design_matrix(design, rows$data, "offset", rows$fitted, rows$ids)
    design$x <- NULL
  } else {
    built <- place_rows(design, learnt$terms, with_term_tables(rows, design$formula), "offset")
    if (own) built$terms <- with_loadings(learnt$terms, built$terms)
    design$x <- design$x[0, , drop = FALSE]
  }
  c(built, list(design = design))
}

# The blueprint of the formula named `arg`: its `design` and its `terms`.
learn_second <- function(formula, rows, arg) {
  if (has_map_term(formula)) {
    fail("argument", c("{.arg {arg}} cannot have {.fn svc}, which is for the main formula only.",
                       i = "For a slope that differs by group, write {.code (x | g)}."))
  }
  design <- learn_design(formula, rows$data, rows$ids, paste0(arg, "_"), allow_terms = TRUE)
  terms <- build_terms(design$calls, with_term_tables(rows, design$formula))
  terms <- with_distinct_names(lapply(terms, as_second_term, arg), reserved_names)
  learnt <- join_terms(design, terms, reserved_names)
  x <- learnt$design$x
  if (ncol(x) == 0) fail("argument", "{.arg {arg}} needs an intercept or a covariate.")
  check_aliasing(x, paste0(" in the formula of `", arg, "`"))
  learnt
}

# The term, with `arg` and an underscore before every name that the user sees.
as_second_term <- function(term, arg) {
  prefixed <- function(names) paste0(arg, "_", names, recycle0 = TRUE)
  term$label <- prefixed(term$label)
  names(term$parameters) <- prefixed(names(term$parameters))
  for (name in correlation_names(term)) {
    term$parameters[[name]]$group <- prefixed(term$parameters[[name]]$group)
  }
  if (length(term$columns) > 0) colnames(term$columns) <- prefixed(colnames(term$columns))
  c(term, second = arg)
}

# The core reads it as a model of its own, which has no field. NULL if the family has no formula.
describe_second <- function(model, rows) {
  x <- second_columns(model)
  if (is.null(x)) {
    return(NULL)
  }
  centres <- zero_centres(model)
  if (!is.null(centres)) x <- sweep(x, 2, centres)
  list(areas = 1L, area = integer(nrow(x)), observed = rows - 1L,
       coefficients = as.character(colnames(x)), x = x, unit = 1,
       field = describe_field(field_none(), NULL),
       terms = describe_terms(model, second_terms(model)), priors = core_priors(model))
}

# The draws of the second predictor, without its offset, in the rows numbered `k`. NULL if the
# family has none. `draws` come from draw_rows() or draw_second().
second_draws <- function(draws, k) {
  x <- second_columns(draws$rows)
  if (is.null(x)) {
    return(NULL)
  }
  stopifnot(length(draws[["second"]]) == length(second_terms(draws$rows)))
  coefficients <- coefficient_draws(draws$fit, draws$parameters, colnames(x))
  tcrossprod(coefficients, x[k, , drop = FALSE]) + term_sum(draws[["second"]], k)
}

# As draw_rows(), for the second predictor alone, of which every fit keeps all the draws.
draw_second <- function(fit, rows = own_rows(fit)) {
  stored <- stored_draws(fit)
  terms <- with_seed(fit$settings$seed, term_row_draws(fit, second_terms(rows), stored))
  list(fit = fit, rows = rows, settings = stored$settings, parameters = stored$parameters,
       second = terms)
}

# One row of the medians of the second predictor, or of its means. NULL if it has no terms.
central_second <- function(fit, k, rows, means) {
  if (!has_second_terms(rows)) {
    return(NULL)
  }
  draws <- draw_second(fit, rows)
  centre <- if (means) colMeans else column_medians
  blocks <- in_blocks(k, count_draws(draws))
  matrix(as.double(unlist(map_blocks(blocks, function(k) centre(second_draws(draws, k))))), 1)
}
