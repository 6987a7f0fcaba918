# Do default settings converge on few sites or areas, where the field competes to explain the same
# variation with a beta precision or excess zeros that have their own formula?
# Usage: Rscript validation/noise.R [seeds]
source("validation/maps.R")

seeds <- seq_len(as.integer(c(commandArgs(TRUE), 4)[1]))
grid <- transform(read_map("beta_grid")$data, high = x1 > 0.5)
sites <- list(strip = grid[1:100, ], square = grid[grid$sx <= 10 & grid$sy <= 10, ])

on_sites <- function(name, precision) {
  list(map = list(data = sites[[name]], formula = y ~ x1 + x2), name = name,
       family = smnrf_beta(precision), field = field_gp(coords = ~ sx + sy), noise = precision)
}
on_map <- function(name, family) {
  map <- read_map(name)
  map$data$share <- (map$data$y + 0.5) / (map$data$y + 0.5 + 3 * map$data$E)
  if (family$name == "beta") map$formula <- share ~ x
  list(map = map, name = name, family = family, field = field_bym2(), noise = ~x)
}
formulas <- c(~x1, ~ x1 + x2, ~ scale(x2), ~ I(100 * x1), ~ I(x1 / 100), ~high)
cases <- c(
  lapply(formulas, on_sites, name = "strip"), lapply(formulas, on_sites, name = "square"),
  lapply(c("scotland", "glasgow"), on_map, smnrf_beta(~x)),
  list(on_map("scotland", smnrf_zeros(poisson(), ~x)),
       on_map("scotland", smnrf_zeros(smnrf_negbin(), ~x)))
)

table <- do.call(rbind, lapply(cases, function(case) {
  runs <- vapply(seeds, function(seed) {
    fit <- suppressWarnings(
      fit_map(case$map, family = case$family, field = case$field, seed = seed)
    )
    c(summary(fit)$converged, least_ess(fit), fit$cpu)
  }, numeric(3))
  row <- data.frame(data = case$name, family = case$family$name, noise = format(case$noise),
                    converged = sum(runs[1, ]), ess = min(runs[2, ]), cpu = mean(runs[3, ]))
  message(paste(format(row, digits = 3), collapse = " "))
  row
}))
finish(table, table$converged == length(seeds))
