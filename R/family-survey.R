#' Families for surveys
#'
#' There are two ways from a survey to estimates for areas. One is to fit the areas' direct
#' estimates, which [smnrf_direct()] makes from the survey's design. The other is to fit the
#' sampled people or clusters themselves, and then to weight the model's rates by a census with
#' [smnrf_rates()]. `vignette("surveys")` shows both.
#'
#' | family | response | own parameter |
#' |---|---|---|
#' | `smnrf_survey()` | a share from 0 to 1, with its effective sample size | |
#' | `smnrf_normal()` | any estimate, with its standard error | |
#' | `smnrf_betabinomial()` | `cbind(successes, failures)` in each cluster | `icc` |
#'
#' @section Shares:
#' Prefer `smnrf_survey()` for a share. It takes a share `p` with the effective sample size `n` as
#' `n * p` successes in `n` trials, so its log-likelihood is
#' `n * (p * log(mu) + (1 - p) * log(1 - mu))`, with a logit link. An area with no case, or with
#' one cluster, needs no special treatment. An area with no sample needs a row whose response is
#' `NA`, and gets its estimate from the model.
#'
#' That likelihood is not a density of `p`, so its criteria can be compared only between fits with
#' the same effective sample sizes. [simulate()] needs a whole number of trials, so it rounds `n` at
#' random.
#'
#' @section Standard errors:
#' `smnrf_normal()` is the model of Fay and Herriot. With `transform = "logit"`, the logit of the
#' estimate `p` is normal, with the standard error `se / (p * (1 - p))`. That is the model of the
#' SUMMER package. With `"log"`, the logarithm of the estimate `y` is normal, with the standard
#' error `se / y`. Give the estimate and `se` on their own scale in both cases. The results are on
#' that scale too. Residuals and the criterion `gg` use the delta method for the variance on that
#' scale.
#'
#' An area's own standard error is noisy when it has few clusters. For the mean of a measurement,
#' prefer `smnrf_normal(se = ~se_pooled)`.
#'
#' @section Pooling areas:
#' If the data have a column `population`, `smnrf_survey()` uses it to weight the areas when they
#' are pooled, as they are for the whole map's share. `smnrf_normal()` does the same if it has
#' a `transform`, or if its table is from [smnrf_direct()]. An area whose population is `NA` gets no
#' weight, with a warning when you pool or benchmark it. Fill it in before the fit, or give
#' `weights` to [smnrf_rates()].
#'
#' @section Clusters:
#' People in one village or school are more alike than a binomial allows. In
#' `smnrf_betabinomial()`, `icc` is the correlation between two trials of one row, so `n` trials
#' have the variance `n * mu * (1 - mu) * (1 + (n - 1) * icc)`. Its default prior is
#' `prior_logit_normal(0, 1.58)`, as in SUMMER. The estimates are of `mu`, which is the mean over
#' clusters. This family takes neither ranges nor excess zeros.
#'
#' A model of people or clusters does not use the survey's weights. Put what the weights depend on,
#' such as urban or rural, in the formula and in the census.
#'
#' @param size A one-sided formula for the effective sample sizes, evaluated in `data`.
#' @param link A string: `"logit"`, `"probit"` or `"cloglog"`.
#' @return A list of class `smnrf_family`.
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' set.seed(1)
#' nc$size <- rpois(100, 30)
#' nc$share <- rbinom(100, nc$size, nc$NWBIR74 / nc$BIR74) / nc$size
#' nc$population <- nc$BIR74
#' fit <- smnrf_fit(share ~ 1, nc, smnrf_survey(), area = "NAME", seed = 1)
#' smnrf_rates(fit, by = ~1)
#'
#' smnrf_betabinomial()
#' smnrf_normal(transform = "logit")
#' @export
smnrf_survey <- function(size = ~size) {
  new_family("survey", "logit", size = check_formula(size, "size", sides = 1))
}

#' @rdname smnrf_survey
#' @export
smnrf_betabinomial <- function(link = "logit") new_family("betabinomial", link)

