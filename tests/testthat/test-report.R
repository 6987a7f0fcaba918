test_that("a report is one page, in which the user's text stays text", {
  skip_if_not_installed("rmarkdown")
  skip_if_not(rmarkdown::pandoc_available("2.0"))
  hostile <- "<script>alert(1)</script> **b** `r stop()`\n```\n$x$ \u00d1"
  data <- sf::st_sf(island_counts(), name = paste(hostile, 1:9), geometry = squares(3))
  fit <- quick_fit(data = data, area = "name", seed = 4321)
  fits <- stats::setNames(list(fit, quick_fit(data = data, field = field_iid())),
                          c("<b>x</b>", "iid"))
  withr::local_dir(withr::local_tempdir())
  smnrf_report(fits, "page.html", title = hostile)

  expect_identical(dir(all.files = TRUE, no.. = TRUE), "page.html")
  page <- paste(readLines("page.html", encoding = "UTF-8"), collapse = "\n")
  for (markup in c("<script>alert", "<strong>b", "<b>x", "<pre", "src=\"http", "_files/")) {
    expect_false(grepl(markup, page, fixed = TRUE), label = markup)
  }
  for (text in c("**b**", "\u00d1", "data:image/png", "4321", "have not converged",
                 "shrunk towards")) {
    expect_true(grepl(text, page, fixed = TRUE), label = text)
  }
  expect_error(smnrf_report(fit, "absent/page.html"), class = "smnrf_error_argument")
})

test_that("the explorer holds the published rates, and no count that is hidden", {
  skip_if_not_installed("jsonlite")
  data <- sf::st_sf(island_counts(), name = paste0("</script>", 1:9), geometry = squares(3))
  fit <- quick_fit(data = data, area = "name")
  view <- shown_view(fit)
  page <- explorer_html(fit, published_rates(fit, view, NULL, 5), view, 4, 5)
  held <- jsonlite::fromJSON(sub("(?s).*id='explorer-data'>(.*?)</script>.*", "\\1", page,
                                 perl = TRUE))
  expect_equal(held$areas, data$name)
  expect_equal(held$columns$upper, signif(smnrf_rates(fit)$upper, 4))
  expect_equal(held$columns$cases, replace(data$y, data$y < 5, NA))
  expect_equal(is.na(held$columns$raw), data$y < 5)
  expect_length(held$map$paths, 9)
})
