#' Priors
#'
#' These functions make prior distributions. Pass them to [smnrf_fit()] in `priors`, which is a list
#' named by parameter. The name `coef` stands for every coefficient that has no entry of its own in
#' the list.
#'
#' A prior applies to the parameter on the scale on which it is reported. For example, `sigma2_u` is
#' a variance, so `prior_half_normal()` on `sigma2_u` is a prior on that variance. For a prior on
#' the square of a standard deviation, add `^2` to its name:
#' `list("sigma^2" = prior_inv_gamma(1, 0.01))`. The draws are still of `sigma`.
#'
#' The range of a parameter decides which priors it can have:
#'
#' | parameter's range | priors |
#' |---|---|
#' | any | `prior_fixed()`, and `prior_uniform()` inside the range |
#' | real | `prior_flat()`, `prior_normal()`, `prior_student()` |
#' | positive | `prior_half_normal()`, `prior_exponential()`, `prior_gamma()` |
#' | | `prior_half_student()`, which with `df = 1` is the half-Cauchy |
#' | | `prior_inv_gamma()`, `prior_pc_sd()`, `prior_log_uniform()`, `prior_beta()` |
#' | 0 to 1 | `prior_beta()`, `prior_logit_normal()`, `prior_log_uniform()` |
#' | | for `phi`, also `prior_pc_phi()` |
#' | correlations of a group term | `prior_lkj()` |
#'
#' @section Penalised-complexity priors:
#' A penalised-complexity (PC) prior shrinks a parameter towards the value that gives a simpler
#' model. You set its strength with a bound `u` and a probability `alpha`.
#'
#' `prior_pc_sd(u, alpha)` is an exponential prior on a standard deviation, with P(sd > `u`) =
#' `alpha`. If you give it for a variance, it applies to the square root of that variance.
#'
#' `prior_pc_phi(u, alpha)` is for `phi`, the spatial share of the variance in [field_bym2()]. It
#' shrinks `phi` towards 0, at a rate set by P(`phi` < `u`) = `alpha`, and its density depends on
#' the map. As in INLA, the density is cut off where the logit of `phi` is 12, and is then
#' renormalised. The cut raises P(`phi` < `u`) above `alpha`. So the printed fit shows the actual
#' probability, which can be 0.64 when `alpha` is 0.5.
#'
#' @section Binary data:
#' With one binomial trial at each site or area, the data put no upper limit on the field's
#' variance. The vague default priors on the variances of [field_gp()], [field_bym()],
#' [field_icar()] and [field_iid()] would then make the posterior improper, so the fit replaces them
#' by this rule. Let `p` be the number of coefficients with flat priors in a binomial model, and `k`
#' the number of areas that have both a success and a failure. If `k < p + 3`, each of those
#' defaults becomes `prior_pc_sd(3, 0.01)`, with a message. A prior of your own is kept, with a
#' warning if its tail is too heavy for the posterior to be proper.
#'
#' @section Hierarchical priors:
#' The `rate` of `prior_exponential()` and the `df` of `prior_student()` can be given as priors in
#' place of numbers. They are then sampled like other parameters. The rate is reported as `lambda`,
#' or as `lambda_<parameter>` if there are several such rates. The degrees of freedom are reported
#' as `df_<parameter>`. You can use those names in `priors` too.
#'
#' @param value A number at which the parameter is held. The parameter then has no column in the
#'   draws.
#' @param mean A number: the centre. For `prior_logit_normal()`, `mean` and `sd` describe the logit
#'   of the parameter.
#' @param sd,scale A positive number: the spread.
#' @param df A positive number of degrees of freedom. For `prior_student()`, it can be a prior
#'   instead.
#' @param shape A positive number: the shape of the gamma or inverse-gamma distribution.
#' @param rate A positive number. For `prior_exponential()`, it can be a prior instead. The gamma
#'   distribution has mean `shape / rate`. The inverse gamma is the distribution of the reciprocal
#'   of a gamma variable with that shape and rate.
#' @param lower,upper Numbers: the ends of the range.
#' @param a,b Positive numbers: the shapes of the beta distribution.
#' @param u,alpha Numbers: a bound, and a probability. See the section on penalised-complexity
#'   priors.
#' @param eta A positive number: the shape of the LKJ prior on a correlation matrix. At 1 all
#'   correlation matrices are equally likely, and larger values favour small correlations.
#' @return A list of class `smnrf_prior`.
#' @references Simpson, Rue, Riebler, Martins and Sørbye (2017). Penalising model component
#'   complexity. *Statistical Science* 32, 1-28.
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' priors <- list(coef = prior_normal(0, 10), sigma = prior_pc_sd(0.5, 0.01),
#'                phi = prior_pc_phi(0.5, 2 / 3))
#' smnrf_fit(SID74 ~ offset(log(BIR74)), nc, priors = priors, seed = 1)
#'
#' # For a coefficient, a variance and a share.
#' list(prior_flat(), prior_student(3, 0, 2.5), prior_uniform(-1, 1))
#' list(prior_gamma(2, 4), prior_inv_gamma(1, 0.01), prior_log_uniform(0.001, 10))
#' list(prior_half_normal(1), prior_half_student(3, 2.5))
#' list(prior_beta(1, 1), prior_logit_normal(-3, 1), prior_fixed(0.9), prior_lkj(2))
#'
#' # A prior with a prior of its own.
#' prior_exponential(rate = prior_half_normal(10))
#' @name smnrf_priors
NULL

