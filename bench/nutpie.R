# Our rate beside nutpie's: the least bulk or tail ESS of any parameter or eta, per CPU second.
source("validation/python.R")

run_nutpie <- function(name, script) {
  out <- tempfile()
  python <- find_python("nutpie[pymc]", "nutpie, pymc")
  printed <- system2(python, shQuote(c(shared("peers", script), name, out)), stdout = TRUE)
  stopifnot(is.null(attr(printed, "status")))
  draws <- readBin(out, "double", file.size(out) / 8)
  dim(draws) <- c(1000, 4, length(draws) / 4000)
  c(cpu = as.double(printed[length(printed)]),
    ess = min(apply(draws, 3, posterior::ess_bulk), apply(draws, 3, posterior::ess_tail)))
}

# The run with the median rate, of the columns of `runs`.
middle_run <- function(runs) runs[, order(runs["ess", ] / runs["cpu", ])[(ncol(runs) + 1) / 2]]

# nutpie runs its `case` so many `times`, between our seeds, so that both meet the same machine.
beside_nutpie <- function(case, map, ..., script = "nutpie_terms.py", seeds = 5, times = 1) {
  map <- read_map(map)
  ours <- theirs <- NULL
  for (seed in seq_len(seeds)) {
    fit <- fit_map(map, seed = seed, cores = 1, ...)
    stopifnot(summary(fit)$converged)
    ours <- cbind(ours, c(cpu = fit$cpu, ess = least_ess(fit)))
    if (seed %in% round(seeds * seq_len(times) / (times + 1))) {
      theirs <- cbind(theirs, run_nutpie(case, script))
    }
  }
  runs <- lapply(list(ours = ours, nutpie = theirs), middle_run)
  runs <- lapply(runs, function(run) c(run, rate = run[["ess"]] / run[["cpu"]]))
  data.frame(case, t(unlist(runs)), ratio = runs$ours[["rate"]] / runs$nutpie[["rate"]])
}
