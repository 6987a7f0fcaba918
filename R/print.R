# How fits and their summaries are printed.

#' @export
print.smnrf_fit <- function(x, digits = 3, ...) {
  x <- check_fit(x)
  warn_dots(...)
  writeLines(c(model_lines(x), "", "Priors:", prior_lines(x), "", "Posterior medians:"))
  print(noquote(significant(apply(parameter_draws(x), 2, stats::median), digits)))
  writeLines(c("", convergence_lines(x, convergence_problems(x))))
  invisible(x)
}

#' @export
print.summary.smnrf_fit <- function(x, digits = 3, ...) {
  warn_dots(...)
  shown <- x$parameters
  shown[1:5] <- lapply(shown[1:5], significant, digits)
  shown$rhat <- sprintf("%.3f", shown$rhat)
  shown[c("ess_bulk", "ess_tail")] <- round(shown[c("ess_bulk", "ess_tail")])
  heading <- paste0("Parameters, with ", format(100 * x$level),
                    "% highest posterior density (HPD) intervals:")
  writeLines(c(x$model, "", heading))
  print(shown)
  writeLines(c("", x$notes))
  invisible(x)
}

significant <- function(x, digits) {
  digits <- check_whole(digits, most = 15)
  vapply(x, format, "", digits = digits, scientific = 2)
}

model_lines <- function(fit) {
  settings <- fit$settings
  predicted <- sum(!fit$response$observed)
  terms <- Filter(Negate(is_of_field), whole_terms(fit))
  totals <- totals_lines(fit)
  values <- c(
    Formula = deparse1(stats::formula(fit)),
    Family = format(fit$family),
    Field = format(whole_field(fit)),
    stats::setNames(sprintf("%s: %s", names(terms), vapply(terms, `[[`, "", "detail")),
                    rep("Term", length(terms))),
    Time = if (has_time(fit)) paste0(fit$time$column, ": ", format_grid(fit$time$grid)),
    Outcomes = if (has_outcome(fit)) paste0(fit$outcome$column, ": ", toString(fit$outcome$levels)),
    Map = if (needs_neighbours(fit$given_field) || has_map_term(fit$design$formula)) {
      format(fit$graph)
    },
    Sites = if (on_sites(fit)) {
      paste0(big(fit$graph$n), "; distances and range are in ", fit$sites$frame$unit)
    },
    Rows = paste0(big(length(fit$area)), if (predicted > 0) {
      paste0(", including ", big(predicted), " with no response or no population")
    }),
    Matched = if (is_by_area(fit)) fit[["matched"]],
    Exposure = exposure_line(fit),
    stats::setNames(totals, rep("Totals", length(totals))),
    Draws = paste0(
      big(settings$draws),
      if (settings$chains > 1) paste(" from each of", settings$chains, "chains"),
      ", after a warm-up of ", big(settings$warmup),
      if (settings$thin > 1) paste(", thinned by", settings$thin), "; seed ", settings$seed
    ),
    Kept = if (is_summarised(fit)) "all the parameters' draws, but only summaries of the areas",
    Sampler = if (settings$sampler == "gibbs") "the Gibbs sampler of Torres-Aviles and others",
    Data = if (fit$prior_only) "ignored: these are draws from the PRIOR"
  )
  paste(format(paste0(names(values), ":")), values)
}

# One line for each prior. Consecutive parameters with the same prior share a line.
prior_lines <- function(fit) {
  texts <- vapply(fit$priors, format, "")
  if (!is.null(fit$notes$realised_alpha)) {
    texts[["phi"]] <- sprintf("%s, cut off near 1 so that P(phi < %s) = %.3f", texts[["phi"]],
                              fit$priors$phi$arguments$u, fit$notes$realised_alpha)
  }
  if (!is.null(zero_centres(fit))) {
    texts[[zero_intercept]] <- paste0(texts[[zero_intercept]], ", at the covariates' means")
  }
  squared <- vapply(fit$priors, is_on_square, NA)
  names(texts)[squared] <- paste0(names(texts)[squared], "^2")
  runs <- rle(unname(texts))
  names <- vapply(split(names(texts), rep(seq_along(runs$lengths), runs$lengths)), first_few, "", 2)
  paste0("  ", format(names), " ~ ", runs$values)
}

convergence_lines <- function(fit, problems) {
  if (length(problems) > 0) {
    return(c("NOT CONVERGED:", paste(" ", c(problems, convergence_remedy(fit)))))
  }
  least <- function(ess) min(ess, na.rm = TRUE)
  c("The chains have converged, for the parameters and for every row's estimate.",
    sprintf("R-hat is at most %.3f. The effective sample size is at least %.0f (tails: %.0f).",
            max(fit$diagnostics$rhat, 1, na.rm = TRUE), least(fit$diagnostics$ess_bulk),
            least(c(fit$diagnostics$ess_tail, Inf))))
}
