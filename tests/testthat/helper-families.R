# A table with `each` rows for each of the nine areas of islands(), and a response column
# for every family.
mixed_data <- function(each = 4) {
  withr::local_seed(1)
  n <- 9 * each
  data <- data.frame(area = rep(1:9, each), x = rnorm(n), e = runif(n, 5, 20), trials = 30,
                     se = runif(n, 0.2, 0.5))
  eta <- 0.3 * data$x + rnorm(9, sd = 0.2)[data$area]
  data$y <- rpois(n, data$e * exp(eta))
  data$successes <- rbinom(n, 30, plogis(eta))
  data$real <- rnorm(n, eta, data$se)
  data$cost <- rgamma(n, 10, 10 / exp(eta))
  data$share <- rbeta(n, 40 * plogis(eta), 40 * plogis(-eta))
  data
}

# A list of test cases. Each case is a formula for mixed_data() and the family to fit it with.
family_cases <- function() {
  list(
    list(y ~ x + offset(log(e)), poisson()),
    list(y ~ x + offset(log(e)), smnrf_negbin()),
    list(smnrf_interval(y - y %% 5, y - y %% 5 + 4) ~ x + offset(log(e)), poisson()),
    list(cbind(successes, trials - successes) ~ x, binomial()),
    list(cbind(successes, trials - successes) ~ x, binomial("probit")),
    list(cbind(successes, trials - successes) ~ x, binomial("cloglog")),
    list(real ~ x, smnrf_normal()),
    list(real ~ x, gaussian()),
    list(cost ~ x, Gamma("log")),
    list(share ~ x, smnrf_beta())
  )
}

fit_mixed <- function(formula, family, data = mixed_data(), ...) {
  quick_fit(formula, data, family = family, area = "area", ...)
}

changed_mixed <- function(column, rows, value) {
  data <- mixed_data()
  data[rows, column] <- value
  data
}