# Evaluates the family's formula `arg`, such as `se`, in each of the `rows`. `what` names the
# quantity in messages. New rows with no response need no value.
known_errors <- function(family, arg, what, y, rows) {
  formula <- family[[arg]]
  table <- plain_table(rows$data)
  lacking <- setdiff(intersect(all.vars(formula), names(rows$fitted)), names(table))
  if (length(lacking) > 0 && all(is.na(y))) {
    return(rep(NA_real_, length(y)))
  }
  absent <- c(
    "The {what}s, {.code {arg} = {deparse1(formula)}}, cannot be found in {.arg data}.",
    i = "Name their column in the family. For a survey design, {.fn smnrf_direct} works them out."
  )
  x <- explain_failure(suppressWarnings(eval(formula[[2]], table, environment(formula))), absent)
  # The default, `size = ~size`, finds itself where the data have no such column.
  if (inherits(x, "formula")) fail("data", absent)
  refuse_text(x, deparse1(formula[[2]]), rows$ids)
  if (!is.numeric(x) || !length(x) %in% c(1, length(y))) {
    fail("data", "{.arg {arg}} must give one number for each row, not {.obj_type_friendly {x}}.")
  }
  rep_len(as.double(x), length(y))
}

refuse_outside_shares <- function(y, ids) {
  refuse_rows(y < 0 | y > 1, ids, c(
    "The response is not a share from 0 to 1 in {where}.",
    i = if (all(y >= 0 & y <= 100, na.rm = TRUE)) {
      "If it is a percentage, divide it and any standard error by 100."
    },
    i = "For the mean of a measurement, use {.fn smnrf_normal} with no {.arg transform}."
  ))
}

# The column `population`, which weights direct estimates when they are pooled, or NULL. It is used
# only if the fitted data have it, along with any other columns that are `needed`.
direct_populations <- function(rows, needed = NULL) {
  used <- if (is.null(rows$learnt)) all(c("population", needed) %in% names(rows$data)) else
    !is.null(rows$learnt[["population"]])
  if (!used) {
    return(NULL)
  }
  x <- plain_column(rows$data[["population"]] %||% rep(NA_real_, nrow(rows$data)))
  refuse_text(x, "population", rows$ids)
  x <- as.double(x)
  refuse_rows(x < 0 | x == Inf, rows$ids, "{.var population} is negative or infinite in {where}.")
  x
}

# Does what new_response() does, with the rows weighted by any `population`. A row whose population
# is unknown has no weight.
direct_response <- function(values, raw, population, weight = 1, ...) {
  if (!is.null(population)) weight <- replace(population, is.na(population), 0)
  response <- new_response(values, !is.na(values$y), raw, weight, ...)
  response$population <- population
  response
}

read_survey <- function(y, rows, family) {
  y <- read_measurements(y, rows)
  refuse_outside_shares(y, rows$ids)
  size <- known_errors(family, "size", "effective sample size", y, rows)
  refuse_rows(!is.na(y) & !(is.finite(size) & size > 0 & size <= largest_count), rows$ids, c(
    "The effective sample size is missing, too large or not positive in {where}.",
    i = "Correct it, or set the response to {.code NA} to have it predicted."
  ))
  if (is.null(rows$learnt) && max(abs(rows$offset)) > 5) {
    caution("offset", c("The offset is added to the logit of the share, and is very large.",
                        i = "A survey share needs no exposure, so leave the offset out."))
  }
  size[!(is.finite(size) & size > 0)] <- NA
  direct_response(list(y = y, size = size), y, direct_populations(rows),
                  escape = (y %in% 1) - (y %in% 0))
}

# Simulates survey shares as binomial proportions. The effective size is rounded up or down at
# random so that its reciprocal, and so the variance, is right on average.
simulate_shares <- function(at) {
  size <- pmax(at$size, 1)
  fewer <- floor(size)
  trials <- fewer + (stats::runif(length(size)) < (size - fewer) * (fewer + 1) / size)
  stats::rbinom(length(at$mu), trials, at$mu) / trials
}

survey_definition <- list(
  label = "survey share", quantity = "Share", links = "logit", read = read_survey,
  mean = function(at) at$mu,
  variance = function(at) at$mu * (1 - at$mu) / at$size,
  ln_density = function(at) {
    part <- function(share, ln_probability) ifelse(share == 0, 0, share * ln_probability)
    at$size * (part(at$y, log(at$mu)) + part(1 - at$y, log1p(-at$mu)))
  },
  simulate = simulate_shares
)

