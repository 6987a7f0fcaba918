# Checks fields over time. The part `published` compares a fit with CARBayesST's, `routes` compares
# the sampler's two routes (by modes and by a joint factor, see docs/sampler.md), and `outliers`
# counts how many planted unusual years are found.
# Usage: Rscript validation/time.R [published | routes | outliers]
source("validation/maps.R")

chosen <- commandArgs(TRUE)
if (length(chosen) == 0) chosen <- c("published", "routes", "outliers")

# The means and 95% intervals in the vignette of CARBayesST 4.0, which centres its field.
published <- function() {
  theirs <- data.frame(
    parameter = c("jsa", "price", "pm10", "sigma^2", "rho", "ar"),
    mean = c(0.0673, -0.1944, 0.0334, 0.0588, 0.568, 0.756),
    lower = c(0.0570, -0.2357, 0.0217, 0.0496, 0.408, 0.694),
    upper = c(0.0773, -0.1538, 0.0445, 0.0691, 0.730, 0.816)
  )
  fit <- fit_map(read_map("glasgow_respiratory"), field = field_ar(), area = "area", time = "time",
                 priors = list("sigma^2" = prior_inv_gamma(1, 0.01)), draws = 2500, seed = 1)
  draws <- as.matrix(fit)
  draws <- cbind(draws, "sigma^2" = draws[, "sigma"]^2)[, theirs$parameter]
  ends <- apply(draws, 2, stats::quantile, c(0.025, 0.975))
  table <- data.frame(theirs, ours = colMeans(draws), from = ends[1, ], to = ends[2, ],
                      gap_in_sds = (colMeans(draws) - theirs$mean) / apply(draws, 2, stats::sd))
  list(table, abs(table$gap_in_sds) < 0.5)
}

# Ohio's last four years, with a fifth of the cells left out, and five counties cut off as islands.
routes <- function() {
  set.seed(1)
  map <- read_map("ohio")
  map$data <- map$data[map$data$time > 1984 & runif(nrow(map$data)) > 0.2, ]
  edges <- as.data.frame(map$graph)
  map$graph <- smnrf_graph(edges[edges$from > 5 & edges$to > 5, ], n = 88)
  fields <- c(lapply(c(I = "I", II = "II", III = "III", IV = "IV"), function(type) {
    field_spacetime(interaction = type)
  }), list(cells = field_spacetime(cells = "student"), ar = field_ar()))
  table <- do.call(rbind, Map(function(model, field) {
    runs <- lapply(c("modes", "joint"), function(route) {
      fit <- fit_map(map, field = field, area = "area", time = "time", seed = 1, draws = 500,
                     control = replace(smnrf_control(), "sampler", route))
      draws <- cbind(as.matrix(fit), as.matrix(fit, "eta"))
      list(cpu = fit$cpu, mean = colMeans(draws),
           error = apply(draws, 2, function(x) posterior::mcse_mean(matrix(x, ncol = 4))))
    })
    z <- (runs[[1]]$mean - runs[[2]]$mean) / sqrt(runs[[1]]$error^2 + runs[[2]]$error^2)
    data.frame(model, modes_cpu = runs[[1]]$cpu, joint_cpu = runs[[2]]$cpu, rms_z = sqrt(mean(z^2)),
               largest_z = max(abs(z)), limit = stats::qnorm(1 - 0.005 / length(z) / 6))
  }, names(fields), fields))
  list(table, table$largest_z < table$limit)
}

# Simulates counts from Ohio's fitted risks over its last eight years. The risks of ten of the 704
# county-years are multiplied by `ratio`.
outliers <- function(replicates = 5) {
  map <- read_map("ohio")
  map$data <- map$data[map$data$time > 1980, ]
  risk <- smnrf_estimates(fit_map(map, area = "area", time = "time", seed = 1))$estimate
  one <- function(seed, ratio, expected) {
    set.seed(seed)
    planted <- seq_along(risk) %in% sample(length(risk), 10 * (ratio > 1))
    map$data$E <- expected / mean(risk)
    map$data$y <- rpois(length(risk), map$data$E * risk * ratio^planted)
    fit <- suppressWarnings(fit_map(map, field = field_spacetime(cells = "student"), area = "area",
                                    time = "time", chains = 2, draws = 500, seed = seed))
    flags <- smnrf_outliers(fit)
    flagged <- flags$flagged[match(paste(map$data$area, map$data$time),
                                   paste(flags$area, flags$time))]
    c(planted = sum(planted), found = sum(flagged & planted), others = sum(!planted),
      false_alarms = sum(flagged & !planted))
  }
  table <- expand.grid(ratio = 1:3, expected = c(5, 30))
  counts <- Map(function(...) rowSums(vapply(seq_len(replicates), one, numeric(4), ...)),
                table$ratio, table$expected)
  table <- cbind(table, do.call(rbind, counts))
  list(table, table$false_alarms < 0.01 * table$others)
}

results <- lapply(chosen, function(name) match.fun(name)())
finish(lapply(results, `[[`, 1), unlist(lapply(results, `[[`, 2)))
