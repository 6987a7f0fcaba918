# Smooths with several penalties: t2() and bs = "fs".

parts_data <- function() {
  with_seed(1, data.frame(x = runif(90), z = runif(90), w = runif(90, 1, 2), g = gl(3, 1, 90),
                          y = rnorm(90), area = 1:9))
}

fit_parts <- function(terms, data = parts_data(), ...) {
  fit_terms(reformulate(terms, "y"), data, family = gaussian(), field = field_none(), ...)
}

# The full design matrix of `rows`: a column for each coefficient, and for each effect of each term.
whole_design <- function(fit, rows) {
  do.call(cbind, c(list(rows$x), Map(function(term, loading) {
    t(term_sum(list(c(loading, list(draws = diag(term$size)))), seq_along(rows$area)))
  }, fit$terms, rows$terms)))
}

test_that("the parts span what mgcv's smooth does, in the fitted rows and in new ones", {
  data <- parts_data()
  new <- transform(data, x = rev(x) * 1.1, z = z^2)
  for (terms in c("t2(x, z, k = 4)", "0 + t2(x, z, k = 3)", "s(x, k = 4) + t2(x, z, k = 3)",
                  "t2(x, z, k = 4, bs = 'cc')", "t2(x, z, k = 3, by = w)",
                  "g + t2(x, z, k = 3, by = g)", "t2(x, g, k = 4, bs = c('cr', 're'))",
                  "s(x, g, bs = 'fs', k = 4)", "s(g, x, bs = 'fs', k = 4, xt = 'cr', by = w)")) {
    fit <- fit_parts(terms)
    ours <- rbind(whole_design(fit, own_rows(fit)), whole_design(fit, new_rows(fit, new)))
    theirs <- predict(mgcv::gam(reformulate(terms, "y"), data = data), rbind(data, new), "lpmatrix")
    expect_lt(max(abs(qr.resid(qr(ours), theirs)), abs(qr.resid(qr(theirs), ours))), 1e-8,
              label = terms)
  }
})

test_that("the effects are of the whole surface, or of each level's whole curve", {
  data <- parts_data()
  cases <- list(list("t2(x, z, k = 4)", data[order(data$x), ]),
                list("s(x, g, bs = 'fs', k = 4)", expand.grid(x = sort(data$x), g = gl(3, 1),
                                                              area = 1)))
  for (case in cases) {
    fit <- fit_parts(case[[1]])
    eta <- predict(fit, case[[2]], draws = TRUE) - as.matrix(fit)[, "(Intercept)"]
    expect_equal(smnrf_effects(fit, gsub("'", '"', case[[1]]))$estimate, apply(eta, 2, median),
                 ignore_attr = TRUE)
    expect_length(grep("^Term", utils::capture.output(print(fit))), 1)
    expect_s3_class(ggplot2::ggplot_build(plot(fit, "effects")), "ggplot_built")
  }
  expect_equal(as.matrix(fit, "s(x, g)"), eta, ignore_attr = TRUE)
  expect_no_warning(smnrf_effects(fit_parts("s(x, k = 4) + t2(x, z, k = 3)")))
})

test_that("a straight part that a factor of many levels spans is not added", {
  data <- expand.grid(age = c(0, 1, 1:19 * 5), year = 2001:2017, sex = 1:2, area = 1)
  data$y <- sin(seq_len(nrow(data)))
  fit <- fit_parts("ordered(age) + year + t2(age, year)", data)
  expect_length(grep("^t2", names(coef(fit))), 1)
})

test_that("a row reaches only its own level's nodes, and a new level is drawn from the prior", {
  sds <- c(sd_s_x_g_1 = 0.5, sd_s_x_g_2 = 1e-4, sd_s_x_g_3 = 1e-4)
  fit <- fit_parts("s(x, g, bs = 'fs', k = 5)", priors = lapply(sds, prior_fixed), draws = 1000)
  expect_equal(vapply(fit$terms, function(term) ncol(term$weight), 0), c(3, 1, 1),
               ignore_attr = TRUE)
  expect_message(rows <- new_rows(fit, transform(parts_data()[1:3, ], g = "new")), "the prior")
  expect_means(term_sum(draw_rows(fit, rows)$terms, 1:3)^2,
               0.25 * rowSums(fit$terms[[1]]$weight[1:3, ]^2))
})

test_that("what cannot be a smooth with parts says what to write", {
  expect_error(fit_parts("te(x, z, k = 4, np = FALSE)"), "`t2(x, z, k = 4)`", fixed = TRUE)
  expect_error(fit_parts("ti(x, z)"), "`t2(x, z)`", fixed = TRUE)
  expect_error(fit_parts("t2(x, g)"), "holds labels", class = "smnrf_error_data")
  expect_error(fit_parts("t2(x, z, k = 80)"), "The limit", class = "smnrf_error_data")
  expect_warning(fit_parts("s(x, area, bs = 'fs', k = 6)"), "factor(area)", fixed = TRUE)
})
