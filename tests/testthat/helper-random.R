# Models drawn at random, for the tests of what must hold for every model.

# A map of sixteen named squares. random_case() puts them in two regions, and gives them populations
# that differ thirtyfold.
random_map <- function() {
  sf::st_sf(name = paste("Area", LETTERS[1:16]), geometry = squares(4))
}

# The families to draw from. Each entry has the `left` side of the formula, the `family`, and a
# function to `simulate` the response from each row's true `rate`, which is about 0.002.
random_families <- function() {
  counts <- function(family, simulate = function(d) rpois(nrow(d), d$people * d$rate), left = "y") {
    list(left = left, family = family, simulate = simulate, exposed = TRUE, counted = TRUE)
  }
  shares <- function(family) {
    list(left = "cbind(y, people - y)", family = family, counted = TRUE,
         simulate = function(d) rbinom(nrow(d), d$people, d$rate))
  }
  measured <- function(family, simulate) list(left = "y", family = family, simulate = simulate)
  thinned <- function(d) rpois(nrow(d), d$people * d$rate) * (runif(nrow(d)) > 0.15)
  list(
    poisson = counts(poisson()),
    negbin = counts(smnrf_negbin(), function(d) rnbinom(nrow(d), 30, mu = d$people * d$rate)),
    ranges = counts(poisson(), left = "smnrf_interval(y * (y > 2), pmax(y, 2))"),
    inflated = counts(smnrf_zeros(zero = ~z), thinned),
    tied = counts(smnrf_zeros(hurdle = TRUE)),
    hurdle = counts(smnrf_zeros(hurdle = TRUE, tied = FALSE), thinned),
    logit = shares(binomial()),
    cloglog = shares(binomial("cloglog")),
    clusters = shares(smnrf_betabinomial()),
    survey = measured(smnrf_survey(~ people / 1.5), function(d) {
      rbinom(nrow(d), round(d$people / 1.5), d$rate) / round(d$people / 1.5)
    }),
    linked = measured(smnrf_normal(~ 3 * y * (1 - y) / sqrt(people), "logit"), function(d) {
      plogis(rnorm(nrow(d), qlogis(d$rate), 3 / sqrt(d$people)))
    }),
    normal = measured(smnrf_normal(~ 3 / sqrt(people)), function(d) {
      rnorm(nrow(d), log(d$rate), 3 / sqrt(d$people))
    }),
    gaussian = measured(gaussian(), function(d) rnorm(nrow(d), log(d$rate), 0.2)),
    gamma = measured(Gamma("log"), function(d) d$rate * rgamma(nrow(d), 30, 30)),
    beta = measured(smnrf_beta(~z, c(0, 100)), function(d) {
      100 * rbeta(nrow(d), 200 * plogis(log(100 * d$rate)), 200 * plogis(-log(100 * d$rate)))
    })
  )
}

# The fields to draw from. Each entry has a `field`, and says whether the model is fitted with a
# column of `time`s, of `outcome`s, or both.
random_fields <- function() {
  sites <- field_gp(coords = ~ east + north)
  list(
    list(field = field_bym2()), list(field = field_bym("slash")),
    list(field = field_icar("student", "edge")), list(field = field_leroux("student")),
    list(field = field_car(), outcome = TRUE), list(field = field_iid(), time = TRUE),
    list(field = field_none()), list(field = sites), list(field = sites, outcome = TRUE),
    list(field = field_spacetime(trend = "rw2"), time = TRUE),
    list(field = field_spacetime(interaction = "II", cells = "student"), time = TRUE),
    list(field = field_ar(), time = TRUE, outcome = TRUE)
  )
}

# Each model gets one term from each of these sets. The first set holds forms of the age effect, so
# every model adjusts for age.
random_terms <- list(
  c("age", "rw1(age)", "rw2(years)", "ar1(years)", "s(years, k = 3)", "as.numeric(age)",
    "age + rw1(age, by = name)", "rw2(years, by = region)", "ar1(years, by = clinic)"),
  c("svc(x)", "svc(x)", "I(x - mean(x))", "(x | clinic)", "svc(shift)", "t2(x, z, k = 3)"),
  c("s(z, k = 4)", "poly(z, 2)", "scale(z)", "(1 | clinic:region)", "(1 | clinic %in% region)",
    "s(z, k = 4, pc = 0)", "s(clinic, bs = 're')", "rw1(month, period = 12)",
    "rw2(month, period = 12, by = region)", "s(z, clinic, bs = 'fs', k = 4)")
)

