# Counts for nine square areas in two regions, by three age groups and two sexes. The rows
# are shuffled.
strata_data <- function() {
  withr::local_seed(3)
  data <- expand.grid(area = 1:9, age = c("Under 40", "40.59", "60 and over"), sex = c("f", "m"),
                      stringsAsFactors = FALSE)[sample(54), ]
  old <- match(data$age, c("Under 40", "40.59", "60 and over"))
  data$people <- round(runif(54, 2000, 9000) * ifelse(data$area == 5, old^2, 1))
  data$region <- ifelse(data$area <= 3, "south", "north")
  data$y <- rpois(54, data$people * 4e-4 * 3^old * ifelse(data$area == 1, 2, 1))
  sf::st_sf(data, geometry = squares(3)[data$area])
}

fit_strata <- function(data = strata_data(), formula = y ~ age + sex + offset(log(people)), ...) {
  quick_fit(formula, data, area = "area", ...)
}

# Draws of each group's rate, worked out directly from the rows' rates. The result has a row for
# each draw, and a column for each group in order of first appearance. `weight` holds standard
# weights named by age group, or is NULL for crude rates.
direct <- function(fit, group, weight = NULL, rate = exp(as.matrix(fit, "eta")), data = fit$data) {
  crude <- function(rows) drop(rate[, rows, drop = FALSE] %*% proportions(data$people[rows]))
  vapply(unique(group), function(one) {
    if (is.null(weight)) crude(group == one) else
      drop(vapply(names(weight), function(age) crude(group == one & data$age == age), rate[, 1]) %*%
             proportions(weight))
  }, rate[, 1], USE.NAMES = FALSE)
}

us_weights <- c("Under 40" = 569682, "40.59" = 265139, "60 and over" = 165179)

quantiles <- function(draws, p) unname(apply(draws, 2, quantile, p))
