# Returns the path of a Python that has `package`, and installs the package if it is missing. That
# Python is the one named by SMNRF_PYTHON, or else a virtual environment in the user's cache.
find_python <- function(package, module = package) {
  home <- file.path(tools::R_user_dir("smnrf", "cache"), "python")
  python <- Sys.getenv("SMNRF_PYTHON", file.path(home, "bin", "python"))
  if (!file.exists(python)) stopifnot(system2("python3", c("-m venv", shQuote(home))) == 0)
  if (system2(python, c("-c", shQuote(paste("import", module))), stderr = FALSE) != 0) {
    stopifnot(system2(python, c("-m pip install --quiet", shQuote(package))) == 0)
  }
  python
}