# Some families have a second formula, for their zeros or their precision. Half of the time, one of
# these terms is added to that formula.
random_second_terms <- c("(1 | clinic)", "(x | clinic)", "(1 | region/name)", "s(x, k = 4)",
                         "rw2(years)", "ar1(years)", "rw1(month, period = 12)",
                         "rw2(years, by = region)", "t2(x, z, k = 3)",
                         "s(x, region, bs = 'fs', k = 4)")

with_random_second_term <- function(family) {
  name <- intersect(c("zero", "precision"), names(family))
  if (length(name) == 1 && runif(1) < 0.5) {
    added <- sample(random_second_terms, 1)
    family[[name]] <- reformulate(c(deparse1(family[[name]][[2]]), added), env = globalenv())
  }
  family
}

# A list of `count` cases, each a model with simulated data, which cycles through all the families
# and all the fields. The areas' true log rates have the standard deviation `spread`, and `size`
# multiplies their populations.
random_cases <- function(seed, count = max(12, length(families)), spread = 0.3, size = 1,
                         families = random_families()) {
  withr::local_seed(seed)
  in_turn <- function(x) rep_len(sample(x), count)
  Map(random_case, in_turn(names(families)), in_turn(random_fields()),
      in_turn(c("all", "summaries")), MoreArgs = list(families, spread, size))
}

random_case <- function(name, design, keep, families, spread, size) {
  family <- families[[name]]
  data <- expand.grid(area = 1:16, age = factor(c("0-39", "40-64", "65+")),
                      year = if (isTRUE(design$time)) 2011:2013 else 2011,
                      disease = c("lung", if (isTRUE(design$outcome)) "oral"),
                      stringsAsFactors = FALSE)
  step <- as.integer(data$age)
  data <- cbind(
    data, name = random_map()$name[data$area], region = ifelse(data$area > 8, "north", "south"),
    east = (data$area - 1) %% 4, north = (data$area - 1) %/% 4, years = c(20, 50, 80)[step],
    x = rnorm(16)[data$area], z = rnorm(nrow(data)), clinic = letters[1 + data$area %% 5],
    month = sample(3:20, nrow(data), TRUE),
    people = size * round(runif(48, 0.8, 1.2) * 300 * 30^(sample(0:15) / 15)),
    rate = 0.001 * 2^(step - 1) * exp(rnorm(16, sd = spread))[data$area]
  )
  data$shift <- ifelse(data$x > median(data$x), "night", "day")
  data$y <- family$simulate(data)
  fiscal <- isTRUE(design$time) && runif(1) < 0.5
  if (fiscal) data$year <- sprintf("%d/%d", data$year, data$year - 1999)
  terms <- sample(vapply(random_terms, sample, "", 1))
  on_points <- design$field$name == "gp"
  if (on_points) terms <- sub("svc[(](.*)[)]", "\\1", terms)
  family$family <- withr::with_preserve_seed(with_random_second_term(family$family))
  label <- paste(name, toString(second_formula(family$family)[2]), format(design$field),
                 toString(terms), keep, sep = "; ")
  c(family, design, list(data = data[sample(nrow(data)), names(data) != "area"], terms = terms,
                         keep = keep, on_points = on_points, label = label))
}

fit_case <- function(case, draws = 100, exposure = "people") {
  offset <- if (isTRUE(case$exposed)) sprintf("offset(log(%s))", exposure)
  formula <- stats::as.formula(paste(case$left, "~", paste(c(case$terms, offset), collapse = "+")))
  suppressMessages(suppressWarnings(classes = "smnrf_warning", smnrf_fit(
    formula, case$data, case$family, case$field, if (!case$on_points) random_map(), "name",
    chains = 2, draws = draws, warmup = 150, seed = 1, control = smnrf_control(keep = case$keep),
    time = if (isTRUE(case$time)) "year", outcome = if (isTRUE(case$outcome)) "disease"
  )))
}

ends <- c("estimate", "lower", "upper")

numbers <- function(table, columns = ends) unname(as.matrix(as.data.frame(table)[columns]))

quietly <- function(code) suppressMessages(suppressWarnings(code, classes = "smnrf_warning"))

# Extracts from a report's HTML the JSON data behind the interactive map and table.
explorer_data <- function(page) {
  jsonlite::fromJSON(sub("(?s).*id='explorer-data'>(.*?)</script>.*", "\\1", page, perl = TRUE))
}

report_text <- function(fit, ...) {
  skip_if_not_installed("rmarkdown")
  skip_if_not(rmarkdown::pandoc_available("2.0"))
  file <- smnrf_report(fit, withr::local_tempfile(fileext = ".html"), ...)
  paste(readLines(file, encoding = "UTF-8"), collapse = "\n")
}

squeezed <- function(text) trimws(gsub("\\s+", " ", text))
