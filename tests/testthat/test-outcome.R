# year_data() for three diseases. Oral cancer has no rows for the areas 2 and 9.
disease_data <- function() {
  withr::local_seed(5)
  data <- merge(year_data(), data.frame(disease = c("oral", "lung", "larynx")))
  data <- data[data$disease != "oral" | !data$area %in% c(2, 9), ]
  data$y <- rpois(nrow(data), data$y * c(oral = 0.3, lung = 3, larynx = 1)[data$disease])
  data$real <- data$real + rnorm(nrow(data), sd = 0.3)
  data
}

fit_diseases <- function(formula = y ~ offset(log(e)), data = disease_data(), ...) {
  quick_fit(formula, data, area = "area", outcome = "disease", ...)
}

test_that("several outcomes match dense algebra on both routes, over time and in forecasts", {
  data <- disease_data()
  new <- expand.grid(area = c(2, 7), year = c(2003, 2007), disease = c("oral", "lung"))
  rows <- rbind(data[names(new)], new)
  k <- match(rows$disease, c("larynx", "lung", "oral"))
  between <- tcrossprod(c(0.2, 0.3, 0.4)) * matrix(c(1, 0.5, -0.3, 0.5, 1, 0.4, -0.3, 0.4, 1), 3)
  values <- list("sigma[larynx]" = 0.2, "sigma[lung]" = 0.3, "sigma[oral]" = 0.4, phi = 0.6,
                 "cor[larynx,lung]" = 0.5, "cor[larynx,oral]" = -0.3, "cor[lung,oral]" = 0.4)
  space <- (0.6 * island_covariance() + 0.4 * diag(9))[rows$area, rows$area]
  series <- tcrossprod(outer(1:7, 1:7, function(t, s) (t >= s) * 0.7^abs(t - s)))
  seen <- seq_len(nrow(data))
  for (timed in c(FALSE, TRUE)) {
    prior <- between[k, k] * space *
      (if (timed) series[rows$year - 2000, rows$year - 2000] else 1) +
      4 * tcrossprod(cbind(1, k == 2, k == 3))
    gain <- prior[, seen] %*% solve(prior[seen, seen] + diag(data$se^2))
    posterior <- prior - gain %*% prior[seen, ]
    priors <-
      c(lapply(c(values, if (timed) list(ar = 0.7)), prior_fixed), list(coef = prior_normal(0, 2)))
    for (route in c("modes", "joint")) {
      fit <- smnrf_fit(real ~ 1, data, smnrf_normal(), if (timed) field_ar(field_bym2()), islands(),
                       "area", priors, seed = 1, control = by_route(route),
                       time = if (timed) "year",
                       outcome = "disease")
      eta <- sweep(predict(fit, rows, draws = TRUE), 2, gain %*% data$real)
      last <- ncol(eta)
      expect_means(cbind(eta, eta^2, eta[, -last] * eta[, last]),
                   c(0 * k, diag(posterior), posterior[-last, last]))
    }
  }
})

test_that("the parameters are named by outcome, and priors can name them all", {
  fit <- fit_diseases(priors = list("sigma^2" = prior_inv_gamma(3, 0.2), cor = prior_lkj(2),
                                    "sigma[oral]" = prior_half_normal(1)))
  expect_setequal(colnames(as.matrix(fit)), c(
    "(Intercept)", "diseaselung", "diseaseoral", "phi", "sigma[larynx]", "sigma[lung]",
    "sigma[oral]",
    "cor[larynx,lung]", "cor[larynx,oral]", "cor[lung,oral]"
  ))
  expect_equal(unname(prior_kinds(fit$priors[c("sigma[lung]", "sigma[oral]")])),
               c("inv_gamma", "half_normal"))
  expect_identical(suppressWarnings(update(fit))$samples, fit$samples)
  expect_equal(colnames(as.matrix(fit, "field"))[4], "field[2,larynx]")
  expect_true(is_on_square(fit_diseases(field = field_icar())$priors[["sigma[lung]"]]))
  numbered <- transform(disease_data(), disease = match(disease, c("larynx", "lung", "oral")))
  expect_equal(as.matrix(fit_diseases(data = numbered), "eta"), as.matrix(fit_diseases(), "eta"))
})

