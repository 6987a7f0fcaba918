# Copies of the checkout that can be changed and built, for validation/ and bench/.

run <- function(command) suppressWarnings(system(paste(command, "2>&1"), intern = TRUE))

# Copies the tracked files, or a `commit`, to a temporary folder, and returns its path. Each copy
# has its own R library.
copy_checkout <- function(commit = NULL) {
  copy <- tempfile()
  dir.create(file.path(copy, "library"), recursive = TRUE)
  archive <- if (is.null(commit)) "git ls-files | tar cf - -T -" else paste("git archive", commit)
  stopifnot(system(paste(archive, "| tar xmf - -C", shQuote(copy))) == 0)
  # Starting from a copy of the crates that are already compiled saves minutes of building.
  cache <- Sys.getenv("CARGO_TARGET_DIR")
  if (dir.exists(cache)) system2("cp", shQuote(c("-Rp", cache, file.path(copy, "target"))))
  copy
}

# Runs a shell command in the folder `copy`, with that copy's R library first on the search path.
run_in <- function(copy, command) {
  libraries <- paste(c(file.path(copy, "library"), .libPaths()), collapse = ":")
  withr::local_envvar(R_LIBS = libraries, CARGO_TARGET_DIR = file.path(copy, "target"))
  withr::with_dir(copy, run(command))
}

install_copy <- function(copy) {
  stopifnot(is.null(attr(run_in(copy, "R CMD INSTALL --library=library ."), "status")))
}

# A library that has the package as it was at `commit`. It is kept in the user's cache.
library_of <- function(commit) {
  library <- file.path(tools::R_user_dir("smnrf", "cache"), run(paste("git rev-parse", commit)))
  if (!dir.exists(file.path(library, "smnrf"))) {
    copy <- copy_checkout(commit)
    install_copy(copy)
    dir.create(library, recursive = TRUE, showWarnings = FALSE)
    file.copy(file.path(copy, "library", "smnrf"), library, recursive = TRUE)
  }
  library
}

# Starts an R process that uses the build in `library`, and sources `script` in it. Builds in
# separate processes can take turns, and so meet the same load on the machine.
start_build <- function(library, script) {
  session <- callr::r_session$new(callr::r_session_options(libpath = c(library, .libPaths())))
  session$run(function(script) invisible(source(script)), list(script))
  session
}

# Calls `f` in each of two processes from start_build(), and joins the results in the order of
# `builds`. The `seed` decides which process runs first.
in_turn <- function(builds, seed, f, arguments) {
  first <- if (seed %% 2 == 0) 1:2 else 2:1
  unlist(lapply(builds[first], function(build) build$run(f, arguments))[first])
}

# Evaluates `code` while the core's file `change[1]` has `change[3]` in place of `change[2]`.
with_change <- function(copy, change, code) {
  path <- file.path(copy, "src/rust/core/src", change[1])
  source <- readLines(path)
  stopifnot(sum(grepl(change[2], source, fixed = TRUE)) == 1)
  writeLines(sub(change[2], change[3], source, fixed = TRUE), path)
  on.exit(writeLines(source, path))
  code
}
