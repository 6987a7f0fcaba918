# The fields and families of validation/sbc.R, simulated with none of smnrf's code.

# The map is a 3 by 3 grid, a triangle with a tail, a pair, and two lone areas. An area appears
# again in `to` only if that edge closes a cycle, so the first appearances form a spanning tree.
sbc_edges <- data.frame(
  from = c(1, 2, 1, 2, 3, 4, 5, 6, 4, 5, 7, 8, 10, 11, 12, 10, 14),
  to = c(2, 3, 4, 5, 6, 7, 8, 9, 5, 6, 8, 9, 11, 12, 13, 12, 15)
)
sbc_piece <- rep(1:5, c(9, 4, 2, 1, 1))
sbc_graph <- smnrf::smnrf_graph(sbc_edges, n = 17)

# Area 9 has no row, some have several, and the last row has no response.
sbc_rows <- local({
  area <- c(1:8, 10:17, 1, 1, 5, 11, 14, 16, 3, 7)
  data.frame(area, x = sin(2.1 * seq_along(area)), e = rep(c(1, 6, 30), 8), trials = c(4, 40),
             se = c(0.1, 0.3, 0.8), east = area %% 5 + cos(area) / 3, north = area %/% 5,
             g = letters[seq_along(area) %% 5 + 1], t = rep(1:6, each = 4), z = cos(1:24))
})
# The rows whose eta is ranked. They have little or much data, and lie on the grid, the triangle,
# the pair and a lone area.
sbc_watched <- c(1, 6, 10, 14, 16)

sbc_w <- matrix(0, 17, 17)
sbc_w[rbind(as.matrix(sbc_edges), as.matrix(sbc_edges[2:1]))] <- 1

# The covariance of the intrinsic field, at a variance parameter of 1.
intrinsic_covariance <- function(scale) {
  sums <- outer(sbc_piece, sbc_piece, "==") / tabulate(sbc_piece)[sbc_piece] * (rowSums(sbc_w) > 0)
  covariance <- solve(diag(pmax(rowSums(sbc_w), 1)) - sbc_w + sums) - sums
  if (scale) covariance / exp(stats::ave(log(diag(covariance)), sbc_piece)) else covariance
}

draw_normal <- function(covariance) {
  axes <- eigen(covariance, symmetric = TRUE)
  drop(axes$vectors %*% (sqrt(pmax(axes$values, 0)) * rnorm(nrow(covariance))))
}

draw_psi <- function(n, tails, nu) {
  if (tails == "student") rgamma(n, nu / 2, nu / 2) else rbeta(n, nu / 2, 1)
}

# Draws a field with heavy-tailed differences across edges, by rejection sampling. The differences
# along a spanning tree are drawn independently, and the densities of the differences across the
# other edges give the probability of acceptance.
draw_edge_field <- function(tails, nu) {
  in_tree <- !duplicated(sbc_edges$to)
  repeat {
    u <- matrix(rnorm(17 * 500), 17)
    for (k in which(in_tree)) {
      u[sbc_edges$to[k], ] <- u[sbc_edges$from[k], ] + rnorm(500) / sqrt(draw_psi(500, tails, nu))
    }
    half_square <- (u[sbc_edges$from[!in_tree], ] - u[sbc_edges$to[!in_tree], ])^2 / 2
    a <- (nu + 1) / 2
    height <- if (tails == "student") {
      (1 + 2 * half_square / nu)^-a
    } else {
      gamma(a + 1) * pgamma(half_square, a) / half_square^a
    }
    accepted <- which(log(runif(500)) < colSums(log(height)))
    if (length(accepted) > 0) break
  }
  u <- u[, accepted[1]]
  u - stats::ave(u, sbc_piece) * (rowSums(sbc_w) > 0)
}

