# Runs nutpie on one of the peers' cases.
source("validation/python.R")

run_nutpie <- function(name, script = "nutpie_baseline.py") {
  out <- tempfile()
  python <- find_python("nutpie[pymc]", "nutpie, pymc")
  printed <- system2(python, shQuote(c(shared("peers", script), name, out)), stdout = TRUE)
  stopifnot(is.null(attr(printed, "status")))
  draws <- readBin(out, "double", file.size(out) / 8)
  dim(draws) <- c(1000, 4, length(draws) / 4000)
  c(cpu = as.double(printed[length(printed)]), bulk = min(apply(draws, 3, posterior::ess_bulk)),
    tail = min(apply(draws, 3, posterior::ess_tail)))
}

least_ess <- function(fit) min(fit$diagnostics[c("ess_bulk", "ess_tail")], na.rm = TRUE)

# Our run with the median rate of five seeds, beside nutpie's on its `case` with several terms.
beside_nutpie <- function(case, map, ...) {
  runs <- vapply(1:5, function(seed) {
    fit <- fit_map(read_map(map), area = "area", seed = seed, cores = 1, ...)
    stopifnot(summary(fit)$converged)
    c(cpu = fit$cpu, ess = least_ess(fit))
  }, numeric(2))
  ours <- runs[, order(runs["ess", ] / runs["cpu", ])[3]]
  theirs <- run_nutpie(case, "nutpie_terms.py")
  rates <- c(rate = ours[["ess"]] / ours[["cpu"]], nutpie_rate = min(theirs[-1]) / theirs[["cpu"]])
  data.frame(case, t(ours), nutpie_cpu = theirs[["cpu"]], t(rates), ratio = rates[[1]] / rates[[2]])
}
