# Refuses what cannot be held in memory, before any time is spent on it.

# Stops if `bytes` are not available. `what` is the subject of the message, and `remedy` is a cli
# template.
check_memory <- function(bytes, what, remedy) {
  # Asking the system takes time, so small amounts are not checked.
  available <- if (bytes > 2e7) available_memory() else Inf
  if (bytes > available) {
    fail("memory", c("{what} would need {gigabytes(bytes)}, and {gigabytes(available)} are free.",
                     rlang::set_names(remedy, "i")))
  }
}

gigabytes <- function(bytes) paste(big(signif(bytes / 1e9, 2)), "GB")

draw_bytes <- function(settings, columns) 8 * settings$chains * as.double(settings$draws) * columns

# The memory that summaries take while the chains run, for each chain's histograms and moments of
# each row.
summary_bytes <- function(model, settings) {
  values <- max(length(model$area), model$graph$n) +
    0.6 * sum(term_sizes(model)[vapply(model$terms, is_large, NA)])
  (1000 * settings$chains + 1500) * values + 2 * joint_bytes(model, settings)
}

# Roughly, the number of values that each draw keeps for the areas.
area_columns <- function(model) {
  mixing <- mixing_of(model$field)
  by_area <- has_field(model) + 2 * (mixing == "area") +
    (has_iid_part(model$field) && uses_graph(model$field) && mixing != "area")
  by_area * model$graph$n + (mixing == "edge") * length(model$graph$from) +
    if (cell_tails(model) != "normal") model$terms$cells$size else 0
}

# The memory of the field's Cholesky factors. Some is `shared` by all chains, and some is for `each`
# running chain, which holds up to three factors.
factor_bytes <- function(model) {
  n <- as.double(model$graph$n)
  if (!on_points(model$field)) {
    sized <- uses_graph(model$field) && length(model$graph$from) > 5000
    entries <- if (sized) run_core("factor_entries", describe_graph(model$graph)) else
      uses_graph(model$field) * min(n^2 / 2, 4e5)
    return(entries * c(shared = 36, each = 76))
  }
  k <- model$field$neighbours
  if (k == Inf) {
    return(n^2 * c(shared = 32, each = 96))
  }
  k <- min(k, n)
  # Each site and its neighbours form a clique. The factor's fill is taken to grow as k n log(n), as
  # on a planar grid with k neighbours.
  entries <- n * min(n / 2, 0.8 * k * log2(n))
  c(shared = 32 * entries + n * k * (2 * k + 400), each = 76 * entries + 240 * n * k)
}

# The working memory of the sampler: the factors, the design, and each `running` chain's values by
# row and by area.
working_bytes <- function(model, running, factors = factor_bytes(model)) {
  columns <- ncol(model$design$x) + ncol(flat_levels(model$field, model$graph)) + 1
  if (has_second_terms(model)) columns <- columns + ncol(second_columns(model))
  loadings <- vapply(all_terms(model), function(term) ncol(term$weight), 0)
  sizes <- term_sizes(model, all_terms(model))
  length(model$area) * (48 * sum(loadings) + 30 * sum(loadings[sizes > 64])^2) +
    sum(sizes) * (400 + 200 * running) +
    factors[["shared"]] + running * factors[["each"]] + 60 * columns^2 * (1 + running) +
    length(model$area) * (100 + 24 * columns + 300 * running) +
    model$graph$n * (200 + running * (32 * columns + 400)) + 128 * running * area_columns(model)
}

# Checks that a fit has enough memory. Returns the bytes that the core needs for the `whole` fit,
# for one `chain`, and to `pool` the chains.
check_fit_memory <- function(model, settings, summarise, cores) {
  factors <- factor_bytes(model)
  working <- working_bytes(model, min(cores, settings$chains), factors)
  check_memory(working, "The sampler", "Use fewer {.arg cores}, rows, covariates or neighbours.")
  # If there are several terms, their draws are held twice while the core's matrix is split by term.
  nodes <- min(2, length(model$terms)) * term_sizes(model)
  if (summarise) nodes <- nodes[vapply(model$terms, is_kept_whole, NA)]
  second <- min(2, length(second_terms(model))) * term_sizes(model, second_terms(model))
  draws <- draw_bytes(settings, 3 * length(model$priors) + 16 + sum(nodes, second) +
                        (!summarise) * area_columns(model))
  summaries <- summarise * summary_bytes(model, settings)
  # With the future backend, the chains' draws are held twice while the workers' results are joined.
  copies <- 1 + (settings$backend == "future")
  check_memory(
    working + copies * (draws + summaries), "The draws",
    c(if (settings$keep == "all" && (has_field(model) || any(nodes > most_kept_nodes))) {
      "Use {.code control = smnrf_control(keep = \"summaries\")}, which keeps far fewer draws."
    }, "Ask for fewer {.arg draws} or {.arg chains}. {.arg thin} runs longer in the same memory.")
  )
  diagnostics <- draw_bytes(settings, 12 * cores) + 100 * length(model$area)
  c(whole = working + draws + summaries + diagnostics, pool = summaries + diagnostics,
    chain = working_bytes(model, 1, factors) + (draws + 2 * summaries) / settings$chains)
}

refuse_memory <- function(cause) {
  fail("memory", c("Out of memory: {cause}.",
                   i = "Ask for fewer {.arg draws}, or use {.code keep = \"summaries\"} in
                        {.fn smnrf_control}."))
}

# Whether an error is R's failure to allocate. Such errors have no class, so they are recognised by
# their words, in the user's language.
is_out_of_memory <- function(error) {
  known <- c("cannot allocate vector of size %0.1f Gb", "cannot allocate vector of size %0.1f Mb",
             "cannot allocate memory block of size %0.f Tb", "memory exhausted (limit reached?)",
             "vector memory exhausted (limit reached?)", "cons memory exhausted (limit reached?)",
             "vector memory limit of %0.1f %s reached, see mem.maxVSize()",
             "'R_Calloc' could not allocate memory (%.0f of %u bytes)", "std::bad_alloc")
  starts <- sub("%.*", "", c(known, gettext(known, domain = "R")))
  inherits(error, c("simpleError", "std::bad_alloc")) &&
    any(startsWith(conditionMessage(error), starts[nchar(starts) > 3]))
}

refuse_if_out_of_memory <- function(error) {
  if (is_out_of_memory(error)) refuse_memory(conditionMessage(error))
}

# Evaluates `code`, and turns a failure to allocate into a smnrf error. That is done after the calls
# have unwound and freed their memory. Other errors are left alone.
within_memory <- function(code) {
  leave <- function(error) if (is_out_of_memory(error)) invokeRestart("smnrf_memory", error)
  withRestarts(withCallingHandlers(code, error = leave), smnrf_memory = refuse_if_out_of_memory)
}

# Stops if there is no room for a matrix with this many `columns` and a row for each draw of `x`.
# `x` is a fit, or a list of its draws.
check_draws_fit <- function(x, columns) {
  check_memory(draw_bytes(x$settings, columns), "The draws of all rows",
               "Use a summary such as {.fn smnrf_estimates}, or fit with fewer {.arg draws}.")
}
