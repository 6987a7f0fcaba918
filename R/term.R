#' Groups, walks, smooths and varying slopes
#'
#' These terms go in the formula of [smnrf_fit()], with any family and any field. They are
#' independent a priori, and add to `eta`. None needs a package attached. A function of your own
#' with one of these names is called as usual. Read the terms with [smnrf_effects()].
#'
#' | term | effect | parameters |
#' |---|---|---|
#' | `(1 \| g)` | independent normals, one for each level; see below for `a:b` | `sd_g` |
#' | `(0 + x \| g)`, `(x \|\| g)` | slopes too, as in lme4 | `sd_g_x` |
#' | `(x \| g)` | the same, correlated with the intercepts | `cor_g_x` |
#' | `rw1(t)` | a first-order random walk that sums to zero | `sd_rw1_t` |
#' | `rw2(t)` | a second-order walk, around a linear trend in `t` | `sd_rw2_t` |
#' | `ar1(t)` | a stationary autoregression | `sd_ar1_t`, `ar_t` |
#' | `rw1(t, by = g)` | a walk for each level; also `rw2()` and `ar1()` | `sd_rw1_t_g`, `ar_t_g` |
#' | `s(x, ...)` | [mgcv's smooth][mgcv::s], with one penalty | `sd_s_x`, `sd_s_x_<level>` |
#' | `s(x, g, bs = "fs")` | a smooth for each level, drawn towards zero | `sd_s_x_g_1`, ... |
#' | `t2(x, z, ...)` | [mgcv's surface][mgcv::t2] over unlike variables | `sd_t2_x_z_1`, ... |
#' | `svc(x)` | a slope of `x - mean(x)` that varies over the map | `sd_svc_x` |
#'
#' Walks, smooths and varying slopes are scaled so that their `sd` is the typical size of an effect,
#' and not of a step. To be exact, the geometric mean of the effects' variances is the square of
#' `sd`. What a term does not penalise is an ordinary coefficient, which is added if the formula
#' lacks it: `t` for `rw2(t)`, `x` for `svc(x)`, and `s_x_1` and so on for `s(x)`. A parameter whose
#' name is taken gets a suffix.
#'
#' @section Priors:
#' Each `sd` has `prior_pc_sd(1, 0.01)`. For a slope, the limit of 1 in that prior is divided by
#' `sd(x)`. Under an identity link, it is multiplied by `sd(y)`. `ar_t` has `prior_uniform(-1, 1)`,
#' and correlations `prior_lkj(1)`. In `priors`, the name `cor_g` stands for all the correlations of
#' the grouping `g`. Where there are several, they share one `prior_lkj()` or are all fixed.
#'
#' @section Groups:
#' A grouping can use the operators of a formula. `a:b` and `b %in% a` have a level for each pair.
#' `a/b` is `a` and `a:b`, and `a * b` is `a`, `b` and `a:b`.
#'
#' We differ from lme4 in two ways. With a factor `f`, `(f || g)` gives the intercept and each
#' contrast an independent effect, so it depends on the reference level. lme4 keeps the levels of
#' `f` correlated there; for that, write `(0 + f | g)`. And the standard deviations have priors, so
#' they are never estimated as exactly zero.
#'
#' @section Smooths:
#' A smooth spans what it does in mgcv, under the same constraints, and takes `bs`, `k`, `by`, `pc`,
#' and the `knots` of [smnrf_fit()]. As there, the curves of `s(x, by = g)` are centred, so `g`
#' belongs in the formula too, and the fit warns if it is not. `s(x, pc = 3)` is zero at 3. The
#' smoothness has a prior, and is not fixed at its best value, so intervals are a little wider than
#' those of `gam()`.
#'
#' `t2(x, z)` is a surface whose smoothness differs by direction, as it should for age and year. It
#' has several penalties, each on its own basis functions. Each penalty makes one part of the
#' smooth, and has one `sd`, numbered in mgcv's order. The surface sums to zero over the rows. Its
#' straight parts are the coefficients `t2_x_z_1` and so on, less any that the model already has: in
#' `s(x) + t2(x, z)` the two terms share one slope of `x`, and the effects of each include it.
#' `te()` and `ti()` have penalties that overlap, and are refused.
#'
#' `s(x, g, bs = "fs")` gives each level of the factor or text `g` a curve. Its mean and its slope
#' are penalised too, so `g` need not be in the formula. The first `sd` is for the curves' bends,
#' and the others are for their intercepts and slopes. All levels share them, so this suits many
#' levels, where `s(x, by = g)` suits a few. A level that the fit has not seen is drawn from the
#' prior.
#'
#' Beyond the range of the fitted `x`, a smooth is extrapolated. No data support the curve there, so
#' neither its estimate nor its interval should be trusted.
#'
#' @section The nodes of a walk:
#' `t` can hold numbers, dates, periods, age groups, or a factor in order: see [smnrf_tables]. An
#' absent year is still a node. The printed fit shows the nodes. If `t` holds numbers, the slope of
#' `rw2()` is for one unit of `t`. Otherwise it is for one step from a node to the next.
#'
#' `cyclic = TRUE` joins the ends of `rw1()` or `rw2()`, which then has no slope. The cycle is all
#' the levels of a factor, or the twelve months if `t` names them, or else the span of the data.
#' Give `period` to set its number of steps, as in `rw2(month, period = 12)`. Later values wrap
#' around.
#'
#' @section A walk for each level:
#' `by = g` gives each level of `g` an independent copy of `rw1()`, `rw2()` or `ar1()`, over the
#' same nodes and with the same parameters. `g` is a column or an expression of any type, and each
#' of its values is a level, even if it is a number. `by = a:b` has a level for each pair.
#'
#' Each copy of `rw1()` or `rw2()` sums to zero, so it is a departure from its level's mean. That
#' mean is not added, and the fit warns if nothing gives it, as `g`, `(1 | g)` or a walk over `g`
#' would. A field already gives each area a mean. `ar1()` does not sum to zero, so it needs no
#' separate means. Nor is a curve common to all levels added, so write it yourself.
#' `age + rw1(age, by = area)` has a common curve of age, from which each area departs.
#' `rw1(year) + rw1(year, by = g) + g` does the same for trends.
#'
#' Unless it is cyclic, `rw2(t, by = g)` adds the coefficient `t` and the term `(0 + t | g)`, with
#' `t` centred on its mean over the rows. Those slopes have the parameter `sd_g_t`.
#'
#' In a forecast each copy continues by itself. A level that the fit has not seen is drawn from the
#' prior, with a message. Under `keep = "summaries"`, a term with over 1,000 nodes in all its copies
#' is kept as the field is: see [smnrf_control()].
#'
#' @section Varying slopes:
#' `svc(x)` takes numbers, a logical, or a factor or text with two levels. `FALSE` or the first
#' level counts as 0 and the other as 1, and text is in alphabetical order. So `svc(sex)` gives each
#' area its own contrast between the sexes, and beside a field it gives each sex its own map. If
#' another term also changes that contrast, as `age:sex` does, the effects of `svc(sex)` leave it
#' out, with a warning. [smnrf_contrast()] then gives the whole ratio.
#'
#' @section In the zeros and the precision:
#' The formula `zero` of [smnrf_zeros()] and the formula `precision` of [smnrf_beta()] take all of
#' these terms but `svc()`. There they add to the log odds of a zero or to the log precision, and
#' are independent of the terms of `eta`. Their priors are the same. The name of each term, and of
#' each of its parameters and coefficients, starts with `zero_` or `precision_`: the term
#' `zero_(1 | g)` has the parameter `zero_sd_g`, and `precision_s(x)` has `precision_sd_s_x`.
#'
#' @section Limits:
#' `rw2()` takes up to 2,000 nodes, and `rw1()` and `ar1()` 10,000. The copies of one term can have
#' two million in all, and `t2()` up to 2,000 basis functions. Large terms are fastest when they are
#' nested in the areas or in each other. Large terms that are crossed are sampled in turn, which is
#' slower.
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' nc$share <- nc$NWBIR74 / nc$BIR74
#' nc$band <- cut(nc$CNTY_ID, 5)
#' smnrf_fit(SID74 ~ s(share) + (1 | band) + offset(log(BIR74)), nc, seed = 1)
#' @name smnrf_terms
NULL

