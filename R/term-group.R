# Intercepts and slopes by group, written as in lme4.

build_group <- function(call, rows) {
  design <- learn_design(stats::as.formula(call("~", call[[2]]), rows$env), rows$table, rows$ids)
  if (ncol(design$x) == 0 || length(offset_calls(design$terms)) > 0) {
    fail("argument", "{.code ({deparse1(call)})} needs an intercept or a slope, and no offset.")
  }
  warn_if_far_from_zero(design, call)
  effects <- seq_len(ncol(design$x))
  sets <- if (call_name(call) == "||") as.list(effects) else list(effects)
  do.call(c, lapply(groupings(call[[3]], names(rows$table)), function(factors) {
    lapply(sets, group_term, design, factors, rows, whole = if (length(sets) == 1) call[[2]])
  }))
}

warn_if_far_from_zero <- function(design, call) {
  spread <- apply(design$x, 2, stats::sd)
  far <- which(abs(colMeans(design$x)) > 20 * spread & spread > 0)[1]
  if (!is.na(far)) {
    caution("identification", c(
      "In {.code ({deparse1(call)})} the intercepts are at {.var {names(far)}} = 0, far from the
       data, so their prior will leave the slopes no room to differ.",
      i = "Centre it, as in {.code I({names(far)} - {signif(mean(design$x[, far]), 4)})}."
    ))
  }
}

# Expands `code` into its groupings, each as a list of the variables that it crosses. Between two of
# the `columns`, `*` and `%in%` are formula operators. Beside a constant, they are R's ordinary
# operators.
groupings <- function(code, columns) {
  if (rlang::is_call(code, "(")) {
    return(groupings(code[[2]], columns))
  }
  between_columns <- rlang::is_call(code, c("*", "%in%"), n = 2) &&
    all(vapply(code[-1], function(side) any(all.vars(side) %in% columns), NA))
  if (!between_columns && !rlang::is_call(code, c(":", "/", "+"), n = 2)) {
    return(list(list(code)))
  }
  left <- groupings(code[[2]], columns)
  right <- groupings(code[[3]], columns)
  cross <- function(a, b) do.call(c, lapply(a, function(x) lapply(b, function(y) unique(c(x, y)))))
  whole <- function(groupings) list(unique(do.call(c, groupings)))
  unique(switch(call_name(code),
    "+" = c(left, right), ":" = cross(left, right), "*" = c(left, right, cross(left, right)),
    "/" = c(left, cross(whole(left), right)), "%in%" = cross(left, whole(right))
  ))
}

# Each row's level as `text`, which is quoted where two combinations could otherwise look alike, and
# the `order` that sorts the rows by level.
group_levels <- function(factors, rows) {
  values <- lapply(factors, term_variable, rows)
  text <- lapply(values, function(x) id_text(plain_ids(x, "group")))
  guarded <- function(x) ifelse(grepl("[:\"]", x), encodeString(x, quote = "\""), x)
  if (length(text) > 1) text <- lapply(text, guarded)
  list(text = do.call(paste, c(text, sep = ":")),
       order = do.call(order, c(unname(values), method = "radix")))
}

group_term <- function(effects, design, factors, rows, whole) {
  name <- paste(vapply(factors, deparse1, ""), collapse = ":")
  found <- group_levels(factors, rows)
  levels <- unique(found$text[found$order])
  x <- design$x[, effects, drop = FALSE]
  slope <- design$term_of[effects] > 0
  left <- if (!is.null(whole)) deparse1(whole) else if (slope) paste("0 +", colnames(x)) else "1"
  label <- paste0("(", left, " | ", name, ")")
  if (length(levels) < 2) {
    fail("data", c(
      "{.code {label}} has one level, {.val {levels}}, so there is nothing to compare.",
      i = "Leave the term out."
    ))
  }
  spread <- ifelse(slope, apply(x, 2, stats::sd), 1)
  if (any(spread == 0)) {
    fail("data", "In {.code {label}}, {.var {colnames(x)[spread == 0]}} is constant.")
  }
  suffix <- ifelse(slope, paste0("_", colnames(x)), "")
  pairs <- which(upper.tri(diag(ncol(x))), arr.ind = TRUE)
  correlations <- paste0("cor_", name, suffix[pairs[, 1]], suffix[pairs[, 2]], recycle0 = TRUE)
  design$x <- design$x[0, , drop = FALSE]
  new_term(
    "group", label, name, length(levels) * ncol(x),
    scales = stats::setNames(1 / spread, paste0("sd_", name, suffix)),
    others = rlang::rep_named(correlations, list(
      c(parameter("cor", prior_lkj(1), group = paste0("cor_", name)), order = ncol(x))
    )),
    detail = paste(big(length(levels)), "levels"), levels = levels, factors = factors,
    design = design, effects = effects
  )
}

