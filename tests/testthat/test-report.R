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
  held <- explorer_data(explorer_html(fit, published_rates(fit, shown_view(fit), NULL, 5), 4, 5))
  expect_equal(held$areas, data$name)
  expect_equal(held$columns$upper, signif(smnrf_rates(fit)$upper, 6))
  expect_equal(held$columns$cases, replace(data$y, data$y < 5, NA))
  expect_equal(is.na(held$columns$raw), data$y < 5)
  expect_length(held$map$paths, 9)
})

test_that("a page that hides counts says that they are not protected, and gives no zeros", {
  fit <- quick_fit(data = sf::st_sf(island_counts(), geometry = squares(3)))
  expect_match(report_text(fit), "There are 1 zeros")
  page <- report_text(fit, hide_below = 5)
  expect_no_match(page, "There are [0-9]+ zeros|76 cases")
  expect_match(page, "does not protect them")
})

test_that("two tables that differ only in counts that are fitted as ranges give the same page", {
  page <- function(small) {
    data <- sf::st_sf(island_counts(), people = 1000 * (1:9), geometry = squares(3))
    data$y[data$y < 5] <- small
    data$least <- ifelse(data$y < 5, 0, data$y)
    data$most <- ifelse(data$y < 5, 4, data$y)
    fit <- quick_fit(smnrf_interval(least, most) ~ offset(log(people)), data)
    suppressMessages(report_text(fit, hide_below = 5))
  }
  expect_identical(page(c(3, 0, 4, 1)), page(c(0, 0, 1, 2)))
})

test_that("a report compares times over the same areas, and says which it lacks", {
  data <- data.frame(expand.grid(area = 1:9, year = 2010:2012), people = 1e6)
  data$y <- ifelse(data$area <= 3, 3000, 1000)
  fit <- fit_years(y ~ offset(log(people)), data[data$area > 3 | data$year < 2012, ], draws = 200)
  doubts <- capture_warnings(page <- report_text(fit))
  expect_match(doubts, "no row for.*2012")
  expect_match(page, "Some areas have no row for part of 2012")
  expect_match(page, paste("In the 6 areas that have rows at both times, it is (99|100)[^,]*,",
                           "against (99|100)[^,]* in 2010"))
})
