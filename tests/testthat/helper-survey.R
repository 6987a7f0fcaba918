# A stratified sample of clusters from 15 of the 16 areas of random_map(). Area A has one cluster,
# Area B has no case, and Area P has no sample.
survey_people <- function() {
  withr::local_seed(1)
  area <- c(1, rep(2:15, each = 4))
  clusters <- data.frame(name = factor(random_map()$name[area], random_map()$name),
                         cluster = seq_along(area), town = seq_along(area) %% 2 == 0,
                         risk = plogis(-1.5 + area / 10 + rnorm(length(area), sd = 0.5)))
  people <- clusters[rep(seq_along(area), each = 12), ]
  people$weight <- ifelse(people$town, 20, 50) * runif(nrow(people), 0.7, 1.3)
  people$ill <- rbinom(nrow(people), 1, people$risk * (people$name != "Area B"))
  people$height <- rnorm(nrow(people), 160 + 20 * people$risk, 8)
  people
}

survey_design <- function(people = survey_people(), strata = ~town) {
  skip_if_not_installed("survey")
  survey::svydesign(~cluster, strata = strata, weights = ~weight, data = people)
}

fit_direct <- function(direct, family = smnrf_survey(), ...) {
  smnrf_fit(estimate ~ 1, direct, family, graph = random_map(), area = "name", seed = 1, ...)
}
