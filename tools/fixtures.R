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
  summaries = small(quick_fit, y ~ x + offset(log(e)), mixed_data(2), area = "area",
                    field = field_bym2("slash"), control = smnrf_control(keep = "summaries")),
  gibbs = small(quick_fit, field = field_bym("student"), control = smnrf_control("gibbs")),
  prior = small(quick_fit, field = field_car(), priors = list(coef = prior_normal(0, 1)),
                control = smnrf_control(prior_only = TRUE)),
  normal = small(fit_mixed, real ~ x, smnrf_normal(), mixed_data(1), field = field_iid()),
  gaussian = small(fit_mixed, real ~ poly(x, 2), gaussian(), mixed_data(2)),
  gamma = small(fit_mixed, cost ~ x, Gamma("log"), mixed_data(1), field = field_icar()),
  terms = small(quick_fit, y ~ s(x, k = 4) + rw1(year) + svc(x) + (x | group) + offset(log(e)),
                transform(mixed_data(2), year = 1:3, group = c("a", "b")), area = "area"),
  time = small(fit_years, field = field_spacetime(cells = "student")),
  ar = small(fit_years, field = field_ar(), control = smnrf_control(keep = "summaries")),
  outcomes = small(fit_years, y ~ offset(log(e)), transform(year_data(), sex = c("f", "m")),
                   outcome = "sex", family = smnrf_zeros(zero = ~x)),
  tied = small(quick_fit, y ~ offset(log(people / 1000)), transform(island_counts(), people = e^3),
               family = smnrf_zeros(zero = ~ offset(x), hurdle = TRUE, tied = TRUE)),
  labels = small(fit_terms, y ~ rw2(month, period = 12) + s(z, bs = "cc", k = 4) + offset(log(e)),
                 transform(term_data(2), month = 3:8, year = c("2018/19", "2019/20", "2021/22")),
                 time = "year", knots = list(z = c(-2, 2))),
  vecchia = small(fit_plots, field = field_gp(coords = ~ east + north, neighbours = 5)),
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
