# Compares the elapsed time of a BYM2 fit with that of TMB's Laplace approximation.
# Usage: Rscript bench/laplace.R
source("validation/maps.R")

source <- file.path(tempdir(), "laplace.cpp")
stopifnot(file.copy("bench/laplace.cpp", source))
invisible(TMB::compile(source))
dyn.load(TMB::dynlib(sub("[.]cpp$", "", source)))

# Finds the mode of the hyperparameters with TMB, and returns each eta's mode and standard error.
approximate <- function(map, scaling) {
  edges <- as.data.frame(map$graph)
  start <- rep(log(sum(map$data$y) / sum(map$data$E)), map$graph$n)
  objective <- TMB::MakeADFun(
    list(y = map$data$y, exposure = map$data$E, from = edges$from - 1L, to = edges$to - 1L,
         scaling = scaling),
    list(log_sigma = -1, logit_phi = 0, eta = start, u = start), random = c("eta", "u"),
    DLL = "laplace", silent = TRUE
  )
  stopifnot(stats::nlminb(objective$par, objective$fn, objective$gr)$convergence == 0)
  summary(TMB::sdreport(objective), "random")[seq_along(start), ]
}

table <- do.call(rbind, lapply(c("germany", "nyc"), function(name) {
  map <- read_map(name)
  runs <- vapply(1:3, function(seed) {
    ours <- system.time(fit <- fit_map(map, priors = peer_priors, seed = seed))
    theirs <- system.time(found <- approximate(map, fit$notes$scaling))
    eta <- as.matrix(fit, "eta")
    error <- abs(found[, 1] - colMeans(eta)) / apply(eta, 2, stats::sd)
    c(smnrf = ours[["elapsed"]], tmb = theirs[["elapsed"]], mean_error = mean(error),
      largest_error = max(error))
  }, numeric(4))
  data.frame(map = name, t(apply(runs, 1, stats::median)))
}))
# A large error would mean that the two fit different models.
finish(table, table$mean_error < 0.5)
