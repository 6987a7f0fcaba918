# Elapsed time on one core and on two, by threads and by future workers. Needs an idle machine.
# Usage: Rscript bench/cores.R
source("validation/maps.R")

seconds <- function(map, arguments) system.time(do.call(smnrf_fit, c(map, arguments)))[["elapsed"]]

future::plan(future::multisession, workers = 2)
table <- do.call(rbind, lapply(c("germany", "nyc"), function(case) {
  map <- read_map(case)
  ways <- list(one = list(cores = 1), two = list(cores = 2),
               future = list(cores = 2, control = smnrf_control(backend = "future")))
  elapsed <- vapply(1:5, function(seed) {
    vapply(ways, function(way) seconds(map, c(way, seed = seed)), 0)
  }, numeric(3))
  # `machine` is the best gain that this machine's second core can give. It is measured by timing
  # two whole fits at once against one fit alone.
  pairs <- vapply(1:5, function(seed) {
    vapply(1:2, function(fits) {
      one <- function(k) seconds(map, list(seed = seed, cores = 1))
      max(unlist(parallel::mclapply(seq_len(fits), one, mc.cores = 2)))
    }, 0)
  }, numeric(2))
  data.frame(case, t(apply(elapsed, 1, stats::median)),
             gain = stats::median(elapsed["one", ] / elapsed["two", ]),
             machine = stats::median(2 * pairs[1, ] / pairs[2, ]))
}))
finish(table, table$gain >= 1.7)
