# Estimates life expectancy in Bavaria's districts. The part `bavaria` compares the estimates with
# the published range, and the part `thinned` scores estimates from a twentieth of the data.
# Usage: Rscript validation/life.R [bavaria | thinned] [years=17] [replicates=5] [draws=1000]
#                                  [sex=female]
# `years` keeps only that many of the last years, for a quick trial. Without `sex`, each sex is
# fitted in turn.
source("validation/maps.R")

arguments <- commandArgs(TRUE)
option <- function(name, default) {
  given <- sub(".*=", "", arguments[startsWith(arguments, paste0(name, "="))])
  if (length(given) > 0) utils::type.convert(given, as.is = TRUE) else default
}
parts <- arguments[!grepl("=", arguments)]
if (length(parts) == 0) parts <- c("bavaria", "thinned")
stopifnot(parts %in% c("bavaria", "thinned"),
          sub("=.*", "", setdiff(arguments, parts)) %in% c("years", "replicates", "draws", "sex"))
sexes <- option("sex", c("female", "male"))

bavaria <- read_map("bavaria")
last_year <- 2017

rows_of <- function(sex) {
  data <- bavaria$data
  data <- data[data$sex == sex & data$year > last_year - option("years", 17), ]
  data$age <- ordered(data$age)
  data
}

fit_deaths <- function(data, seed) {
  formula <- deaths ~ age + rw1(age, by = area) + rw1(year, by = age) + offset(log(exposure))
  fit_map(list(data = data, graph = bavaria$graph), formula = formula, area = "area", time = "year",
          draws = option("draws", 1000), seed = seed, cores = 1)
}

# The last year's table, in the order of the areas.
last_life <- function(fit) {
  life <- smnrf_life_expectancy(fit, subset = ~ year == last_year)
  life[order(life$area), ]
}

# A raw life table's `estimate` at birth and its `variance`, computed with none of smnrf's
# code. The variance is Chiang's, in which the open age group adds nothing. `with_open` is
# the variance with Silcocks, Jenner and Reza's (2001) term for that group. All three are
# NA if the open group has no deaths.
chiang <- function(deaths, exposure, bounds) {
  last <- length(bounds)
  if (deaths[last] == 0) {
    return(c(estimate = NA, variance = NA, with_open = NA))
  }
  m <- deaths / exposure
  n <- diff(bounds)
  a <- c(0.1, rep(0.5, last - 2))
  q <- pmin(1, n * m[-last] / (1 + n * (1 - a) * m[-last]))
  alive <- cumprod(c(1, 1 - q))
  lived <- c(n * (alive[-1] + a * alive[-last] * q), alive[last] / m[last])
  remaining <- ifelse(alive > 0, rev(cumsum(rev(lived))) / alive, 0)
  q_variance <- q^2 * (1 - q) / pmax(deaths[-last], 1)
  variance <- sum((alive[-last] * ((1 - a) * n + remaining[-1]))^2 * q_variance)
  c(estimate = remaining[1], variance = variance,
    with_open = variance + lived[last]^2 / deaths[last])
}

# The result of chiang() for each area, from its deaths and exposures summed over the last `years`.
# The open age group starts at the age `open`.
raw_life <- function(data, years = 1, open = 95) {
  data <- data[data$year > last_year - years, ]
  age <- pmin(as.double(as.character(data$age)), open)
  deaths <- unname(tapply(data$deaths, list(data$area, age), sum))
  exposure <- unname(tapply(data$exposure, list(data$area, age), sum))
  tables <- lapply(seq_len(nrow(deaths)), function(k) {
    chiang(deaths[k, ], exposure[k, ], sort(unique(age)))
  })
  as.data.frame(do.call(rbind, tables))
}

# The lowest and highest life expectancies that the data's authors published. Their
# age-period-cohort model differs from the model here.
published <- list(female = c(82.5, 85.0), male = c(77.2, 81.9))

beside_published <- function(sex) {
  data <- rows_of(sex)
  fit <- fit_deaths(data, seed = 1)
  life <- last_life(fit)
  data.frame(
    sex, lowest = min(life$estimate), published_lowest = published[[sex]][1],
    highest = max(life$estimate), published_highest = published[[sex]][2],
    raw_lowest = min(life$raw), raw_highest = max(life$raw),
    width = stats::median(life$upper - life$lower),
    raw_gap = max(abs(life$raw - raw_life(data)$estimate)), cpu = fit$cpu, ess = least_ess(fit)
  )
}

