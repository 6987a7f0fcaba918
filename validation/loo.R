# Compares integrated leave-one-out, and K-fold with one row in each fold, with 56 true refits that
# each leave out one of Scotland's districts.
# Usage: Rscript validation/loo.R
source("validation/maps.R")

map <- read_map("scotland")
fields <- list(field_bym2(), field_bym2("student"), field_icar())

table <- do.call(rbind, lapply(fields, function(field) {
  fit <- fit_map(map, field = field, seed = 1)
  refit <- function(row) {
    held <- map
    held$data$y[row] <- NA
    draws <- as.matrix(suppressWarnings(fit_map(held, field = field, seed = row)), "eta")[, row]
    log(mean(stats::dpois(map$data$y[row], map$data$E[row] * exp(draws))))
  }
  exact <- vapply(seq_len(nrow(map$data)), refit, 0)
  results <- suppressWarnings(list(integrated = loo::loo(fit), kfold = loo::kfold(fit, K = 56),
                                   plain = loo::loo(rstantools::log_lik(fit))))
  do.call(rbind, Map(function(method, loo) {
    ours <- loo$pointwise[, 1]
    k <- if (method == "kfold") NA else loo::pareto_k_values(loo)
    data.frame(field = format(field), method, looic = -2 * sum(ours), refits = -2 * sum(exact),
               largest_gap = max(abs(ours - exact)), largest_k = max(k), high_k = sum(k > 0.7))
  }, names(results), results))
}))
finish(table, with(table, method == "plain" | abs(looic - refits) < 1.5))