draw_pc_phi <- function(u, alpha) {
  excess <- eigen(intrinsic_covariance(TRUE), symmetric = TRUE)$values - 1
  distance <- function(phi) sqrt(sum(phi * excess - log1p(phi * excess)))
  rate <- -log1p(-alpha) / distance(u)
  wanted <- qexp(runif(1) * pexp(distance(plogis(12)), rate), rate)
  stats::uniroot(function(phi) distance(phi) - wanted, c(0, plogis(12)), tol = 1e-13)$root
}

draw_prior <- function(prior, name) {
  a <- prior$arguments
  if (is.list(a$rate)) {
    lambda <- draw_prior(a$rate, "lambda")
    return(c(lambda, stats::setNames(rexp(1, lambda), name)))
  }
  stats::setNames(nm = name, switch(prior$name,
    normal = rnorm(1, a$mean, a$sd), student = a$mean + a$scale * rt(1, a$df),
    gamma = rgamma(1, a$shape, a$rate), inv_gamma = 1 / rgamma(1, a$shape, a$rate),
    half_normal = abs(rnorm(1, 0, a$sd)), exponential = rexp(1, a$rate),
    uniform = runif(1, a$lower, a$upper), beta = rbeta(1, a$a, a$b),
    log_uniform = exp(runif(1, log(a$lower), log(a$upper))),
    logit_normal = plogis(rnorm(1, a$mean, a$sd)),
    pc_sd = rexp(1, -log(a$alpha) / a$u), pc_phi = draw_pc_phi(a$u, a$alpha)
  ))
}

# Draws a correlation matrix from the uniform LKJ prior, and returns its upper triangle.
draw_correlations <- function(names) {
  order <- (1 + sqrt(1 + 8 * length(names))) / 2
  r <- stats::cov2cor(stats::rWishart(1, order + 1, diag(order))[, , 1])
  stats::setNames(r[upper.tri(r)], names)
}

draw_field <- function(field, v) {
  iid <- function(variance) rnorm(17, 0, sqrt(variance))
  intrinsic <- function(variance) {
    sqrt(variance) * if (field$tails != "normal" && field$mixing == "edge") {
      draw_edge_field(field$tails, 2)
    } else {
      draw_normal(intrinsic_covariance(field$scale))
    }
  }
  proper <- function(precision) v$sigma * draw_normal(solve(precision))
  degrees <- rowSums(sbc_w)
  b <- switch(field$name,
    none = numeric(17), iid = iid(v$sigma2_v), icar = intrinsic(v$sigma2_u / c(v$psi, 1)[1]),
    bym = intrinsic(v$sigma2_u / c(v$psi, 1)[1]) + iid(v$sigma2_v),
    bym2 = v$sigma * (intrinsic(v$phi) + iid(1 - v$phi)),
    leroux = proper(v$rho * (diag(degrees) - sbc_w) + (1 - v$rho) * diag(17)),
    car = proper(switch(field$variance,
      neighbours = diag(pmax(degrees, 1)) - v$rho * sbc_w,
      constant = diag(17) - v$rho * sbc_w / max(eigen(sbc_w)$values)
    )),
    gp = {
      x <- v$decay * as.matrix(dist(cbind(1:17 %% 5 + cos(1:17) / 3, 1:17 %/% 5)))
      draw_normal(v$sigma2 * exp(-x) * if (field$kernel == "matern32") 1 + x else 1)
    }
  )
  by_area <- field$tails != "normal" && field$mixing == "area"
  if (by_area) b / sqrt(draw_psi(17, field$tails, v$nu)) else b
}

