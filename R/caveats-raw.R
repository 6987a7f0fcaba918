# The doubt about an estimate that the data themselves contradict.

# A raw rate is precise if its standard error is at most this share of it.
precise_share <- 0.05

# A smaller difference, as a share of the rate, would hardly show in three figures.
visible_share <- 0.005

# The chance, in each tail, that any of a table's groups is found to be far by accident.
far_chance <- 0.0005

# For groups whose `estimate`, on the model's scale, is far from a raw rate that is precise.
far_caveat <- function(question, pool, estimate) {
  fit <- question$fit
  if (fit$prior_only || all(is.na(pool$raw + estimate))) {
    return(NULL)
  }
  group <- given_groups(pool)
  variance <- raw_variances(fit, pool$rows, estimate[group])
  # The model was not fitted to a forecast or a scenario, so its response can well differ.
  variance[is.na(same_fitted_rows(fit, pool$rows))] <- NA
  compared <- list(raw = pool$raw, estimate = estimate, share = pool$share[seq_along(group)])
  if (has_zeros(fit$family)) compared <- without_explained_zeros(compared, fit, pool$rows, group)
  raw <- compared$raw
  estimate <- compared$estimate
  error <- sqrt(pooled_values(variance, group, compared$share^2))
  size <- if (fit$family$link == "identity") 2 * fit$response$unit else pmax(raw, estimate)
  # A count that fell short by chance has a standard error that is too small as well.
  widened <- if (is_counted(fit)) error * sqrt(pmax(1, estimate / pmax(raw, error))) else error
  gap <- abs(estimate - raw)
  far <- which(error <= precise_share * size & gap > visible_share * size &
                 gap > widened * stats::qnorm(far_chance / length(gap), lower.tail = FALSE))
  if (length(far) == 0) {
    return(NULL)
  }
  far <- far[order(-(gap / widened)[far])]
  labels <- group_labels(question$asked$columns, pool$first[far])
  shown <- shown_number(question$unit$scale * c(estimate[far[1]], raw[far[1]], error[far[1]]))
  caveat("model", sprintf(
    "In %s, the estimate is far from a raw rate that is itself precise.", first_few(labels, 3)
  ), far_remedy(question), sprintf(
    "In %s, %sthe estimate is %s, and the raw rate is %s with a standard error of %s.",
    labels[1], if (isTRUE(compared$positive[far[1]])) "for positive counts, " else "",
    shown[1], shown[2], shown[3]
  ))
}

# With excess zeros, a group whose number of zeros the family explains is judged by its positive
# counts alone, against their means given that they are positive. `compared` has each group's `raw`
# rate and `estimate` and each row's `share`, and gains `positive`, which marks those groups.
without_explained_zeros <- function(compared, fit, rows, group) {
  response <- rows$response
  used <- !is.na(response$raw + same_fitted_rows(fit, rows) + compared$estimate[group]) &
    compared$share > 0
  k <- which(used)
  if (length(k) == 0) {
    return(compared)
  }
  at <- evaluate_centre(fit, k, central_eta(fit, k, rows), rows)
  at$y[] <- at$upper[] <- 0
  chance <- expected <- numeric(length(group))
  chance[k] <- pmin(1, exp(family_value(fit, "ln_density", at)))
  expected[k] <- family_value(fit, "mean", at) / (1 - chance[k]) / response$weight[k]
  total <- function(x) pooled_values(x, group, as.double(used))
  count <- total(1)
  zeros <- total(response$raw == 0)
  # The binomial with the rows' mean chance has wider tails than the sum of their own chances.
  mean_chance <- total(chance) / pmax(count, 1)
  tail <- pmin(stats::pbinom(zeros, count, mean_chance),
               stats::pbinom(zeros - 1, count, mean_chance, lower.tail = FALSE))
  positive <- (tail > far_chance / length(tail) & !is.na(compared$raw + compared$estimate)) %in%
    TRUE
  share <- compared$share * !(used & response$raw == 0)
  kept <- pooled_values(1, group, share)
  share <- ifelse(share > 0, share / kept[group], 0)
  list(raw = ifelse(positive, pooled_values(response$raw, group, share), compared$raw),
       estimate = ifelse(positive, pooled_values(expected, group, share), compared$estimate),
       share = ifelse(positive[group], share, compared$share), positive = positive)
}

# The sampling variance of each row's raw rate. Counts have their own, with no further dispersion.
# Measurements have the family's, at the row's `estimate`.
raw_variances <- function(fit, rows, estimate) {
  response <- rows$response
  if (is_counted(fit)) {
    y <- response$values$y
    failures <- if (has_trials(fit)) pmax(response$weight - y, 1) / response$weight else 1
    return(pmax(y, 1) * failures / response$weight^2)
  }
  bounds <- fit$family$bounds %||% 0:1
  eta <- stats::make.link(fit$family$link)$linkfun((estimate - bounds[1]) / diff(bounds))
  at <- evaluate_centre(fit, seq_along(eta), eta - rows$offset, rows)
  as.vector(family_value(fit, "variance", at))
}

# The term that gives each stratum of each group an effect of its own.
far_remedy <- function(question) {
  fit <- question$fit
  columns <- c(question$remedy_columns %||% names(question$roles), question$standard$columns,
               intersect(all.vars(question$subset), c(question$strata, slice_columns(fit))))
  columns <- intersect(columns, names(fit$data))
  noise <- has_zeros(fit$family) || fit$family$name == "negbin"
  paste(c(
    if (length(columns) > 0) {
      sprintf("Add a term that lets the groups differ, such as `(1 | %s)`.", crossed_text(columns))
    } else {
      "Add a field, or a term for what sets these rows apart, and check any priors that you gave."
    },
    if (noise) "This family takes such differences for noise, where `poisson()` would follow them."
  ), collapse = " ")
}
