# Saves small fits and a graph in the current formats, for the test that later versions still open
# them. Run it once for each new format, and keep the older files.  Usage: Rscript tools/fixtures.R
library(testthat)
library(smnrf)
invisible(source_test_helpers("tests/testthat", globalenv()))

map <- sf::st_sf(island_counts(), name = letters[1:9], geometry = squares(3))
small <- function(fit, ...) fit(..., chains = 2, draws = 20)
fits <- list(
  polygons = small(quick_fit, y ~ x + offset(log(e)), map, area = "name"),
  global = small(quick_fit, field = field_bym("slash")),
  area = small(quick_fit, field = field_leroux("student"), family = smnrf_negbin()),
  edge = small(quick_fit, field = field_icar("student", "edge")),
  ranges = small(quick_fit, smnrf_interval(y, y + 1, 40) ~ x, family = binomial(),
                 field = field_none()),
  points = small(fit_plots, plots_sf(), NULL, family = smnrf_beta(~x))
)
saved <- list(
  fits = fits,
  estimates = lapply(fits, function(fit) smnrf_estimates(fit)$estimate),
  graph = smnrf_graph(map, id = "name"),
  edges = as.data.frame(smnrf_graph(map, id = "name"))
)
dir.create("tests/testthat/saved", showWarnings = FALSE)
saveRDS(saved, sprintf("tests/testthat/saved/format-%d.rds", fits[[1]]$format), compress = "xz")