# Draws the true values and a data set for a case. A tiny nu can give data that are too extreme for
# floating point, and everything is then drawn again. That selection depends on the data alone, so
# the ranks stay uniform.
sbc_simulate <- function(case) {
  repeat {
    values <- c(unlist(unname(Map(draw_prior, case$priors, names(case$priors)))),
                if (!is.null(case$correlations)) draw_correlations(case$correlations))
    if (case$lasting$tails != "normal" && case$lasting$mixing == "global") {
      values[["psi"]] <- draw_psi(1, case$lasting$tails, values[["nu"]])
    }
    v <- as.list(values)
    rows <- case$rows
    eta <- v[["(Intercept)"]] + v$x * rows$x + draw_field(case$lasting, v)[rows$area] +
      Reduce(`+`, lapply(case$effects, function(draw) draw(rows, v)), 0)
    y <- suppressWarnings(case$family$simulate(rows, eta, v))[-nrow(rows)]
    data <- cbind(rows, y = c(y, NA))
    if (isTRUE(all(case$family$usable(y), abs(y) < 1e9))) {
      return(list(values = values, eta = eta, data = data))
    }
  }
}

# Builds a family's simulator and log-density from R's distribution `name`, such as "pois".
# `law(f, first, d, eta, v)` calls `f`, which is that distribution's random generator or density.
# `first` is the first argument of `f`, `d` holds the rows, and `v` the parameters' values.
sbc_family <- function(family, name, law, priors = list(), formula = y ~ x, usable = is.finite) {
  list(
    family = family, formula = formula, priors = priors, usable = usable,
    simulate = function(d, eta, v) law(match.fun(paste0("r", name)), nrow(d), d, eta, v),
    density = function(d, eta, v) {
      law(function(...) match.fun(paste0("d", name))(..., log = TRUE), d$y, d, eta, v)
    }
  )
}

