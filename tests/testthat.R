library(testthat)
library(smnrf)

test_check("smnrf")
