# How much do the estimates for a rare outcome gain from a joint fit with a common
# outcome? The true risks are two correlated draws of BYM2 on Glasgow's map, with 2 and
# 100 expected cases in each area.
# Usage: Rscript validation/outcomes.R [data sets]
source("validation/maps.R")

replicates <- as.integer(c(commandArgs(TRUE), 20)[1])
graph <- read_map("glasgow")$graph
root <- icar_root(graph)

one <- function(seed, correlation) {
  set.seed(seed)
  maps <- replicate(2, 0.3 * sqrt(0.5) * (drop(root %*% rnorm(ncol(root))) + rnorm(graph$n)))
  eta <- maps %*% chol(matrix(c(1, correlation, correlation, 1), 2))
  data <- data.frame(area = seq_len(graph$n), disease = rep(c("rare", "common"), each = graph$n),
                     E = rep(c(2, 100), each = graph$n))
  data$y <- rpois(nrow(data), data$E * exp(c(eta)))
  score <- function(data, ...) {
    fit <- suppressWarnings(smnrf_fit(y ~ offset(log(E)), data, graph = graph, area = "area",
                                      chains = 1, seed = seed, cores = 1, ...))
    found <- log(smnrf_estimates(fit)[data$disease == "rare", c("estimate", "lower", "upper")])
    c(mean((found$estimate - eta[, 1])^2), mean(found$lower < eta[, 1] & eta[, 1] < found$upper))
  }
  c(score(data[data$disease == "rare", ]), score(data, outcome = "disease"))
}

table <- do.call(rbind, lapply(c(0, 0.5, 0.9), function(correlation) {
  runs <- vapply(seq_len(replicates), one, numeric(4), correlation)
  means <- rowMeans(runs)
  ratio <- sqrt(means[3] / means[1])
  data.frame(correlation, alone = sqrt(means[1]), together = sqrt(means[3]), ratio,
             se = ratio *
               stats::sd(runs[3, ] / means[3] - runs[1, ] / means[1]) / 2 / sqrt(replicates),
             coverage_alone = means[2], coverage_together = means[4])
}))
# The truths are not drawn from the priors, so the coverage is shown but need not be 95%.
finish(table, table$ratio[3] < 0.8)