# Each death is kept with a probability of a twentieth. Given the true rates, the deaths that are
# kept and those that are held out are then independent Poisson counts.
#
# The reference is the raw life table of the nineteen twentieths that are held out. It uses no
# model, so it favours no method of smoothing, and it shares no death with the estimates that it
# judges. It is noisy, but its error is independent and has a known variance. The scores are:
#
#   rmse       the root of the mean squared difference, after that variance is subtracted;
#   coverage   how often the interval, widened for that variance, contains the reference;
#   unwidened  how often the interval as it stands contains the reference (somewhat too low).
#
# The columns that start with `full` compare with the raw life table of all the deaths, and make no
# allowance for its noise. `missing` is the share of areas with no estimate, which the other columns
# leave out. Those areas tend to be the smallest, so leaving them out flatters a raw life table.
kept_share <- 1 / 20

score <- function(method, found, held_out, full) {
  error <- found$estimate - held_out$estimate
  noise <- stats::qnorm(0.975)^2 * held_out$with_open
  below <- sqrt((found$estimate - found$lower)^2 + noise)
  above <- sqrt((found$upper - found$estimate)^2 + noise)
  holds <- function(x) found$lower <= x & x <= found$upper
  data.frame(method, error, squared = error^2 - held_out$with_open,
             covered = error <= below & -error <= above, unwidened = holds(held_out$estimate),
             width = found$upper - found$lower, full_error = found$estimate - full$estimate,
             full_covered = holds(full$estimate), noise = held_out$with_open)
}

normal_interval <- function(estimate, variance) {
  reach <- stats::qnorm(0.975) * sqrt(variance)
  data.frame(estimate, lower = estimate - reach, upper = estimate + reach)
}

thin_once <- function(data, replicate) {
  set.seed(replicate)
  thin <- rest <- data
  thin$deaths <- stats::rbinom(nrow(data), data$deaths, kept_share)
  thin$exposure <- data$exposure * kept_share
  rest$deaths <- data$deaths - thin$deaths
  rest$exposure <- data$exposure - thin$exposure
  raw <- raw_life(thin)
  # For small places, agencies start the open age group earlier, and pool several years at the price
  # of a lag. Both practices are scored too.
  early <- raw_life(thin, open = 85)
  pooled <- raw_life(thin, years = 5, open = 85)
  methods <- list(
    smnrf = last_life(fit_deaths(thin, replicate)),
    "raw, Chiang" = normal_interval(raw$estimate, raw$variance),
    "raw, 85+" = normal_interval(early$estimate, early$with_open),
    "raw, 85+, up to five years" = normal_interval(pooled$estimate, pooled$with_open)
  )
  scores <- Map(score, names(methods), methods, list(raw_life(rest)), list(raw_life(data)))
  do.call(rbind, scores)
}

thinned <- function(sex) {
  scores <- do.call(rbind, lapply(seq_len(option("replicates", 5)), thin_once, data = rows_of(sex)))
  do.call(rbind, lapply(split(scores, factor(scores$method, unique(scores$method))), function(all) {
    x <- all[!is.na(all$error), ]
    data.frame(sex, method = x$method[1], missing = mean(is.na(all$error)), bias = mean(x$error),
               rmse = sqrt(max(0, mean(x$squared))), coverage = mean(x$covered),
               unwidened = mean(x$unwidened), width = stats::median(x$width),
               full_rmse = sqrt(mean(x$full_error^2)), full_coverage = mean(x$full_covered),
               reference_se = sqrt(mean(x$noise)))
  }))
}

options(width = 200, warn = 1)
passed <- TRUE
if ("bavaria" %in% parts) {
  table <- do.call(rbind, lapply(sexes, beside_published))
  print(table, digits = 4, row.names = FALSE)
  gaps <- c(table$lowest - table$published_lowest, table$highest - table$published_highest)
  passed <- c(passed, table$raw_gap < 1e-8, abs(gaps) < 1)
}
if ("thinned" %in% parts) {
  table <- do.call(rbind, lapply(sexes, thinned))
  print(table, digits = 3, row.names = FALSE)
  ours <- table[table$method == "smnrf", ]
  passed <- c(passed, ours$rmse < table$rmse[table$method == "raw, Chiang"], ours$coverage > 0.85)
}
finish(NULL, passed)
