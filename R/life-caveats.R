# Doubts about a life expectancy. See caveats.R.

# `estimate` has the life expectancy of each of the pool's groups. `compared` has any caveats that
# came from the comparison with the whole map.
life_caveats <- function(question, pool, estimate, compared = NULL) {
  standard <- question$standard
  shared <- c(question_caveats(question, pool), compared,
              far_caveat(question, linear_pool(pool), estimate))
  misfit <- straight_age_caveat(question$fit, standard$columns, standard$at) %||%
    age_misfit_caveat(question$fit, standard)
  c(implausible_caveat(estimate, standard$at), open_group_caveat(standard$from),
    wide_group_caveat(standard$from[standard$weight > 0]), lost_bound_caveat(standard),
    absent_age_caveat(question, pool), misfit, shared)
}

# Linearises a pool of life expectancies. Each row's share becomes the derivative of its group's raw
# life expectancy with respect to the row's raw rate. The standard error of the weighted sum is then
# the one that the delta method gives.
linear_pool <- function(pool) {
  raw <- raw_of_cells(pool)
  step <- 1e-6 * max(raw, 0, na.rm = TRUE)
  slopes <- raw
  for (moved in seq_len(pool$strata)) {
    slopes[moved, ] <- (pool$combine(function(s) raw[s, ] + step * (s == moved)) - pool$raw) / step
  }
  pool$share <- pool$share * slopes[pool$key]
  pool$raw <- finite_years(pool$raw)
  pool
}

# A raw life expectancy is infinite if the open age group has no deaths. It is reported as NA.
finite_years <- function(years) replace(years, !is.finite(years), NA)

# Gives a caveat about a life expectancy outside the range of present-day nations, at birth or in
# old age.
implausible_caveat <- function(estimate, at) {
  typical <- stats::median(estimate, na.rm = TRUE)
  if (isTRUE(typical > max(95 - at, 20) || typical < max(0.4 * (80 - at), 1))) {
    caveat("data", sprintf(
      "A life expectancy of %s years at age %s is not plausible for people.",
      shown_number(typical), at
    ), paste("Check that the deaths are from all causes, and that the exposure is person-years:",
             "the population, times the years over which the row's deaths were counted."))
  }
}

open_group_caveat <- function(from) {
  if (max(from) < 80) {
    caveat("data", sprintf(paste(
      "The open age group starts at %s. Everyone older gets one death rate, which depends on how",
      "old they are in each place, so the life expectancies can be wrong by years."
    ), max(from)), "Use age groups that go on to 85 or beyond.")
  }
}

# Gives a caveat about wide age groups among older people. Death rates climb steeply there, so a
# group's deaths are not centred on its middle.
wide_group_caveat <- function(from) {
  wide <- which(diff(from) > 10 & from[-1] > 50)
  if (length(wide) > 0) {
    caveat("data", sprintf(
      "The life table is rough, since it has one death rate for the ages %s.",
      first_few(age_words(from[wide], from[wide + 1]))
    ), "Use groups of at most ten years for older ages. If ages are missing, add their rows.")
  }
}

# Gives a caveat if the ages are numbers that enter the formula as a straight line. There is no
# warning if `at` is 30 or more, where a straight line can be meant.
straight_age_caveat <- function(fit, age, at) {
  variables <- as.list(attr(fit$design$terms, "variables"))[-1]
  calls <- c(variables, lapply(unname(fit$terms), `[[`, "call"))
  reading <- Filter(function(code) age %in% all.vars(code), calls)
  straight <- is.numeric(fit$data[[age]]) && identical(reading, list(as.symbol(age)))
  if (straight && at < 30) {
    caveat("model", sprintf(paste(
      "The model's log death rate is a straight line in `%s`, which cannot follow the death rates",
      "of infants and the young."
    ), age), sprintf("Write `%s` in the formula, and fit again.", term_text(age, fit$data[[age]])))
  }
}

