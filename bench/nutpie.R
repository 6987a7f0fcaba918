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
