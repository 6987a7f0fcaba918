# Rates that are averaged over the levels of a group term, for new rows that lack its column.
#
# A census knows nothing of a survey's clusters. The rate of its people is the mean over all the
# clusters that they could live in, which on any link but the identity is not the rate of a cluster
# whose effect is zero.

# The columns that `data` lack, and that the model reads only as the grouping of a group term.
averaged_columns <- function(fit, data) {
  groups <- Filter(function(term) term$kind == "group", fit$terms)
  others <- c(list(stats::delete.response(fit$design$terms), second_formula(fit$family)),
              lapply(fit$terms, function(term) {
                if (term$kind == "group") term$design$formula else term$call
              }))
  grouping <- unlist(lapply(groups, grouping_variables))
  setdiff(intersect(grouping, fit$design$columns),
          c(names(data), unlist(lapply(others, all.vars)), id_column(fit), slice_columns(fit)))
}

grouping_variables <- function(term) unlist(lapply(term$factors, all.vars))

# Describes each group term among the `loadings` that is averaged over its levels. Each gets the
# rows' `covariates`, and a matrix of draws of the `covariance` of one level's effects, with a
# column for each entry.
averaged_terms <- function(fit, loadings, parameters) {
  averaged <- Filter(function(loading) !is.null(loading$averaged), loadings)
  Map(function(loading, term) {
    values <- do.call(cbind, lapply(names(term$parameters), parameter_values, fit = fit,
                                    parameters = parameters))
    covariance <- apply(values, 1, function(x) crossprod(covariance_root(x, length(term$scales))))
    list(covariates = loading$averaged, covariance = matrix(covariance, nrow(values), byrow = TRUE))
  }, averaged, fit$terms[names(averaged)])
}

# The draws of the variance that the averaged `terms` add to eta, in the rows numbered `k`.
level_variance <- function(terms, k) {
  Reduce(`+`, lapply(terms, function(term) {
    x <- term$covariates[k, , drop = FALSE]
    pairs <- expand.grid(seq_len(ncol(x)), seq_len(ncol(x)))
    tcrossprod(term$covariance, x[, pairs[[1]], drop = FALSE] * x[, pairs[[2]], drop = FALSE])
  }), 0)
}

# The mean of `rate(eta + effect)` in the rows numbered `k`, over the normal effects of the averaged
# group `terms`.
average_over_levels <- function(rate, eta, terms, k) {
  variance <- level_variance(terms, k)
  # This many quadrature nodes keep the error of a mean share or rate under 1 in 10,000.
  rule <- normal_quadrature(min(100, ceiling(3 + 5 * max(variance))))
  sd <- sqrt(pmax(variance, 0))
  total <- 0
  for (j in seq_along(rule$node)) total <- total + rule$weight[j] * rate(eta + rule$node[j] * sd)
  total
}

# The Gauss-Hermite rule for the standard normal, by the method of Golub and Welsch.
normal_quadrature <- function(count) {
  jacobi <- matrix(0, count, count)
  jacobi[row(jacobi) == col(jacobi) + 1] <- sqrt(seq_len(count - 1))
  axes <- eigen(jacobi, symmetric = TRUE)
  list(node = axes$values, weight = axes$vectors[1, ]^2)
}

averaging_caveat <- function(rows) {
  if (length(rows$averaged) > 0) {
    columns <- first_few(paste0("`", rows$averaged, "`"))
    caveat("pooling", sprintf(paste(
      "The new rows have no %s, so each rate is the average over such groups. Its interval is for",
      "that average, and not for any one group."
    ), columns), sprintf(
      "That is right for a census or for pixels. For particular groups, add %s to `newdata`.",
      columns
    ))
  }
}
