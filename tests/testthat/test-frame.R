frame_data <- withr::with_seed(1, {
  data <- data.frame(x = rnorm(600), sex = c("f", "m"), g = gl(30, 20), t = rep(1:5, 120),
                     people = runif(600, 10, 50))
  transform(data, y = rpois(600, people * exp(-1 + 0.4 * (sex == "m") + rnorm(30, sd = 0.5)[g] +
                                                 (0.2 + rnorm(30, sd = 0.3)[g]) * x)))
})
frame_formula <- y ~ sex + x + (x | g) + offset(log(people))
frame_fit <- smnrf_fit(frame_formula, frame_data, field = field_none(), chains = 2, draws = 500,
                       seed = 1) |> quietly()

test_that("the frame, the matrix, the terms and the family are those of glm()", {
  plain <- glm(y ~ sex + x + offset(log(people)), poisson(), frame_data)
  expect_equal(model.matrix(frame_fit), model.matrix(plain))
  expect_equal(model.frame(frame_fit), cbind(model.frame(plain), frame_data["g"]),
               ignore_attr = TRUE)
  expect_identical(labels(terms(frame_fit)), c("sex", "x"))
  expect_equal(family(frame_fit), poisson(), ignore_function_env = TRUE)
  walk <- quietly(update(frame_fit, y ~ rw2(t), family = smnrf_negbin(), draws = 20, warmup = 50))
  expect_identical(colnames(model.matrix(walk)), names(coef(walk)))
  expect_identical(family(walk)$linkinv(0), 1)
  expect_equal(posterior_epred_fit(frame_fit, newdata = frame_data[3:4, ]),
               sweep(predict(frame_fit, draws = TRUE)[, 3:4], 2, frame_data$people[3:4], "*"))
})

test_that("fixef(), ranef() and VarCorr() are near lme4's", {
  skip_if_not_installed("lme4")
  theirs <- lme4::glmer(frame_formula, frame_data, poisson())
  expect_equal(lme4::fixef(frame_fit), lme4::fixef(theirs), tolerance = 0.05)
  expect_equal(lme4::ranef(frame_fit)$g, lme4::ranef(theirs)$g, tolerance = 0.05,
               ignore_attr = "postVar")
  expect_equal(attr(lme4::VarCorr(frame_fit)$g, "stddev"), attr(lme4::VarCorr(theirs)$g, "stddev"),
               tolerance = 0.1)
  expect_equal(attr(lme4::VarCorr(frame_fit)$g, "correlation")[1, 2],
               median(as.matrix(frame_fit)[, "cor_g_x"]))
})

test_that("emmeans works from the draws of the coefficients", {
  skip_if_not_installed("emmeans")
  draws <- as.matrix(frame_fit)
  means <- emmeans::emmeans(frame_fit, ~sex, at = list(x = 1), offset = 0, type = "response")
  expect_equal(summary(means)$rate[2], exp(median(rowSums(draws[, 1:3]))))
  expect_equal(summary(emmeans::contrast(means, "revpairwise"))$ratio, exp(median(draws[, "sexm"])))
  at_mean <- summary(emmeans::emmeans(frame_fit, ~sex, at = list(x = 0)))$emmean[1]
  expect_equal(at_mean - median(draws[, 1]), mean(log(frame_data$people)), tolerance = 0.05)
})

short_fit <- function(formula, data = frame_data, ...) {
  quietly(smnrf_fit(formula, data, ..., field = field_none(), chains = 1, draws = 301, warmup = 150,
                    seed = 1))
}

means_of <- function(fit, ...) {
  summary(suppressMessages(emmeans::emmeans(fit, ..., offset = 0, type = "response")))
}

test_that("emmeans does not take a function around a count for a transformation", {
  skip_if_not_installed("emmeans")
  raw <- with(frame_data, tapply(y, sex, sum) / tapply(people, sex, sum))
  ranges <- short_fit(smnrf_interval(y, y) ~ sex + offset(log(people)))
  expect_equal(means_of(ranges, ~sex)$rate, as.vector(raw), tolerance = 0.01)
  binary <- short_fit(I(y > 12) ~ sex, family = binomial())
  expect_equal(means_of(binary, ~sex)$prob, as.vector(with(frame_data, tapply(y > 12, sex, mean))),
               tolerance = 0.02)
  logged <- short_fit(log(people) ~ sex, family = gaussian())
  expect_equal(means_of(logged, ~sex)$response,
               exp(as.vector(with(frame_data, tapply(log(people), sex, mean)))), tolerance = 0.01)
})

