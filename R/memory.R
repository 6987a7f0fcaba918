# Refuses what cannot be held in memory, before any time is spent on it.

# `what` is the subject of the message, and `remedy` a cli template.
check_memory <- function(bytes, what, remedy) {
  available <- available_memory()
  if (bytes > available) {
    fail("memory", c("{what} would need {gigabytes(bytes)}, and {gigabytes(available)} are free.",
                     rlang::set_names(remedy, "i")))
  }
}

gigabytes <- function(bytes) paste(big(signif(bytes / 1e9, 2)), "GB")

draw_bytes <- function(settings, columns) 8 * settings$chains * as.double(settings$draws) * columns

# While the chains run: each one's histograms and moments, by row.
summary_bytes <- function(model, settings) {
  (1000 * settings$chains + 1500) * as.double(max(length(model$area), model$graph$n))
}

# Roughly, the number of values that each draw keeps for the areas.
area_columns <- function(model) {
  mixing <- mixing_of(model$field)
  by_area <- has_field(model) + 2 * (mixing == "area") +
    (model$field$name %in% c("bym", "bym2") && mixing != "area")
  by_area * model$graph$n + (mixing == "edge") * length(model$graph$from)
}

# The factor's pattern and the design, and two copies of what varies for each running chain.
working_bytes <- function(model, running) {
  columns <- ncol(model$design$x) + 1
  sized <- uses_graph(model$field) && length(model$graph$from) > 5000
  entries <- if (sized) run_core("factor_entries", describe_graph(model$graph)) else 0
  entries * (16 + 32 * running) + length(model$area) * (24 * columns + 250 * running) +
    model$graph$n * running * (32 * columns + 400)
}

check_fit_memory <- function(model, settings, summarise, cores) {
  working <- working_bytes(model, min(cores, settings$chains))
  check_memory(working, "The sampler", "Use fewer {.arg cores}, rows, covariates or neighbours.")
  kept <- draw_bytes(settings, 3 * length(model$priors) + 16 + (!summarise) * area_columns(model))
  # Chains that ran apart are held twice while they are joined.
  copies <- 1 + (settings$backend == "future")
  check_memory(
    working + copies * (kept + summarise * summary_bytes(model, settings)), "The draws",
    c(if (settings$keep == "all" && has_field(model)) {
      "Use {.code control = smnrf_control(keep = \"summaries\")}, which keeps no area's draws."
    }, "Ask for fewer {.arg draws} or {.arg chains}. {.arg thin} runs longer in the same memory.")
  )
}

# In bytes. Inf where the system does not say; a refused allocation is then an error of its own.
available_memory <- function() {
  read <- function(path) if (file.access(path, 4) == 0) readLines(path, warn = FALSE)
  free <- grep("^MemAvailable:", read("/proc/meminfo"), value = TRUE)
  container <- grep("^[0-9]+$", read("/sys/fs/cgroup/memory.max"), value = TRUE)
  min(1024 * as.double(gsub("[^0-9]", "", free)), as.double(container), Inf)
}

# For a matrix that is built from a fit's draws.
check_draws_fit <- function(fit, columns) {
  check_memory(draw_bytes(fit$settings, columns), "The draws of all rows",
               "Use a summary such as {.fn smnrf_estimates}, or fit with fewer {.arg draws}.")
}
