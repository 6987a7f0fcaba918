# The nodes of a walk that a fit has not seen: those past the ends of its grid, and new levels.

# Draws a walk's new nodes, which place_walk() describes in `new`. The columns are first the nodes
# of each new level. They are followed by each step past the grid, for each of the copies that are
# continued.
extend_walk <- function(term, new, fit, joint) {
  size <- copy_size(term)
  check_draws_fit(joint, 3 * (new$levels * size + length(new$continued) * (4 + sum(new$steps))))
  values <- lapply(names(term$parameters), parameter_values, fit = fit, joint$parameters)
  draws <- length(values[[1]])
  unseen <- matrix(0, draws, new$levels * size)
  for (level in seq_len(new$levels)) {
    unseen[, cell_of(level, seq_len(size), size)] <- prior_walk(term, values)
  }
  # The continued copies are stacked, so this gives a value for every draw of every copy.
  at_place <- function(place) {
    node <- cell_of(new$continued, place, size)
    fitted <- node <= term$size
    c(joint$terms[[term$label]][, node[fitted], drop = FALSE], unseen[, node[!fitted] - term$size])
  }
  continued <- function(places, steps) {
    last <- cbind(at_place(places[1]), at_place(places[2]))
    matrix(continue_walk(term, values, last, steps), draws)
  }
  cbind(unseen, continued(size - 1:0, new$steps[["after"]]), continued(2:1, new$steps[["before"]]))
}

# Continues a walk for some `steps`. `values` holds the draws of its parameters, and `last` holds
# the draws of the two nodes before the first step.
continue_walk <- function(term, values, last, steps) {
  sd <- values[[1]] * if (term$form == "ar1") sqrt(1 - values[[2]]^2) else 1 / sqrt(term$scaling)
  on_last <- switch(term$form, rw1 = 1, rw2 = 2, ar1 = values[[2]])
  path <- cbind(last, matrix(0, nrow(last), steps))
  for (k in 2 + seq_len(steps)) {
    path[, k] <- on_last * path[, k - 1] - (term$form == "rw2") * path[, k - 2] +
      sd * stats::rnorm(nrow(path))
  }
  path[, -(1:2), drop = FALSE]
}

# One copy from the prior, under the walk's constraints, for each draw of its parameters' `values`.
prior_walk <- function(term, values) {
  size <- copy_size(term)
  sd <- values[[1]]
  if (term$form == "ar1") {
    first <- sd * stats::rnorm(length(sd))
    return(cbind(first, continue_walk(term, values, cbind(0, first), size - 1)))
  }
  order <- walk_order(term)
  path <- matrix(stats::rnorm(size * length(sd)), size)
  for (k in seq_len(order)) {
    # Differences around a cycle sum to zero.
    if (term$cyclic) path <- sweep(path, 2, colMeans(path))
    path <- apply(path, 2, cumsum)
  }
  flat <- cbind(rep(1, size), if (order == 2 && !term$cyclic) seq_len(size))
  t(qr.resid(qr(flat), path)) * sd / sqrt(term$scaling)
}