sbc_families <- local({
  counts <- y ~ x + offset(log(e))
  poisson_family <- sbc_family(poisson(), "pois", function(f, y, d, eta, v) f(y, d$e * exp(eta)),
                               formula = counts)
  binomial_family <- function(link) {
    inverse <- switch(link, logit = plogis, probit = pnorm, cloglog = function(x) -expm1(-exp(x)))
    sbc_family(binomial(link), "binom", function(f, y, d, eta, v) f(y, d$trials, inverse(eta)),
               formula = cbind(y, trials - y) ~ x)
  }
  beta_family <- function(formula, precision, priors) {
    law <- function(f, y, d, eta, v) {
      f(y, plogis(eta) * precision(d, v), plogis(-eta) * precision(d, v))
    }
    sbc_family(smnrf_beta(formula), "beta", law, priors,
               usable = function(y) y > 1e-12 & y < 1 - 1e-12)
  }
  suppressed <- poisson_family
  suppressed$formula <- smnrf_interval(ifelse(y %in% 1:4, 1, y), ifelse(y %in% 1:4, 4, y)) ~
    x + offset(log(e))
  suppressed$density <- function(d, eta, v) {
    hidden <- log(colSums(outer(1:4, d$e * exp(eta), dpois)))
    ifelse(d$y %in% 1:4, hidden, poisson_family$density(d, eta, v))
  }
  zeros_family <- function(hurdle) {
    omega <- function(d, v) plogis(v[["zero_(Intercept)"]] + v$zero_x * d$x)
    # The Poisson probability of the counts that the count part can give. A hurdle's excludes zero.
    reach <- function(mean) if (hurdle) -expm1(-mean) else 1
    list(
      family = smnrf_zeros(zero = ~x, hurdle = hurdle), formula = counts,
      # A fit refuses a hurdle with no zeros, so such data are drawn again.
      usable = function(y) is.finite(y) & (!hurdle || any(y == 0)),
      priors = list("zero_(Intercept)" = prior_normal(-1, 0.7), zero_x = prior_normal(0, 0.5)),
      simulate = function(d, eta, v) {
        y <- qpois(runif(nrow(d)) * reach(d$e * exp(eta)), d$e * exp(eta), lower.tail = FALSE)
        y * (runif(nrow(d)) > omega(d, v))
      },
      density = function(d, eta, v) {
        own <- dpois(d$y, d$e * exp(eta)) / reach(d$e * exp(eta)) * (d$y >= hurdle)
        log(omega(d, v) * (d$y == 0) + (1 - omega(d, v)) * own)
      }
    )
  }
  # Gives a family's second formula the term (1 | g), whose standard deviation is named `sd`. The
  # groups' effects are added to the `intercept`. The density leaves them out, which is harmless:
  # any function of the data and the parameters has uniform ranks.
  with_groups <- function(base, family, intercept, sd) {
    grouped <- base
    grouped$family <- family
    grouped$priors[[sd]] <- prior_pc_sd(2, 0.01)
    grouped$simulate <- function(d, eta, v) {
      v[[intercept]] <- v[[intercept]] + rnorm(5, 0, v[[sd]])[match(d$g, letters)]
      base$simulate(d, eta, v)
    }
    grouped
  }
  varying_beta <- beta_family(
    ~x, function(d, v) exp(v[["precision_(Intercept)"]] + v$precision_x * d$x),
    list("precision_(Intercept)" = prior_normal(3, 0.5), precision_x = prior_student(5, 0, 0.4))
  )
  # The shares are simulated as counts, so `y` holds their successes.
  survey <- binomial_family("logit")
  survey[c("family", "formula")] <- list(smnrf_survey(~trials), I(y / trials) ~ x)
  # Here `y` and `se` are on the logit scale, and are converted to the scale of a share for the fit.
  linked <- sbc_family(smnrf_normal(~ se * dlogis(y), "logit"), "norm",
                       function(f, y, d, eta, v) f(y, eta, d$se), formula = plogis(y) ~ x,
                       usable = function(y) abs(y) < 15)
  shapes <- function(eta, v) list(plogis(eta) * (1 / v$icc - 1), plogis(-eta) * (1 / v$icc - 1))
  clusters <- list(
    family = smnrf_betabinomial(), formula = cbind(y, trials - y) ~ x, usable = is.finite,
    priors = list(icc = prior_logit_normal(0, 1.58)),
    simulate = function(d, eta, v) {
      rbinom(nrow(d), d$trials, do.call(rbeta, c(nrow(d), shapes(eta, v))))
    },
    density = function(d, eta, v) {
      s <- shapes(eta, v)
      lbeta(d$y + s[[1]], d$trials - d$y + s[[2]]) - lbeta(s[[1]], s[[2]])
    }
  )
  list(
    survey = survey, "logit normal" = linked, "beta-binomial" = clusters,
    inflated = zeros_family(FALSE), hurdle = zeros_family(TRUE),
    poisson = poisson_family, suppressed = suppressed, logit = binomial_family("logit"),
    probit = binomial_family("probit"), cloglog = binomial_family("cloglog"),
    negbin = sbc_family(smnrf_negbin(), "nbinom", function(f, y, d, eta, v) {
      f(y, v$size, mu = d$e * exp(eta))
    }, list(size = prior_gamma(2, 0.1)), counts),
    normal = sbc_family(smnrf_normal(), "norm", function(f, y, d, eta, v) f(y, eta, d$se),
                        usable = function(y) abs(y) < 1e5),
    gaussian = sbc_family(gaussian(), "norm", function(f, y, d, eta, v) f(y, eta, v$sigma_y),
                          list(sigma_y = prior_half_normal(0.5))),
    gamma = sbc_family(Gamma("log"), "gamma", function(f, y, d, eta, v) {
      f(y, v$shape, v$shape / exp(eta))
    }, list(shape = prior_gamma(3, 0.3)), usable = function(y) y > 1e-100),
    beta = beta_family(~1, function(d, v) v$precision, list(precision = prior_gamma(3, 0.1))),
    "varying beta" = varying_beta,
    "grouped precision" = with_groups(varying_beta, smnrf_beta(~ x + (1 | g)),
                                      "precision_(Intercept)", "precision_sd_g"),
    "grouped zeros" = with_groups(zeros_family(FALSE), smnrf_zeros(zero = ~ x + (1 | g)),
                                  "zero_(Intercept)", "zero_sd_g")
  )
})
