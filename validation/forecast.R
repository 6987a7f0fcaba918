# Forecasts Ohio's lung cancer deaths in 1986 to 1988 from the earlier years, and compares the
# forecasts with the observed deaths.
source("validation/maps.R")

map <- read_map("ohio")
later <- subset(map$data, time > 1985)
map$data <- subset(map$data, time <= 1985)

# The interval score of Gneiting and Raftery adds to the width a penalty for each miss.
score <- function(table) {
  miss <- pmax(table$lower - table$observed, table$observed - table$upper, 0)
  data.frame(coverage = mean(miss == 0), absolute_error = mean(abs(table$excess)),
             width = mean(table$upper - table$lower),
             interval_score = mean(table$upper - table$lower + 2 / 0.05 * miss))
}

scores <- lapply(c("rw1", "rw2"), function(trend) {
  fit <- fit_map(map, formula = y ~ offset(log(population)), area = "area", time = "time",
                 field = field_spacetime(trend = trend), seed = 1)
  print(suppressWarnings(smnrf_counts(fit, ~time, later)))
  data.frame(forecast = trend, score(suppressWarnings(smnrf_counts(fit, NULL, later))))
})

# The baseline forecast is that each county keeps its last year's rate, with Poisson noise.
last <- subset(map$data, time == 1985)
expected <- later$population * (last$y / last$population)[match(later$area, last$area)]
plain <- data.frame(lower = stats::qpois(0.025, expected), upper = stats::qpois(0.975, expected),
                    observed = later$y, excess = later$y - expected)
table <- rbind(do.call(rbind, scores), data.frame(forecast = "last year's rate", score(plain)))
finish(table, c(table$coverage[1:2] > 0.9, table$interval_score[1:2] < table$interval_score[3]))