# Gives a caveat if the model's curve of age is so stiff that it misses the whole map's death rate
# at some age. Fifty draws are enough to show that.
age_misfit_caveat <- function(fit, standard) {
  age <- standard$columns
  rows <- own_rows(fit)
  used <- value_text(rows$matched[[age]]) %in% standard$keys[standard$weight[standard$stratum] > 0]
  asked <- new_selection(fit, rows, as.list(rows$matched)[age], used)
  question <- new_question(fit, asked, asked, NULL, NULL)
  pool <- new_pool(fit, asked, NULL)
  draws <- draw_for_pools(fit, rows)
  kept <- some_draws(draws, min(count_draws(draws), 50))
  draws <- thin_draws(draws, kept)
  draws$settings <- list(chains = 1, draws = length(kept))
  estimate <- column_medians(pool_reader(pool, draws)(seq_along(pool$first)))
  far <- far_caveat(question, pool, estimate)[[1]]
  if (!is.null(far)) {
    caveat("model", sprintf(
      "Over the whole map, the model misses the death rates of these groups of `%s`: %s.", age,
      first_few(far$groups)
    ), sprintf("Put `%s` in the formula, so that each age has its own rate, and fit again.",
               term_text(age, fit$data[[age]])), far$detail)
  }
}

# When ages are given as lower bounds, a group with no rows is silently joined to the group before
# it. This warns of two signs of that: a first group that has the people of only one year of age,
# and a last closed group that is twice as wide as the two before it.
lost_bound_caveat <- function(standard) {
  if (!all(grepl("^[0-9]+$", standard$keys))) {
    return(NULL)
  }
  from <- standard$from
  widths <- diff(from)
  last <- length(widths)
  people <- standard$people[seq_len(last)] / widths
  infants_only <- isTRUE(all(from[1] == 0, widths[1] > 1, people[1] < 0.4 * people[2]))
  doubled <- last > 2 && all(widths[last] == 2 * widths[last - 1:2])
  odd <- c(1, last)[c(infants_only, doubled)]
  odd <- odd[from[odd] >= standard$at]
  if (length(odd) > 0) {
    caveat("data", sprintf(
      "The life table has one group for the ages %s, but the rows of some of them may be absent.",
      first_few(age_words(from[odd], from[odd + 1]))
    ), "Add any absent rows. If none is absent, write the ages as labels such as \"5-9\".")
  }
}

# Gives a caveat about groups that lack the rows of some ages. absent_caveat() covers groups that
# lack a whole time or a whole stratum of another column.
absent_age_caveat <- function(question, pool) {
  group <- given_groups(pool)
  columns <- names(question$roles)
  by_age <- question
  by_age$standard <- NULL
  by_age$asked$chosen <- question$asked$chosen & is_used_age(question)
  by_age$narrowed <- question$standard$columns
  partial <- setdiff(groups_with_absent_cells(by_age, group, columns),
                     groups_with_absent_cells(question, group, columns))
  filled <- pool$first[unique(pool$group[-seq_along(group)])]
  partial <- setdiff(partial, filled)
  labels <- function(first) first_few(group_labels(question$asked$columns, first))
  c(if (length(filled) > 0) {
    caveat("data", sprintf(
      "There is no row for some ages in %s, so their death rates come from the model alone.",
      labels(filled)
    ), paste("Add those rows, with a count of 0 if nobody died. Check that the groups beside them",
             "do not hold their people."))
  }, if (length(partial) > 0) {
    caveat("data", sprintf(
      "Some rows of some ages are absent from %s, and the life table leaves those people out.",
      labels(partial)
    ), absent_remedy)
  })
}

# Whether each asked row is of an age group that the life table reads.
is_used_age <- function(question) {
  standard <- question$standard
  stratum <- row_strata(question$asked$rows, standard, question$asked$chosen)
  standard$weight[stratum] %in% 1
}