# A fit stores each term as plain data, from new_term(). Its behaviour is looked up by `kind`, in a
# list with these entries:
#
#   calls     the functions that stand for it in a formula, unless a field or a term brings it
#   build     function(call, rows): learns a list of new_term() from the model's own `rows`, which
#             come from term_context()
#   place     function(term, rows): the loadings of any rows, fitted or new. `node` is a matrix of
#             the nodes that each row reaches, or NULL for all in turn, and `weight` has their
#             weights. `columns` has the values of the term's ordinary covariates. `new` describes
#             any nodes that the fit lacks, which are numbered after its own.
#   extend    function(term, new, fit, joint): the draws of those new nodes, given joint_draws()
#   effects   function(term): the `value` of each effect, and matrices that give them from the
#             draws, as `from_nodes` (NULL for the nodes themselves) and `from_columns`. Optional
#             are each one's `part`, the `nodes` in use, the nodes that are `reached` by the entries
#             of `from_nodes`, the two coordinates of a `surface`, and the levels in a `contrast`.
#   describe  function(term, model): what the core reads, besides the loadings and the sds
#   source    function(term, k): the `shape`, `node`, `weight` and any `along` of its k-th variance,
#             as in the records of confounding.R
#   picture   "curve", "levels", "map" or "cells"
#   words     what it does, for a report; %s is its variable
term_definitions <- function() {
  list(
    group = group_definition,
    walk = walk_definition,
    slopes = slopes_definition,
    smooth = smooth_definition,
    tensor = tensor_definition,
    curves = curves_definition,
    svc = svc_definition,
    separable = separable_definition,
    cells = cells_definition
  )
}

