# Measures what terms cost: the sampling rate (least ESS per CPU second) with terms against BYM2
# alone on Germany, and the time and peak memory of large terms. Linux only.
# Usage: Rscript bench/terms.R [rate | many | large]
source("validation/maps.R")
source("bench/measure.R")

chosen <- if (length(commandArgs(TRUE)) > 0) commandArgs(TRUE) else c("rate", "many", "large")
germany <- read_map("germany")
risk <- smnrf_estimates(fit_map(germany, seed = 1))$estimate

median_run <- function(name, map, formula, seeds) {
  runs <- vapply(seeds, function(seed) {
    fit <- fit_map(map, formula = formula, seed = seed)
    ess <- least_ess(fit)
    c(converged = summary(fit)$converged, cpu = fit$cpu, ess = ess, rate = ess / fit$cpu)
  }, numeric(4))
  data.frame(model = name, converged = all(runs[1, ] == 1),
             t(apply(runs[-1, , drop = FALSE], 1, stats::median)))
}

# Counts are simulated about Germany's fitted risks.
rate <- function() {
  set.seed(1)
  data <- data.frame(E = germany$data$E, x = runif(544), t = sample(20, 544, TRUE),
                     g = sample(16, 544, TRUE))
  eta <- 0.2 * sin(6 * data$x) + 0.15 * cos(data$t / 3) + rnorm(16, sd = 0.15)[data$g]
  map <- replace(germany, "data", list(cbind(data, y = rpois(544, data$E * risk * exp(eta)))))
  table <- rbind(
    median_run("BYM2", germany, germany$formula, 1:5),
    median_run("with three terms", map, y ~ s(x) + rw2(t) + (1 | g) + offset(log(E)), 1:5)
  )
  table$ratio <- table$rate / table$rate[1]
  list(table, table$converged & table$ratio >= 0.1)
}

# Twelve crossed groupings of 5 to 50 levels. Half of the true variances are zero.
many <- function() {
  set.seed(1)
  groups <- lapply(rep(c(5, 8, 12, 20, 30, 50), 2), sample, 544, TRUE)
  names(groups) <- paste0("g", 1:12)
  eta <- Reduce(`+`, Map(function(g, sd) rnorm(50, sd = sd)[g], groups, c(0, 0.1, 0, 0.3)))
  data <- data.frame(groups, E = germany$data$E, y = rpois(544, germany$data$E * risk * exp(eta)))
  formula <- stats::reformulate(c(sprintf("(1 | g%d)", 1:12), "offset(log(E))"), "y")
  table <- median_run("twelve groupings", replace(germany, "data", list(data)), formula, 1)
  list(table, table$converged)
}

# Groups of two rows, each within one of Germany's districts.
many_groups <- function(groups) {
  set.seed(1)
  data <- data.frame(g = rep(seq_len(groups), 2), e = 5)
  data$area <- data$g %% 544 + 1
  data$y <- rpois(nrow(data), 5 * risk[data$area] * exp(rnorm(groups, sd = 0.3)[data$g]))
  list(formula = stats::as.formula("y ~ (1 | g) + offset(log(e))", globalenv()), data = data,
       graph = germany$graph, area = "area")
}

# The first `areas` of Spain, with a covariate whose slope varies by province.
varying_slope <- function(areas) {
  set.seed(1)
  data <- utils::read.csv(shared("data", "spain.csv"))[seq_len(areas), ]
  edges <- utils::read.csv(shared("data", "spain_edges.csv"))
  data$x <- rnorm(areas)
  slope <- rnorm(50, 0.1, 0.1)[as.integer(factor(data$province))]
  data$E <- data$E * exp(-slope * data$x)
  list(formula = stats::as.formula("y ~ svc(x) + offset(log(E))", globalenv()), data = data,
       graph = smnrf_graph(edges[do.call(pmax, edges) <= areas, ], n = areas))
}

large <- function() {
  sizes <- c(5000, 10000, 20000, 2000, 4000, 7907)
  makers <- rep(c(groups = many_groups, svc = varying_slope), each = 3)
  table <- do.call(rbind, Map(function(term, make, size) {
    data.frame(term, size, callr::r(measure_fit, list(make(size)))[2:7])
  }, names(makers), makers, sizes))
  # If memory grows as the size to some power, this is the power between each case and the
  # one before.
  table$memory_power <- replace(c(NA, diff(log(table$megabytes)) / diff(log(sizes))), 4, NA)
  list(table, c(table$converged, stats::na.omit(table$memory_power <= 1.1)))
}

run_parts(chosen)
