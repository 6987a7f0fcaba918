# Compares the sampling rate (least ESS per CPU second) of fields that have heavy tails by area or
# by edge with the rate of the same field with normal tails. The settings are the defaults.
# Usage: Rscript bench/mixing.R [seeds]
source("validation/maps.R")

seeds <- seq_len(as.integer(c(commandArgs(TRUE), 15)[1]))
fields <- list(
  bym2 = list(field_bym2(), field_bym2("student"), field_bym2("slash")),
  bym = list(field_bym(), field_bym("student", "area"), field_bym("slash", "area"),
             field_bym("student", "edge"), field_bym("slash", "edge"))
)

# The fields take turns within each seed, so that both rates in a ratio meet the same machine load.
measure <- function(family, name) {
  map <- read_map(name)
  runs <- vapply(seeds, function(seed) {
    vapply(family, function(field) {
      fit <- suppressWarnings(fit_map(map, field = field, seed = seed))
      c(summary(fit)$converged, least_ess(fit) / fit$cpu)
    }, numeric(2))
  }, matrix(0, 2, length(family)))
  rates <- matrix(runs[2, , ], length(family))
  data.frame(map = name, field = vapply(family, format, ""),
             converged = apply(runs[1, , , drop = FALSE], 2, sum),
             rate = apply(rates, 1, stats::median),
             ratio = apply(sweep(rates, 2, rates[1, ], "/"), 1, stats::median))
}

table <- do.call(rbind, lapply(c("scotland", "glasgow", "chile", "germany"), function(name) {
  do.call(rbind, lapply(unname(fields), measure, name))
}))
finish(table, table$converged == length(seeds) & table$ratio >= 0.15)