term_definition <- function(term) term_definitions()[[term$kind]]

# The kind of term that a call in a formula stands for, or NULL.
term_kind <- function(call) {
  name <- call_name(call)
  kinds <- names(Filter(function(kind) name %in% kind$calls, term_definitions()))
  if (length(kinds) > 0) kinds
}

# `size`      the number of its nodes
# `scales`    named by standard deviation: the size of each that moves eta by one unit
# `others`    a named list of its other parameters
# `columns`   a matrix of the ordinary covariates that it needs, from which the model learns those
#             that its formula lacks
# `detail`    what is printed of it
new_term <- function(kind, label, variable, size, scales, others = list(), columns = NULL,
                     detail = "", ...) {
  sds <- lapply(scales, function(u) parameter("positive", prior_pc_sd(u, 0.01), power = 1))
  list(kind = kind, label = label, variable = variable, size = size, scales = unname(scales),
       parameters = c(sds, others), columns = columns, detail = detail, ...)
}

# Only a term of eta with more nodes than this is summarised under `keep = "summaries"`.
most_kept_nodes <- 1000

is_large <- function(term) {
  by_level <- has_copies(term) || term_definition(term)$picture %in% c("levels", "map")
  term$size > most_kept_nodes && by_level && !is_second(term)
}

is_kept_whole <- function(term) !is_large(term) && !is_on_cells(term)

# The model with the terms of its formula and of its field, and the coefficients that they bring.
learn_terms <- function(model, rows) {
  terms <- build_terms(model$design$calls, term_context(model, rows))
  brought <- lapply(field_terms(model$given_field, model), c, of_field = TRUE)
  taken <- c(reserved_names, names(model$field$parameters), brought_names(brought))
  terms <- c(with_distinct_names(terms, taken), brought)
  # The core keeps the draws of the small terms and the quantiles of the large ones, and expects
  # them in that order.
  terms <- terms[order(vapply(terms, is_on_cells, NA), vapply(terms, is_large, NA))]
  model[c("design", "terms")] <- join_terms(model$design, terms, taken)
  model
}

# The terms that a formula's `calls` stand for. `rows` come from term_context().
build_terms <- function(calls, rows) {
  as.list(do.call(c, lapply(calls, function(call) {
    built <- term_definitions()[[term_kind(call)]]$build(call, rows)
    lapply(built, c, list(call = call))
  })))
}

# The `terms`, with a suffix for each parameter whose name is `taken`, or is an earlier term's.
with_distinct_names <- function(terms, taken) {
  for (k in seq_along(terms)) {
    names <- make.unique(c(taken, names(terms[[k]]$parameters)), sep = "_")[-seq_along(taken)]
    names(terms[[k]]$parameters) <- names
    taken <- c(taken, names)
  }
  terms
}

# The `design` with the coefficients that the `terms` bring, and those terms, named by their labels.
# No coefficient keeps a name that is `taken`, or that is one of the terms' parameters.
join_terms <- function(design, terms, taken) {
  # Maps come last, so that a slope that a curve shares with a map is in the curve's unit.
  for (k in order(vapply(terms, function(term) term_definition(term)$picture == "map", NA))) {
    added <- add_term_columns(design, terms[[k]]$columns)
    design <- added$design
    terms[[k]][c("columns", "slopes")] <- list(NULL, added$slopes)
  }
  clash <- colnames(design$x) %in% c(taken, names(term_parameters(terms)))
  colnames(design$x)[clash] <- paste0("coef_", colnames(design$x)[clash])
  labels <- make.unique(vapply(terms, `[[`, "", "label"), sep = "_")
  list(design = design,
       terms = Map(function(label, term) replace(term, "label", label), labels, terms))
}

