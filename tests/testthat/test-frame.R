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

test_that("insight finds the parts of a fit", {
  skip_if_not_installed("insight")
  expect_identical(insight::find_response(frame_fit), "y")
  expect_identical(insight::find_random(frame_fit), list(random = "g"))
  expect_identical(insight::find_predictors(frame_fit)$conditional[1:2], c("sex", "x"))
  expect_identical(insight::get_response(frame_fit), frame_data$y)
  expect_identical(insight::n_obs(frame_fit), 600L)
  expect_equal(as.matrix(insight::get_parameters(frame_fit)), as.matrix(frame_fit)[, 1:3])
  info <- insight::model_info(frame_fit)
  expect_true(info$is_poisson && info$is_mixed && info$is_bayesian && !info$is_linear)
  expect_identical(insight::link_inverse(frame_fit)(0), 1)
})
