# mixed_data(), with more columns for group terms, walks and smooths to use. The year 2004
# has no row.
term_data <- function(each = 4) {
  data <- mixed_data(each)
  n <- nrow(data)
  data$year <- rep_len(c(2001, 2002, 2003, 2005, 2006), n)
  data$clinic <- rep_len(c("north", "east", "east", "south", "west", "north", "west"), n)
  data$sex <- rep_len(c("f", "m"), n)
  data$z <- cos(seq_len(n))
  data
}

fit_terms <- function(formula, data = term_data(), ...) quick_fit(formula, data, area = "area", ...)

# The covariance of an intrinsic prior with precision `q`, scaled to a geometric mean variance of 1.
scaled_covariance <- function(q) {
  covariance <- pseudo_inverse(q)
  covariance / exp(mean(log(diag(covariance))))
}

walk_covariance <- function(nodes, order, cyclic = FALSE) {
  rows <- c(seq_len(nodes), if (cyclic) seq_len(order))
  scaled_covariance(crossprod(diff(diag(nodes)[rows, ], differences = order)))
}
