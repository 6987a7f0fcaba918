# A fit in plain words, for readers of a report.

describe_in_words <- function(fit) {
  priors <- vapply(fit$priors, prior_in_words, "")
  data <- list(rows = rows_in_words(fit), totals = totals_in_words(fit))
  c(list(data = trimws(paste(data, collapse = " ")), model = model_in_words(fit), priors = priors),
    data)
}

rows_in_words <- function(fit) {
  rows <- length(fit$area)
  seen <- length(observed_rows(fit))
  ranges <- seen - length(exact_rows(fit))
  paste(c(
    sprintf("The response is %s, on %s rows.", deparse1(stats::formula(fit)[[2]]), big(rows)),
    if (on_sites(fit)) {
      sprintf("They lie at %s sites, with distances in %s.", big(fit$graph$n), fit$sites$frame$unit)
    },
    if (length(fit$graph$from) > 0) sprintf("The map has %s.", format(fit$graph)),
    if (has_time(fit)) sprintf("The times are %s.", format_grid(fit$time$grid)),
    if (has_outcome(fit)) sprintf("The outcomes are %s.", first_few(fit$outcome$levels, 12)),
    if (seen < rows) sprintf("Rows without information, which are predicted: %s.",
                             big(rows - seen)),
    if (ranges > 0) sprintf("Counts known only as a range: %s.", big(ranges))
  ), collapse = " ")
}

totals_in_words <- function(fit) {
  if (has_outcome(fit)) {
    return(paste0(fit$outcome$levels, ": ", lapply(outcome_fits(fit), totals_in_words),
                  collapse = " "))
  }
  view <- new_view(fit, NULL, NULL)
  raw <- view_raw(fit, view, area_groups(fit))
  paste(c(
    if (is_counted(fit)) {
      sprintf("The exact counts add up to %s.", big(sum(response_values(fit), na.rm = TRUE)))
    },
    if (!all(is.na(raw))) {
      sprintf("The raw, crude %s is %s overall, and runs from %s to %s.", tolower(view$name),
              shown_number(view$scale * fit$response$overall), shown_number(min(raw, na.rm = TRUE)),
              shown_number(max(raw, na.rm = TRUE)))
    }
  ), collapse = " ")
}

model_in_words <- function(fit) {
  paste(unique(c(
    sprintf("The regression is %s, and its likelihood is %s.", deparse1(stats::formula(fit)),
            sub(", ", ", with the ", format(fit$family))),
    sprintf("%s (field: %s).", field_definition(whole_field(fit))$words, format(whole_field(fit))),
    vapply(fit$terms, function(term) sprintf(term_definition(term)$words, term$variable), ""),
    switch(mixing_of(fit$field),
      area = "Heavy tails let single areas stand out from the rest.",
      edge = "Heavy tails allow sharp steps between neighbours.",
      global = "Its heavy tails change only the prior on the field's variance."
    )
  )), collapse = " ")
}

prior_in_words <- function(prior) {
  shown <- function(x) {
    if (is_prior(x)) paste("that is itself", prior_in_words(x)) else significant(x, 3)
  }
  numbers <- unname(lapply(prior$arguments, shown))
  words <- do.call(sprintf, c(prior_definition(prior)$words, numbers))
  if (is_on_square(prior)) paste("its square is", words) else words
}
