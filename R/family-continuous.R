# Families for measurements.

check_numbers <- function(y, ids) {
  if (is_interval(y)) {
    fail("data",
         "{.fn smnrf_interval} is for the Poisson, negative binomial and binomial families.")
  }
  y <- read_numbers(y, ids, "The response")
  if (!(is.numeric(y) || all(is.na(y))) || NCOL(y) != 1) {
    fail("data", c("The response must be one column of numbers, not {.obj_type_friendly {y}}.",
                   i = "Convert it to numbers, with {.code NA} where it is unknown."))
  }
  y <- as.double(y)
  refuse_rows(abs(y) > 1e100, ids, c(
    "The response is infinite or too large in {where}.", i = "Use {.code NA} for an unknown value."
  ))
  y
}

check_finite_offset <- function(rows) {
  refuse_rows(rows$offset == -Inf, rows$ids, c(
    "The offset is infinite in {where}.", i = "Only a count can have zero exposure."
  ))
}

read_measurements <- function(y, rows) {
  check_finite_offset(rows)
  check_numbers(y, rows$ids)
}

read_gaussian <- function(y, rows, family) {
  y <- read_measurements(y, rows)
  unit <- stats::sd(y, na.rm = TRUE)
  if (is.null(rows$learnt) && !all(is.na(y)) && !isTRUE(unit > 0)) {
    fail("data", c("The response does not vary, so its variance cannot be estimated.",
                   i = "If its standard errors are known, use {.fn smnrf_normal}."))
  }
  new_response(list(y = y), !is.na(y), y - rows$offset, unit = if (is.na(unit)) 1 else unit)
}

read_gamma <- function(y, rows, family) {
  y <- read_measurements(y, rows)
  refuse_rows(y <= 0, rows$ids, c(
    "A gamma response must be positive, and is not in {where}.",
    i = "Use {.code NA} for an unknown value, or another family for true zeros."
  ))
  new_response(list(y = y), !is.na(y), y / exp(rows$offset), weight = exp(rows$offset))
}

read_beta <- function(y, rows, family) {
  y <- read_measurements(y, rows)
  bounds <- family$bounds
  share <- (y - bounds[1]) / diff(bounds)
  percentages <- all(bounds == 0:1) && all(y >= 0 & y <= 100, na.rm = TRUE)
  refuse_rows(share < 0 | share > 1, rows$ids, c(
    "The response is not between {bounds[1]} and {bounds[2]} in {where}.",
    i = if (percentages) "For percentages, use {.code smnrf_beta(bounds = c(0, 100))}.",
    i = if (!percentages) "Correct those rows, or set {.arg bounds} in {.fn smnrf_beta}."
  ))
  refuse_rows(share == 0 | share == 1, rows$ids, c(
    "The response is exactly on a bound in {where}, where a beta density is not defined.",
    i = "If it is a count over a total, use {.code family = binomial()}.",
    i = "Otherwise widen {.arg bounds}, or shrink a share as {.code (y * (n - 1) + 0.5) / n}."
  ))
  built <- second_design(family$precision, rows, "precision", rows$learnt$precision)
  if (any(built$offset != 0)) fail("argument", "{.arg precision} cannot have an offset.")
  constant <- identical(colnames(built$x), "precision_(Intercept)") && is.null(built[["terms"]])
  response <- new_response(list(y = share, z = if (!constant) built$x), !is.na(y), y,
                           precision = built$design)
  response$second_terms <- built[["terms"]]
  response
}

vague_precision <- function() parameter("positive", prior_gamma(0.01, 0.01))

gaussian_definition <- list(
  label = "normal", quantity = "Mean", links = "identity", read = read_gaussian,
  dispersion = "sigma_y",
  parameters = function(response) {
    list(sigma_y = parameter("positive", prior_pc_sd(3, 0.01), power = 1))
  },
  mean = function(at) at$mu,
  variance = function(at) at$dispersion^2 + 0 * at$mu,
  ln_density = function(at) stats::dnorm(at$y, at$mu, at$dispersion, log = TRUE),
  simulate = function(at) stats::rnorm(length(at$mu), at$mu, at$dispersion)
)

gamma_definition <- list(
  label = "gamma", quantity = "Mean", links = "log", read = read_gamma, dispersion = "shape",
  parameters = function(response) list(shape = vague_precision()),
  mean = function(at) at$mu,
  variance = function(at) at$mu^2 / at$dispersion,
  ln_density = function(at) stats::dgamma(at$y, at$dispersion, at$dispersion / at$mu, log = TRUE),
  simulate = function(at) at$mu * stats::rgamma(length(at$mu), at$dispersion, at$dispersion)
)

# Above this precision, the terms of the beta density cancel and leave only rounding error.
largest_precision <- 1e11

# Here `at$y` and `at$mu` are on (0, 1), and the results are on the scale of `at$bounds`.
beta_definition <- list(
  label = "beta", quantity = "Mean", links = c("logit", "probit", "cloglog"), read = read_beta,
  stand_in_prior = function() prior_normal(0, 10), dispersion = "precision",
  ceiling = largest_precision, check = function(model) check_flat_precision(model),
  parameters = function(response) {
    delta <- parameter("real", prior_normal(0, 10), group = "precision_coef")
    terms <- colnames(response$values$z)
    if (is.null(terms)) list(precision = vague_precision()) else rlang::rep_named(terms,
                                                                                  list(delta))
  },
  mean = function(at) to_bounds(at$mu, at$bounds),
  variance = function(at) diff(at$bounds)^2 * at$mu * (1 - at$mu) / (1 + at$dispersion),
  ln_density = function(at) {
    precision <- pmin(at$dispersion, largest_precision)
    stats::dbeta(at$y, at$mu * precision, (1 - at$mu) * precision, log = TRUE) -
      log(diff(at$bounds))
  },
  simulate = function(at) {
    share <- stats::rbeta(length(at$mu), at$mu * at$dispersion, (1 - at$mu) * at$dispersion)
    to_bounds(share, at$bounds)
  }
)

to_bounds <- function(share, bounds) {
  if (is.null(bounds)) share else bounds[1] + diff(bounds) * share
}
