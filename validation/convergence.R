# Do default settings converge on every map?  Usage: Rscript validation/convergence.R [seeds]
source("validation/maps.R")

seeds <- seq_len(as.integer(c(commandArgs(TRUE), 5)[1]))
fields <- list(field_bym2(), field_bym(), field_bym("student"), field_bym("slash"))

rows <- lapply(c("scotland", "glasgow", "chile", "germany", "nyc"), function(name) {
  map <- read_map(name, polygons = name %in% c("chile", "nyc"))
  do.call(rbind, lapply(fields, function(field) {
    runs <- vapply(seeds, function(seed) {
      fit <- suppressWarnings(fit_map(map, field = field, seed = seed))
      c(summary(fit)$converged, max(fit$diagnostics$rhat), min(fit$diagnostics$ess_bulk))
    }, numeric(3))
    data.frame(map = name, field = format(field), converged = sum(runs[1, ]), of = length(seeds),
               rhat = sprintf("%.4f", max(runs[2, ])), ess = round(min(runs[3, ])))
  }))
})
table <- do.call(rbind, rows)
finish(table, table$converged == table$of)
