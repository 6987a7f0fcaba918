# The calls that must work on a saved fit. Calls named `data` need a fit to data, and not to the
# prior alone. Calls named `draws` need the draws of the areas' effects.
every_call <- alist(
  print(fit), print(summary(fit, areas = TRUE)), smnrf::smnrf_estimates(fit), predict(fit),
  coef(fit), vcov(fit), confint(fit), fitted(fit), residuals(fit), nobs(fit), formula(fit),
  as.matrix(fit), coda::gelman.diag(fit, multivariate = FALSE), coda::HPDinterval(fit),
  ggplot2::ggplot_build(plot(fit)), plot(fit, "trace"), plot(fit, "prior"), plot(fit, "graph"),
  smnrf::smnrf_vif(fit), update(fit),
  data = logLik(fit), data = smnrf::smnrf_criteria(fit), data = smnrf::smnrf_check(fit),
  draws = coda::as.mcmc.list(fit, "eta"), draws = as.matrix(fit, "field"), draws = simulate(fit),
  predict(fit, fit$data), draws = predict(fit, fit$data, draws = TRUE),
  smnrf::smnrf_rates(fit), ggplot2::ggplot_build(plot(fit, "intervals"))
)
suggested_calls <- alist(
  generics = generics::tidy(fit), generics = generics::augment(fit),
  posterior = posterior::as_draws_df(fit)
)

# Tries every call on every fit in `file`, and is run in a new R process that has loaded nothing.
# Returns each call's error class, or "" if the call worked.
try_every_method <- function(file, calls, suggested) {
  saved <- readRDS(file)
  loadNamespace("smnrf")
  grDevices::pdf(NULL)
  installed <- vapply(names(suggested), function(name) system.file(package = name) != "", NA)
  calls <- c(calls, suggested[installed])
  lapply(saved$fits, function(fit) {
    vapply(calls, function(call) {
      tryCatch(if (is.null(eval(call, list(fit = fit), globalenv()))) "no result" else "",
               error = function(e) class(e)[1])
    }, "")
  })
}

saved_files <- function() normalizePath(dir(test_path("saved"), full.names = TRUE))

test_that("fits and graphs saved in every format still give their results", {
  expect_true(sprintf("format-%d.rds", fit_format) %in% basename(saved_files()))
  for (saved in lapply(saved_files(), readRDS)) {
    expect_identical(as.data.frame(smnrf_graph(saved$graph)), saved$edges)
    for (name in names(saved$fits)) {
      fit <- saved$fits[[name]]
      expect_equal(smnrf_estimates(fit)$estimate, saved$estimates[[name]])
      # Fits of format 1 had another default prior for the beta family's coefficients, so those
      # priors are not compared.
      kept <- setdiff(names(fit$priors), if (fit$family$name == "beta") colnames(fit$design$x))
      expect_identical(suppressWarnings(update(fit))$priors[kept], fit$priors[kept])
    }
  }
})

test_that("every method works on a saved fit in a new process", {
  skip_if_not_installed("callr")
  for (file in saved_files()) {
    outcomes <- callr::r(try_every_method, list(file, every_call, suggested_calls))
    for (name in names(outcomes)) {
      expected <- replace(outcomes[[name]], TRUE, "")
      expected[name == "prior" & names(expected) == "data"] <- "smnrf_error_argument"
      lost <- name == "summaries" && basename(file) == "format-1.rds"
      expected[lost & names(expected) == "draws"] <- "smnrf_error_discarded"
      expect_identical(outcomes[[name]], expected, label = name)
    }
  }
})

test_that("a fit from a newer format is refused by every method, with the remedy", {
  fit <- quick_fit()
  fit[c("format", "version")] <- list(fit_format + 1L, "99.0")
  methods <- list(print, summary, plot, predict, coef, vcov, confint, fitted, residuals, simulate,
                  nobs, logLik, formula, update, as.matrix, coda::as.mcmc.list, coda::HPDinterval,
                  smnrf_estimates, smnrf_criteria, smnrf_compare, smnrf_check, smnrf_moran,
                  smnrf_outliers, smnrf_step, smnrf_vif)
  for (method in methods) expect_error(method(fit), "99.0.*Update smnrf", class = "smnrf_error")
})

test_that("migration from format 1 puts raw values on the scale of the estimates", {
  fit <- quick_fit(cbind(y, 40 - y) ~ offset(x), family = binomial())
  old <- fit
  old$response[c("raw", "overall")] <- list(island_counts()$y / 40, 76 / 360)
  old[c("format", "exposure", "matched")] <- list(1L, NULL, NULL)
  expect_equal(smnrf_estimates(old), smnrf_estimates(fit))
})

test_that("a hurdle that was saved in format 2 stays untied", {
  data <- transform(island_counts(), e = e * c(1, 1, 20))
  fit <- quick_fit(data = data, family = smnrf_zeros(hurdle = TRUE, tied = FALSE))
  old <- fit
  old$family[c("tied", "may_tie", "is_tied")] <- NULL
  old$exposure$unit <- NULL
  old$format <- 2L
  expect_equal(smnrf_rates(old), smnrf_rates(fit))
  expect_warning(again <- suppressWarnings(update(old), classes = "smnrf_warning_convergence"),
                 "tied = TRUE", class = "smnrf_warning_model")
  expect_identical(again$samples, fit$samples)
})

test_that("saved fits predict their own rows in any order", {
  for (fit in unlist(lapply(saved_files(), function(file) readRDS(file)$fits), recursive = FALSE)) {
    rows <- rev(seq_len(nrow(fit$data)))
    if (is.null(fit$area_column) && !on_sites(fit)) rows <- rev(rows)
    expect_equal(predict(fit, fit$data[rows, ])$upper, predict(fit)$upper[rows])
  }
})
