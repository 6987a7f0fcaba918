#' The effects of a fit's covariates and terms
#'
#' Gives the estimate and interval of each coefficient, and of the effects of each group term,
#' random walk, smooth and varying slope (see [smnrf_terms]). Under a log link the effects are
#' ratios of risks or rates, and under a logit link they are odds ratios. Under other links they are
#' differences in the linear predictor `eta`. The intercept is not a comparison. It is the baseline:
#' the risk, rate, odds or `eta` where every covariate and every other effect is zero.
#'
#' The table says which rows each kind of term has in the result, and what its effects are compared
#' with. The *nodes* of a walk are the values at which it has an effect, such as the years.
#'
#' | kind of term | the result has a row for each | effects are relative to |
#' |---|---|---|
#' | a coefficient | coefficient | one unit less of the covariate, or the reference level |
#' | a group term | intercept or slope of each level | a typical level |
#' | a walk or a smooth | node, or each of up to 100 values of `x` | the mean of the curve |
#' | a walk or a smooth for each level of `g` | node or value, in each level | see below |
#' | `t2(x, z)`, `s(x, z)` | fitted pair of values, up to 500 | the mean of the surface |
#' | `svc(x)` | area, with the mean slope included | one unit less of `x`, or its first level |
#'
#' The model holds the linear part of a curve, and the mean of a varying slope, as ordinary
#' coefficients. The effects given here include those parts. `as.matrix(fit, "rw2(age)")` gives the
#' draws of a term without those parts, at the same values.
#'
#' A walk with `by = g` has a curve for each level of `g`, relative to that level's mean. For
#' `rw2()` the curve includes the level's own slope, whose draws are those of the term
#' `"(0 + t | g)"`. A curve of `s(x, g, bs = "fs")` includes its level's mean, and is relative to a
#' level whose effects are all zero. In the column `term`, the level follows the name of the term,
#' as in `"rw1(age, by = sex) f"` for the level `f`. A smooth with several penalties is given as the
#' sum of its parts. `plot(fit, "effects")` draws up to six curves with their intervals. If there
#' are more curves, it draws only their medians.
#'
#' The groups, walks and smooths of the formulas `zero` and `precision` have the name of their
#' formula as a prefix, as in `"zero_(1 | site)"` or `"precision_s(x)"`. Their effects are not
#' ratios, but differences in the log odds of a zero or in the log precision. The plain coefficients
#' of those formulas are in [summary()][summary.smnrf_fit].
#'
#' @param fit A fit from [smnrf_fit()].
#' @param term A character vector: the names of coefficients, or terms as they are written in the
#'   formula, such as `"s(x)"`. `NULL` gives all of them, except the `"interaction"` and the
#'   `"cells"` of [field_spacetime()].
#' @param level A number between 0 and 1: the probability of the equal-tailed intervals.
#' @return A data frame with the `term`, the `value` (a level, node or covariate value) at which the
#'   effect is given, the posterior median `estimate`, and the interval from `lower` to `upper`.
#'   `value` is `NA` for a coefficient. It is text unless all the values are numbers or all are
#'   dates. Where a level has several effects, such as an intercept and a slope, `term` says which
#'   effect each row holds. A fit with terms in `zero` or `precision` also has the column `scale`,
#'   which says in words what each row measures. The printed table begins with a sentence on
#'   what the effects measure.
#' @seealso [smnrf_terms], and `plot(fit, "effects")` in [smnrf_plot()].
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' nc$share <- nc$NWBIR74 / nc$BIR74
#' fit <- smnrf_fit(SID74 ~ s(share) + offset(log(BIR74)), nc, seed = 1)
#' head(smnrf_effects(fit, "s(share)"))
#' plot(fit, "effects")
#' @export
smnrf_effects <- function(fit, term = NULL, level = 0.95) {
  fit <- check_fit(fit)
  level <- check_number(level, 0, 1)
  tables <- within_memory(effect_tables(fit, term, level))
  kind <- function(table) if (is.numeric(table$value)) "numeric" else class(table$value)[1]
  if (!isTRUE(unique(vapply(tables, kind, "")) %in% c("numeric", "Date"))) {
    for (k in seq_along(tables)) tables[[k]]$value <- effect_text(tables[[k]]$value)
  }
  table <- do.call(rbind, c(unname(tables), make.row.names = FALSE))
  with_record(table, effects_record(fit, table, level))
}

