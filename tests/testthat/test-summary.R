test_that("the table describes the draws", {
  fit <- quick_fit()
  sigma <- as.matrix(fit)[, "sigma"]
  hpd <- coda::HPDinterval(coda::mcmc(sigma), 0.8)
  diagnostics <- unlist(fit$diagnostics[fit$diagnostics$variable == "sigma", -1])
  expect_equal(unlist(as.data.frame(summary(fit, level = 0.8))["sigma", ]),
               c(mean = mean(sigma), sd = sd(sigma), median = median(sigma), hpd_lower = hpd[1],
                 hpd_upper = hpd[2], diagnostics))
})

test_that("printing shows the model, the priors and the caveat on global mixing", {
  expect_output(print(quick_fit()), "prior_pc_phi.*P\\(phi < 0.5\\) = 0\\.5")
  slash <- quick_fit(field = field_bym("slash"))
  expect_output(print(summary(slash)), "Slash tails.*spatial_share.*nu, stay close to their prior")
})
