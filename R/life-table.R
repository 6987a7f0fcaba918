# Chiang's life table, from the death rates of age groups.

# The years that a person at the start of the first age group can expect to live. `from` holds the
# groups' lower bounds, in order, and the last group is open. `rates_of(k)` gives the k-th group's
# deaths per person-year, as a vector or a matrix, and the result has that shape.
#
# A closed group has the width n and the death rate m. Those who die in it live a share a of it, and
# the probability of dying is q = min(1, n m / (1 + n (1 - a) m)). The expectancy at its start is e
# = n (1 - q + a q) + (1 - q) e_next, and that of the open group is 1 / m. Working from the oldest
# group down needs only one group's rates in memory at a time.
life_expectancy <- function(rates_of, from) {
  years <- 1 / rates_of(length(from))
  for (k in rev(seq_len(length(from) - 1))) {
    n <- from[k + 1] - from[k]
    a <- if (from[k] == 0 && n == 1) 0.1 else 0.5
    q <- n / (1 / rates_of(k) + n * (1 - a))
    # Nobody survives a group with q = 1, so later groups add no years, even if theirs are infinite.
    fatal <- which(q >= 1)
    q[fatal] <- 1
    years[fatal] <- 0
    years <- n * a * q + (1 - q) * (n + years)
  }
  years
}
