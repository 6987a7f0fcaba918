# Binomial data in which few areas have both a success and a failure.
#
# With p coefficients that have flat priors, and k such areas, the marginal likelihood is
# proportional to sigma^(p - k) as the field's standard deviation sigma grows. The vague default
# priors of some variances then leave the posterior improper, or nearly so.

# Returns k as `mixed`, and p - k as `power`. Returns NULL if k is at least p + 3, which is safe.
binary_shortfall <- function(model) {
  binomial <- has_trials(model) || model$family$name == "survey"
  if (!binomial || model$prior_only || length(field_scales(model)) == 0) {
    return(NULL)
  }
  escape <- model$response$escape
  seen <- model$response$observed
  effect <- if (has_field(model)) model$area else model$terms$field$node[, 1]
  has <- function(x) group_sums(as.double(seen & x), number_values(effect)) > 0
  mixed <- sum(has(escape != -1) & has(escape != 1))
  flat <- sum(prior_kinds(model$priors[colnames(model$design$x)]) == "flat")
  if (mixed < flat + 3) list(mixed = mixed, power = flat - mixed)
}

# The parameters that scale the field.
field_scales <- function(model) {
  Filter(function(x) x$power > 0, c(model$field$parameters, model$terms[["field"]]$parameters))
}

# Replaces each vague default prior of the field's scale by prior_pc_sd(3, 0.01), if the data need
# that. The Gibbs sampler's priors are left alone, since it needs conjugate ones.
with_binary_priors <- function(model, gibbs) {
  shortfall <- binary_shortfall(model)
  if (is.null(shortfall)) {
    return(model)
  }
  scales <- field_scales(model)
  given <- sub("\\^2$", "", names(model$given_priors))
  vague <- Filter(function(x) x$default$name != "pc_sd" && !any(x$group %in% given), scales)
  vague <- setdiff(names(vague), given)
  # A prior on lambda is part of the prior on the variance, so the user has then chosen that too.
  if (gibbs || "lambda" %in% given) vague <- character()
  if (length(vague) > 0) {
    model$priors[vague] <- list(prior_pc_sd(3, 0.01))
    tell("{mixed_words(shortfall$mixed)}, so the usual default prior on {.var {vague}} is too vague.
          It is {.code prior_pc_sd(3, 0.01)} instead.")
  }
  heavy <- Filter(function(name) {
    prior <- model$priors[[name]]
    shortfall$power > 0 &&
      tail_index(prior) * (if (is_on_square(prior)) 2 else scales[[name]]$power) <= shortfall$power
  }, names(scales))
  if (length(heavy) > 0) {
    caution("prior", c(
      "{mixed_words(shortfall$mixed)}, so the posterior is improper under the prior on
       {.var {heavy}}.",
      i = "Choose a prior with a lighter tail, such as {.code prior_pc_sd(3, 0.01)}."
    ))
  }
  model
}

mixed_words <- function(count) {
  who <- if (count == 0) "No area or site has" else
    cli::pluralize("Only {count} area{?s} or site{?s} ha{?s/ve}")
  paste(who, "both a success and a failure")
}

# The order below which the moments of a prior on positive numbers are finite.
tail_index <- function(prior) {
  a <- prior$arguments
  switch(prior$name,
    inv_gamma = a$shape,
    half_student = a$df,
    exponential = if (is_prior(a$rate)) index_at_zero(a$rate) else Inf,
    Inf
  )
}

# The exponent s of a prior whose density is proportional to x^(s - 1) near zero.
index_at_zero <- function(prior) {
  if (prior$support[1] > 0 || prior$name == "inv_gamma") Inf else
    switch(prior$name, gamma = prior$arguments$shape, beta = prior$arguments$a, 1)
}
