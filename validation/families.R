# Do default settings converge for every family, on every data set that suits it?
# Usage: Rscript validation/families.R [data set ...]
source("validation/maps.R")

# The covariates for each data set. The two Spanish data sets are large, and are left to bench/.
covariates <- c(
  scotland = "x", glasgow = "x", chile = "1", germany = "1", nyc = "1", ohio = "time",
  glasgow_respiratory = "jsa + price + pm10", pennsylvania_strata = "age + race + sex",
  germany4 = "disease", michigan = "age + time", flu = "sinpi(time / 26) + cospi(time / 26)"
)
chosen <- if (length(commandArgs(TRUE)) > 0) commandArgs(TRUE) else names(covariates)

# The families that suit `data`. The continuous families are fitted to the raw rates, and only if
# few counts are zero.
families_for <- function(data) {
  counts <- "y ~ offset(log(size))"
  c(
    list(poisson = list(counts, poisson()), negbin = list(counts, smnrf_negbin())),
    if (all(data$y <= data$size & data$size %% 1 == 0)) {
      list(binomial = list("cbind(y, size - y) ~ 1", binomial()))
    },
    if (mean(data$y == 0) > 0.02) {
      list(inflated = list(counts, smnrf_zeros(poisson())),
           hurdle = list(counts, smnrf_zeros(poisson(), hurdle = TRUE)))
    },
    if (mean(data$y == 0) < 0.05) {
      list(normal = list("log(rate) ~ 1", smnrf_normal()),
           gaussian = list("log(rate) ~ 1", gaussian()),
           gamma = list("rate ~ 1", Gamma("log")), beta = list("share ~ 1", smnrf_beta()))
    }
  )
}

table <- do.call(rbind, lapply(chosen, function(name) {
  map <- read_map(name)
  data <- if (name == "flu") map$data[map$data$time <= 52, ] else map$data
  data$size <- if (is.null(data[["E"]])) data$population else data$E
  data <- transform(data[data$size > 0, ], rate = (y + 0.5) / size, se = 1 / sqrt(y + 0.5))
  data$share <- data$rate / (data$rate + 3 * stats::median(data$rate))
  map$data <- data
  cases <- families_for(data)
  do.call(rbind, Map(function(family, case) {
    formula <- stats::as.formula(paste(case[[1]], "+", covariates[[name]]))
    fit <- suppressMessages(suppressWarnings(
      fit_map(map, formula = formula, family = case[[2]], area = "area", seed = 1)
    ))
    row <- data.frame(data = name, family, converged = summary(fit)$converged, cpu = fit$cpu,
                      ess = least_ess(fit), rhat = max(fit$diagnostics$rhat))
    message(paste(format(row, digits = 3), collapse = " "))
    row
  }, names(cases), cases))
}))
finish(table, table$converged)
