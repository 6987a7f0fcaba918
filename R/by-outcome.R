# Pictures and tables that have a separate part for each outcome.

# The numbers of the `chosen` outcomes, with their labels as names.
chosen_outcomes <- function(fit, chosen = NULL) {
  levels <- fit$outcome$levels
  if (!is.null(chosen) && (length(chosen) == 0 || !all(outcome_text(chosen) %in% levels))) {
    refuse_argument(chosen, "outcome", paste("some of", first_few(dQuote(levels, FALSE), 12)))
  }
  chosen <- unique(outcome_text(chosen %||% levels))
  stats::setNames(match(chosen, levels), chosen)
}

# Whether the outcomes are shown apart. They are not if the standard uses the outcome's column,
# since it then adds them up as strata.
goes_by_outcome <- function(fit, standard) {
  has_outcome(fit) && (isFALSE(standard) || !fit$outcome$column %in% standard_columns(standard))
}

# Calls `draw(outcome, several)` for each chosen outcome, and sets the pictures side by side. It
# draws once if the outcomes are not shown apart.
by_outcome <- function(fit, standard, chosen, draw) {
  if (!goes_by_outcome(fit, standard)) {
    warn_unused(c(outcome = !is.null(chosen)), "this picture does not show the outcomes apart")
    return(draw(NULL, FALSE))
  }
  outcomes <- chosen_outcomes(fit, chosen)
  panels <- Map(function(outcome, name) {
    draw(outcome, length(outcomes) > 1) + ggplot2::labs(title = name)
  }, outcomes, names(outcomes))
  if (length(panels) == 1) panels[[1]] else side_by_side(panels)
}

# Stacks the tables `f(outcome)` for each outcome's number, with a first column that names the
# outcome.
table_by_outcome <- function(fit, f) {
  tables <- lapply(chosen_outcomes(fit), f)
  data.frame(outcome = rep(names(tables), vapply(tables, nrow, 0L)),
             do.call(rbind, unname(tables)), row.names = NULL)
}

# Whether each of the fit's rows belongs to this `outcome`. NULL stands for all outcomes.
is_of_outcome <- function(fit, outcome) {
  if (is.null(outcome)) rep(TRUE, length(fit$area)) else fit$outcome$node == outcome
}

plot_correlations <- function(fit, level) {
  term <- fit$terms[["field"]]
  if (is.null(term$outcomes)) fail("argument",
                                   "Correlations need a fit with {.arg outcome} and a field.")
  draws <- do.call(cbind, lapply(correlation_names(term), parameter_values, fit = fit))
  pairs <- which(upper.tri(diag(length(term$outcomes))), arr.ind = TRUE)
  table <- data.frame(first = factor(term$outcomes[pairs[, 1]], term$outcomes),
                      second = factor(term$outcomes[pairs[, 2]], rev(term$outcomes)),
                      interval_table(draws, level))
  table$text <- sprintf("%.2f\n(%.2f, %.2f)", table$estimate, table$lower, table$upper)
  ggplot2::ggplot(table, ggplot2::aes(.data$first, .data$second, fill = .data$estimate)) +
    ggplot2::geom_tile(colour = "white", alpha = 0.7) + diverging_scale(limits = c(-1, 1)) +
    ggplot2::geom_text(ggplot2::aes(label = .data$text),
                       size = min(3.5, 18 / length(term$outcomes))) +
    ggplot2::labs(x = NULL, y = NULL, fill = "Correlation",
                  caption = paste0("Medians, with ", 100 * level, "% intervals.")) +
    plain_theme() + ggplot2::theme(panel.grid.major = ggplot2::element_blank())
}
