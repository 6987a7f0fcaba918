test_that("every form holds the same draws", {
  fit <- quick_fit(y ~ x, field = field_bym("student"))
  expect_identical(coda::as.mcmc.list(fit), fit$samples)
  for (what in c("parameters", "eta", "field", "structured", "psi")) {
    pooled <- as.matrix(fit, what = what)
    expect_identical(as.matrix(coda::as.mcmc.list(fit, what = what)), pooled)
    expect_identical(as.matrix(coda::as.mcmc(fit, what = what)), pooled)
  }
  expect_identical(colnames(as.matrix(fit, "eta")), paste0("eta[", 1:9, "]"))
  expect_error(as.matrix(quick_fit(), "psi"), class = "smnrf_error_argument")
})
