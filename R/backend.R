# Work that is sent to the workers of a future plan.

# Does what run_core() does, with each chain in a future of its own.
run_chains_apart <- function(task, input, cores, progress, bytes) {
  settings <- input$settings
  parts <- in_futures(seq_len(settings$chains), run_one_chain, list(task, input, bytes[["chain"]]),
                      progress)
  result <- parts[[1]]
  for (name in c("parameters", "field", "structured", "psi", "terms", "second")) {
    result[[name]] <- do.call(rbind, lapply(parts, `[[`, name))
  }
  result$tuning <- do.call(Map, c(c, lapply(parts, `[[`, "tuning")))
  result$joint <- do.call(c, lapply(parts, `[[`, "joint"))
  tallies <- do.call(c, lapply(parts, `[[`, "tallies"))
  rm(parts)
  draws <- list(draws = lapply(result[c("parameters", "field", "terms")], from_core),
                tallies = tallies)
  c(result, run_core("pool", c(input, draws), cores, bytes = bytes[["pool"]]))
}

run_one_chain <- function(chain, task, input, bytes) {
  input$settings[c("chains", "skipped")] <- list(1L, chain - 1L)
  run_core(task, c(input, list(part = TRUE, bytes = bytes)), bytes = bytes)
}

# Does what lapply() does, in futures. `f` is a function of this package, and `arguments` are passed
# to it.
in_futures <- function(x, f, arguments, progress = FALSE) {
  task <- list(name = rlang::as_string(substitute(f)), arguments = arguments,
               version = getNamespaceVersion("smnrf"))
  # A large map must be sent to the workers, so future's usual limit on size is lifted.
  withr::local_options(future.globals.maxSize = getOption("future.globals.maxSize", Inf))
  if (progress) cli::cli_progress_bar("Sampling", total = length(x))
  work <- quote(asNamespace("smnrf")$on_worker(element, task))
  futures <- lapply(x, function(element) {
    from_worker(future::future(work, baseenv(), substitute = FALSE, seed = NULL,
                               globals = list(element = element, task = task)))
  })
  results <- vector("list", length(x))
  for (k in seq_along(x)) {
    results[k] <- list(from_worker(future::value(futures[[k]])))
    futures[k] <- list(NULL)
    if (progress) cli::cli_progress_update()
  }
  results
}

on_worker <- function(element, task) {
  version <- getNamespaceVersion("smnrf")
  if (version != task$version) {
    fail("worker", "A worker has smnrf {version}, and this session has {task$version}.")
  }
  do.call(task$name, c(list(element), task$arguments), quote = TRUE)
}

from_worker <- function(code) {
  tryCatch(code, error = function(cause) {
    if (inherits(cause, "smnrf_error")) stop(cause)
    fail("worker", c(
      "A worker of the future plan died, or could not do its part.",
      i = "It may have run out of memory or time, or may lack smnrf.",
      i = "Set {.code future::plan()} again for fresh workers."
    ), parent = cause)
  })
}
