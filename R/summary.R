#' Summarise a fit
#'
#' `print()` shows the model, its priors and the posterior median of each parameter. `summary()`
#' gives a full table of the parameters, with intervals and convergence diagnostics.
#'
#' @param object A fit from [smnrf_fit()].
#' @param level A number between 0 and 1: the probability of the intervals.
#' @param areas `TRUE` or `FALSE`: also summarise each area? An area with several rows gets their
#'   mean, weighted by exposure. For standardised rates, see [smnrf_rates()].
#' @param ... Any other argument gets a warning.
#' @return A list of class `summary.smnrf_fit`, whose elements include:
#'   * `converged`: `TRUE` or `FALSE`. See [smnrf_convergence].
#'   * `parameters`: a data frame with a row for each parameter, which `as.data.frame()` also gives.
#'     It has the posterior `mean`, `sd` and `median`, the highest-density interval from `hpd_lower`
#'     to `hpd_upper`, the rank-normalised `rhat`, and the effective sample sizes `ess_bulk` and
#'     `ess_tail`. Prefer the median for a variance with a vague prior, whose posterior may have no
#'     mean.
#'   * `description`: the data, the model and the priors, in words.
#'   * `areas`, if `areas = TRUE`: a data frame with a row for each area. It has the area's id, the
#'     number of its first `row` in the data, and the columns of [smnrf_estimates()].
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
  of_outcome <- function(outcome) {
    view <- new_view(FALSE, if (is.na(fit$exposure$unit)) 1 else fit$exposure$unit, outcome)
    threshold <- reference_value(fit, outcome)
    question <- picture_question(fit, view, "area")
    pool <- new_pool(fit, question$asked, NULL)
    estimates <- group_estimates(fit, pool, level, threshold)[1:4]
    table <- data.frame(area = area_values(fit, pool$rows)[pool$first], row = pool$first,
                        raw = pool$raw, estimates)
    if (!is.null(fit$ids)) table$area <- id_text(plain_ids(table$area, "area"))
    named <- lapply(name_column(fit, pool$rows), `[`, pool$first)
    structure(replace(table, names(named), named), threshold = threshold)
  }
  if (has_outcome(fit)) table_by_outcome(fit, of_outcome) else of_outcome(NULL)
}

mixing_note <- function(field) {
  if (mixing_of(field) == "global") {
    paste("Global mixing only changes the prior on the field's variance. So the degrees of",
          "freedom, nu, stay close to their prior, and outliers are smoothed as usual. To keep",
          "outliers, use mixing = \"area\".")
  }
}

#' @export
as.data.frame.summary.smnrf_fit <- function(x, ...) as_plain_frame(x$parameters, ...)
