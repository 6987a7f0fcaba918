# What each kind of prior does. A prior is plain data, whose behaviour is looked up by its name.
#
#   suits     the kinds of parameter that can have it, or "all"; see parameter_kinds
#   words     for a report, with a %s for each argument
#   density   function(x, a, about) of its arguments `a`. `about` says what the parameter is:
#             whether a `variance`, the fit's `notes`, and the `order` of its correlation matrix.
#   quantile  function(p, a), for priors on coefficients; optional
#   stretch   function(a, factor): the prior of `factor` times x, for default priors; optional

positive_kinds <- c("positive", "variance")
share_kinds <- c("share", "phi", "rho", "ar", "correlation")

prior_definitions <- list(
  flat = list(
    suits = "real", words = "flat: every value is equally likely", density = function(x, ...) NA * x
  ),
  fixed = list(suits = "all", words = "fixed at %s"),
  normal = list(
    suits = "real", words = "normal, with mean %s and standard deviation %s",
    density = function(x, a, about) stats::dnorm(x, a$mean, a$sd),
    quantile = function(p, a) stats::qnorm(p, a$mean, a$sd)
  ),
  student = list(
    suits = "real", words = "Student-t, with degrees of freedom %s, centre %s and scale %s",
    density = function(x, a, about) stats::dt((x - a$mean) / a$scale, a$df) / a$scale,
    # Unknown degrees of freedom count as 3.
    quantile = function(p, a) a$mean + a$scale * stats::qt(p, if (is_prior(a$df)) 3 else a$df)
  ),
  half_normal = list(
    suits = positive_kinds, words = "half-normal, with scale %s",
    density = function(x, a, about) 2 * stats::dnorm(x, 0, a$sd),
    stretch = function(a, factor) prior_half_normal(a$sd * factor)
  ),
  half_student = list(
    suits = positive_kinds, words = "half Student-t, with degrees of freedom %s and scale %s",
    density = function(x, a, about) 2 * stats::dt(x / a$scale, a$df) / a$scale
  ),
  exponential = list(
    suits = positive_kinds, words = "exponential, with rate %s",
    density = function(x, a, about) stats::dexp(x, a$rate),
    stretch = function(a, factor) prior_exponential(stretch(a$rate, 1 / factor))
  ),
  gamma = list(
    suits = positive_kinds, words = "gamma, with shape %s and rate %s",
    density = function(x, a, about) stats::dgamma(x, a$shape, a$rate)
  ),
  inv_gamma = list(
    suits = positive_kinds, words = "inverse gamma, with shape %s and rate %s",
    density = function(x, a, about) stats::dgamma(1 / x, a$shape, a$rate) / x^2,
    stretch = function(a, factor) prior_inv_gamma(a$shape, a$rate * factor)
  ),
  uniform = list(
    suits = "all", words = "uniform from %s to %s",
    density = function(x, a, about) stats::dunif(x, a$lower, a$upper),
    quantile = function(p, a) stats::qunif(p, a$lower, a$upper)
  ),
  log_uniform = list(
    suits = c(positive_kinds, share_kinds), words = "uniform on the log scale, from %s to %s",
    density = function(x, a, about) stats::dunif(log(x), log(a$lower), log(a$upper)) / x
  ),
  beta = list(
    suits = c(positive_kinds, share_kinds), words = "beta, with shapes %s and %s",
    density = function(x, a, about) stats::dbeta(x, a$a, a$b)
  ),
  logit_normal = list(
    suits = share_kinds,
    words = "normal on the logit scale, with mean %s and standard deviation %s",
    density = function(x, a, about) stats::dnorm(stats::qlogis(x), a$mean, a$sd) / (x * (1 - x))
  ),
  pc_sd = list(
    suits = positive_kinds,
    words = "shrunk towards zero: the standard deviation is above %s with probability %s",
    density = function(x, a, about) {
      power <- if (isTRUE(about$variance)) 0.5 else 1
      stats::dexp(x^power, -log(a$alpha) / a$u) * power * x^(power - 1)
    },
    stretch = function(a, factor) prior_pc_sd(a$u * factor, a$alpha)
  ),
  pc_phi = list(
    suits = "phi",
    words = "shrunk towards no spatial pattern: below %s with a nominal probability of %s",
    # The core records the distribution function at 0, 1/200, ..., 1. The last interval is left out,
    # because it holds a spike that would flatten the rest of a picture.
    density = function(x, a, about) {
      stats::approx((1:199 - 0.5) / 200, 200 * diff(about$notes$phi_prior)[-200], x)$y
    }
  ),
  lkj = list(
    suits = "cor", words = "LKJ, with shape %s",
    density = function(x, a, about) {
      shape <- a$eta - 1 + (about$order %||% 2) / 2
      stats::dbeta((x + 1) / 2, shape, shape) / 2
    }
  )
)

prior_definition <- function(prior) prior_definitions[[prior$name]]

priors_suiting <- function(kind) {
  names(Filter(function(definition) any(c(kind, "all") %in% definition$suits), prior_definitions))
}

stretch <- function(prior, factor) prior_definition(prior)$stretch(prior$arguments, factor)

# The quantiles `p` of a prior, or NULL if it has no quantile function.
prior_quantiles <- function(prior, p) {
  quantile <- prior_definition(prior)$quantile
  if (!is.null(quantile)) quantile(p, prior$arguments)
}

# The density of a prior at `x`. If one of its arguments has a prior of its own, that argument is
# integrated out.
prior_density <- function(prior, x, about = list()) {
  if (is_on_square(prior)) {
    return(2 * x * prior_density(replace(prior, "squared", FALSE), x^2, list(variance = TRUE)))
  }
  a <- prior$arguments
  density <- prior_definition(prior)$density
  nested <- names(Filter(is_prior, a))
  if (length(nested) == 0) {
    return(density(x, a, about))
  }
  parents <- exp(seq(-20, 20, by = 0.05))
  given <- vapply(parents, function(parent) density(x, replace(a, nested, parent), about), x)
  drop(given %*% (0.05 * parents * prior_density(a[[nested]], parents)))
}
