test_that("fits and graphs saved in every format still open, and their methods work", {
  files <- dir(test_path("saved"), full.names = TRUE)
  expect_true(sprintf("format-%d.rds", fit_format) %in% basename(files))
  for (saved in lapply(files, readRDS)) {
    expect_identical(as.data.frame(smnrf_graph(saved$graph)), saved$edges)
    for (name in names(saved$fits)) {
      fit <- saved$fits[[name]]
      expect_equal(smnrf_estimates(fit)$estimate, saved$estimates[[name]])
      expect_equal(predict(fit, fit$data)$estimate, saved$estimates[[name]])
      expect_output(print(summary(fit)), "Parameters")
      expect_true(is.finite(suppressMessages(smnrf_criteria(fit))$dic))
      expect_s3_class(smnrf_check(fit), "smnrf_check")
      expect_s3_class(plot(fit), "ggplot")
      expect_identical(suppressWarnings(update(fit))$priors, fit$priors)
    }
  }
})
