#' Counts with too many zeros
#'
#' @description
#' A family for counts that are zero more often than a Poisson, negative binomial or binomial model
#' allows. Each row has a probability `omega` of a zero from a separate process, and the formula
#' `zero` is a regression for `logit(omega)`. The family works with every field and term. It has two
#' forms:
#'
#' * Zero-inflated: a count is zero with probability `omega`, and otherwise comes from `family`,
#'   which can give a zero too. Use it where some rows could have had no case at all.
#' * Hurdle: a count is zero with probability `omega`, and otherwise comes from `family` given that
#'   it is positive. The field and the main formula then describe the positive counts only.
#'
#' A plain hurdle with `zero = ~ 1` would give a village and a city the same chance of a zero. A
#' *tied* hurdle avoids that. It starts from the probability `f0` that `family` itself gives to a
#' zero in each row, and `logit(omega)` is `logit(f0)` plus the formula `zero`. When the
#' coefficients of `zero` are all 0, the model is just `family`, so small areas have more zeros than
#' large areas. In a large area `f0` is nearly 0, so a tied hurdle cannot explain a zero there. The
#' fit warns of such zeros, and the zero-inflated form is the model for them.
#'
#' Estimates, fitted values, maps and rates describe the overall mean, with the extra zeros
#' included. The linear predictor `eta` and the effects of the main formula describe `family` alone.
#' Under a hurdle the rate depends on the exposure. So the rate is `NA` where the exposure is zero,
#' and [predict()][predict.smnrf_fit] needs the exposure.
#'
#' The coefficients of `zero` are named `zero_(Intercept)`, `zero_x` and so on, and `zero_coef`
#' stands for them all in `priors`. Their default prior is normal with a standard deviation of 2.5,
#' and applies to centred and scaled covariates. The coefficients are reported for the covariates as
#' you gave them, with no centring or scaling. Any prior of your own applies to those reported
#' coefficients.
#'
#' `zero` can also hold group effects, random walks and smooths: see [smnrf_terms]. With
#' `zero = ~ (1 | site)`, each site has its own log odds of a zero, and the standard deviation
#' between sites is `zero_sd_site`. [smnrf_effects()] gives those effects as the term
#' `"zero_(1 | site)"`. One row tells little about the chance of a zero, so each site needs several
#' rows for its own chance to be estimated.
#'
#' The standard deviation of a term has the default prior `prior_pc_sd(1, 0.01)`, which gives values
#' above 1 a probability of 1%. That is tight on the log-odds scale. It matters most when counts are
#' small: excess zeros are then hard to tell from ordinary ones, and the prior pulls the standard
#' deviation down. To widen it, give [smnrf_fit()] a prior such as
#' `priors = list(zero_sd_site = prior_half_normal(2.5))`.
#'
#' A zero-inflated negative binomial with groups in `zero` may need longer chains, since both its
#' dispersion and its groups can account for zeros. If the fit warns, raise `draws` and `warmup`.
#'
#' @param family `poisson()`, [smnrf_negbin()] or `binomial()`.
#' @param zero A one-sided formula, with covariates, an `offset()`, and any [smnrf_terms] but
#'   `svc()`. A dot stands for the plain covariates of the main formula, as in glmmTMB.
#' @param hurdle `TRUE` for a hurdle, or `FALSE` for zero inflation.
#' @param tied `TRUE` or `FALSE`: does the hurdle's chance of a zero start from that of `family`, so
#'   that it depends on the row's size? With `NULL`, the choice depends on the sizes of the rows,
#'   which are their exposures or numbers of trials:
#'   * If the sizes differ more than tenfold and `zero` is not given, the hurdle is tied.
#'   * If they differ more than tenfold and `zero` is given, it is untied, with a warning.
#'   * If they differ less, it is untied, and the fit warns if the data show that small areas have
#'     more zeros.
#' @return A list of class `smnrf_family`, for the `family` argument of [smnrf_fit()].
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' nc$SID74[seq(1, 100, 5)] <- 0
#' fit <- smnrf_fit(SID74 ~ offset(log(BIR74)), nc, smnrf_zeros(), seed = 1)
#' plogis(confint(fit, "zero_(Intercept)"))
#' @export
smnrf_zeros <- function(family = poisson(), zero = ~1, hurdle = FALSE, tied = NULL) {
  family <- as_family(family)
  if (!family$name %in% c("poisson", "negbin", "binomial") || has_zeros(family)) {
    fail("argument", "Excess zeros need the Poisson, negative binomial or binomial family, not
                      {format(family)}.")
  }
  if (!is.null(tied) && check_flag(tied) && !check_flag(hurdle)) {
    fail("argument", "Only a hurdle can be tied. Set {.code hurdle = TRUE}.")
  }
  new_family(family$name, family$link, zero = check_formula(zero, "zero", sides = 1),
             hurdle = check_flag(hurdle), tied = tied, may_tie = missing(zero))
}

has_zeros <- function(family) !is.null(family[["zero"]])

# Adds excess zeros to the definition `base` of a family of counts. `at$excess` is the value of the
# zeros' formula.
with_zeros <- function(base, family) {
  hurdle <- family$hurdle
  tied <- is_tied(family)
  ln_zero <- function(at) base$ln_density(replace(at, c("y", "upper"), list(0, 0)))
  # `omega` is the probability of an excess zero, or of any zero under a hurdle. `gain` multiplies
  # the probability of each positive count, and so multiplies each moment.
  chances <- function(at) {
    own <- if (hurdle) ln_zero(at)
    if (tied) {
      total <- exp(own + at$excess) - expm1(own)
      return(list(omega = exp(own + at$excess) / total, gain = 1 / total))
    }
    list(omega = stats::plogis(at$excess),
         gain = stats::plogis(-at$excess) / if (hurdle) -expm1(own) else 1)
  }
  gain <- function(at) chances(at)$gain
  omega <- function(at) chances(at)$omega
  moment <- function(at, value) ifelse(value == 0, 0, gain(at) * value)
  utils::modifyList(base, list(
    label = paste(c(if (tied) "tied", if (hurdle) "hurdle" else "zero-inflated", base$label),
                  collapse = " "),
    read = function(y, rows, family) read_zeros(base$read(y, rows, family), rows, family),
    parameters = function(response) {
      c(if (!is.null(base$parameters)) base$parameters(response), zero_parameters(response))
    },
    gain = gain, omega = omega, check = if (!tied) check_zeros,
    mean = function(at) moment(at, base$mean(at)),
    variance = function(at) {
      moment(at, base$variance(at) + base$mean(at)^2) - moment(at, base$mean(at))^2
    },
    ln_density = function(at) {
      low <- at$y == 0
      own <- base$ln_density(if (hurdle) replace(at, "y", list(pmax(at$y, 1))) else at) +
        log(gain(at))
      own[hurdle & at$upper == 0] <- -Inf
      ifelse(low, log(omega(at) + exp(own)), own)
    },
    simulate = function(at) {
      # Inverting the upper tail stays precise where a positive count is rare.
      top <- if (hurdle) -expm1(ln_zero(at)) else 1
      counts <- base$upper_quantile(at, stats::runif(length(at$mu)) * top)
      (stats::runif(length(at$mu)) > omega(at) & top > 0) * pmax(counts, hurdle)
    }
  ))
}

read_zeros <- function(response, rows, family) {
  stored <- rows$learnt$zero_design
  at_means <- rows$is_grid && !all(stored$columns %in% names(rows$data))
  built <- if (at_means) mean_zero_design(rows$learnt, nrow(rows$data)) else
    second_design(family$zero, rows, "zero", stored)
  refuse_rows(built$offset == -Inf & response$observed, rows$ids,
              "The offset of {.arg zero} is infinite in {where}.")
  response$values$excess <- built$x
  response$second_terms <- built[["terms"]]
  if (any(built$offset != 0)) response$values$excess_offset <- built$offset
  c(response, list(zero_design = built$design, zero_spread = apply(built$x, 2, stats::sd),
                   zero_means = colMeans(built$x)))
}

# A design for the zeros with `count` rows. Each has the mean of the fitted `response`'s columns and
# offset, and has no terms.
mean_zero_design <- function(response, count) {
  offset <- response$values[["excess_offset"]] %||% 0
  list(x = t(response$zero_means)[rep(1, count), , drop = FALSE],
       offset = rep(mean(offset[is.finite(offset)]), count))
}

zero_parameters <- function(response) {
  spread <- response$zero_spread
  lapply(replace(spread, is.na(spread) | spread == 0, 1), function(sd) {
    parameter("real", prior_normal(0, 2.5 / sd), group = "zero_coef")
  })
}

zero_intercept <- "zero_(Intercept)"

# The means that are subtracted from the zeros' covariates before sampling, because the default
# prior of the zeros' intercept is for centred covariates. NULL if nothing is subtracted.
zero_centres <- function(model) {
  means <- model$response$zero_means
  own <- any(c(zero_intercept, "zero_coef") %in% names(model$given_priors))
  centred <- zero_intercept %in% names(means) && length(means) > 1 && !own
  if (centred) replace(means, zero_intercept, 0)
}

# Converts the zeros' intercept from centred covariates, as the core has it, to the user's
# covariates. With `sign` 1 it converts the other way.
shift_zero_intercept <- function(parameters, model, sign = -1) {
  centres <- zero_centres(model)
  for (name in setdiff(names(centres), zero_intercept)) {
    parameters[, zero_intercept] <- parameters[, zero_intercept] +
      sign * centres[[name]] * parameter_values(model, name, parameters)
  }
  parameters
}

with_zero_intercept_restated <- function(result, model, settings) {
  if (!is.null(zero_centres(model))) {
    result$parameters <- shift_zero_intercept(result$parameters, model)
    input <- list(draws = result$parameters[, zero_intercept], rows = nrow(result$parameters),
                  chains = settings$chains)
    result$diagnostics <- Map(replace, result$diagnostics, match(zero_intercept, result$names),
                              run_core("diagnose", input)[names(result$diagnostics)])
  }
  result
}

# Refuses an improper posterior. Any zero can be an excess zero, so only the positive counts can
# bound a coefficient that has a flat prior.
check_zeros <- function(model) {
  response <- model$response
  positive <- response$observed & response$values$y > 0
  hurdle <- model$family$hurdle
  if (!any(positive)) fail("improper", "No count is known to be positive. Check the response.")
  if (hurdle && all(positive[response$observed])) {
    fail("data", c("A hurdle needs some zeros, and no count is zero.",
                   i = "Use the family without {.fn smnrf_zeros}."))
  }
  if (hurdle) positive <- positive & !(response$values$trials %||% NA) %in% 1
  kinds <- prior_kinds(model$priors[colnames(model$design$x)])
  flat <- cbind(model$design$x[, kinds == "flat", drop = FALSE],
                flat_levels(model$field, model$graph)[model$area, , drop = FALSE])
  flat <- flat[positive, , drop = FALSE]
  escape <- ifelse(hurdle & response$values$y == 1, -1, pmax(0, response$escape))[positive]
  unknown <- if (any(positive)) aliased_columns(flat) else colnames(flat)
  direction <- if (length(unknown) == 0) escaping_direction(flat, escape)
  if (length(c(unknown, direction)) > 0) {
    fail("improper", c(
      "The positive counts set no limit on
       {first_few(c(unknown, colnames(flat)[abs(direction %||% 0) > 1e-8]))}, so the posterior is
       improper.",
      x = if (any(escape == -1)) "Under a hurdle, counts of 1 fit any rate that is low enough.",
      i = "Merge that level with another, or give a proper prior, such as
           {.code priors = list(coef = prior_normal(0, 5))}."
    ))
  }
}
