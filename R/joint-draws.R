# The whole draws that a fit with summaries keeps: one in every `stride`, in single precision.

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

# The fit, with the draws of all its parts. For one with summaries, that is a thinned copy.
need_draws <- function(fit) {
  if (!is_summarised(fit)) {
    return(fit)
  }
  joint <- fit$summaries$joint %||% need_all_draws(fit)
  kept <- joint_iterations(fit$settings)
  rows <- outer(kept, fit$settings$draws * (seq_len(fit$settings$chains) - 1), "+")
  thinned <- function(draws) draws[rows, , drop = FALSE]
  joint$terms <- c(lapply(fit$draws$terms, thinned), joint$terms)
  fit$settings[c("draws", "thin")] <- list(length(kept),
                                           fit$settings$thin * joint_stride(fit$settings))
  fit$samples <- split_chains(thinned(parameter_draws(fit)), fit$settings)
  fit[c("draws", "summaries", "thinned")] <- list(joint, NULL, TRUE)
  fit
}

# For what the thinned draws cannot give.
need_all_draws <- function(fit) {
  if (is_summarised(fit) || isTRUE(fit$thinned)) {
    fail("discarded", c(
      "This needs draws that {.code keep = \"summaries\"} discarded.",
      i = "Use {.fn smnrf_estimates}, or fit again with
           {.code update(fit, control = smnrf_control(keep = \"all\"))}."
    ))
  }
  fit
}
