# Families for counts.

# Above this, a double cannot tell a count's log-likelihood from its neighbour's.
largest_count <- 1e12

check_counts <- function(y, ids, what = "The response") {
  if (is.logical(y)) y <- as.double(y)
  if (!is.numeric(y) || NCOL(y) != 1) {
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

read_counts <- function(y, rows, family) {
  y <- check_counts(y, rows$ids)
  exposed <- rows$offset > -Inf
  refuse_rows(!exposed & y > 0, rows$ids, c(
    "The exposure is zero, yet there are cases, in {where}.",
    i = "Correct the exposure, or set the count to {.code NA}."
  ))
  observed <- exposed & !is.na(y)
  exposure <- exp(rows$offset)
  list(y = y, observed = observed, escape = -(y == 0), raw = ifelse(observed, y / exposure, NA_real_),
       weight = exposure)
}

poisson_definition <- list(
  label = "Poisson",
  links = "log",
  read = read_counts,
  parameters = function(family, response) list()
)
