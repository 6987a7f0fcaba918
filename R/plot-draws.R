# Pictures of the parameters' draws.

# A list with each chosen parameter's `values`, whether they are `logged`, and their `label`.
shown_draws <- function(fit, parameters, available = coda::varnames(fit$samples)) {
  draws <- parameter_draws(fit)
  available <- available[apply(draws[, available, drop = FALSE], 2, function(x) any(x != x[1]))]
  for (name in parameters) check_choice(name, available, "parameters")
  if (length(available) == 0) fail("argument", "No parameter of this fit varies.")
  parameters <- parameters %||% available[seq_len(min(12, length(available)))]
  lapply(stats::setNames(parameters, parameters), function(name) {
    x <- draws[, name]
    real <- name %in% c(colnames(fit$design$x), colnames(fit$response$values$z))
    share <- name %in% c("phi", "rho", "spatial_share")
    logged <- !real && !share && min(x) > 0 && max(x) > 100 * min(x)
    list(values = if (logged) log(x) else x, logged = logged,
         label = if (logged) paste0("log(", name, ")") else name)
  })
}

# Stacks the tables `f(parameter, name)` of all the parameters, with each one's label as `panel`.
stack_panels <- function(shown, f) {
  labels <- vapply(shown, `[[`, "", "label")
  do.call(rbind, Map(function(parameter, name) {
    data.frame(f(parameter, name), panel = factor(parameter$label, labels))
  }, shown, names(shown)))
}

by_chain_plot <- function(data, scales) {
  data$chain <- factor(data$chain)
  ggplot2::ggplot(data, ggplot2::aes(.data$x, .data$y, colour = .data$chain)) +
    ggplot2::facet_wrap(~panel, scales = scales) +
    ggplot2::scale_colour_viridis_d(end = 0.85) +
    ggplot2::labs(colour = "Chain") +
    plain_theme()
}

plot_trace <- function(fit, parameters) {
  index <- expand.grid(x = seq_len(fit$settings$draws), chain = seq_len(fit$settings$chains))
  draws <- stack_panels(shown_draws(fit, parameters), function(p, name) cbind(index, y = p$values))
  by_chain_plot(draws, "free_y") +
    ggplot2::geom_path(ggplot2::aes(group = .data$piece), in_pieces, linewidth = 0.2, alpha = 0.7,
                       linejoin = "bevel") +
    ggplot2::labs(x = "Draw", y = NULL)
}

# Cuts each line into pieces, which a graphics device draws much faster than one long line. Each
# piece ends where the next begins.
in_pieces <- function(lines, size = 40L) {
  rows <- c(seq_along(lines$x), which(lines$x %% size == 0))
  lines <- list2DF(lapply(lines, `[`, rows))
  lines$piece <- lines$x %/% size - duplicated(rows) + as.integer(lines$chain) * max(lines$x)
  lines
}

plot_autocorrelation <- function(fit, parameters) {
  lags <- 0:min(20, fit$settings$draws - 1)
  index <- expand.grid(x = lags, chain = seq_len(fit$settings$chains))
  correlations <- stack_panels(shown_draws(fit, parameters), function(p, name) {
    of_chain <- function(x) stats::acf(x, max(lags), plot = FALSE)$acf
    cbind(index, y = c(apply(matrix(p$values, fit$settings$draws), 2, of_chain)))
  })
  by_chain_plot(correlations, "fixed") + ggplot2::geom_hline(yintercept = 0, colour = "grey55") +
    ggplot2::geom_line(na.rm = TRUE) + ggplot2::labs(x = "Lag", y = "Autocorrelation")
}

plot_prior <- function(fit, parameters) {
  priors <- fit$priors
  parents <- parent_names(priors)
  priors[parents] <- lapply(priors[names(parents)], function(p) Filter(is_prior, p$arguments)[[1]])
  shown <- shown_draws(fit, parameters, intersect(coda::varnames(fit$samples), names(priors)))
  parameters <- model_parameters(fit)
  curves <- stack_panels(shown, function(p, name) {
    ends <- stats::quantile(p$values, c(0.001, 0.999), names = FALSE)
    support <- if (p$logged) log(priors[[name]]$support) else priors[[name]]$support
    ends <- pmin(pmax(ends + c(-0.25, 0.25) * diff(ends), support[1]), support[2])
    x <- ends[1] + diff(ends) * (1:200 - 0.5) / 200
    value <- if (p$logged) exp(x) else x
    y <- prior_density(priors[[name]], value, list(
      variance = identical(parameters[[name]]$kind, "variance"), notes = fit$notes,
      order = parameters[[name]]$order
    ))
    data.frame(x, y = if (p$logged) y * value else y)
  })
  draws <- stack_panels(shown, function(p, name) data.frame(x = p$values))
  ggplot2::ggplot(draws, ggplot2::aes(.data$x)) +
    ggplot2::geom_histogram(ggplot2::aes(y = ggplot2::after_stat(.data$density)), bins = 40,
                            fill = "#92C5DE") +
    ggplot2::geom_line(ggplot2::aes(y = .data$y), curves, colour = "#B2182B", na.rm = TRUE) +
    ggplot2::facet_wrap(~panel, scales = "free") +
    ggplot2::labs(x = NULL, y = "Density",
                  caption = "Bars are the posterior. The line is the prior, unless that is flat.") +
    plain_theme()
}
