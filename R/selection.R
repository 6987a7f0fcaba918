#' Variance inflation factors
#'
#' A variance inflation factor says how many times larger a coefficient's variance is than it would
#' be with uncorrelated covariates. It is `1 / (1 - R^2)`, where `R^2` comes from regressing that
#' coefficient's column of the design matrix on the other columns. Values above 5 are commonly read
#' as collinearity. The spatial field plays no part in the calculation.
#'
#' @param x A fit from [smnrf_fit()], or a formula.
#' @param data With a formula, a data frame or an `sf` object.
#' @return A named numeric vector, with an element for each column of the design matrix except the
#'   intercept. A column that is a linear combination of the others gets `Inf`.
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' smnrf_vif(~ log(BIR74) + log(NWBIR74) + AREA, nc)
#' @export
smnrf_vif <- function(x, data = NULL) {
  design <- if (inherits(x, "formula")) {
    data <- check_class(as_spatial(data, table = FALSE), "data.frame", "a data frame", "data")
    learn_design(expand_dot(x, data, NULL), data, NULL, allow_terms = TRUE)
  } else {
    warn_unused(c(data = !is.null(data)), "a fit has its own data")
    check_fit(x)$design
  }
  columns <- design$x[, design$term_of != 0, drop = FALSE]
  columns <- sweep(columns, 2, colMeans(columns))
  vapply(stats::setNames(seq_len(ncol(columns)), colnames(columns)), function(k) {
    left <- sum(qr.resid(qr(columns[, -k, drop = FALSE]), columns[, k])^2)
    total <- sum(columns[, k]^2)
    if (left > 1e-20 * total) total / left else Inf
  }, 0)
}

#' Backward elimination by credible interval
#'
#' Selects covariates by the procedure of Kalhori and Mohammadzadeh (2018). As long as the
#' equal-tailed interval of some term contains zero, the term with the weakest evidence of an effect
#' is dropped, and the model is fitted again.
#'
#' A term with several coefficients, such as a factor, stays if any of their intervals excludes
#' zero. A term also stays while the model has an interaction that contains it. Some parts of the
#' model always stay: the intercept, the offset, a beta model's precision formula, and the groups,
#' walks, smooths and varying slopes of [smnrf_terms], with the coefficients of their linear parts.
#'
#' The final intervals take no account of the selection, so they are too narrow.
#'
#' @param fit A fit from [smnrf_fit()], with every candidate term.
#' @param level A number between 0 and 1: the probability of the intervals.
#' @param keep A character vector of terms that are never dropped.
#' @inheritParams smnrf_fit
#' @return The last fit. Its element `steps` is a data frame with each `term` that was dropped, and
#'   a `probability`. This is twice the posterior probability that the term's coefficient has its
#'   less likely sign, so a value near 1 means little evidence of an effect.
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' full <- smnrf_fit(SID74 ~ I(NWBIR74 / BIR74) + PERIMETER + offset(log(BIR74)), nc, seed = 1)
#' smnrf_step(full)$steps
#' @export
smnrf_step <- function(fit, level = 0.95, keep = character(), cores = getOption("mc.cores", 2)) {
  fit <- check_fit(fit)
  level <- check_number(level, 0, 1)
  cores <- check_cores(cores)
  terms <- attr(fit$design$terms, "term.labels")
  for (term in keep) check_choice(term, terms, "keep")
  env <- parent.frame()
  steps <- data.frame(term = character(), probability = numeric())
  repeat {
    candidates <- setdiff(stats::drop.scope(fit$design$terms), c(keep, carrying_terms(fit)))
    probability <- vapply(candidates, sign_probability, 0, fit = fit)
    if (!any(probability > 1 - level)) break
    term <- candidates[which.max(probability)]
    tell("Dropping {.code {term}}, whose {100 * level}% interval holds zero.")
    steps[nrow(steps) + 1, ] <- list(term, max(probability))
    change <- stats::as.formula(paste(". ~ . -", term), environment(stats::formula(fit)))
    fit <- do.call(stats::update, list(fit, change, cores = cores), envir = env)
  }
  fit$steps <- steps
  fit
}

carrying_terms <- function(fit) {
  owners <- fit$design$term_of[unlist(lapply(fit$terms, function(term) term$slopes$column))]
  attr(fit$design$terms, "term.labels")[owners[which(owners > 0)]]
}

sign_probability <- function(term, fit) {
  columns <- which(fit$design$term_of == match(term, attr(fit$design$terms, "term.labels")))
  draws <- coefficient_draws(fit)[, columns, drop = FALSE]
  min(1, 2 * colMeans(draws <= 0), 2 * colMeans(draws >= 0))
}