# Each row's number among the `levels` of the grouping that crosses `factors`. A level that the fit
# has not seen is numbered after them, and is drawn from the prior. `label` names the term.
number_levels <- function(factors, levels, rows, label, quiet = FALSE) {
  text <- group_levels(factors, rows)$text
  level <- match(text, levels)
  level[is.na(level)] <- match_ids(text[is.na(level)], levels, quiet)
  new <- unique(text[is.na(level)])
  if (length(new) > 0 && !quiet) {
    tell("{.code {label}} has no level {first_few(dQuote(new, FALSE), 3)}, so
          {cli::qty(length(new))}{?its effect is/their effects are} drawn from the prior.")
  }
  replace(level, is.na(level), length(levels) + match(text[is.na(level)], new))
}

# Gives rows their nodes in a group term. If the rows are averaged over the term's levels, it adds
# nothing to eta, and its covariates are returned as `averaged`.
place_group <- function(term, rows) {
  x <- design_matrix(term$design, rows$table, fitted = rows$fitted_table, ids = rows$ids)$x
  x <- as_coefficients(x, colnames(term$design$x)[term$effects])
  if (any(grouping_variables(term) %in% rows$averaged)) {
    return(list(node = array(1L, dim(x)), weight = 0 * x, averaged = x))
  }
  level <- number_levels(term$factors, term$levels, rows, term$label)
  known <- length(term$levels)
  new <- max(level, known) - known
  unseen <- level > known
  before <- seq_along(term$effects) - 1L
  node <- outer(level, known * before, "+")
  node[unseen, ] <- term$size + outer(level[unseen] - known, new * before, "+")
  list(node = node, weight = x, new = if (new > 0) new)
}

draw_levels <- function(term, levels, fit, joint) {
  count <- length(term$effects)
  check_draws_fit(joint, 3 * levels * count)
  parameters <- joint$parameters
  values <- do.call(cbind, lapply(names(term$parameters), parameter_values, fit = fit, parameters))
  one_draw <- function(values) {
    c(matrix(stats::rnorm(levels * count), levels) %*% covariance_root(values, count))
  }
  matrix(apply(values, 1, one_draw), nrow(values), byrow = TRUE)
}

# The upper Cholesky factor, from `count` standard deviations and then their correlations.
covariance_root <- function(values, count) {
  correlation <- diag(count)
  correlation[upper.tri(correlation)] <- values[-seq_len(count)]
  chol(correlation) * rep(values[seq_len(count)], each = count)
}

sd_names <- function(term) names(term$parameters)[seq_along(term$scales)]

correlation_names <- function(term) names(Filter(function(x) x$kind == "cor", term$parameters))

# The LKJ prior is on a whole matrix, so several correlations cannot have priors of their own.
check_correlations <- function(term, priors) {
  own <- priors[correlation_names(term)]
  kinds <- prior_kinds(own)
  shared <- all(kinds == "lkj") && length(unique(own)) == 1
  if (length(own) > 1 && !all(kinds == "fixed") && !shared) {
    fail("prior", c(
      "The correlations of {.code {term$label}} must share one {.fn prior_lkj}, or all be fixed.",
      i = "Name it {.val {term$parameters[[names(own)[1]]]$group}} in {.arg priors}."
    ))
  }
  if (all(kinds == "fixed")) {
    correlation <- diag(length(term$scales))
    correlation[upper.tri(correlation)] <- vapply(own, function(x) x$arguments$value, 0)
    explain_failure(chol(correlation), "No matrix has the fixed correlations of {term$label}.",
                    "prior")
  }
}

group_definition <- list(
  calls = c("|", "||"), build = build_group, place = place_group, extend = draw_levels,
  picture = "levels",
  words = "Each level of %s has effects of its own, which are drawn towards zero.",
  effects = function(term) {
    names <- colnames(term$design$x)[term$effects]
    list(value = rep(term$levels, length(names)),
         part = if (length(names) > 1) rep(names, each = length(term$levels)))
  },
  source = function(term, k) {
    list(shape = "independent", node = term$node[, k], weight = term$weight[, k])
  },
  describe = function(term, model) {
    check_correlations(term, model$priors)
    list(name = "group", cor = correlation_names(term))
  }
)