# The `terms`, each with the `node` and `weight` that its `loadings` give the fitted rows.
with_loadings <- function(terms, loadings) {
  Map(function(term, loading) {
    c(term, list(node = loading[["node"]], weight = unname(loading$weight)))
  }, terms, loadings)
}

field_terms <- function(field, model) {
  if (has_outcome(model)) {
    if (field$name != "none") list(outcome_term(field, model))
  } else if (is_over_time(field)) {
    field_definition(field)$terms(field, model)
  }
}

is_of_field <- function(term) isTRUE(term$of_field)

# Whether two terms come from one call in one formula.
is_same_call <- function(a, b) {
  identical(a$call, b$call) && identical(a[["second"]], b[["second"]]) &&
    is_of_field(a) == is_of_field(b)
}

# The parameters of those `terms` that the field brings.
brought_names <- function(terms) {
  unlist(lapply(Filter(is_of_field, terms), function(term) names(term$parameters)),
         use.names = FALSE)
}

# Gathers what terms need to know about some rows. That is their area, time and outcome; their
# `data`, and the same as a plain `table`; the formula's `env`; and the `model`. New rows also get
# the `fitted` data.
term_context <- function(model, rows, formula = model$design$formula) {
  places <- rows[intersect(c("ids", "area", "time", "outcome", "places", "averaged"), names(rows))]
  with_term_tables(c(places, formula_context(model, rows), list(model = model)), formula)
}

with_term_tables <- function(context, formula) {
  right <- formula[c(1, length(formula))]
  plain <- function(data) if (!is.null(data)) formula_table(right, data)
  c(context, list(table = plain(context$data), fitted_table = plain(context$fitted),
                  env = environment(formula)))
}

# Adds to the design any of a term's `columns` that it does not already span. For each of those
# columns, `slopes` says which `column` of the design carries it (or NA), the `factor` between the
# two, and whether it was `added`.
add_term_columns <- function(design, columns) {
  slopes <- data.frame(column = integer(), factor = numeric(), added = logical())
  for (name in colnames(columns)) {
    x <- columns[, name]
    wider <- cbind(design$x, columns[, name, drop = FALSE])
    colnames(wider) <- coefficient_names(wider, "")
    if (!colnames(wider)[ncol(wider)] %in% aliased_columns(wider)) {
      design[c("x", "term_of")] <- list(wider, c(design$term_of, -1L))
      slopes[nrow(slopes) + 1, ] <- list(ncol(wider), 1, TRUE)
    } else {
      same <- which(abs(suppressWarnings(stats::cor(design$x, x))) > 1 - 1e-12)[1]
      factor <- stats::cov(design$x[, same], x) / stats::var(x)
      slopes[nrow(slopes) + 1, ] <- list(same, factor, FALSE)
    }
  }
  list(design = design, slopes = slopes)
}

# The value of `code` in each row.
term_variable <- function(code, rows) {
  name <- deparse1(code)
  if (!is.null(rows$fitted_table)) {
    code <- with_fitted_constants(code, rows$fitted_table, rows$env)
    code <- as_fitted(code, rows$table, rows$fitted_table, rows$env)
  }
  x <- explain_failure(plain_column(suppressWarnings(eval(code, rows$table, rows$env))),
                       "{.code {name}} cannot be evaluated in the data.")
  if (inherits(x, "POSIXlt")) x <- as.POSIXct(x)
  if (is.matrix(x) && ncol(x) == 1) x <- x[, 1]
  if (!is.atomic(x) || !is.null(dim(x)) || length(x) != nrow(rows$table)) {
    fail("data", "{.code {name}} must give one value for each row.")
  }
  refuse_unusable(x, name, rows$ids)
  x
}

# The arguments of `call`, matched to those of the function `shape`, unevaluated.
term_arguments <- function(call, shape) {
  matched <- tryCatch(as.list(match.call(shape, call))[-1], error = function(e) NULL)
  if (is.null(matched[[names(formals(shape))[1]]])) {
    fail("argument", c("{.code {deparse1(call)}} can have only {.arg {names(formals(shape))}}.",
                       i = "Priors go in {.arg priors}. See ?smnrf_terms."))
  }
  matched
}

term_parameters <- function(terms) do.call(c, unname(lapply(terms, `[[`, "parameters")))

term_sizes <- function(model, terms = model$terms) vapply(terms, `[[`, 0, "size")

term_nodes <- function(term) term$node %||% col(term$weight)

describe_terms <- function(model, terms = model$terms) {
  lapply(terms, function(term) {
    c(list(size = term$size, node = term_nodes(term) - 1L, weight = term$weight,
           scale = term$scales, sd = sd_names(term)),
      term_definition(term)$describe(term, model))
  })
}
