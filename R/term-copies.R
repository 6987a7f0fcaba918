# Terms that have an independent copy for each level of a grouping, with shared parameters.
#
# Such a term has `copies`: the `name` of the grouping, the `factors` that it crosses, its `levels`,
# and whether those are `ordered`. Its nodes go by level, so that node `t` of the `g`-th copy is
# node `(g - 1) * copy_size(term) + t` of the term.

most_copied_nodes <- 2e6

has_copies <- function(term) !is.null(term[["copies"]])

count_copies <- function(term) max(1, length(term[["copies"]]$levels))

copy_size <- function(term) term$size / count_copies(term)

# The level of each fitted row.
fitted_copies <- function(term) (term$node[, 1] - 1) %/% copy_size(term) + 1

# Learns the `copies` of a term named `label`, each of which has `size` nodes. `factors` is a list
# of the expressions that its grouping crosses, and `along` has the rows' places on the curve.
learn_copies <- function(factors, rows, label, size, along) {
  name <- paste(vapply(factors, deparse1, ""), collapse = ":")
  found <- group_levels(factors, rows)
  levels <- unique(found$text[found$order])
  if (length(levels) < 2) {
    fail("data", c("In {.code {label}}, {.var {name}} has only one level, {.val {levels}}.",
                   i = "Leave {.var {name}} out of the term."))
  }
  if (is_function_of(along, found$text)) {
    fail("data", c(
      "In {.code {label}}, the rows of each level of {.var {name}} lie at one point of its curve.",
      i = "Each value of {.var {name}} is taken as a level. For a slope in a number {.var x} that
           changes along {.var t}, write {.code s(t, by = x)}."
    ))
  }
  nodes <- as.double(size) * length(levels)
  if (nodes > most_copied_nodes) {
    fail("data", c("{.code {label}} would have {big(nodes)} nodes, for {big(length(levels))} levels.
                    The limit is {big(most_copied_nodes)}.",
                   i = "Merge some levels, or give each curve fewer nodes."))
  }
  in_order <- if (length(factors) == 1) level_order(levels, term_variable(factors[[1]], rows), name)
  list(name = name, factors = factors, levels = levels[in_order %||% TRUE],
       ordered = !is.null(in_order))
}

# The order of the sorted `levels` of `x`, if it is an ordered factor, or holds ages or times
# that can be read. Otherwise NULL.
level_order <- function(levels, x, name) {
  telling <- is_age_name(name) || grepl(time_names, name)
  if (is.ordered(x) || (telling && !is.factor(x) && !is.character(x))) {
    seq_along(levels)
  } else if (telling) {
    reading_order(read_labels(levels, expected_labels(name)))
  }
}

copies_detail <- function(copies) paste(", for each of", big(length(copies$levels)), "levels")

# The copy that each row reads. Levels that the fit has not seen are numbered after its own.
row_copies <- function(term, rows, quiet = FALSE) {
  if (!has_copies(term)) {
    return(1L)
  }
  number_levels(term$copies$factors, term$copies$levels, rows, term$label, quiet)
}

# Draws `count` new nodes for a term whose nodes are independent normals.
draw_independent <- function(term, count, fit, joint) {
  check_draws_fit(joint, 3 * count)
  sd <- parameter_values(fit, sd_names(term), joint$parameters)
  matrix(sd * stats::rnorm(length(sd) * count), length(sd))
}

# The `effects` of one copy, repeated for every level.
copied_effects <- function(term, effects) {
  if (!has_copies(term)) {
    return(effects)
  }
  point <- rep(seq_along(effects$value), count_copies(term))
  level <- rep(term$copies$levels, each = length(effects$value))
  matrices <- Filter(function(x) length(dim(x)) == 2, effects)
  c(list(value = effects$value[point], part = level),
    lapply(matrices, function(x) x[point, , drop = FALSE]))
}
