# Elapsed time on one core and on two, by threads and by future workers. Needs an idle machine.
# Usage: Rscript bench/cores.R
source("validation/maps.R")

future::plan(future::multisession, workers = 2)
table <- do.call(rbind, lapply(c("germany", "nyc"), function(case) {
  map <- read_map(case)
  ways <- list(one = list(cores = 1), two = list(cores = 2),
               future = list(cores = 2, control = smnrf_control(backend = "future")))
  elapsed <- vapply(1:5, function(seed) {
    vapply(ways, function(way) {
      system.time(do.call(fit_map, c(list(map, seed = seed), way)))[["elapsed"]]
    }, 0)
  }, numeric(3))
  data.frame(case, t(apply(elapsed, 1, stats::median)),
             gain = stats::median(elapsed["one", ] / elapsed["two", ]))
}))
finish(table, table$gain >= 1.7)
