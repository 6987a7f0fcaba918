# Compares smnrf's sampling rate (least ESS per CPU second) with nutpie's, on models with
# one spatial field.
# Usage: Rscript bench/peers.R [case ...]
source("validation/maps.R")
source("bench/nutpie.R")

# The quick cases get more seeds or rounds, since a moment's load could decide their result.
cases <- list(
  scotland = list(field = field_bym2(), priors = peer_priors, seeds = 11),
  germany = list(field = field_bym(), seeds = 7, rounds = 9),
  nyc = list(field = field_bym2(), priors = peer_priors),
  beta_grid = list(field = field_gp(coords = ~ sx + sy), family = smnrf_beta(), seeds = 3,
                   priors = list(coef = prior_normal(0, 10)))
)
least <- c(scotland = 25, germany = 100, nyc = 110, beta_grid = 100)
chosen <- if (length(commandArgs(TRUE)) > 0) commandArgs(TRUE) else names(cases)

table <- do.call(rbind, lapply(chosen, function(name) {
  do.call(beside_nutpie, c(list(name, name, script = "nutpie_baseline.py"), cases[[name]]))
}))
finish(table, table$ratio >= least[chosen])
