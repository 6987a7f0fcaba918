# Draws repeated clustered samples from a population whose truth is known, and measures the error
# and the coverage of the direct estimates and of each model.
# Usage: Rscript validation/surveys.R [the number of samples]
source("validation/maps.R")

samples <- as.integer(c(commandArgs(TRUE), 40)[1])
graph <- read_map("ohio")$graph
root <- icar_root(graph)

# Each county has 150 clusters of 200 people. The counties' effects are a draw of BYM2, and the risk
# is higher in towns.
new_population <- function(intercept) {
  effect <- 0.45 * (sqrt(0.7) * root %*% stats::rnorm(ncol(root)) + sqrt(0.3) * stats::rnorm(88))
  clusters <- data.frame(area = rep(1:88, each = 150), population = 200)
  clusters$town <- stats::runif(88 * 150) < stats::runif(88, 0.1, 0.6)[clusters$area]
  eta <- intercept + effect[clusters$area] + 0.6 * clusters$town + stats::rnorm(88 * 150, sd = 0.5)
  cbind(clusters, cluster = seq_along(eta), cases = stats::rbinom(length(eta), 200, plogis(eta)))
}

# The strata are town and country. Both get the same number of clusters, so the weights differ, and
# an area's number of clusters is random. Twenty people are asked in each cluster.
new_sample <- function(clusters, per_area) {
  taken <- do.call(rbind, lapply(split(clusters, clusters$town), function(stratum) {
    count <- 44 * per_area
    cbind(stratum[sample(nrow(stratum), count), ], weight = 10 * nrow(stratum) / count)
  }))
  taken$y <- stats::rhyper(nrow(taken), taken$cases, 200 - taken$cases, 20)
  taken
}

direct_table <- function(taken) {
  people <- taken[rep(seq_len(nrow(taken)), each = 20), ]
  people$case <- rep(1:20, nrow(taken)) <= people$y
  people$area <- factor(people$area, 1:88)
  design <- survey::svydesign(~cluster, strata = ~town, weights = ~weight, data = people)
  smnrf_direct(~case, design, ~area)
}

# For each method, a table with a row for each area.
estimates_of <- function(taken, census) {
  direct <- direct_table(taken)
  fit <- function(formula, data, family) {
    smnrf_fit(formula, data, family, graph = graph, area = "area", chains = 2, draws = 500,
              cores = 1)
  }
  smoothed <- function(family, data = direct) smnrf_estimates(fit(estimate ~ 1, data, family))
  by_census <- function(formula, family) {
    smnrf_rates(fit(formula, taken, family), newdata = census, weights = ~population)
  }
  # An area whose standard error is zero loses its direct estimate, so the model alone predicts it.
  usable <- direct
  usable$estimate[which(direct$se < 1e-8)] <- NA
  reach <- 1.96 * direct$se
  list(
    "direct" = cbind(direct, lower = direct$estimate - reach, upper = direct$estimate + reach),
    "survey share" = smoothed(smnrf_survey()),
    "logit normal, own se" = smoothed(smnrf_normal(transform = "logit"), usable),
    "normal, pooled se" = smoothed(smnrf_normal(~se_pooled)),
    "beta-binomial" = by_census(cbind(y, 20 - y) ~ town, smnrf_betabinomial()),
    "binomial, (1 | cluster)" = by_census(cbind(y, 20 - y) ~ town + (1 | cluster), binomial())
  )
}

# Every method is scored on the areas that have a sample, and the models on the rest too.
score <- function(intercept, per_area) {
  clusters <- new_population(intercept)
  truth <- as.vector(tapply(clusters$cases / 200, clusters$area, mean))
  census <- stats::aggregate(population ~ town + area, clusters, sum)
  taken <- new_sample(clusters, per_area)
  sampled <- 1:88 %in% taken$area
  found <- suppressMessages(suppressWarnings(estimates_of(taken, census)))
  t(vapply(found, function(table) {
    covered <- table$lower <= truth & truth <= table$upper
    c(share = mean(truth), square = mean((table$estimate - truth)[sampled]^2),
      coverage = mean(covered[sampled]), width = mean((table$upper - table$lower)[sampled]),
      unsampled = sum(!sampled), unsampled_covered = sum(covered[!sampled]))
  }, numeric(6)))
}

set.seed(1)
designs <- expand.grid(per_area = c(3, 8), intercept = c(-1.5, -3.2))
table <- do.call(rbind, Map(function(intercept, per_area) {
  scores <- replicate(samples, score(intercept, per_area))
  means <- as.data.frame(apply(scores, 1:2, mean))
  data.frame(share = means$share, per_area, method = rownames(means), rmse = sqrt(means$square),
             coverage = means$coverage,
             coverage_se = apply(scores[, "coverage", ], 1, stats::sd) / sqrt(samples),
             width = means$width, unsampled_coverage = means$unsampled_covered / means$unsampled)
}, designs$intercept, designs$per_area))

ours <- table[table$method == "survey share", ]
finish(table, c(ours$coverage + 2 * ours$coverage_se >= 0.9,
                ours$rmse < table$rmse[table$method == "direct"]))
