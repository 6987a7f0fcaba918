# Finds directions of the coefficients that the data cannot bound: aliased columns, along which the
# likelihood is flat, and separation, along which it never falls.

aliased_columns <- function(x) {
  centred <- centre_columns(x)
  decomposition <- qr(centred, tol = 1e-10)
  pivot <- decomposition$pivot
  # qr() finds the rank from running norms, which lose precision when many columns each explain a
  # little. So the diagonal of R is checked as well.
  kept <- seq_len(decomposition$rank)
  left <- abs(decomposition$qr[cbind(kept, kept)]) / sqrt(colSums(centred^2))[pivot[kept]]
  colnames(x)[pivot[!seq_along(pivot) %in% which(left >= 1e-10)]]
}

check_aliasing <- function(x, where) {
  aliased <- aliased_columns(x)
  if (length(aliased) > 0) {
    fail("improper", c(
      "The design has aliased columns{where}: {first_few(aliased)}.",
      i = "Each is a combination of the columns before it, so the data cannot tell them apart.",
      i = "Leave those terms out, or merge the levels of the factor."
    ))
  }
}

# Centres the columns if the first is an intercept. That changes no rank, and stops a covariate that
# is far from zero from seeming to be a multiple of the intercept.
centre_columns <- function(x) {
  if (ncol(x) > 1 && all(x[, 1] == 1)) {
    rest <- x[, -1, drop = FALSE]
    centred <- sweep(rest, 2, colMeans(rest))
    # A constant must come out as exactly zero, not as rounding error.
    centred[, colSums(centred^2) <= 1e-26 * colSums(rest^2)] <- 0
    x[, -1] <- centred
  }
  x
}

# Finds a direction d of the coefficients in which no row's likelihood falls, or returns NULL. A
# row's `escape` is 1 if its likelihood never falls as eta rises, -1 if it never falls as eta drops,
# and otherwise 0. So x d must be 0 where `escape` is 0, and elsewhere must be 0 or have the sign of
# `escape`. `x` has full column rank.
escaping_direction <- function(x, escape) {
  if (ncol(x) == 0 || all(escape == 0)) {
    return(NULL)
  }
  decomposition <- qr(x, tol = 0)
  q <- qr.Q(decomposition)
  pinned <- eigen(crossprod(q[escape == 0, , drop = FALSE]), symmetric = TRUE)
  free <- pinned$vectors[, pinned$values < 1e-13, drop = FALSE]
  if (ncol(free) == 0) {
    return(NULL)
  }
  a <- (escape * q %*% free)[escape != 0, , drop = FALSE]
  norms <- sqrt(rowSums(a^2))
  d <- project_on_cone(a[norms > 1e-9, , drop = FALSE] / norms[norms > 1e-9])
  if (sqrt(sum(d^2)) > 1e-6) drop(backsolve(qr.R(decomposition), free %*% d))
}

# The projection of the sum of the rows of `a` on the cone {d : a d >= 0}. It is zero only if the
# cone is {0}. It is the residual of a non-negative least squares problem (Lawson and Hanson).
project_on_cone <- function(a) {
  total <- colSums(a)
  d <- total
  active <- integer()
  weights <- numeric()
  for (step in seq_len(50 * ncol(a))) {
    slack <- drop(a %*% d)
    if (min(slack) > -1e-9) break
    active <- c(active, which.min(slack))
    weights <- c(weights, 0)
    repeat {
      best <- qr.coef(qr(t(a[active, , drop = FALSE]), tol = 1e-12), -total)
      best[is.na(best)] <- 0
      if (all(best > 0)) break
      room <- ifelse(best > 0, Inf, weights / pmax(weights - best, 1e-300))
      weights <- (weights + min(room) * (best - weights))[-which.min(room)]
      active <- active[-which.min(room)]
    }
    weights <- best
    d <- total + drop(weights %*% a[active, , drop = FALSE])
  }
  d
}
