# Runs a task of the Rust core on background threads, and returns its result.
#
# The wait is an R loop, so an interrupt or a time limit unwinds R frames only. `on.exit()` then
# stops the workers, joins them and frees their memory.
run_core <- function(task, input, cores = 1L, progress = FALSE) {
  job <- .Call(wrap__job_start, task, input, as.integer(cores))
  on.exit(.Call(wrap__job_cancel, job))
  if (progress) cli::cli_progress_bar("Sampling", total = 1000)
  while ((done <- .Call(wrap__job_wait, job)) >= 0) {
    # R polls for interrupts here, rather than once in a thousand evaluations.
    Sys.sleep(0)
    if (progress) cli::cli_progress_update(set = min(999, floor(1000 * done)))
  }
  result <- .Call(wrap__job_collect, job)
  if (is.null(result$kind)) result$value else core_failure(result$kind, result$message)
}

core_failure <- function(kind, cause) {
  switch(kind,
    memory = fail("memory", c("Out of memory: {cause}.", i = "Ask for fewer {.arg draws}.")),
    dense = fail("graph", c(
      "The graph is too dense: its sparse factor would have about {cause}.",
      i = "Give each area fewer or nearer neighbours. For the limits, see {.fn smnrf_control}."
    )),
    numerical = fail("numerical", c(
      "The model cannot be computed: {cause}.",
      i = "Check that the offset is a logarithm, as in {.code offset(log(expected))}.",
      i = "Look for extreme values in the data and in the priors."
    )),
    fail("internal", c("The Rust core failed: {cause}.", i = "This is a fault in smnrf."))
  )
}
