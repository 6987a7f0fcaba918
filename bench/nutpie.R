# Runs nutpie on one of the peers' cases. It is installed into a Python environment in the user's
# cache, unless SMNRF_PYTHON names a Python that has it.

find_python <- function() {
  home <- file.path(tools::R_user_dir("smnrf", "cache"), "nutpie")
  python <- Sys.getenv("SMNRF_PYTHON", file.path(home, "bin", "python"))
  if (!file.exists(python)) stopifnot(system2("python3", c("-m venv", shQuote(home))) == 0)
  if (system2(python, "-c 'import nutpie, pymc'", stderr = FALSE) != 0) {
    stopifnot(system2(python, "-m pip install --quiet 'nutpie[pymc]'") == 0)
  }
  python
}

run_nutpie <- function(name, script = "nutpie_baseline.py") {
  out <- tempfile()
  printed <- system2(find_python(), shQuote(c(shared("peers", script), name, out)), stdout = TRUE)
  stopifnot(is.null(attr(printed, "status")))
  draws <- readBin(out, "double", file.size(out) / 8)
  dim(draws) <- c(1000, 4, length(draws) / 4000)
  c(cpu = as.double(printed[length(printed)]), bulk = min(apply(draws, 3, posterior::ess_bulk)),
    tail = min(apply(draws, 3, posterior::ess_tail)))
}