# The record (see record.R) that says what a table of effects measures.
effects_record <- function(fit, table, level) {
  name <- effect_scale(fit)$name
  what <- switch(name, ratio = paste0("ratios of ", tolower(quantity_name(fit)), "s"),
                 "odds ratio" = "odds ratios",
                 paste("differences in the", sub("identity", "mean", fit$family$link)))
  baseline <- switch(name, ratio = tolower(model_unit(fit)$name), "odds ratio" = "odds", "value")
  list(name = paste0("The effects are ", what, ", with ", 100 * level, "% intervals",
                     if (!is.null(table[["scale"]])) ", unless `scale` says otherwise"),
       adjustment = c(
         if (has_zeros(fit$family)) "They are of the family of counts alone, without its zeros.",
         if ("(Intercept)" %in% table$term) {
           paste("The intercept is the baseline", baseline,
                 "where every covariate and every other effect is zero.")
         },
         if (any(vapply(fit$terms, function(term) term_definition(term)$picture == "curve", NA))) {
           "A curve is relative to its own mean, and not to the intercept."
         }
       ))
}

# The scale on which a `term`'s effects are shown, or the coefficients' if `term` is NULL. It has a
# `name`, and says whether the effects are `ratios`.
effect_scale <- function(fit, term = NULL) {
  if (is_second(term)) {
    return(list(name = second_effects[[term$second]], ratios = FALSE))
  }
  name <- switch(fit$family$link, log = "ratio", logit = "odds ratio", "effect")
  list(name = name, ratios = name != "effect")
}

# The `coefficients` and the `terms` that the user's names stand for.
chosen_effects <- function(fit, wanted) {
  names <- as.character(colnames(fit$design$x))
  known <- whole_terms(fit)
  if (is.null(wanted)) {
    return(list(coefficients = names, terms = names(Filter(Negate(is_on_cells), known))))
  }
  if (!is.character(wanted) || length(wanted) == 0 || anyNA(wanted)) {
    refuse_argument(wanted, "term", "names of terms")
  }
  owner <- c("(Intercept)", attr(fit$design$terms, "term.labels"))[
    replace(fit$design$term_of + 1, fit$design$term_of < 0, NA)
  ]
  terms <- lapply(wanted, find_terms, fit = fit)
  unknown <- wanted[lengths(terms) == 0 & !wanted %in% c(names, owner)]
  if (length(unknown) > 0) {
    fail("argument", c("The fit has no term {.val {unknown}}.",
                       i = "It has {first_few(dQuote(c(names(known), names), FALSE), 20)}.",
                       i = if (any(unknown %in% names(fit$priors))) {
                         "For the other parameters, use {.fn summary}."
                       }))
  }
  list(coefficients = names[names %in% wanted | owner %in% wanted], terms = unique(unlist(terms)))
}

# A list with a table for the coefficients, named "", and one for each term.
effect_tables <- function(fit, wanted, level) {
  chosen <- chosen_effects(fit, wanted)
  on_scale <- function(intervals, term = NULL) {
    scale <- effect_scale(fit, term)
    table <- as.data.frame(if (scale$ratios) exp(intervals) else intervals)
    if (has_second_terms(fit)) {
      baseline <- is.null(term) & chosen$coefficients[seq_len(nrow(table))] %in% "(Intercept)"
      table$scale <- ifelse(baseline, "baseline", scale$name)
    }
    table
  }
  coefficients <- coefficient_draws(fit)
  plain <- interval_table(coefficients[, chosen$coefficients, drop = FALSE], level)
  tables <- lapply(all_terms(fit)[chosen$terms], function(term) {
    effects <- term_definition(term)$effects(term)
    name <- trimws(paste(term$label, effects$part %||% effects$contrast %||% ""))
    data.frame(term = name, value = effects$value,
               on_scale(term_intervals(fit, term, effects, level), term))
  })
  c(if (nrow(plain) > 0 || length(tables) == 0) {
    list(data.frame(term = chosen$coefficients, value = rep(NA, nrow(plain)), on_scale(plain)))
  }, tables)
}

