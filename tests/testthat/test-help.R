test_that("every export is called in an example", {
  pages <- tools::Rd_db("smnrf")
  examples <- unlist(lapply(pages, function(page) {
    page[vapply(page, attr, "", "Rd_tag") == "\\examples"]
  }))
  called <- function(name) any(grepl(paste0(name, "("), examples, fixed = TRUE))
  expect_identical(Filter(Negate(called), getNamespaceExports("smnrf")), character())
})
