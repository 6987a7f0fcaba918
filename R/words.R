# A fit in plain words, for readers of a report.

describe_in_words <- function(fit) {
  priors <- vapply(fit$priors, prior_in_words, "")
  list(data = data_in_words(fit), model = model_in_words(fit), priors = priors)
}

data_in_words <- function(fit) {
  rows <- length(fit$area)
  seen <- length(observed_rows(fit))
  ranges <- seen - length(exact_rows(fit))
  raw <- raw_of_groups(fit, area_groups(fit))
  shown <- function(x) significant(x, 3)
  paste(c(
    sprintf("The response is %s, on %s rows.", deparse1(stats::formula(fit)[[2]]), big(rows)),
    if (is_gp(fit$field)) {
      sprintf("They lie at %s sites, with distances in %s.", big(fit$graph$n), fit$sites$frame$unit)
    },
    if (length(fit$graph$from) > 0) sprintf("The map has %s.", format(fit$graph)),
    if (seen < rows) sprintf("Rows without information, which are predicted: %s.",
                             big(rows - seen)),
    if (ranges > 0) sprintf("Counts known only as a range: %s.", big(ranges)),
    if (!is.null(fit$response$values$upper)) {
      sprintf("The exact counts add up to %s.", big(sum(response_values(fit), na.rm = TRUE)))
    },
    if (!all(is.na(raw))) {
      sprintf("The raw %s is %s overall, and runs from %s to %s.", tolower(quantity_name(fit)),
              shown(fit$response$overall), shown(min(raw, na.rm = TRUE)),
              shown(max(raw, na.rm = TRUE)))
    }
  ), collapse = " ")
}

model_in_words <- function(fit) {
  both <- "Each area has an effect that is partly shared with its neighbours, and partly its own"
  proper <- "Each area has an effect that is correlated with its neighbours', by an amount rho"
  field <- switch(fit$field$name,
    bym = both, bym2 = both, leroux = proper, car = proper,
    icar = "Each area has an effect that is drawn towards the mean of its neighbours'",
    iid = "Each area has an effect of its own, whatever its neighbours'",
    gp = "Each site has an effect, and the effects of nearer sites are more alike",
    none = "The areas have no effects of their own"
  )
  paste(c(
    sprintf("The regression is %s, and its likelihood is %s.", deparse1(stats::formula(fit)),
            sub(", ", ", with the ", format(fit$family))),
    sprintf("%s (field: %s).", field, format(fit$field)),
    switch(mixing_of(fit$field),
      area = "Heavy tails let single areas stand out from the rest.",
      edge = "Heavy tails allow sharp steps between neighbours.",
      global = "Its heavy tails change only the prior on the field's variance."
    )
  ), collapse = " ")
}

prior_in_words <- function(prior) {
  shown <- function(x) {
    if (is_prior(x)) paste("that is itself", prior_in_words(x)) else significant(x, 3)
  }
  template <- switch(prior$name,
    flat = "flat: every value is equally likely",
    fixed = "fixed at %s",
    normal = "normal, with mean %s and standard deviation %s",
    student = "Student-t, with degrees of freedom %s, centre %s and scale %s",
    half_normal = "half-normal, with scale %s",
    exponential = "exponential, with rate %s",
    gamma = "gamma, with shape %s and rate %s",
    inv_gamma = "inverse gamma, with shape %s and rate %s",
    uniform = "uniform from %s to %s",
    log_uniform = "uniform on the log scale, from %s to %s",
    beta = "beta, with shapes %s and %s",
    pc_sd = "shrunk towards zero: the standard deviation is above %s with probability %s",
    pc_phi = "shrunk towards no spatial pattern: below %s with a nominal probability of %s"
  )
  do.call(sprintf, c(list(template), unname(lapply(prior$arguments, shown))))
}
