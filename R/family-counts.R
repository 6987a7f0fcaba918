# Families for counts.

# Above this, double precision cannot tell the log-likelihood of a count from that of the next
# count.
largest_count <- 1e12

check_counts <- function(y, ids, what = "The response") {
  y <- read_numbers(y, ids, what)
  if (is.logical(y)) y <- as.double(y)
  if (NCOL(y) > 1) {
    fail("data", c(
      "{what} must be one column of counts, and has {NCOL(y)}.",
      i = "For several diseases, give a row for each, and name their column in {.arg outcome}.",
      i = "For successes and failures, use {.code family = binomial()}."
    ))
  }
  if (!is.numeric(y)) {
    fail("data", c("{what} must be one column of counts, not {.obj_type_friendly {y}}.",
                   i = "Convert it to numbers, with {.code NA} where the count is unknown."))
  }
  y <- as.double(y)
  refuse_rows(y < 0, ids, c(
    "{what} is negative in {where}.",
    i = "If that is a code for an unknown count, use {.code NA}, which is predicted."
  ))
  refuse_rows(y > largest_count, ids, c(
    "{what} is infinite or too large in {where}.",
    i = "A count can be at most {big(largest_count)}. Use {.code NA} for an unknown one."
  ))
  refuse_rows(abs(y - round(y)) > 1e-8 * pmin(pmax(y, 1), 1e4), ids, c(
    "{what} is not a whole number in {where}.",
    i = "Give counts, not rates, and put the exposure in {.code offset(log(exposure))}."
  ))
  round(y)
}

# The response as a list of `y`, `upper` and perhaps `trials`.
count_ranges <- function(y, ids, what = "The response") {
  if (!is_interval(y)) {
    y <- check_counts(y, ids, what)
    return(list(y = y, upper = y))
  }
  y <- unclass(y)
  rownames(y) <- NULL
  c(list(y = y[, "lower"], upper = y[, "upper"]), if (ncol(y) == 3) list(trials = y[, "trials"]))
}

# Builds the response of a family of counts. `size` is each row's exposure or trials, and `most` is
# the largest count that the row could have.
count_response <- function(counts, size, most) {
  low <- counts$y == 0
  high <- counts$upper >= most
  typical <- counts$y + pmin((counts$upper - counts$y) / 2, counts$y + 2)
  new_response(
    counts, observed = (low & high) %in% FALSE & !is.na(counts$y),
    raw = ifelse(counts$y == counts$upper, counts$y / size, NA_real_),
    weight = replace(size, is.na(size), 0), escape = high - low, typical = typical / size
  )
}

is_counted <- function(fit) !is.null(fit$response$values$upper)

read_counts <- function(y, rows, family) {
  counts <- count_ranges(y, rows$ids)
  if (!is.null(counts$trials)) {
    fail("data", c("The response has {.arg trials}, which only the binomial family uses.",
                   i = "Leave them out, or use {.code family = binomial()}."))
  }
  exposed <- rows$offset > -Inf
  refuse_rows(!exposed & counts$y > 0, rows$ids, c(
    "The exposure is zero, yet there are cases, in {where}.",
    i = "Correct the exposure, or set the count to {.code NA}."
  ))
  count_response(counts, exp(rows$offset), most = ifelse(exposed, Inf, 0))
}

read_binomial <- function(y, rows, family) {
  counts <- if (is_interval(y)) count_ranges(y, rows$ids) else successes_and_trials(y, rows$ids)
  if (is.null(counts$trials)) {
    fail("data", "A binomial range needs its trials: {.code smnrf_interval(lower, upper, trials)}.")
  }
  refuse_rows(is.na(counts$trials) & !is.na(counts$y), rows$ids, c(
    "The number of trials is missing in {where}.", i = "Fill it in, or set the count to {.code NA}."
  ))
  refuse_rows(counts$y > counts$trials, rows$ids, c(
    "There are more successes than trials in {where}.",
    i = "Correct those rows. The response is {.code cbind(successes, trials - successes)}."
  ))
  check_finite_offset(rows)
  counts$upper <- pmin(counts$upper, counts$trials)
  count_response(counts, counts$trials, most = counts$trials)
}

