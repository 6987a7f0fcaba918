# The nine areas of islands() in the years 2001 to 2005, with the rows shuffled. The year 2003 has
# no rows. In the other years, one pair of area and year has no row, and one pair has two rows.
year_data <- function() {
  withr::local_seed(2)
  data <- expand.grid(area = 1:9, year = c(2001, 2002, 2004, 2005))[sample(c(1:13, 15:36, 20)), ]
  n <- nrow(data)
  data <- data.frame(data, x = rnorm(n), e = runif(n, 10, 30), se = runif(n, 0.2, 0.4),
                     row.names = NULL)
  eta <- rnorm(9, sd = 0.2)[data$area] + 0.1 * (data$year - 2003)
  cbind(data, y = rpois(n, data$e * exp(eta)), real = rnorm(n, eta, data$se))
}

fit_years <- function(formula = y ~ offset(log(e)), data = year_data(), ...) {
  quick_fit(formula, data, area = "area", time = "year", ...)
}

by_route <- function(route, ...) replace(smnrf_control(...), "sampler", route)

# The covariance of BYM2's structured part on islands(), with each component scaled separately.
island_covariance <- function() {
  w <- adjacency(islands())
  map <- diag(9)
  for (part in list(c(1, 2, 4, 5, 8), c(3, 7))) {
    map[part, part] <- scaled_covariance(diag(rowSums(w))[part, part] - w[part, part])
  }
  map
}
