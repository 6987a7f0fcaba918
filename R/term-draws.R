# The terms' draws, and their part of eta in any rows.

# Splits the core's matrix of draws into a list, with a matrix for each term whose draws it holds.
# `sizes` are the terms' numbers of nodes.
split_term_draws <- function(draws, sizes) {
  ends <- cumsum(sizes)
  if (length(ends) == 1 && ends == ncol(draws)) {
    return(stats::setNames(list(from_core(draws)), names(ends)))
  }
  kept <- ends <= NCOL(draws) & length(draws) > 0
  Map(function(end, size) from_core(draws[, end - size + seq_len(size), drop = FALSE]), ends[kept],
      sizes[kept])
}

# What the `terms` of draw_rows() add to their predictor in the rows numbered `k`.
term_sum <- function(terms, k) {
  total <- 0
  for (term in terms) {
    weight <- term$weight[k, , drop = FALSE]
    if (is.null(term$node)) {
      total <- total + tcrossprod(as_doubles(term$draws), weight)
      next
    }
    for (j in seq_len(ncol(weight))) {
      effects <- term$draws[, term$node[k, j], drop = FALSE]
      total <- total + effects * rep(weight[, j], each = nrow(effects))
    }
  }
  total
}

# Adds to each term's `loadings` the matrix of `draws` that its nodes index. If the rows have new
# nodes, the matrix holds those and only the fitted nodes that the rows use, so a large term is not
# copied whole.
term_row_draws <- function(fit, loadings, joint) {
  Map(function(loading, label) {
    term <- all_terms(fit)[[label]]
    node <- loading[["node"]]
    draws <- joint$terms[[label]]
    if (!is.null(loading$new)) {
      new <- term_definition(term)$extend(term, loading$new, fit, joint)
      old <- unique(node[node <= term$size])
      node[] <- match(node, c(old, term$size + seq_len(ncol(new))))
      draws <- cbind(draws[, old, drop = FALSE], new)
    }
    list(node = node, weight = loading$weight, draws = draws)
  }, loadings, as.character(names(loadings)))
}

# Does what joint_draws() does, but returns every draw if the fit kept all the draws of these terms.
draws_of_terms <- function(fit, labels) {
  if (all(labels %in% names(stored_terms(fit)))) stored_draws(fit) else joint_draws(fit)
}

# Finds the terms that a user's name stands for. The name may leave out spaces, brackets or options.
find_terms <- function(fit, wanted) {
  bare <- function(x) sub("^[(](.*[|].*)[)]$", "\\1", gsub("[[:space:]]", "", x))
  terms <- whole_terms(fit)
  exact <- bare(names(terms)) == bare(wanted)
  written <- vapply(terms, function(term) {
    call <- deparse1(term$call)
    if (is_second(term)) call <- sprintf(c("%s_%s", "%s_(%s)"), term$second, call)
    bare(wanted) %in% bare(c(call, sub("[)]:.*|, by = .*", ")", term$label)))
  }, NA)
  names(terms)[if (any(exact)) exact else written]
}
