# The terms' draws, and their part of eta in the fit's rows or in new ones.

# The core's matrix, as a list with one for each term whose draws it holds.
split_term_draws <- function(draws, model) {
  ends <- cumsum(term_sizes(model))
  if (length(ends) == 1 && ends == ncol(draws)) {
    return(stats::setNames(list(from_core(draws)), names(ends)))
  }
  kept <- ends <= NCOL(draws) & length(draws) > 0
  Map(function(end, size) from_core(draws[, end - size + seq_len(size), drop = FALSE]), ends[kept],
      term_sizes(model)[kept])
}

# What the terms add to eta in `rows`. `terms` have their `node` and `weight`, and `draws` theirs.
term_sum <- function(terms, draws, rows) {
  total <- 0
  for (k in seq_along(terms)) {
    weight <- terms[[k]]$weight[rows, , drop = FALSE]
    if (is.null(terms[[k]]$node)) {
      total <- total + tcrossprod(as_doubles(draws[[k]]), weight)
      next
    }
    for (j in seq_len(ncol(weight))) {
      effects <- draws[[k]][, terms[[k]]$node[rows, j], drop = FALSE]
      total <- total + effects * rep(weight[, j], each = nrow(effects))
    }
  }
  total
}

# For new rows: the `terms` with their loadings, their `draws`, and the `columns` that they add.
# `places` are those of all the sites that `area` numbers.
place_terms <- function(fit, data, area, seed, places = NULL) {
  rows <- c(term_rows(fit, data, area),
            list(fitted = term_rows(fit, fit$data, fit$area)$table, places = places))
  placed <- with_seed(seed, lapply(fit$terms, function(term) {
    term_definition(term)$place(term, rows, fit)
  }))
  placed <- Map(with_new_nodes, placed, fit$draws$terms)
  added <- function(term, place) place$columns[, term$slopes$added, drop = FALSE]
  list(terms = lapply(placed, function(place) list(node = place$node, weight = place$weight)),
       draws = lapply(placed, `[[`, "draws"),
       columns = do.call(cbind, Map(added, fit$terms, placed)))
}

# `place` with the `draws` of the nodes that it reaches, so that a large term is not copied whole.
with_new_nodes <- function(place, draws) {
  if (length(place$new) > 0) {
    old <- unique(place$node[place$node <= ncol(draws)])
    place$node[] <- match(place$node, c(old, ncol(draws) + seq_len(ncol(place$new))))
    draws <- cbind(draws[, old, drop = FALSE], place$new)
  }
  c(place, list(draws = draws))
}

# The fit, thinned if it kept only some draws of these terms.
with_term_draws <- function(fit, labels) {
  if (all(labels %in% names(fit$draws$terms))) fit else need_draws(fit)
}

# A term's name in the fit, given with or without its spaces, its brackets or its options.
find_terms <- function(fit, wanted) {
  bare <- function(x) sub("^[(](.*[|].*)[)]$", "\\1", gsub("[[:space:]]", "", x))
  exact <- bare(names(fit$terms)) == bare(wanted)
  written <- vapply(fit$terms, function(term) {
    bare(wanted) %in% bare(c(deparse1(term$call), sub("[)]:.*", ")", term$label)))
  }, NA)
  names(fit$terms)[if (any(exact)) exact else written]
}
