# Joint draws of all a fit's parts. A fit with summaries keeps one such draw in every `stride`, in
# single precision.

least_joint_draws <- 400

joint_stride <- function(settings) {
  max(1, settings$draws %/% ceiling(least_joint_draws / settings$chains))
}

# Which of each chain's draws are kept.
joint_iterations <- function(settings) seq(1, settings$draws, joint_stride(settings))

# The sizes of the blocks in each of the core's draws. Kriging needs the structured part.
joint_sizes <- function(model) {
  areas <- model$graph$n
  c(field = has_field(model) * areas,
    structured = (on_points(model$field) && mixing_of(model$field) == "area") * areas,
    term_sizes(model)[!vapply(model$terms, is_kept_whole, NA)])
}

joint_bytes <- function(model, settings) {
  4 * settings$chains * length(joint_iterations(settings)) * sum(joint_sizes(model))
}

# `chains` is a list of lists of draws, in which each number holds two floats.
read_joint <- function(chains, model) {
  draws <- unlist(chains, recursive = FALSE, use.names = FALSE)
  sizes <- joint_sizes(model)
  blocks <- Map(function(end, size) {
    own <- end - size + seq_len(size)
    take <- function(draw) readBin(writeBin(draw, raw()), "integer", end)[own]
    bits <- vapply(draws, take, integer(size))
    dim(bits) <- c(size, length(draws))
    new_singles(bits, upright = FALSE)
  }, cumsum(sizes), sizes)
  c(blocks[1:2][sizes[1:2] > 0], list(terms = blocks[-(1:2)]))
}

# The draws that a fit stores at every iteration: the `parameters`, and any of `field`, `structured`
# and `terms`. `settings` says how many there are.
stored_draws <- function(fit) {
  c(fit$draws[!names(fit$draws) %in% c("terms", "second")],
    list(terms = stored_terms(fit), parameters = parameter_draws(fit), settings = fit$settings))
}

# The draws of the terms of both predictors, by label.
stored_terms <- function(fit) c(fit$draws[["terms"]], fit$draws[["second"]])

# The same, with every part. For a fit with summaries those are fewer draws.
joint_draws <- function(fit) {
  if (!is_summarised(fit)) {
    return(stored_draws(fit))
  }
  joint <- fit$summaries$joint %||% need_all_draws(fit)
  settings <- joint_settings(fit)
  kept <- outer(joint_iterations(fit$settings),
                fit$settings$draws * (seq_len(settings$chains) - 1), "+")
  thinned <- function(draws) draws[kept, , drop = FALSE]
  joint$terms <- c(lapply(stored_terms(fit), thinned), joint$terms)
  c(joint, list(parameters = thinned(parameter_draws(fit)), settings = settings))
}

joint_settings <- function(fit) {
  settings <- fit$settings
  if (is_summarised(fit)) {
    settings$draws <- length(joint_iterations(fit$settings))
    settings$thin <- settings$thin * joint_stride(fit$settings)
  }
  settings
}

# A fit of format 1 that kept summaries has none.
has_joint_draws <- function(fit) !is_summarised(fit) || !is.null(fit$summaries$joint)

# `x` is a fit, or some of its draws.
count_draws <- function(x) x$settings$chains * x$settings$draws

# For what the thinned draws cannot give.
need_all_draws <- function(fit) {
  if (is_summarised(fit)) {
    fail("discarded", c(
      "This needs draws that {.code keep = \"summaries\"} discarded.",
      i = "Use {.fn smnrf_estimates}, or fit again with
           {.code update(fit, control = smnrf_control(keep = \"all\"))}."
    ))
  }
  fit
}
