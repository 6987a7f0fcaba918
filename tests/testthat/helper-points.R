# Thirty sites in a 6 by 4 km box, in metres, with a beta response.
plots <- function() {
  withr::local_seed(1)
  data <- data.frame(east = 5e5 + runif(30, 0, 6000), north = 2e5 + runif(30, 0, 4000),
                     x = rnorm(30))
  mean <- plogis(0.5 * data$x + sin(data$east / 1500))
  data$y <- rbeta(30, 40 * mean, 40 * (1 - mean))
  data
}

plots_sf <- function() sf::st_as_sf(plots(), coords = c("east", "north"), crs = 32119)

fit_plots <- function(data = plots(), field = field_gp(coords = ~ east + north), formula = y ~ x,
                      family = smnrf_beta(), ...) {
  quick_fit(formula, data, family = family, field = field, graph = NULL, ...)
}
