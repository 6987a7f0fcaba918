# The second predictor: the formula of the excess zeros, or of a beta family's precision.
#
# The second predictor belongs to the family, so it is stored in the response. The columns of its
# coefficients are among the `values`, and its groups, walks and smooths are the `second_terms`.
# Those are never among a model's `terms`, which add to eta. For new rows, the response has only the
# terms' loadings.

second_scales <- c(zero = "log odds of a zero", precision = "log precision")

# What the effect of a term measures, in each kind of second predictor.
second_effects <- c(zero = "difference in the log odds of a zero",
                    precision = "difference in log precision")

second_formula <- function(family) family[["zero"]] %||% family[["precision"]]

# The terms of the second predictor, and the columns of its coefficients. `x` is a model or a list
# of rows. Both functions give NULL if there are none.
second_terms <- function(x) x$response[["second_terms"]]

second_columns <- function(x) x$response$values[["excess"]] %||% x$response$values[["z"]]

has_second_terms <- function(x) length(second_terms(x)) > 0

# A term of the second predictor names its formula, "zero" or "precision", as `second`.
is_second <- function(term) !is.null(term[["second"]])

second_parameters <- function(model) term_parameters(second_terms(model))

# The terms of both predictors. The second predictor's labels start with zero_ or precision_, so no
# two labels clash.
all_terms <- function(model) c(model$terms, second_terms(model))

# Builds the design of the formula named `arg`. Returns the matrix `x`, the `offset`, any `terms`,
# and the blueprint as `design`. The blueprint is learnt from the fitted rows, and is passed as
# `stored` for new rows. `rows` are in the form that a family's `read` takes.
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

# Describes the second predictor to the core, which reads it as a model with no field. Returns NULL
# if the family has no such formula.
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

# Does what draw_rows() does for the second predictor alone. Every fit keeps all of that predictor's
# draws.
draw_second <- function(fit, rows = own_rows(fit)) {
  stored <- stored_draws(fit)
  terms <- with_seed(fit$settings$seed, term_row_draws(fit, second_terms(rows), stored))
  list(fit = fit, rows = rows, settings = stored$settings, parameters = stored$parameters,
       second = terms)
}

# The medians of the second predictor in the rows numbered `k`, or its `means`, as a matrix with one
# row. NULL if it has no terms.
central_second <- function(fit, k, rows, means) {
  if (!has_second_terms(rows)) {
    return(NULL)
  }
  draws <- draw_second(fit, rows)
  centre <- if (means) colMeans else column_medians
  blocks <- in_blocks(k, count_draws(draws))
  matrix(as.double(unlist(map_blocks(blocks, function(k) centre(second_draws(draws, k))))), 1)
}
