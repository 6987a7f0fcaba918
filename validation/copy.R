# Copies of the checkout that can be changed and built, for validation/ and bench/.

run <- function(command) suppressWarnings(system(paste(command, "2>&1"), intern = TRUE))

# The path of a copy of the tracked files, or of a `commit`. Each has a library of its own.
copy_checkout <- function(commit = NULL) {
  copy <- tempfile()
  dir.create(file.path(copy, "library"), recursive = TRUE)
  archive <- if (is.null(commit)) "git ls-files | tar cf - -T -" else paste("git archive", commit)
  stopifnot(system(paste(archive, "| tar xmf - -C", shQuote(copy))) == 0)
  # Its own copy of the compiled crates saves minutes.
  cache <- Sys.getenv("CARGO_TARGET_DIR")
  if (dir.exists(cache)) system2("cp", shQuote(c("-Rp", cache, file.path(copy, "target"))))
  copy
}

# Runs a command in `copy`, with its own library first.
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

# A process for the build in `library`, which has run `script`. Builds in processes of their own can
# take turns, and so meet the same load on the machine.
start_build <- function(library, script) {
  session <- callr::r_session$new(callr::r_session_options(libpath = c(library, .libPaths())))
  session$run(function(script) invisible(source(script)), list(script))
  session
}

# Joins the results of `f` in two such `builds`. The `seed` decides which goes first.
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
