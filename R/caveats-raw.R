# The doubt about an estimate that the data themselves contradict.

# A raw rate is precise if its standard error is at most this share of the rate.
precise_share <- 0.05

# A miss is gross if it is over this share of the larger of the two rates.
gross_share <- 0.5

# A difference below this share of the rate would hardly show in three significant figures.
visible_share <- 0.005

# Gives a caveat about groups whose `estimate`, in the model's unit, is far from a raw rate that is
# precise.
far_caveat <- function(question, pool, estimate) {
  fit <- question$fit
  if (fit$prior_only || all(is.na(pool$raw + estimate))) {
    return(NULL)
  }
  group <- given_groups(pool)
  variance <- raw_variances(fit, pool$rows, estimate[group])
  # The model was not fitted to a forecast's or a scenario's response, so a gap there is no fault.
  variance[is.na(same_fitted_rows(fit, pool$rows))] <- NA
  error <- sqrt(pooled_values(variance, group, pool$share[seq_along(group)]^2))
  size <- if (fit$family$link == "identity") 2 * fit$response$unit else pmax(pool$raw, estimate)
  # A count that is low by chance also has too small a standard error, so the error is widened to
  # that of the estimated rate.
  widened <- if (is_counted(fit)) error * sqrt(pmax(1, estimate / pmax(pool$raw, error))) else error
  gap <- abs(estimate - pool$raw)
  # A group that is not a place is hardly smoothed, so a gross miss counts even with few cases.
  gross <- is_counted(fit) && !has_count_noise(fit) && !any(question$roles == "place")
  precise <- error <= precise_share * size | (gross & gap > gross_share * size)
  far <- which(precise & gap > visible_share * size &
                 gap > widened * stats::qnorm(0.0005 / length(gap), lower.tail = FALSE))
  if (length(far) == 0) {
    return(NULL)
  }
  far <- far[order(-(gap / widened)[far])]
  labels <- group_labels(question$asked$columns, pool$first[far])
  shown <- shown_value(question$unit$scale * c(estimate[far[1]], pool$raw[far[1]], error[far[1]]),
                       question$unit)
  raw <- if (asks_life(question)) "raw life expectancy" else "raw rate"
  caveat("model", sprintf(
    "In %s, the estimate is far from a %s that is itself precise.", first_few(labels, 3), raw
  ), far_remedy(question), sprintf(
    "In %s, the estimate is %s, and the %s is %s with a standard error of %s.",
    labels[1], shown[1], raw, shown[2], shown[3]
  ), groups = labels)
}

# The sampling variance of each row's raw rate. For counts it is the Poisson, binomial or
# beta-binomial variance. For measurements it is the family's variance at the row's `estimate`.
raw_variances <- function(fit, rows, estimate) {
  response <- rows$response
  if (is_counted(fit)) {
    y <- response$values$y
    failures <- if (has_trials(fit)) pmax(response$weight - y, 1) / response$weight else 1
    icc <- if (fit$family$name == "betabinomial") stats::median(parameter_values(fit, "icc")) else 0
    return(pmax(y, 1) * failures / response$weight^2 * (1 + (response$weight - 1) * icc))
  }
  eta <- link_of(fit$family)$to(estimate)
  at <- evaluate_centre(fit, seq_along(eta), eta - rows$offset, rows)
  as.vector(family_value(fit, "variance", at))
}

# Suggests a term that gives each stratum of each group an effect of its own.
far_remedy <- function(question) {
  fit <- question$fit
  columns <- c(question$remedy_columns %||% names(question$roles), question$standard$columns,
               intersect(all.vars(question$subset), c(question$strata, slice_columns(fit))))
  columns <- intersect(columns, names(fit$data))
  paste(c(
    if (length(columns) > 0) {
      sprintf("Add a term that lets the groups differ, such as %s.", crossing_terms(fit, columns))
    } else {
      "Add a field, or a term for what sets these rows apart, and check any priors that you gave."
    },
    if (has_count_noise(fit)) {
      sprintf("This family treats such differences as noise, but `%s()` would follow them.",
              if (has_trials(fit)) "binomial" else "poisson")
    }
  ), collapse = " ")
}

has_count_noise <- function(fit) {
  has_zeros(fit$family) || fit$family$name %in% c("negbin", "betabinomial")
}
