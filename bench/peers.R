# Our rate beside those of nutpie, Stan and the paper's Gibbs sampler, in one run.
# Usage: Rscript bench/peers.R [case ...]
#
# The rate is the smallest bulk ESS over all parameters and eta, per CPU second. nutpie is installed
# into a Python environment in the user's cache, unless SMNRF_PYTHON names a Python that has it.
source("validation/maps.R")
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

find_python <- function() {
  home <- file.path(tools::R_user_dir("smnrf", "cache"), "nutpie")
  python <- Sys.getenv("SMNRF_PYTHON", file.path(home, "bin", "python"))
  if (!file.exists(python)) stopifnot(system2("python3", c("-m venv", shQuote(home))) == 0)
  if (system2(python, "-c 'import nutpie, pymc'", stderr = FALSE) != 0) {
    stopifnot(system2(python, "-m pip install --quiet 'nutpie[pymc]'") == 0)
  }
  python
}

run_nutpie <- function(name) {
  out <- tempfile()
  printed <- system2(find_python(), shQuote(c(shared("peers", "nutpie_baseline.py"), name, out)),
                     stdout = TRUE)
  stopifnot(is.null(attr(printed, "status")))
  draws <- readBin(out, "double", file.size(out) / 8)
  dim(draws) <- c(1000, 4, length(draws) / 4000)
  c(cpu = as.double(printed[length(printed)]), bulk = min(apply(draws, 3, posterior::ess_bulk)),
    tail = min(apply(draws, 3, posterior::ess_tail)))
}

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