read_normal <- function(y, rows, family) {
  y <- read_measurements(y, rows)
  check_transformable(y, rows$ids, family$link)
  se <- known_errors(family, "se", "standard error", y, rows)
  remedy <- c(
    i = "An area with one cluster, or one value, has no standard error of its own. With the table of
         {.fn smnrf_direct}, use {.fn smnrf_survey} for a share, and otherwise
         {.code se = ~se_pooled}.",
    i = "Or set the response to {.code NA} to have it predicted."
  )
  refuse_rows(!is.na(y) & !(is.finite(se) & se > 1e-100 & se < 1e100), rows$ids,
              c("The standard error is missing, infinite or not positive in {where}.", remedy))
  refuse_rows(!is.na(y) & se < 1e-14 * max(0, abs(y), na.rm = TRUE), rows$ids,
              c("The standard error is zero, apart from rounding error, in {where}.", remedy))
  refuse_rows(family$link == "logit" & !is.na(y) & se >= 1, rows$ids, c(
    "The standard error is too large for a share in {where}.",
    i = "If it is in per cent, divide it by 100."
  ))
  needed <- if (family$link == "identity") "se_pooled"
  units <- c(if (family$link == "identity") c(stats::sd(y, na.rm = TRUE), mean(se[!is.na(y)])), 1)
  exposure <- if (family$link == "log") exp(rows$offset) else 1
  raw <- if (family$link == "identity") y - rows$offset else y / exposure
  direct_response(list(y = y, se = se), raw, direct_populations(rows, needed), exposure,
                  unit = units[which(units > 0)[1]])
}

check_transformable <- function(y, ids, link) {
  if (link == "logit") refuse_outside_shares(y, ids)
  refuse_rows(switch(link, identity = FALSE, log = y <= 0, logit = y == 0 | y == 1), ids, c(
    "The response has no finite {link} in {where}.",
    i = "For a share, use {.fn smnrf_survey}, which allows shares of exactly 0 and 1."
  ))
}

# For each transform g, `to` is g, `from` is its inverse, and `stretch` is 1 / g'(y).
normal_transforms <- list(
  identity = list(to = identity, from = identity, stretch = function(y) 1),
  log = list(to = log, from = exp, stretch = identity),
  logit = list(to = stats::qlogis, from = stats::plogis, stretch = function(y) y * (1 - y))
)

# The standard error on the scale of the link, by the delta method. The derivative is taken at the
# response, or at the mean if the response is missing.
linked_errors <- function(at) {
  at$se / normal_transforms[[at$link]]$stretch(ifelse(is.na(at$y), at$mu, at$y))
}

normal_definition <- list(
  label = "normal with known standard errors", quantity = "Mean", read = read_normal,
  links = names(normal_transforms),
  mean = function(at) at$mu,
  variance = function(at) {
    (linked_errors(at) * normal_transforms[[at$link]]$stretch(at$mu))^2 + 0 * at$mu
  },
  ln_density = function(at) {
    transform <- normal_transforms[[at$link]]
    stats::dnorm(transform$to(at$y), transform$to(at$mu), linked_errors(at), log = TRUE) -
      log(transform$stretch(at$y))
  },
  simulate = function(at) {
    transform <- normal_transforms[[at$link]]
    transform$from(stats::rnorm(length(at$mu), transform$to(at$mu), linked_errors(at)))
  }
)

read_betabinomial <- function(y, rows, family) {
  response <- read_binomial(y, rows, family)
  refuse_rows(response$observed & is.na(response$raw), rows$ids, c(
    "The count is a range in {where}, which the beta-binomial family does not take.",
    i = "Use {.code family = binomial()}, with a term such as {.code (1 | cluster)}."
  ))
  response
}

# The log of the rising factorial shape (shape + 1) ... (shape + count - 1). lbeta() stays precise
# for a large shape.
ln_rising <- function(shape, count) {
  some <- pmax(count, 1)
  ifelse(count == 0, 0, lgamma(some) - lbeta(shape, some))
}

betabinomial_definition <- list(
  label = "beta-binomial", quantity = "Share", links = c("logit", "probit", "cloglog"),
  read = read_betabinomial, dispersion = "icc",
  parameters = function(response) list(icc = parameter("share", prior_logit_normal(0, 1.58))),
  mean = function(at) at$trials * at$mu,
  variance = function(at) at$trials * at$mu * (1 - at$mu) * (1 + (at$trials - 1) * at$dispersion),
  ln_density = function(at) {
    precision <- 1 / at$dispersion - 1
    lchoose(at$trials, at$y) + ln_rising(precision * at$mu, at$y) +
      ln_rising(precision * (1 - at$mu), at$trials - at$y) - ln_rising(precision, at$trials)
  },
  simulate = function(at) {
    precision <- 1 / at$dispersion - 1
    share <- stats::rbeta(length(at$mu), precision * at$mu, precision * (1 - at$mu))
    stats::rbinom(length(at$mu), at$trials, share)
  }
)
