# Compares each family's sampling rate (least ESS per CPU second) with the Poisson family's, on
# Germany's 544 districts with default settings.
# Usage: Rscript bench/families.R [field]     where field is bym2 (the default), icar, leroux, ...
source("validation/maps.R")

field <- getExportedValue("smnrf", paste0("field_", c(commandArgs(TRUE), "bym2")[1]))()
map <- read_map("germany")

# The other families' data are simulated about the fitted log risks.
eta <- log(smnrf_estimates(fit_map(map, seed = 1))$estimate)
set.seed(1)
map$data <- transform(
  map$data,
  over = rnbinom(544, size = 20, mu = E * exp(eta)), trials = round(20 * E), se = 1 / sqrt(E),
  least = ifelse(y %in% 1:9, 1, y), most = ifelse(y %in% 1:9, 9, y),
  direct = rnorm(544, eta, 1 / sqrt(E)), measured = rnorm(544, eta, 0.2),
  cost = rgamma(544, 20, 20 / exp(eta)), share = rbeta(544, 60 * plogis(eta), 60 * plogis(-eta))
)
cases <- list(
  poisson = list(y ~ offset(log(E)), poisson()),
  "poisson, 1 to 9 hidden" = list(smnrf_interval(least, most) ~ offset(log(E)), poisson()),
  negbin = list(over ~ offset(log(E)), smnrf_negbin()),
  "binomial, logit" = list(cbind(y, trials - y) ~ 1, binomial()),
  "binomial, probit" = list(cbind(y, trials - y) ~ 1, binomial("probit")),
  "binomial, cloglog" = list(cbind(y, trials - y) ~ 1, binomial("cloglog")),
  "normal, known se" = list(direct ~ 1, smnrf_normal()),
  gaussian = list(measured ~ 1, gaussian()),
  gamma = list(cost ~ 1, Gamma("log")),
  beta = list(share ~ 1, smnrf_beta())
)

table <- do.call(rbind, Map(function(name, case) {
  runs <- vapply(1:3, function(seed) {
    fit <- suppressWarnings(
      fit_map(map, formula = case[[1]], family = case[[2]], field = field, seed = seed)
    )
    ess <- least_ess(fit)
    c(converged = summary(fit)$converged, cpu = fit$cpu, ess = ess, rate = ess / fit$cpu,
      sweeps = mean(fit$tuning$sweeps))
  }, numeric(5))
  data.frame(family = name, converged = sum(runs[1, ]), t(apply(runs[-1, ], 1, stats::median)))
}, names(cases), cases))
table$ratio <- table$rate / table$rate[1]
finish(table, table$converged == 3 & table$ratio >= 0.2)
