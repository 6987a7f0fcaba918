# Runs a task of the Rust core on background threads, and returns its result.
#
# The wait is an R loop, so an interrupt or a time limit unwinds R frames only. `on.exit()` then
# stops the workers, joins them and frees their memory. `bytes` bounds what the task will use.
run_core <- function(task, input, cores = 1L, progress = shows_progress(),
                     bytes = 200 * count_values(input)) {
  job <- .Call(wrap__job_start, task, input, as.integer(cores), as.double(bytes))
  on.exit(.Call(wrap__job_cancel, job))
  show <- progress_bar(if (task == "fit") "Sampling" else "Computing", progress)
  while ((done <- .Call(wrap__job_wait, job)) >= 0) {
    # R polls for interrupts here, rather than once in a thousand evaluations.
    Sys.sleep(0)
    show(done)
  }
  result <- .Call(wrap__job_collect, job)
  if (!is.null(result$kind)) core_failure(result$kind, result$message)
  take <- function(index) .Call(wrap__job_take, job, index)
  within_memory(rapply(result, take, "numeric", how = "replace")$value)
}

# Counts the values in the vectors of an input, for tasks whose working memory is in proportion to
# those. A matrix is read in place, so only its dimensions count.
count_values <- function(x) {
  if (is.list(x)) sum(vapply(x, count_values, 0)) else if (is.matrix(x)) sum(dim(x)) else length(x)
}

core_failure <- function(kind, cause) {
  switch(kind,
    memory = refuse_memory(cause),
    dense = fail("graph", c(
      "The graph is too dense: its Cholesky factor would have about {cause}.",
      i = "Give each area fewer or nearer neighbours, or leave out a large grouping that cuts across
           the areas. For the limits, see {.fn smnrf_control}."
    )),
    numerical = fail("numerical", c(
      "The model cannot be computed: {cause}.",
      i = "Check that the offset is a logarithm, as in {.code offset(log(expected))}.",
      i = "Look for extreme values in the data and in the priors."
    )),
    fail("internal", c("The Rust core stopped at this internal check or failure: {cause}.",
                       i = "Unless the system has run out of threads, this is a fault in smnrf."))
  )
}
