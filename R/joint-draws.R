# A joint draw has every part of the model from one iteration. A fit that keeps summaries stores
# only one joint draw in every `stride` iterations, in single precision.

least_joint_draws <- 400

joint_stride <- function(settings) {
  max(1, settings$draws %/% ceiling(least_joint_draws / settings$chains))
}

# Which of each chain's draws are kept.
joint_iterations <- function(settings) seq(1, settings$draws, joint_stride(settings))

# The number of values that each part has in one of the core's joint draws. The structured part is
# kept only where kriging needs it.
joint_sizes <- function(model) {
  areas <- model$graph$n
  c(field = has_field(model) * areas,
    structured = (on_points(model$field) && mixing_of(model$field) == "area") * areas,
    term_sizes(model)[!vapply(model$terms, is_kept_whole, NA)])
}

joint_bytes <- function(model, settings) {
  4 * settings$chains * length(joint_iterations(settings)) * sum(joint_sizes(model))
}

# Unpacks the core's joint draws. `chains` has a list of draws for each chain, and each double in a
# draw holds the bits of two single-precision numbers.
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

# Does what stored_draws() does, but always has every part. For a fit that keeps summaries, there
# are then fewer draws.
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

# A fit that was saved in format 1, and that kept summaries, has no joint draws.
has_joint_draws <- function(fit) !is_summarised(fit) || !is.null(fit$summaries$joint)

# The number of draws in `x`, which is a fit or a list of its draws.
count_draws <- function(x) x$settings$chains * x$settings$draws

# Stops if the fit kept only summaries. Call it where the few joint draws are not enough.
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
