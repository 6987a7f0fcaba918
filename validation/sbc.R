# Simulation-based calibration (Talts and colleagues, 2018). Draws a truth from the prior, simulates
# data, fits with the default sampler and warm-up, and ranks the truth among the draws. Under the
# right posterior every rank is uniform.
# Usage: Rscript validation/sbc.R [data sets [pattern of the cases]]
source("validation/maps.R")
source("validation/sbc-cases.R")

arguments <- commandArgs(TRUE)
data_sets <- as.integer(c(arguments, 500)[1])
cases <- sbc_cases[grepl(if (length(arguments) > 1) arguments[2] else "", names(sbc_cases))]
kept <- 99

# The truth's rank among the draws, for each quantity.
ranks_of <- function(seed, case) {
  set.seed(seed)
  truth <- sbc_simulate(case)
  mapped <- if (case$field$name != "gp") list(graph = sbc_graph, area = "area")
  fit <- suppressMessages(suppressWarnings(classes = "smnrf_warning", do.call(smnrf_fit, c(
    list(case$formula, truth$data, case$family$family, case$field, chains = 1, draws = kept,
         priors = c(case$priors, case$fixed), thin = 10, seed = seed, cores = 1),
    mapped, case$options
  ))))
  draws <- as.matrix(fit)
  eta <- as.matrix(fit, "eta")
  log_lik <- function(values, eta) {
    sum(case$family$density(truth$data, eta, as.list(values)), na.rm = TRUE)
  }
  values <- rbind(truth$values, draws[, names(truth$values)])
  eta <- rbind(truth$eta, eta)
  all <- cbind(values, eta[, c(sbc_watched, ncol(eta))],
               log_lik = vapply(0:kept + 1, function(k) log_lik(values[k, ], eta[k, ]), 0))
  apply(all, 2, function(x) rank(x, ties.method = "random")[1])
}

# The p-value of Neyman's smooth test that the ranks are uniform. The test detects a shift, a wrong
# spread, a skew and wrong tails.
uniformity <- function(ranks) {
  scores <- sqrt(kept + 1) * stats::poly(0:kept, 4)[ranks, ]
  stats::pchisq(sum(colSums(scores)^2) / length(ranks), 4, lower.tail = FALSE)
}

results <- lapply(names(cases), function(name) {
  seeds <- 1e5 * match(name, names(sbc_cases)) + seq_len(data_sets)
  # The first data set runs in this process, so that the forks need not load the packages again.
  ranks <- c(list(ranks_of(seeds[1], cases[[name]])),
             parallel::mclapply(seeds[-1], ranks_of, cases[[name]]))
  failed <- Filter(Negate(is.numeric), ranks)
  if (length(failed) > 0) stop(name, ": ", failed[[1]])
  ranks <- do.call(rbind, ranks)
  message(name, ": the smallest p is ", signif(min(apply(ranks, 2, uniformity)), 2))
  list(p = apply(ranks, 2, uniformity), covered = mean(ranks > 5 & ranks <= 95))
})
p <- lapply(results, `[[`, "p")
table <- data.frame(
  case = names(cases), quantities = lengths(p), coverage_90 = vapply(results, `[[`, 0, "covered"),
  worst = vapply(p, function(p) names(which.min(p)), ""), smallest_p = vapply(p, min, 0)
)
limit <- 0.01 / length(unlist(p))
cat(sprintf("%d tests, of which %.1f%% have p < 0.05. The limit on the smallest p is %.1e.\n",
            length(unlist(p)), 100 * mean(unlist(p) < 0.05), limit))
finish(table, table$smallest_p > limit)
