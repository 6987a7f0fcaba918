# The rate of local mixing beside that of the same field with normal tails, with default settings.
# Usage: Rscript bench/mixing.R [seeds]
source("validation/maps.R")

seeds <- seq_len(as.integer(c(commandArgs(TRUE), 3)[1]))
fields <- list(
  bym2 = list(field_bym2(), field_bym2("student"), field_bym2("slash")),
  bym = list(field_bym(), field_bym("student", "area"), field_bym("slash", "area"),
             field_bym("student", "edge"), field_bym("slash", "edge"))
)

measure <- function(field, map) {
  runs <- vapply(seeds, function(seed) {
    fit <- suppressWarnings(fit_map(map, field = field, seed = seed))
    c(summary(fit)$converged, least_ess(fit) / fit$cpu)
  }, numeric(2))
  data.frame(field = format(field), converged = sum(runs[1, ]), rate = stats::median(runs[2, ]))
}

table <- do.call(rbind, lapply(c("scotland", "glasgow", "chile", "germany"), function(name) {
  do.call(rbind, lapply(unname(fields), function(family) {
    rows <- do.call(rbind, lapply(family, measure, read_map(name)))
    data.frame(map = name, rows, ratio = rows$rate / rows$rate[1])
  }))
}))
finish(table, table$converged == length(seeds) & table$ratio >= 0.15)
