# Benchmarks of fields over time. The parts measure the sampling rate against nutpie's, a fit to the
# whole of Spain, the growth of cost with size, an influenza epidemic, and a model with an age curve
# for each area. Linux only.
# Usage: Rscript bench/time.R [peers | spain | growth | flu | ages | age_growth]
#
# The rate is the smallest bulk or tail ESS over all parameters and eta, per CPU second.
source("validation/maps.R")
source("bench/measure.R")
source("bench/nutpie.R")

chosen <- commandArgs(TRUE)
if (length(chosen) == 0) chosen <- c("peers", "spain", "growth", "flu", "ages", "age_growth")

peers <- function() {
  table <- rbind(
    beside_nutpie("ohio", "ohio", area = "area", time = "time"),
    beside_nutpie("glasgow_ar", "glasgow_respiratory", field = field_ar(), area = "area",
                  time = "time"),
    beside_nutpie("measles", "measles", area = "area", time = "time", seeds = 1, rounds = 3)
  )
  list(table, table$ratio >= 8)
}

# Measures a fit to the first `areas` areas of the map `name`, at these `times`.
measure_part <- function(name, areas, times, ...) {
  map <- read_map(name)
  edges <- as.data.frame(map$graph)
  map$graph <- smnrf_graph(edges[pmax(edges$from, edges$to) <= areas, ], n = areas)
  map$data <- map$data[map$data$area <= areas & map$data$time %in% times, ]
  environment(map$formula) <- globalenv()
  measured <- callr::r(measure_fit, list(c(map, area = "area", time = "time", ...), "auto"))
  data.frame(times = length(times), measured[1:7])
}

spain <- function() {
  plain <- stats::median(vapply(1:3, function(seed) fit_map(read_map("spain"), seed = seed)$cpu, 0))
  table <- data.frame(measure_part("spain_lung", 7907, 1991:2015), bym2_cpu = plain)
  table$ratio <- table$cpu / plain
  list(table, c(table$converged, table$megabytes < 3000, table$ratio <= 50))
}

# Every size keeps only summaries, so that the memory is comparable between sizes.
growth <- function() {
  table <- do.call(rbind, Map(function(areas, times) {
    measure_part("spain_lung", areas, 1990 + seq_len(times),
                 control = list(smnrf_control(keep = "summaries")))
  }, c(250, 500, 1000, 1000, 1000), c(25, 25, 25, 12, 6)))
  list(table, table$converged)
}

flu <- function() {
  table <- measure_part("flu", 140, 53:156)
  list(table, c(table$converged, table$cpu <= 300))
}

measure_ages <- function(data, graph, ...) {
  formula <- deaths ~ age + rw1(age, by = area) + rw1(year, by = age) + offset(log(exposure))
  environment(formula) <- globalenv()
  data$age <- ordered(data$age)
  arguments <- list(formula, data, graph = graph, area = "area", time = "year", ...)
  callr::r(measure_fit, list(arguments, "auto"))[1:7]
}

bavaria <- read_map("bavaria")
women <- bavaria$data[bavaria$data$sex == "female", ]

ages <- function() {
  table <- measure_ages(women, bavaria$graph)
  list(table, c(table$converged, table$cpu <= 600, table$megabytes < 3000))
}

# Each of Spain's first areas takes the population of one of Bavaria's districts. Its deaths are
# simulated from that district's rates, smoothed by age and by year. One chain is enough to show how
# the cost grows.
age_growth <- function() {
  edges <- as.data.frame(read_map("spain")$graph)
  total <- function(x, ...) stats::ave(x, ..., FUN = sum)
  plain <- women$exposure * total(women$deaths, women$age, women$year) /
    total(women$exposure, women$age, women$year)
  ratio <- function(by) {
    (total(women$deaths, women$area, by) + 100) / (total(plain, women$area, by) + 100)
  }
  women$expected <- plain * sqrt(ratio(women$age) * ratio(women$year))
  by_district <- split(women, women$area)
  set.seed(1)
  table <- do.call(rbind, lapply(c(125, 250, 500, 1000), function(areas) {
    data <- do.call(rbind, Map(replace, rep_len(by_district, areas), "area", seq_len(areas)))
    data$deaths <- stats::rpois(nrow(data), data$expected)
    graph <- smnrf_graph(edges[pmax(edges$from, edges$to) <= areas, ], n = areas)
    measure_ages(data, graph, chains = 1, control = smnrf_control(keep = "summaries"))
  }))
  list(table, c(table$cpu[4] / table$cpu[1] < 16, table$megabytes < 3000))
}

run_parts(chosen)
