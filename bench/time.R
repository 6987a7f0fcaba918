# Fields over time: the rate beside nutpie's, the whole of Spain, growth with size, and an epidemic.
# Linux only.  Usage: Rscript bench/time.R [peers | spain | growth | flu]
#
# The rate is the smallest bulk or tail ESS over all parameters and eta, per CPU second.
source("validation/maps.R")
source("bench/measure.R")
source("bench/nutpie.R")

chosen <- commandArgs(TRUE)
if (length(chosen) == 0) chosen <- c("peers", "spain", "growth", "flu")

peers <- function() {
  table <- rbind(
    beside_nutpie("ohio", "ohio", area = "area", time = "time"),
    beside_nutpie("glasgow_ar", "glasgow_respiratory", field = field_ar(), area = "area",
                  time = "time"),
    beside_nutpie("measles", "measles", area = "area", time = "time", seeds = 1, rounds = 3)
  )
  list(table, table$ratio >= 8)
}

# The first `areas` of a map, at `times`.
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

# Summaries are kept throughout, so that the memory is that of one way of keeping.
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

run_parts(chosen)
