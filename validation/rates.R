# Do standardised rates and ranks cover the truth, and how many flags are false?
# Usage: Rscript validation/rates.R [rates | borders]
source("validation/maps.R")

chosen <- if (length(commandArgs(TRUE)) > 0) commandArgs(TRUE) else c("rates", "borders")

quick <- function(formula, data, graph, seed, ...) {
  suppressWarnings(smnrf_fit(formula, data, graph = graph, chains = 1, warmup = 300, seed = seed,
                             cores = 1, ...))
}

# For one data set: how many units truly differ, how many are flagged, how many are both, and the
# share of the flags that are false.
flag_counts <- function(flagged, true) {
  c(true = sum(true), flagged = sum(flagged), found = sum(flagged & true),
    fdr = sum(flagged & !true) / max(1, sum(flagged)))
}

# Simulates cases for Pennsylvania's people by county, age, sex and race, at the state's own rates.
# The counties' effects are either a draw of BYM2, or are near zero except in five counties whose
# rates are 1.5 times as high.
rates <- function(replicates = 100) {
  map <- read_map("pennsylvania_strata")
  data <- map$data
  rates <-
    stats::glm(y ~ age + sex + offset(log(population)), poisson(), data[data$population > 0, ])
  base <- stats::predict(rates, transform(data, population = 1), type = "response")
  root <- icar_root(map$graph)
  truths <- list(
    BYM2 = function() 0.2 * sqrt(0.5) * (drop(root %*% rnorm(66)) + rnorm(67)),
    "five raised" = function() rnorm(67, sd = 0.02) + log(1.5) * (1:67 %in% sample(67, 5))
  )
  # The US standard of 2000, in these four groups.
  weight <- c(Under.40 = 569682, "40.59" = 265139, "60.69" = 73057, "70+" = 92122) / 1e6
  standardised <- function(rate, group) {
    by_age <- tapply(rate * data$population, list(group, data$age), sum) /
      tapply(data$population, list(group, data$age), sum)
    1e5 * drop(by_age %*% weight[colnames(by_age)])
  }
  one <- function(seed, truth) {
    set.seed(seed)
    rate <- base * exp(truth()[data$area])
    data$y <- rpois(nrow(data), rate * data$population)
    fit <- quick(y ~ age + sex + offset(log(population)), data, map$graph, seed, area = "area")
    found <- smnrf_rates(fit, standard = smnrf_standard("us2000"))
    true <- standardised(rate, data$area)
    c(rate_coverage = mean(found$lower <= true & true <= found$upper),
      rank_coverage = mean(found$rank_lower <= rank(-true) & rank(-true) <= found$rank_upper),
      flag_counts(found$flagged, true > standardised(rate, 0 * data$area)))
  }
  table <- data.frame(truth = names(truths), t(vapply(truths, function(truth) {
    rowMeans(vapply(seq_len(replicates), one, numeric(6), truth))
  }, numeric(6))))
  list(table, c(table[1, 2:3] > 0.93, table$fdr[1] < 0.13))
}

# Simulates North Carolina either as four regions that are 0.5 apart in log risk, or with a smooth
# risk. A border is a true boundary if the ratio of the risks across it is over 1.25.
borders <- function(replicates = 50) {
  nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
  graph <- smnrf_graph(nc)
  xy <- scale(sf::st_coordinates(sf::st_centroid(sf::st_set_crs(sf::st_geometry(nc), NA))))
  truths <- list(
    regions = function() 0.5 * apply(as.matrix(dist(xy))[, sample(100, 4)], 1, which.min) - 1.25,
    smooth = function() 0.25 * drop(scale(sin(0.8 * xy[, 1] + runif(1, 0, 2 * pi))))
  )
  one <- function(seed, truth, expected) {
    set.seed(seed)
    eta <- truths[[truth]]()
    data <- data.frame(expected, y = rpois(100, expected * exp(eta)))
    found <- smnrf_boundaries(quick(y ~ offset(log(expected)), data, graph, seed))
    flag_counts(found$flagged, abs(eta[found$from] - eta[found$to]) > log(1.25))
  }
  table <- expand.grid(expected = c(3, 30, 100), truth = names(truths), stringsAsFactors = FALSE)
  means <- Map(function(...) rowMeans(vapply(seq_len(replicates), one, numeric(4), ...)),
               table$truth, table$expected)
  table <- cbind(table, do.call(rbind, unname(means)))
  list(table, table$found[2] > 0.5 * table$true[2])
}

results <- lapply(chosen, function(name) match.fun(name)())
finish(lapply(results, `[[`, 1), unlist(lapply(results, `[[`, 2)))
