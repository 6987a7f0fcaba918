# Whether a hurdle is tied to its family's own chance of a zero, and the doubts about either choice.
#
# A family holds `tied` as the user gave it, and `may_tie`, which is TRUE if `zero` was left to its
# default. The model decides from those, and stores the result as `is_tied`.

is_tied <- function(family) isTRUE(family[["is_tied"]] %||% family[["tied"]])

# Decides whether a hurdle is tied. Returns NULL for any other family.
resolve_tie <- function(model) {
  family <- model$family
  if (isTRUE(family$hurdle)) {
    family[["tied"]] %||% (isTRUE(family$may_tie) && has_uneven_sizes(model))
  }
}

has_uneven_sizes <- function(model) {
  sizes <- model$response$weight[model$response$weight > 0]
  length(sizes) > 0 && max(sizes) > 10 * (1 + 1e-9) * min(sizes)
}

warn_if_untied <- function(model) {
  family <- model$family
  if (isFALSE(family$is_tied) && is.null(family[["tied"]]) && has_uneven_sizes(model)) {
    caution("model", c(
      "The rows' {if (has_trials(model)) 'trials' else 'exposures'} differ more than tenfold, and
       this hurdle's chance of a zero does not depend on them. Small areas can get rates that are
       far too high.",
      i = "Set {.code tied = TRUE} in {.fn smnrf_zeros}, or {.code tied = FALSE} to keep this
           model."
    ))
  }
}

# Warns of an untied hurdle whose exposures differ at most tenfold, if the data show that the zeros
# depend on the exposure. This is a score test of the log exposure in the formula of the zeros.
warn_if_zeros_follow_size <- function(fit) {
  family <- fit$family
  if (!isFALSE(family$is_tied) || !is.null(family[["tied"]]) || has_uneven_sizes(fit)) {
    return()
  }
  values <- fit$response$values
  k <- which(fit$response$observed & (values$y > 0 | values$upper == 0))
  omega <- drop(family_value(fit, "omega", evaluate_centre(fit, k, numeric(length(k)))))
  variance <- omega * (1 - omega)
  size <- stats::lm.wfit(values[["excess"]][k, , drop = FALSE], log(fit$response$weight[k]),
                         variance)$residuals
  size[abs(size) < 1e-8] <- 0
  score <- sum(size * ((values$y[k] == 0) - omega)) / sqrt(sum(variance * size^2))
  if (isTRUE(score < stats::qnorm(0.01))) {
    caution("model", c(
      "Small areas have more zeros than large ones, and this hurdle does not allow for that. They
       can get rates that are far too high.",
      i = "Set {.code tied = TRUE} in {.fn smnrf_zeros}."
    ))
  }
}

# Gives each of the `rows` the mean exposure, or the mean number of trials, of the fitted rows.
with_common_size <- function(rows, fit) {
  size <- mean(fit$response$weight[fit$response$weight > 0])
  if (has_trials(fit)) rows$response$values$trials[] <- round(size) else rows$offset[] <- log(size)
  rows
}

# Warns of zeros where a tied hurdle expects many cases. The model can explain such a zero only by
# giving the area a very low rate. So each zero is judged with its area's own effects replaced by
# typical effects of the rows that have cases.
warn_of_implausible_zeros <- function(fit) {
  values <- fit$response$values
  zeros <- which(fit$response$observed & values$upper == 0)
  positive <- which(fit$response$observed & values$y > 0)
  if (!is_tied(fit$family) || length(zeros) == 0 || length(positive) == 0) {
    return()
  }
  draws <- draw_rows(fit)
  draws <- thin_draws(draws, some_draws(draws, min(20, count_draws(draws))))
  shared <- draws[!names(draws) %in% c("field", "column")]
  shared$terms <- draws$terms[!vapply(fit$terms, is_on_cells, NA)]
  effects <- colMeans(eta_draws(draws, positive) - eta_draws(shared, positive))
  effects <- stats::quantile(effects, stats::ppoints(nrow(draws$parameters)), names = FALSE)
  eta <- outer(effects, colMeans(eta_draws(shared, zeros)), "+")
  at <- evaluate_at(fit, zeros, draws$parameters, eta, second = second_draws(draws, zeros))
  chance <- colMeans(family_value(fit, "omega", at))
  implausible <- zeros[chance < 0.001 / length(observed_rows(fit))]
  if (length(implausible) > 0) {
    caution("model", rows = implausible, c(
      "There is no case in {name_rows(implausible, fit$ids)}, where this hurdle expects many. To
       fit such a zero, the model has to make the rate there very low.",
      i = "If such rows could have had no case at all, use zero inflation:
           {.code smnrf_zeros(hurdle = FALSE)}. If they were not reported, set them to {.code NA}."
    ))
  }
}
