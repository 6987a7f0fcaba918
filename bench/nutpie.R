# Compares smnrf's sampling rate with that of nutpie, a NUTS sampler for PyMC models. The rate is
# the least bulk or tail ESS of any parameter or eta, per CPU second.
source("validation/python.R")

# Runs the case `name` of a Python `script`. Returns nutpie's CPU seconds, and the `file`
# of its draws.
run_nutpie <- function(name, script) {
  file <- tempfile()
  python <- find_python("nutpie[pymc]", "nutpie, pymc")
  printed <- system2(python, shQuote(c(shared("peers", script), name, file)), stdout = TRUE)
  stopifnot(is.null(attr(printed, "status")))
  list(cpu = as.double(printed[length(printed)]), file = file)
}

nutpie_ess <- function(file) {
  draws <- readBin(file, "double", file.size(file) / 8)
  dim(draws) <- c(1000, 4, length(draws) / 4000)
  min(apply(draws, 3, posterior::ess_bulk), apply(draws, 3, posterior::ess_tail))
}

# The row of `table` with the median `value`.
middle_row <- function(table, value) table[order(value)[(nrow(table) + 1) %/% 2], ]

# In each of the `rounds`, nutpie fits its `case` once, and smnrf then fits the model once for each
# of `seeds` seeds. Both use the same core, so that they meet the same load. `map` is the name of a
# map, or a list like the result of read_map(). Returns the round with the median ratio of rates.
beside_nutpie <- function(case, map, ..., script = "nutpie_terms.py", seeds = 5, rounds = 1) {
  if (is.character(map)) map <- read_map(map)
  cores <- parallel::mcaffinity()
  parallel::mcaffinity(cores[1])
  on.exit(parallel::mcaffinity(cores))
  ours <- function(seed) {
    fit <- fit_map(map, seed = seed, cores = 1, ...)
    stopifnot(summary(fit)$converged)
    data.frame(cpu = fit$cpu, ess = least_ess(fit), rate = least_ess(fit) / fit$cpu)
  }
  table <- do.call(rbind, lapply(seq_len(rounds), function(round) {
    theirs <- run_nutpie(case, script)
    runs <- do.call(rbind, lapply((round - 1) * seeds + seq_len(seeds), ours))
    ess <- nutpie_ess(theirs$file)
    data.frame(case, ours = middle_row(runs, runs$rate),
               nutpie = data.frame(cpu = theirs$cpu, ess, rate = ess / theirs$cpu))
  }))
  table$ratio <- table$ours.rate / table$nutpie.rate
  if (rounds > 1) message(case, "'s ratios: ", toString(signif(table$ratio, 3)))
  middle_row(table, table$ratio)
}