# `support` is the open interval on which the prior has mass.
new_prior <- function(name, support, ...) {
  structure(list(name = name, support = support, arguments = list(...)), class = "smnrf_prior")
}

real_line <- c(-Inf, Inf)
positive_line <- c(0, Inf)

#' @rdname smnrf_priors
#' @export
prior_flat <- function() new_prior("flat", real_line)

#' @rdname smnrf_priors
#' @export
prior_fixed <- function(value) {
  value <- check_number(value)
  new_prior("fixed", c(value, value), value = value)
}

#' @rdname smnrf_priors
#' @export
prior_normal <- function(mean, sd) {
  new_prior("normal", real_line, mean = check_number(mean), sd = check_number(sd, 0))
}

#' @rdname smnrf_priors
#' @export
prior_student <- function(df, mean, scale) {
  new_prior("student", real_line, df = check_nested(df), mean = check_number(mean),
            scale = check_number(scale, 0))
}

#' @rdname smnrf_priors
#' @export
prior_half_normal <- function(sd) new_prior("half_normal", positive_line, sd = check_number(sd, 0))

#' @rdname smnrf_priors
#' @export
prior_exponential <- function(rate) {
  new_prior("exponential", positive_line, rate = check_nested(rate))
}

#' @rdname smnrf_priors
#' @export
prior_gamma <- function(shape, rate) {
  new_prior("gamma", positive_line, shape = check_number(shape, 0), rate = check_number(rate, 0))
}

#' @rdname smnrf_priors
#' @export
prior_inv_gamma <- function(shape, rate) {
  new_prior("inv_gamma", positive_line, shape = check_number(shape, 0),
            rate = check_number(rate, 0))
}

#' @rdname smnrf_priors
#' @export
prior_uniform <- function(lower, upper) {
  lower <- check_number(lower)
  upper <- check_number(upper, lower)
  new_prior("uniform", c(lower, upper), lower = lower, upper = upper)
}

#' @rdname smnrf_priors
#' @export
prior_log_uniform <- function(lower, upper) {
  lower <- check_number(lower, 0)
  upper <- check_number(upper, lower)
  new_prior("log_uniform", c(lower, upper), lower = lower, upper = upper)
}

#' @rdname smnrf_priors
#' @export
prior_beta <- function(a, b) {
  new_prior("beta", c(0, 1), a = check_number(a, 0), b = check_number(b, 0))
}

#' @rdname smnrf_priors
#' @export
prior_pc_sd <- function(u, alpha) {
  new_prior("pc_sd", positive_line, u = check_number(u, 0), alpha = check_number(alpha, 0, 1))
}

#' @rdname smnrf_priors
#' @export
prior_pc_phi <- function(u, alpha) {
  new_prior("pc_phi", c(0, 1), u = check_number(u, 0, 1), alpha = check_number(alpha, 0, 1))
}

#' @rdname smnrf_priors
#' @export
prior_lkj <- function(eta) new_prior("lkj", c(-1, 1), eta = check_number(eta, 0))

#' @rdname smnrf_priors
#' @export
prior_half_student <- function(df, scale) {
  new_prior("half_student", positive_line, df = check_number(df, 0), scale = check_number(scale, 0))
}

#' @rdname smnrf_priors
#' @export
prior_logit_normal <- function(mean, sd) {
  new_prior("logit_normal", c(0, 1), mean = check_number(mean), sd = check_number(sd, 0))
}

is_on_square <- function(prior) isTRUE(prior$squared)

is_prior <- function(x) inherits(x, "smnrf_prior")

# Checks an argument of a prior that can be a positive number, or can have a prior of its own. That
# prior cannot have another inside it.
check_nested <- function(x, arg = rlang::caller_arg(x)) {
  if (!is_prior(x)) {
    return(check_number(x, 0, arg = arg))
  }
  if (any(vapply(x$arguments, is_prior, NA))) {
    fail("prior", "The prior on {.arg {arg}} cannot hold another prior.")
  }
  check_prior(x, arg, parameter("positive", x))
  if (x$name == "fixed") x$arguments$value else x
}

#' @export
format.smnrf_prior <- function(x, ...) {
  warn_dots(..., known = "digits")
  values <- vapply(x$arguments, format, "", digits = list(...)[["digits"]] %||% 4)
  paste0("prior_", x$name, "(", paste(names(values), values, sep = " = ", collapse = ", "), ")")
}

#' @export
print.smnrf_prior <- function(x, ...) {
  writeLines(format(x, ...))
  invisible(x)
}
