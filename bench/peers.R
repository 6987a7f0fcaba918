# Our rate beside those of nutpie, Stan and the paper's Gibbs sampler, in one run.
# Usage: Rscript bench/peers.R [case ...]
#
# The rate is the smallest bulk ESS over all parameters and eta, per CPU second.
source("validation/maps.R")
source("bench/nutpie.R")
stan <- new.env()
source(shared("peers", "stan.R"), stan)

cases <- list(
  germany = list(field = field_bym(), least = 60),
  scotland = list(field = field_bym2(), priors = peer_priors, least = 30),
  nyc = list(field = field_bym2(), priors = peer_priors, least = 100),
  beta_grid = list(field = field_gp(coords = ~ sx + sy), family = smnrf_beta(),
                   priors = list(coef = prior_normal(0, 10)), least = 100)
)
chosen <- if (length(commandArgs(TRUE)) > 0) commandArgs(TRUE) else names(cases)

run_stan <- function(name) {
  run <- suppressWarnings(stan$stan_baseline(name, shared()))
  draws <- as.array(run$fit, pars = c("beta", "h1", "h2", "eta"))
  c(cpu = run$cpu, bulk = run$ess, tail = min(apply(draws, 3, posterior::ess_tail)))
}

# The run with the median rate, of several seeds.
run_smnrf <- function(name, seeds = 1:5, ...) {
  map <- read_map(name)
  runs <- vapply(seeds, function(seed) {
    model <- cases[[name]][names(cases[[name]]) != "least"]
    fit <- do.call(fit_map, c(list(map, seed = seed, cores = 1, ...), model))
    stopifnot(summary(fit)$converged)
    c(cpu = fit$cpu, bulk = min(fit$diagnostics$ess_bulk), tail = min(fit$diagnostics$ess_tail))
  }, numeric(3))
  runs[, order(runs["bulk", ] / runs["cpu", ])[(length(seeds) + 1) / 2]]
}

table <- do.call(rbind, lapply(chosen, function(name) {
  runs <- rbind(
    smnrf = run_smnrf(name), nutpie = run_nutpie(name),
    stan = if (name != "beta_grid") run_stan(name),
    # It fits BYM only, and needs this thinning to converge.
    gibbs = if (name == "germany") {
      run_smnrf(name, 1, warmup = 10000, thin = 150, control = smnrf_control("gibbs"))
    }
  )
  runs <- data.frame(case = name, sampler = rownames(runs), runs)
  runs$rate <- runs$bulk / runs$cpu
  runs$ratio <- runs$rate / runs$rate[2]
  runs
}))
ours <- table[table$sampler == "smnrf", ]
finish(table, ours$ratio >= vapply(cases[ours$case], `[[`, 0, "least"))
