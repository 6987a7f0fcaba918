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
    if (seen < rows) {
      cli::pluralize("{big(rows - seen)} {cli::qty(rows - seen)}row{?s} ha{?s/ve} no response or ",
                     "no population, so {?its/their} rate{?s} come{?s/} from the model alone.")
    },
    if (ranges > 0) {
      cli::pluralize("{big(ranges)} {cli::qty(ranges)}count{?s} {?is/are} known only as a range.")
    }
  ), collapse = " ")
}

totals_in_words <- function(fit) {
  unit <- rate_unit(fit, NULL)
  of_outcome <- function(outcome) {
    kept <- is_of_outcome(fit, outcome)
    area <- replace(match(fit$area, unique(fit$area[kept])), !kept, NA)
    raw <- unit$scale * raw_of_groups(fit, area)
    paste(c(
      if (is_counted(fit)) paste0("The data have ", totals_phrase(fit, kept), "."),
      if (!all(is.na(raw))) {
        sprintf("With all of an area's rows pooled%s, its raw %s runs from %s to %s%s.",
                if (has_time(fit)) " over all the times" else "", tolower(unit$name),
                shown_value(min(raw, na.rm = TRUE), unit),
                shown_value(max(raw, na.rm = TRUE), unit),
                if (anyNA(raw)) ", among the areas whose responses are all known exactly" else "")
      }
    ), collapse = " ")
  }
  paste(for_each_outcome(fit, of_outcome), collapse = " ")
}

# The text of `f(outcome)` for each outcome, after its name, or for the whole of a fit with none.
for_each_outcome <- function(fit, f) {
  if (has_outcome(fit)) paste0(fit$outcome$levels, ": ", lapply(chosen_outcomes(fit), f)) else
    f(NULL)
}

# The totals of a fit to counts, which are printed so that the user can spot a wrong unit.
totals_lines <- function(fit) {
  if (!is_counted(fit) || length(observed_rows(fit)) == 0) {
    return(character())
  }
  for_each_outcome(fit, function(outcome) totals_phrase(fit, is_of_outcome(fit, outcome)))
}

# Describes the observed rows among those `kept`, as in "667 cases in 329,962 people: 202 per
# 100,000".
totals_phrase <- function(fit, kept) {
  rows <- kept & fit$response$observed
  values <- fit$response$values
  cases <- c(sum(values$y[rows]), sum(values$upper[rows]))
  span <- function(text) {
    if (cases[2] == Inf) paste("at least", text[1]) else paste(unique(text), collapse = " to ")
  }
  counted <- paste(span(big(cases)), if (all(cases == 1)) "case" else "cases")
  size <- sum(fit$response$weight[rows])
  amount <- function(x) if (x >= 100) big(round(x)) else shown_number(x)
  rate <- function(scale) span(shown_number(scale * cases / size))
  unit <- fit$exposure$unit
  times <- length(unique(fit[["time"]]$node[rows]))
  summed <- if (times > 1) paste(", summed over", big(times), "times") else ""
  if (is_relative_risk(fit)) {
    sprintf("%s against %s expected: a ratio of %s", counted, amount(size), rate(1))
  } else if (has_trials(fit)) {
    sprintf("%s in %s trials: %s%%", counted, amount(size), rate(100))
  } else if (fit$exposure$kind == "none") {
    sprintf("%s in %s rows", counted, big(sum(rows)))
  } else if (is.na(unit)) {
    sprintf("%s in %s units of exposure%s: %s per unit", counted, amount(size), summed, rate(1))
  } else {
    sprintf("%s in %s people%s: %s per 100,000", counted, amount(size * unit), summed,
            rate(1e5 / unit))
  }
}

model_in_words <- function(fit) {
  paste(unique(c(
    sprintf("The regression is %s, and its likelihood is %s.", deparse1(stats::formula(fit)),
            sub(", ", ", with the ", format(fit$family))),
    sprintf("%s (field: %s).", field_definition(whole_field(fit))$words, format(whole_field(fit))),
    vapply(whole_terms(fit), term_in_words, ""),
    switch(mixing_of(fit$field),
      area = "Heavy tails let single areas stand out from the rest.",
      edge = "Heavy tails allow sharp steps between neighbours.",
      global = "The heavy tails change only the prior on the field's variance."
    )
  )), collapse = " ")
}

term_in_words <- function(term) {
  words <- sprintf(term_definition(term)$words, term$variable)
  if (has_copies(term) && term_definition(term)$picture == "curve") {
    words <- paste(words, "Each level of", term$copies$name, "has such a curve of its own.")
  }
  if (!is_second(term)) {
    return(words)
  }
  paste0("For the ", second_scales[[term$second]], ", ", tolower(substr(words, 1, 1)),
         substring(words, 2))
}

prior_in_words <- function(prior) {
  shown <- function(x) {
    if (is_prior(x)) paste("that is itself", prior_in_words(x)) else significant(x, 3)
  }
  numbers <- unname(lapply(prior$arguments, shown))
  words <- do.call(sprintf, c(prior_definition(prior)$words, numbers))
  if (is_on_square(prior)) paste("its square is", words) else words
}