test_that("results go by outcome", {
  data <- disease_data()
  data <- sf::st_sf(data, geometry = squares(3)[data$area])
  for (keep in c("all", "summaries")) {
    fit <- fit_diseases(data = data, time = "year", control = smnrf_control(keep = keep))
    expect_equal(sum(smnrf_criteria(fit, "outcome")$waic), smnrf_criteria(fit)$waic)
    expect_equal(subset(smnrf_check(fit), check == "zeros")$outcome, c("larynx", "lung", "oral"))
    expect_warning(rates <- smnrf_rates(fit), "ranks and flags leave out")
    lung <- rates[rates$disease == "lung" & rates$year == 2004, ]
    expect_lte(max(lung$rank_upper), 9)
    drawn <- plot(fit, outcome = "lung", time = 2004)$data
    expect_equal(drawn$value, lung$estimate[match(unique(data$area), lung$area)])
    areas <- summary(fit, areas = TRUE)$areas
    expect_equal(paste(data$disease, data$area)[areas$row], paste(areas$outcome, areas$area))
    for (what in c("estimate", "trend", "change", "field", "boundaries", "correlations")) {
      expect_s3_class(ggplot2::ggplot_build(quietly(plot(fit, what))), "ggplot_built")
    }
  }
  expect_equal(plot(fit, "correlations")$data$estimate[3],
               median(as.matrix(fit)[, "cor[lung,oral]"]))
  added <- quietly(smnrf_rates(fit, standard = ~disease))
  expect_named(sf::st_drop_geometry(added)[1:3], c("area", "year", "raw"))
  expect_equal(sort(plot(fit, standard = ~disease, time = 2001)$data$value),
               sort(added$estimate[added$year == 2001]))
})

test_that("what several outcomes cannot serve is refused", {
  data <- disease_data()
  calls <- alist(
    fit_diseases(data = subset(data, disease == "lung")),
    fit_diseases(data = transform(data, y = y * (disease != "oral"))),
    fit_diseases(data = transform(data, disease = seq_along(y))),
    fit_diseases(field = field_bym()), fit_diseases(field = field_leroux("student")),
    fit_diseases(field = field_spacetime(), time = "year"),
    fit_diseases(priors = list("cor[lung,oral]" = prior_fixed(0))),
    predict(fit_diseases(), data.frame(area = 1, disease = "skin")),
    plot(fit_diseases(), outcome = "x")
  )
  message_of <- function(call) tryCatch(eval(call), smnrf_error = conditionMessage)
  expect_snapshot(writeLines(vapply(calls, message_of, "")))
})

test_that("outcomes on points match dense algebra, at new sites and in forecasts", {
  withr::local_seed(3)
  sites <- data.frame(east = runif(9), north = runif(9))
  all <- merge(sites, expand.grid(kind = c("a", "b"), year = 1:3))
  all <- transform(all, real = rnorm(nrow(all)), se = runif(nrow(all), 0.3, 0.6))
  values <- list("sigma[a]" = 0.5, "sigma[b]" = 0.9, "cor[a,b]" = -0.6, decay = 2)
  series <- tcrossprod(outer(1:3, 1:3, function(t, s) (t >= s) * 0.7^abs(t - s)))
  for (timed in c(FALSE, TRUE)) {
    rows <- all[timed | all$year == 1, ]
    seen <- which(if (timed) rows$year < 3 else rows$east != sites$east[9])[-1]
    k <- as.integer(rows$kind)
    prior <- matrix(c(0.25, -0.27, -0.27, 0.81), 2)[k, k] * series[rows$year, rows$year] *
      exp(-2 * as.matrix(dist(rows[1:2]))) + 4 * tcrossprod(cbind(1, k == 2))
    gain <- prior[, seen] %*% solve(prior[seen, seen] + diag(rows$se[seen]^2))
    posterior <- prior - gain %*% prior[seen, ]
    field <- field_gp(coords = ~ east + north)
    priors <- lapply(c(values, if (timed) list(ar = 0.7)), prior_fixed)
    fit <- smnrf_fit(real ~ 1, rows[seen, ], smnrf_normal(), if (timed) field_ar(field) else field,
                     priors = c(priors, list(coef = prior_normal(0, 2))), seed = 1,
                     time = if (timed) "year", outcome = "kind")
    eta <- sweep(predict(fit, rows, draws = TRUE), 2, gain %*% rows$real[seen])
    last <- ncol(eta)
    expect_means(cbind(eta, eta^2, eta[, -last] * eta[, last]),
                 c(0 * k, diag(posterior), posterior[-last, last]))
    expect_s3_class(ggplot2::ggplot_build(plot(fit)), "ggplot_built")
    expect_error(predict(fit, grid = 5), "cannot use `grid`", class = "smnrf_error_argument")
  }
  free <- quick_fit(real ~ 1, sf::st_as_sf(all, coords = 1:2), graph = NULL, outcome = "kind",
                    family = smnrf_normal())
  expect_true(all(c("sigma[a]", "cor[a,b]", "decay") %in% colnames(as.matrix(free))))
  expect_equal(nrow(smnrf_criteria(free, "outcome")), 2)
})
