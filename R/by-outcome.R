# A fit of several outcomes, seen as one fit for each.

# A named list of the `chosen` outcomes' fits.
outcome_fits <- function(fit, chosen = NULL) {
  levels <- fit$outcome$levels
  if (!is.null(chosen) && (length(chosen) == 0 || !all(outcome_text(chosen) %in% levels))) {
    refuse_argument(chosen, "outcome", paste("some of", first_few(dQuote(levels, FALSE), 12)))
  }
  chosen <- unique(outcome_text(chosen %||% levels))
  stats::setNames(lapply(match(chosen, levels), function(k) {
    replace(on_rows(fit, fit$outcome$node == k), "outcome", list(NULL))
  }), chosen)
}

# The fit with only the rows that are `kept`, for reading. Its draws are as they were.
on_rows <- function(fit, kept) {
  fit[["memo"]] <- NULL
  take <- function(x) if (is.matrix(x)) x[kept, , drop = FALSE] else x[kept]
  take_all <- function(x, names) replace(x, names, lapply(x[names], take))
  if (is_summarised(fit)) {
    fit$summaries <- take_all(fit$summaries, c("mean_eta", "last_eta"))
    fit$summaries[c("eta", "areas")] <- list(fit$summaries$eta[, kept, drop = FALSE], NULL)
    fit$summaries$log_lik <- lapply(fit$summaries$log_lik, `[`, kept[fit$response$observed])
  }
  fit[c("map", "data")] <- list(all_polygons(fit), plain_table(fit$data)[kept, , drop = FALSE])
  fit <- take_all(fit, c("area", "ids"))
  fit$design <- take_all(fit$design, c("x", "offset"))
  fit$terms <- lapply(fit$terms, take_all, c("node", "weight"))
  if (has_time(fit)) fit$time <- take_all(fit$time, "node")
  fit$response <- take_all(fit$response, c("observed", "raw", "weight", "escape"))
  fit$response$values <- lapply(fit$response$values, take)
  fit$response$overall <- stats::weighted.mean(fit$response$raw, fit$response$weight, na.rm = TRUE)
  fit
}

# A standard that uses the outcome's column adds the outcomes up, as strata.
as_standardised <- function(fit, standard) {
  used <- if (has_outcome(fit) && !is.null(standard) && !isFALSE(standard)) {
    resolve_standard(standard, fit)$columns
  }
  if (isTRUE(fit[["outcome"]]$column %in% used)) replace(fit, "outcome", list(NULL)) else fit
}

# `draw(fits, several)` for each outcome of some `fits`, side by side. NULL if they have no
# outcomes.
by_outcome <- function(fits, chosen, draw) {
  if (!has_outcome(fits[[1]])) {
    warn_unused(c(outcome = !is.null(chosen)), "this picture does not go by outcome")
    return(NULL)
  }
  parts <- lapply(fits, function(fit) {
    outcome_fits(replace(fit, "outcome", fits[[1]]["outcome"]), chosen)
  })
  panels <- lapply(names(parts[[1]]), function(name) {
    draw(lapply(parts, `[[`, name), length(parts[[1]]) > 1) + ggplot2::labs(title = name)
  })
  if (length(panels) == 1) panels[[1]] else side_by_side(panels)
}

# The rows of `f(fit)` for each outcome, after a column of its name.
table_by_outcome <- function(fit, f) {
  tables <- lapply(outcome_fits(fit), f)
  data.frame(outcome = rep(names(tables), vapply(tables, nrow, 0L)),
             do.call(rbind, unname(tables)), row.names = NULL)
}

plot_correlations <- function(fit, level) {
  term <- fit$terms[["field"]]
  if (is.null(term$outcomes)) fail("argument", "This needs a field with {.arg outcome}.")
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
