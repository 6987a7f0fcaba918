# A Python that has `package`. It is installed into an environment in the user's cache, unless
# SMNRF_PYTHON names one.
find_python <- function(package, module = package) {
  home <- file.path(tools::R_user_dir("smnrf", "cache"), "python")
  python <- Sys.getenv("SMNRF_PYTHON", file.path(home, "bin", "python"))
  if (!file.exists(python)) stopifnot(system2("python3", c("-m venv", shQuote(home))) == 0)
  if (system2(python, c("-c", shQuote(paste("import", module))), stderr = FALSE) != 0) {
    stopifnot(system2(python, c("-m pip install --quiet", shQuote(package))) == 0)
  }
  python
}
