life_bounds <- c(0, 1, 5, seq(15, 85, 10))

life_labels <- c("<1", "1-4", paste0(seq(5, 75, 10), "-", seq(14, 84, 10)), "85+")

# Deaths by age group in four square areas, which lie in two regions. `...` gives any further
# columns to cross with the areas and ages. The rows are shuffled.
life_data <- function(..., bounds = life_bounds, seed = 1) {
  withr::local_seed(seed)
  data <- expand.grid(area = 1:4, age = bounds, ..., stringsAsFactors = FALSE)
  data <- data[sample(nrow(data)), ]
  rownames(data) <- NULL
  data$region <- ifelse(data$area <= 2, "south", "north")
  data$people <- round(runif(nrow(data), 2000, 9000))
  data$y <- rpois(nrow(data), data$people * (1e-3 + 8e-5 * exp(0.088 * data$age + data$area / 20)))
  data
}

with_labels <- function(data, labels = life_labels) {
  data$age <- labels[match(data$age, life_bounds)]
  data
}

fit_life <- function(data = life_data(), formula = y ~ factor(age) + offset(log(people)), ...) {
  quick_fit(formula, data, graph = sf::st_sf(area = 1:4, geometry = squares(2)), area = "area",
            chains = 1, cores = 1, ...)
}

# Relabels the age groups in a fit's data as `ages`, without fitting again. The draws stay valid,
# because the stored design matrix does not read that column again.
with_ages <- function(fit, ages) {
  fit$data$age <- ages[match(fit$data$age, life_bounds)]
  fit
}

# Life expectancy at the age `at`, from a life table worked as in textbooks, from the youngest age
# up. `m` holds the age groups' death rates, and `from` their lower bounds.
textbook_life <- function(m, from, at = 0) {
  closed <- seq_len(length(from) - 1)
  n <- diff(from)
  a <- ifelse(from[closed] == 0 & n == 1, 0.1, 0.5)
  q <- pmin(1, n * m[closed] / (1 + n * (1 - a) * m[closed]))
  l <- cumprod(c(1, 1 - q))
  lived <- c(n * (l[-1] + a * l[closed] * q), l[length(l)] / m[length(m)])
  sum(lived[from >= at]) / l[from == at]
}

# Draws of each group's life expectancy, worked out with textbook_life(). The result has a row for
# each draw, and a column for each group in order of first appearance. `rate` has a row for each
# draw, and a column for each row of `data`.
direct_life <- function(fit, group, at = 0, rate = exp(as.matrix(fit, "eta")), data = fit$data) {
  from <- sort(unique(data$age))
  years <- vapply(unique(stats::na.omit(group)), function(one) {
    m <- vapply(from, function(age) {
      rows <- which(group == one & data$age == age)
      share <- if (length(rows) == 1) 1 else proportions(data$people[rows])
      drop(rate[, rows, drop = FALSE] %*% share)
    }, rate[, 1])
    apply(matrix(m, nrow(rate)), 1, textbook_life, from, at)
  }, rate[, 1])
  unname(years)
}

life_columns <- c("raw", "estimate", "lower", "upper", "exceedance", "rank", "rank_lower",
                  "rank_upper")

life_numbers <- function(table) unname(as.matrix(list2DF(as.list(table)[life_columns])))
