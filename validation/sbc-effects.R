# Simulates terms, and fields over time and outcomes, for validation/sbc.R, with none of smnrf's
# code. Each effect is a function of the rows `d` and the parameters' values `v`, and returns its
# part of eta.

pseudo_inverse <- function(q) {
  axes <- eigen(q, symmetric = TRUE)
  kept <- axes$values > 1e-9 * axes$values[1]
  axes$vectors[, kept] %*% (t(axes$vectors[, kept]) / axes$values[kept])
}

scaled <- function(covariance) covariance / exp(mean(log(diag(covariance))))

walk_covariance <- function(nodes, order, cyclic = FALSE) {
  rows <- c(seq_len(nodes), if (cyclic) seq_len(order))
  scaled(pseudo_inverse(crossprod(diff(diag(nodes)[rows, ], differences = order))))
}

walk_effect <- function(sd, order, cyclic = FALSE) {
  function(d, v) {
    slope <- if (order == 2 && !cyclic) v[["t"]] else 0
    v[[sd]] * draw_normal(walk_covariance(max(d$t), order, cyclic))[d$t] + slope * d$t
  }
}

# A walk for each level of `g`.
copies_effect <- function(d, v) {
  walks <- replicate(5, draw_normal(walk_covariance(max(d$t), 1)))
  v$sd_rw1_t_g * walks[cbind(d$t, match(d$g, letters))]
}

# A second-order walk for each level of `g`, with each level's slope and the common slope.
sloped_copies_effect <- function(d, v) {
  level <- match(d$g, letters)
  walks <- replicate(5, draw_normal(walk_covariance(max(d$t), 2)))
  v$sd_rw2_t_g * walks[cbind(d$t, level)] + rnorm(5, 0, v$sd_g_t)[level] * (d$t - mean(d$t)) +
    v[["t"]] * d$t
}

ar1_effect <- function(sd, ar) {
  function(d, v) v[[sd]] * draw_normal(stats::toeplitz(v[[ar]]^(seq_len(max(d$t)) - 1)))[d$t]
}

group_effect <- function(d, v) rnorm(5, 0, v[["sd_g"]])[match(d$g, letters)]

slopes_effect <- function(d, v) {
  r <- v$cor_g_x
  own <- replicate(5, c(v[["sd_g"]], v$sd_g_x) * draw_normal(matrix(c(1, r, r, 1), 2)))
  colSums(own[, match(d$g, letters)] * rbind(1, d$x))
}

smooth_effect <- function(d, v) {
  smooth <- mgcv::smoothCon(eval(quote(mgcv::s(z, bs = "cr", k = 6))), d, absorb.cons = TRUE)[[1]]
  bends <- qr.resid(qr(cbind(1, d$z)), smooth$X)
  v$sd_s_z * draw_normal(scaled(bends %*% pseudo_inverse(smooth$S[[1]]) %*% t(bends)))
}

# A smooth with several penalties, from mgcv's basis for the call `spec`. The standard deviation of
# its k-th penalty is named `prefix` and then k. Each penalised part is orthogonal to the columns
# that no penalty touches.
penalties_effect <- function(spec, prefix) {
  function(d, v) {
    d$g <- factor(d$g)
    smooth <- mgcv::smoothCon(eval(spec), d)[[1]]
    free <- smooth$X[, diag(Reduce(`+`, smooth$S)) == 0, drop = FALSE]
    bends <- qr.resid(qr(free), smooth$X)
    Reduce(`+`, Map(function(penalty, k) {
      v[[paste0(prefix, k)]] * draw_normal(scaled(bends %*% pseudo_inverse(penalty) %*% t(bends)))
    }, smooth$S, seq_along(smooth$S)))
  }
}

svc_effect <- function(d, v) {
  v$sd_svc_x * draw_normal(intrinsic_covariance(TRUE))[d$area] * (d$x - mean(d$x))
}

interaction_effect <- function(type) {
  function(d, v) {
    space <- if (type %in% c("III", "IV")) intrinsic_covariance(TRUE) else diag(17)
    time <- if (type %in% c("II", "IV")) walk_covariance(max(d$t), 1) else diag(max(d$t))
    v$sd_interaction * draw_normal(kronecker(time, space))[d$area + 17 * (d$t - 1)]
  }
}

cells_effect <- function(tails) {
  function(d, v) {
    cells <- 17 * max(d$t)
    psi <- if (tails == "normal") 1 else draw_psi(cells, tails, v$nu_cell)
    (rnorm(cells, 0, v$sd_cell) / sqrt(psi))[d$area + 17 * (d$t - 1)]
  }
}

# Draws a first-order autoregression of spatial fields, as a matrix with a column for each time.
draw_series <- function(space, v, times) {
  maps <- replicate(times, draw_field(space, v))
  for (t in seq_len(times)[-1]) maps[, t] <- maps[, t] + v[["ar"]] * maps[, t - 1]
  maps
}

ar_effect <- function(space) function(d, v) draw_series(space, v, max(d$t))[cbind(d$area, d$t)]

outcomes_effect <- function(space) {
  function(d, v) {
    k <- match(d$disease, letters)
    r <- diag(max(k))
    r[upper.tri(r)] <- unlist(v[startsWith(names(v), "cor[")])
    unit <- replicate(max(k), c(draw_series(space, c(v, sigma = 1), max(d$t))))
    maps <- unit %*% chol(r) %*% diag(unlist(v[startsWith(names(v), "sigma[")]))
    maps[cbind(d$area + 17 * (d$t - 1), k)] + c(0, v$diseaseb, v$diseasec)[k]
  }
}

# A table with a row for every area at each time and for each outcome, except that a few of those
# cells have no row, and one cell has two rows.
cell_rows <- function(times, outcomes = 1) {
  cells <- expand.grid(area = 1:17, t = seq_len(times), disease = letters[seq_len(outcomes)],
                       stringsAsFactors = FALSE)
  cells <- cells[c(setdiff(seq_len(nrow(cells)), c(9, 26, 33)), 1, 26), ]
  data.frame(cells, x = sin(2.1 * seq_len(nrow(cells))), e = c(2, 8, 30)[cells$area %% 3 + 1],
             row.names = NULL)
}
