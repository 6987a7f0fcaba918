binary_model <- function(field, priors = list(), trials = 1, gibbs = FALSE, ...) {
  data <- mixed_data(trials)
  row <- seq_len(nrow(data))
  data[c("y", "east", "g")] <- list(row %% 2, data$area, letters[(row + 8) %/% 9])
  graph <- if (field$name != "gp") islands()
  build_model(y ~ x, data, binomial(), field, graph, "area", priors, FALSE, gibbs = gibbs, ...)
}

test_that("with one trial an area, a vague default for a variance gives way to a proper one", {
  proper <- prior_pc_sd(3, 0.01)
  expect_message(model <- binary_model(field_gp(coords = ~east)), "No area",
                 class = "smnrf_message")
  expect_identical(model$priors$sigma2, proper)
  model <- quietly(binary_model(field_bym(), list(sigma2_v = prior_gamma(1, 1))))
  expect_identical(unname(model$priors[3:4]), list(proper, prior_gamma(1, 1)))
  expect_message(model <- binary_model(field_icar(), trials = 3, outcome = "g"), "sigma\\[a\\]")
  expect_identical(model$priors[["sigma[b]"]], proper)
  expect_no_message(model <- binary_model(field_icar(), trials = 4))
  expect_identical(model$priors$sigma2_u$name, "inv_gamma")
})

test_that("a prior whose tail is too heavy for such data gets a warning", {
  doubted <- function(field, ...) {
    found <- capture_warnings(suppressMessages(binary_model(field, ...)))
    any(grepl("improper", gsub("\\s+", " ", found)))
  }
  # The two coefficients have flat priors, so the posterior is proper only if the prior gives
  # sigma^2 a finite mean.
  expect_true(doubted(field_icar(), list(sigma2_u = prior_inv_gamma(1, 0.01))))
  expect_false(doubted(field_icar(), list(sigma2_u = prior_inv_gamma(1.5, 0.01))))
  expect_true(doubted(field_leroux(), list(sigma = prior_half_student(2, 1))))
  expect_false(doubted(field_leroux(), list(sigma = prior_half_student(3, 1))))
  expect_true(doubted(field_leroux(), list("sigma^2" = prior_half_student(1, 1))))
  expect_true(doubted(field_gp(coords = ~east), list(lambda = prior_half_normal(1))))
  expect_true(doubted(field_bym(), gibbs = TRUE))
  expect_false(doubted(field_leroux(), list(sigma = prior_half_student(1, 1),
                                            coef = prior_normal(0, 2))))
})

test_that("binary data on points converge with the default priors", {
  skip_on_cran()
  withr::local_seed(1)
  data <- data.frame(east = runif(80), north = runif(80))
  data$y <- rbinom(80, 1, plogis(3 * sin(5 * data$east)))
  expect_no_warning(fit <- suppressMessages(
    smnrf_fit(y ~ 1, data, binomial(), field_gp(coords = ~ east + north), seed = 1)
  ))
  expect_lt(quantile(as.matrix(fit)[, "sigma2"], 0.99), 50)
})

test_that("with no data, a half Student-t prior gives its own quartiles", {
  fit <- smnrf_fit(y ~ 1, island_counts(), field = field_leroux(), graph = islands(), seed = 1,
                   priors = list(coef = prior_normal(0, 1), sigma = prior_half_student(3, 2)),
                   control = smnrf_control(prior_only = TRUE))
  expect_means(outer(as.matrix(fit)[, "sigma"], 2 * qt(0.5 + 1:3 / 8, 3), "<"), 1:3 / 4)
})

test_that("a response of two words is refused, with how to name the success", {
  data <- transform(island_counts(), test = rep_len(c("pos", "neg"), 9))
  expect_error(quick_fit(test ~ 1, data, family = binomial()), "test == \"pos\"",
               class = "smnrf_error_data")
  expect_s3_class(quietly(quick_fit(test == "pos" ~ 1, data, family = binomial())), "smnrf_fit")
})
