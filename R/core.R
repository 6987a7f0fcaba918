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
    numerical = fail("numerical", c(
      "The model cannot be computed: {cause}.",
      i = "Check that the offset is a logarithm, as in {.code offset(log(expected))}.",
      i = "Look for extreme values in the data and in the priors."
    )),
    fail("internal", c("The Rust core failed: {cause}.", i = "This is a fault in smnrf."))
  )
}

# Refuses a fit whose draws cannot be held, before any time is spent on it.
check_memory <- function(settings, variables) {
  needed <- 8 * settings$chains * as.double(settings$draws) * (variables + 16)
  available <- available_memory()
  if (needed > available) {
    fail("memory", c(
      "The draws need {big(signif(needed / 1e9, 2))} GB, and {big(signif(available / 1e9, 2))} GB
       are free.",
      i = "Ask for fewer {.arg draws} or {.arg chains}. {.arg thin} runs longer in the same memory."
    ))
  }
}

# In bytes. Inf where the system does not say; a refused allocation is then an error of its own.
available_memory <- function() {
  read <- function(path) if (file.access(path, 4) == 0) readLines(path, warn = FALSE)
  free <- grep("^MemAvailable:", read("/proc/meminfo"), value = TRUE)
  container <- grep("^[0-9]+$", read("/sys/fs/cgroup/memory.max"), value = TRUE)
  min(1024 * as.double(gsub("[^0-9]", "", free)), as.double(container), Inf)
}