successes_and_trials <- function(y, ids) {
  if (is.matrix(y)) y <- read_numbers(y, ids, "The response")
  if (is.numeric(y) && NCOL(y) == 2) {
    successes <- check_counts(y[, 1], ids, "The number of successes")
    # The sign of negative failures is kept, so that they are reported as more successes than
    # trials.
    failures <- sign(y[, 2]) * check_counts(abs(y[, 2]), ids, "The number of failures")
    return(list(y = successes, upper = successes, trials = successes + failures))
  }
  if (is.factor(y) && nlevels(y) == 2) y <- y == levels(y)[2]
  y <- check_numbers(if (is.logical(y)) as.double(y) else y, ids)
  refuse_rows(y != 0 & y != 1, ids, c(
    "The response is not 0 or 1 in {where}.",
    i = "For counts, write {.code cbind(successes, failures)}."
  ))
  list(y = y, upper = y, trials = rep(1, length(y)))
}

# The log probability that each count lies from `at$y` to `at$upper`. `density` and `cdf` are R's
# functions for the distribution, whose parameters are in `...`.
ln_range_probability <- function(at, density, cdf, ...) {
  result <- density(at$y, ..., log = TRUE)
  wide <- which(at$upper > at$y)
  if (length(wide) > 0) {
    arguments <- lapply(list(...), function(x) rep_len(x, length(result))[wide])
    tail <- function(q, lower) {
      do.call(cdf, c(list(q[wide], lower.tail = lower, log.p = TRUE), arguments))
    }
    below <- list(tail(at$upper, TRUE), tail(at$y - 1, TRUE))
    above <- list(tail(at$y - 1, FALSE), tail(at$upper, FALSE))
    # A range's probability is a difference of lower tails or of upper tails. The smaller pair is
    # more precise.
    difference <- function(x) x[[1]] + log(-expm1(x[[2]] - x[[1]]))
    result[wide] <- ifelse(below[[1]] < above[[1]], difference(below), difference(above))
  }
  result
}

poisson_definition <- list(
  label = "Poisson", quantity = "Rate", links = "log", read = read_counts,
  mean = function(at) at$mu,
  variance = function(at) at$mu,
  ln_density = function(at) ln_range_probability(at, stats::dpois, stats::ppois, lambda = at$mu),
  upper_quantile = function(at, p) stats::qpois(p, at$mu, FALSE),
  simulate = function(at) stats::rpois(length(at$mu), at$mu)
)

negbin_definition <- list(
  label = "negative binomial", quantity = "Rate", links = "log", read = read_counts,
  dispersion = "size",
  parameters = function(response) list(size = parameter("positive", prior_gamma(2, 0.1))),
  mean = function(at) at$mu,
  variance = function(at) at$mu + at$mu^2 / at$dispersion,
  ln_density = function(at) {
    ln_range_probability(at, stats::dnbinom, stats::pnbinom, size = at$dispersion, mu = at$mu)
  },
  upper_quantile = function(at, p) stats::qnbinom(p, at$dispersion, mu = at$mu, lower.tail = FALSE),
  simulate = function(at) stats::rnbinom(length(at$mu), at$dispersion, mu = at$mu)
)

binomial_definition <- list(
  label = "binomial", quantity = "Probability", links = c("logit", "probit", "cloglog"),
  read = read_binomial,
  mean = function(at) at$trials * at$mu,
  variance = function(at) at$trials * at$mu * (1 - at$mu),
  ln_density = function(at) {
    ln_range_probability(at, stats::dbinom, stats::pbinom, size = at$trials, prob = at$mu)
  },
  upper_quantile = function(at, p) stats::qbinom(p, at$trials, at$mu, FALSE),
  simulate = function(at) stats::rbinom(length(at$mu), at$trials, at$mu)
)