test_that("emmeans includes the shared curves, and averages over the rows with a response", {
  skip_if_not_installed("emmeans")
  data <- transform(frame_data, y = replace(y, x > 1, NA), band = cut(people, 3))
  fit <- short_fit(y ~ as.numeric(band) + s(x, k = 5) + rw2(t, by = sex) + sex, data,
                   family = smnrf_negbin())
  rows <- expand.grid(band = levels(data$band), t = 1:5, sex = "f", x = mean(data$x[data$x <= 1]))
  eta <- log(predict(fit, rows, draws = TRUE))
  expect_equal(means_of(fit, ~sex)$rate[1], exp(median(rowMeans(eta))))
  rows <- data.frame(band = levels(data$band)[2], t = 4, sex = c("f", "m"), x = -2)
  expect_equal(means_of(fit, ~sex, at = lapply(rows, unique))$rate, predict(fit, rows)$estimate)
  expect_output(print(means_of(frame_fit, ~sex)), "Held at zero: (x | g)", fixed = TRUE)
  expect_warning(emmeans::emmeans(frame_fit, ~sex, component = "zi"), "Ignored `component`")
})

test_that("the groups of the zeros are found, and levels are in the order of factor()", {
  data <- transform(frame_data, site = c("b", "Z", "a")[1 + t %% 3], y = y * (x < 1))[600:1, ]
  fit <- short_fit(y ~ (1 | site), data, family = smnrf_zeros(zero = ~ x + (1 | g)))
  effects <- nlme::ranef(fit)
  expect_match(attr(smnrf_effects(fit), "measure"), "counts alone, without its zeros")
  expect_named(effects, c("site", "zero_g"))
  expect_identical(row.names(effects$site), levels(factor(data$site)))
  expect_equal(effects$site["Z", 1], median(as.matrix(fit, "(1 | site)")[, "(1 | site)[Z]"]))
  expect_equal(model.frame(fit), data[c("y", "site", "x", "g")], ignore_attr = "terms")
  skip_if_not_installed("insight")
  expect_identical(insight::find_random(fit), list(random = "site", zero_inflated_random = "g"))
  expect_named(insight::get_parameters(fit, component = "zi"), c("zero_(Intercept)", "zero_x"))
})

test_that("the table of effects says what it measures", {
  expect_match(attr(smnrf_effects(frame_fit), "measure"),
               "ratios of rates, with 95% intervals. The intercept is the baseline rate per person")
})

test_that("dates, a precision formula and rows with no area are handled", {
  data <- transform(frame_data, day = as.Date("2020-01-01") + t, share = plogis(x))
  fit <- short_fit(share ~ sex + day, data, family = smnrf_beta(~t))
  rows <- data.frame(sex = c("f", "m"), day = as.Date("2020-01-04"))
  expect_equal(posterior_epred_fit(fit, rows), predict(fit, rows, draws = TRUE))
  expect_error(posterior_epred_fit(fit, draws = 302), "from 1 to 301")
  mapped <- quick_fit(y ~ x + offset(log(e)))
  expect_equal(model.matrix(mapped, data = data.frame(x = 2))[1, ], c("(Intercept)" = 1, x = 2))
  skip_if_not_installed("emmeans")
  expect_equal(means_of(fit, ~sex)$response, predict(fit, rows)$estimate)
})

test_that("a formula can use a function that another package has made generic", {
  mean <- Matrix::mean
  fit <- short_fit(y ~ I(x - mean(x)))
  expect_equal(unname(model.matrix(fit, data = frame_data[1:2, ])[, 2]),
               frame_data$x[1:2] - base::mean(frame_data$x))
})

test_that("insight finds the parts of a fit", {
  skip_if_not_installed("insight")
  expect_identical(insight::find_response(frame_fit), "y")
  expect_identical(insight::find_random(frame_fit), list(random = "g"))
  expect_identical(insight::find_predictors(frame_fit)$conditional[1:2], c("sex", "x"))
  expect_identical(insight::get_response(frame_fit), frame_data$y)
  expect_identical(insight::n_obs(frame_fit), 600L)
  expect_equal(as.matrix(insight::get_parameters(frame_fit)), as.matrix(frame_fit)[, 1:3])
  expect_equal(as.matrix(insight::get_parameters(frame_fit, effects = "random")),
               as.matrix(frame_fit, "(x | g)"))
  expect_equal(insight::get_parameters(frame_fit, summary = TRUE)$Estimate,
               unname(colMeans(as.matrix(frame_fit)[, 1:3])))
  expect_equal(insight::get_parameters(frame_fit, parameters = "sex", summary = TRUE,
                                       centrality = "median")$Estimate, coef(frame_fit)[["sexm"]])
  expect_identical(insight::get_random(frame_fit), frame_data["g"])
  expect_equal(insight::get_deviance(frame_fit),
               -2 * sum(dpois(frame_data$y, fitted(frame_fit), log = TRUE)), tolerance = 0.005)
  info <- insight::model_info(frame_fit)
  expect_true(info$is_poisson && info$is_mixed && info$is_bayesian && !info$is_linear)
  expect_identical(insight::link_inverse(frame_fit)(0), 1)
})
