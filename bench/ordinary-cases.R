# The cases of bench/ordinary. Each is a call that gives the arguments of smnrf_fit().
source("validation/maps.R")
source(shared("peers", "ordinary.R"))

on_map <- function(name, ...) c(read_map(name), list(...))
over_time <- function(name, ...) on_map(name, area = "area", time = "time", ...)

map_cases <- alist(
  scotland = on_map("scotland", field = field_bym2()),
  germany = on_map("germany", field = field_bym()),
  germany_leroux = on_map("germany", field = field_leroux()),
  germany_negbin = on_map("germany", family = "negbin"),
  glasgow_student = on_map("glasgow", field = field_bym2("student")),
  chile_slash = on_map("chile", field = field_bym2("slash")),
  nyc = on_map("nyc", field = field_bym2()),
  beta_grid = on_map("beta_grid", field = field_gp(coords = ~ sx + sy), family = smnrf_beta()),
  ohio = over_time("ohio"),
  glasgow_ar = over_time("glasgow_respiratory", field = field_ar()),
  germany4 = on_map("germany4", area = "area", outcome = "disease")
)

all_cases <- c(ordinary_cases, map_cases)

# Loads packages and runs one fit beforehand, so that no case's time includes loading them.
load_packages <- function() {
  for (name in c("sf", "mgcv", "Matrix")) loadNamespace(name)
  time_case("pastes", 1)
}

# Fits a case on one core. Returns its CPU seconds, its least ESS, and whether it converged.
time_case <- function(name, seed) {
  arguments <- eval(all_cases[[name]])
  time <- system.time(fit <- suppressMessages(suppressWarnings(
    do.call(smnrf_fit, c(arguments, seed = seed, cores = 1))
  )))
  c(cpu = sum(time[c("user.self", "sys.self")]), ess = least_ess(fit),
    converged = summary(fit)$converged)
}
