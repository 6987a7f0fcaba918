#' Summarise a fit
#'
#' `print()` shows the model, its priors and the parameters' medians. `summary()` gives the full
#' table.
#'
#' @param object A fit from [smnrf_fit()].
#' @param level A number between 0 and 1: the probability of the intervals.
#' @param areas `TRUE` or `FALSE`: also summarise each area, with its rows pooled by exposure? For
#'   standardised rates, see [smnrf_rates()].
#' @param ... Any other argument gets a warning.
#' @return A list of class `summary.smnrf_fit`. Its element `converged` is `TRUE` or `FALSE` (see
#'   [smnrf_convergence]). Its element `parameters`, which `as.data.frame()` also gives, has a row
#'   for each parameter, with `mean`, `sd`, `median`, the highest-density interval `hpd_lower` to
#'   `hpd_upper`, the rank-normalised `rhat`, `ess_bulk` and `ess_tail`. Prefer the median for a
#'   variance with a vague prior, whose posterior may have no mean. `description` holds the data,
#'   the model and the priors in words. With `areas = TRUE`, `areas` has a row for each area, with
#'   its id, its first `row` in the data, and the columns of [smnrf_estimates()].
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' fit <- smnrf_fit(SID74 ~ I(NWBIR74 / BIR74) + offset(log(BIR74)), nc, seed = 1)
#' fit
#' summary(fit, level = 0.9)
#' @export
summary.smnrf_fit <- function(object, level = 0.95, areas = FALSE, ...) {
  object <- check_fit(object)
  warn_dots(...)
  level <- check_number(level, 0, 1)
  problems <- convergence_problems(object)
  structure(list(
    model = model_lines(object),
    parameters = parameter_table(object, level),
    areas = if (check_flag(areas)) area_table(object, level),
    description = describe_in_words(object),
    level = level,
    converged = length(problems) == 0,
    notes = c(mixing_note(object$field), convergence_lines(object, problems))
  ), class = "summary.smnrf_fit")
}

parameter_table <- function(fit, level) {
  draws <- parameter_draws(fit)
  hpd <- if (nrow(draws) > 1) coda::HPDinterval(coda::mcmc(draws), level) else t(draws[c(1, 1), ])
  data.frame(
    mean = colMeans(draws),
    sd = apply(draws, 2, stats::sd),
    median = apply(draws, 2, stats::median),
    hpd_lower = hpd[, 1],
    hpd_upper = hpd[, 2],
    fit$diagnostics[seq_len(ncol(draws)), c("rhat", "ess_bulk", "ess_tail")],
    row.names = colnames(draws)
  )
}

area_table <- function(fit, level) {
  if (has_outcome(fit)) {
    table <- table_by_outcome(fit, function(fit) area_table(fit, level))
    before <- cumsum(c(0, tabulate(fit$outcome$node)))[match(table$outcome, fit$outcome$levels)]
    table$row <- order(fit$outcome$node)[before + table$row]
    return(table)
  }
  row <- which(!duplicated(fit$area))
  table <- data.frame(area = (fit$ids %||% fit$area)[row], row,
                      estimate_groups(fit, area_groups(fit), level, reference_value(fit)))
  structure(table, threshold = reference_value(fit))
}

mixing_note <- function(field) {
  if (mixing_of(field) == "global") {
    paste("Global mixing only changes the prior on the field's variance, so nu stays close to its",
          "prior and outliers are smoothed as usual. To keep them, use mixing = \"area\".")
  }
}

#' @export
as.data.frame.summary.smnrf_fit <- function(x, ...) as_plain_frame(x$parameters, ...)