warn_of_partial_effects <- function(fit, term) {
  if (anyNA(term$slopes$column)) {
    caution("identification", c(
      "The effects of {.code {term$label}} leave out some of its straight-line trend, which is in
       other coefficients of the formula.",
      i = if (term$kind == "tensor") "Predictions include all of it." else
        "Put {.var {term$variable}} in the formula by itself."
    ))
  }
  others <- slope_modifiers(fit, term)
  if (length(others) > 0) {
    caution("identification", c(
      "The effects of {.code {term$label}} leave out {.code {others}}, which also change{?s/} the
       effect of {.var {term$variable}}.",
      i = "The differences between areas are right, but each value is only part of the effect. For
           the whole effect, use {.fn smnrf_contrast} or {.fn predict}."
    ))
  }
}

term_intervals <- function(fit, term, effects, level) {
  warn_of_partial_effects(fit, term)
  slopes <- slopes_of(term, fit)
  are_nodes <- is.null(effects$from_nodes) && is.null(slopes) &&
    (is_carried_whole(term) || all(is.na(term$slopes$column)))
  if (is_summarised(fit) && is_large(term) && are_nodes) {
    return(summarised_effects(fit, term, level))
  }
  parts <- term_parts(term, fit)
  joint <- draws_of_terms(fit, c(names(parts), slopes$label))
  summands <- c(lapply(parts, effect_summand, joint), straight_summands(fit, term, effects, joint))
  blocks <- in_blocks(seq_along(effects$value), count_draws(joint) / 10)
  do.call(rbind, lapply(blocks, function(k) interval_table(term_sum(summands, k), level)))
}

# The part of a term's effects that comes from its own nodes, in the form that term_sum() reads.
effect_summand <- function(term, joint) {
  effects <- term_definition(term)$effects(term)
  draws <- joint$terms[[term$label]]
  if (!is.null(effects$from_nodes)) {
    return(list(node = effects[["reached"]], weight = effects$from_nodes, draws = draws))
  }
  node <- effects[["nodes"]] %||% seq_len(term$size)
  list(node = cbind(node), weight = matrix(1, length(node)), draws = draws)
}

# The straight part of a term's effects, as a list of the summands that term_sum() reads. There is
# one for each coefficient that carries a slope, and one for any slopes of the term's levels.
straight_summands <- function(fit, term, effects, joint) {
  x <- if (is_second(term)) second_columns(fit) else fit$design$x
  coefficients <- lapply(which(!is.na(term$slopes$column)), function(k) {
    gains <- term$slopes$factor[k] * column_gains(x, term$slopes$column[k])
    list(weight = effects$from_columns[, k] %o% gains,
         draws = coefficient_draws(fit, joint$parameters, names(gains)))
  })
  slopes <- slopes_of(term, fit)
  c(coefficients, if (!is.null(slopes)) {
    list(list(node = cbind(match(effects$part, slopes$copies$levels)),
              weight = effects$from_columns, draws = joint$terms[[slopes$label]]))
  })
}

# Finds the columns of `x` that are linear functions of its `k`-th column, and returns their slopes.
# In a model with no intercept, the two levels of a factor are such a pair.
column_gains <- function(x, k) {
  together <- which(abs(suppressWarnings(stats::cor(x, x[, k]))) > 1 - 1e-12)
  others <- x[, setdiff(together, k), drop = FALSE]
  c(stats::setNames(1, colnames(x)[k]),
    vapply(asplit(others, 2), function(other) stats::cov(other, x[, k]) / stats::var(x[, k]), 0))
}

# The draws of the terms with these `labels`, without their straight parts.
named_term_draws <- function(fit, labels) {
  terms <- all_terms(fit)[labels]
  joint <- draws_of_terms(fit, unlist(lapply(terms, function(term) names(term_parts(term, fit)))))
  do.call(cbind, lapply(terms, function(term) {
    effects <- term_definition(term)$effects(term)
    check_draws_fit(joint, 3 * length(effects$value))
    places <- paste0(effect_text(effects$value), if (!is.null(effects$part)) ",", effects$part)
    structure(term_sum(lapply(term_parts(term, fit), effect_summand, joint), seq_along(places)),
              dimnames = list(NULL, make.unique(paste0(term$label, "[", places, "]"))))
  }))
}

effect_text <- function(value) {
  if (is.numeric(value)) id_text(ifelse(value == round(value), value, signif(value, 8))) else
    as.character(value)
}
