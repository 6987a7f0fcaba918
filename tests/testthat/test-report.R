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
  held <- explorer_data(explorer_html(fit, fit_atlas(fit, shown_view(fit), NULL, 5), 4, 5))
  expect_equal(held$areas, data$name)
  expect_equal(held$columns$upper, smnrf_rates(fit)$upper)
  expect_equal(held$columns$cases, replace(data$y, data$y < 5, NA))
  expect_equal(is.na(held$columns$raw), data$y < 5)
  expect_length(held$map$paths, 9)
  expect_identical(told_apart(c("Hof", "Cham", "Hof"), 7:9), c("Hof (7)", "Cham", "Hof (9)"))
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
  expect_match(page, "Some areas have no row for all or part of 2012")
  expect_match(squeezed(page), "for the 6 areas that have rows at all times had no clear trend")
})

# The texts of a page's findings.
findings_of <- function(page) {
  squeezed(regmatches(page, gregexpr("(?s)(?<=<li class=['\"]text['\"]>).*?(?=</li>)", page,
                                     perl = TRUE))[[1]])
}

figures_in <- function(text) {
  as.double(regmatches(text, gregexpr("(?<![\\w.])-?[0-9]+(\\.[0-9]+)?", text, perl = TRUE))[[1]])
}

test_that("the findings read back against their tables, for rising, falling and flat rates", {
  map <- random_map()
  words <- c(whole = "Ruritania", areas = "counties", cases = "deaths")
  for (slope in c(rose = 0.06, fell = -0.06, flat = 0)) {
    data <- merge(data.frame(name = map$name, level = (1:16 * 7) %% 16 / 20),
                  expand.grid(year = 2001:2006, sex = c("female", "male"), people = 2e4))
    data$cases <- round(with(data, 40 * exp(level + slope * (year - 2003)) * (1 + (sex == "male"))))
    fit <- quietly(smnrf_fit(cases ~ sex + offset(log(people)), data, graph = map, area = "name",
                             time = "year", chains = 2, draws = 200, seed = 1))
    page <- quietly(report_text(fit, words = words))
    findings <- findings_of(page)
    finding <- function(pattern) grep(pattern, findings, value = TRUE)
    rates <- subset(smnrf_rates(fit, standard = ~sex), year == 2006)
    rates <- rates[order(-rates$estimate), ]
    expect_match(findings[1], paste0("^The highest .*", paste(rates$name[1:5], collapse = ".*")))
    expect_equal(figures_in(findings[1]), signif(c(t(numbers(rates[1:5, ]))), 3))
    expect_match(finding("lowest"), rates$name[16])
    expect_equal(figures_in(finding("^For Ruritania")),
                 signif(numbers(smnrf_rates(fit, ~year, ~sex))[6, ], 3))
    expect_equal(figures_in(finding("^Hot spots"))[1:2], c(sum(rates$flagged), 16))

    whole <- smnrf_trend(fit, ~1, ~sex)
    expect_match(finding("^From 2001 to 2006"),
                 c("fell by", "had no clear trend", "rose by")[sign(slope) + 2])
    said <- figures_in(finding("^From 2001"))[-(1:2)] * if (slope < 0) -1 else 1
    expect_equal(sort(said), sort(signif(numbers(whole), 2)))
    areas <- smnrf_trend(fit, standard = ~sex)
    expect_equal(figures_in(gsub("none", "0", finding("clearly rose"))),
                 c(sum(areas$lower > 0), 16, sum(areas$upper < 0)))
    expect_identical(length(finding("fastest")), as.integer(slope != 0))
    if (slope != 0) expect_match(finding("fastest"), areas$name[which.max(abs(areas$estimate))])

    expect_match(finding("sex"), "= male, the rate is .* times as high as for .*= female")
    expect_equal(figures_in(finding("sex")), c(numbers(smnrf_effects(fit, "sex"))),
                 tolerance = 0.005)
    not_prose <- "(?s)<(script|style).*?</\\1>|<[^>]*>|Area [A-P]|Small-area|is cases"
    prose <- gsub(not_prose, "", squeezed(page), perl = TRUE)
    expect_no_match(prose, "whole map|\\b(areas?|cases?)\\b")
    # The whole map's rate is a limit between colour classes, so no class has areas on
    # both sides of that rate.
    held <- explorer_data(page)
    expect_equal(held$scales$limits[[6]][3], held$whole$estimate[6])
    expect_identical(lengths(gregexpr("<img", page)), lengths(gregexpr("<figcaption", page)))
  }
})

test_that("words replace the package's own, and leave the user's names alone", {
  words <- check_words(c(whole = "the city", areas = "parishes", case = "admission"))
  reword <- new_wording(words, c("Bay area", "area"))
  expect_identical(reword("The whole map's cases. An area, `area` and Bay area are areas."),
                   "The city's admissions. A parish, `area` and Bay area are parishes.")
  expect_error(check_words(c(county = "x")), class = "smnrf_error_argument")
})

test_that("a report shows a table of shares, forecasts or life expectancies, and failed checks", {
  survey <- fit_direct(smnrf_direct(~ill, survey_design(), ~name), draws = 200)
  rates <- quietly(smnrf_rates(survey, benchmark = data.frame(value = 0.3)))
  page <- quietly(report_text(survey, show = rates))
  expect_match(findings_of(page), "For the whole map, the estimate is 30.0% (30.0% to 30.0%)",
               fixed = TRUE,
               all = FALSE)
  expect_equal(explorer_data(page)$columns$estimate, rates$estimate)
  expect_error(smnrf_report(survey, show = rates[1:5, ]), "all the places")
  expect_error(smnrf_report(quick_fit(), show = rates), "another fit")
  expect_error(smnrf_report(survey, show = smnrf_estimates(survey)), "table of places")

  data <- data.frame(expand.grid(name = random_map()$name, year = 2001:2005), people = 1e4)
  data$y <- 20 + 60 * (as.integer(data$name) > 8) * (data$year %% 2)
  fit <- quietly(smnrf_fit(y ~ offset(log(people)), data[data$year < 2005, ], field = field_bym2(),
                           graph = random_map(), area = "name", time = "year", draws = 200))
  page <- squeezed(quietly(report_text(fit, show = smnrf_rates(fit, newdata = data))))
  expect_match(page, "<h3[^>]*> ?2005 \\(forecast\\)")
  expect_match(page, "A check of the model failed: the data vary more.*Atlas")
  expect_no_match(toString(smnrf_check(fit)$remedy), "bym2")
  expect_null(quietly(fit_atlas(fit, shown_view(fit), NULL, NULL))$trends)

  deaths <- expand.grid(name = random_map()$name, age = c(0, 1, seq(5, 85, 5)), people = 5000)
  deaths$y <- round(with(deaths, people * exp(-9 + 0.085 * age + as.integer(name) / 30)))
  life <- quietly(smnrf_fit(y ~ factor(age) + offset(log(people)), deaths, graph = random_map(),
                            area = "name", chains = 2, draws = 200, seed = 1))
  years <- quietly(smnrf_life_expectancy(life))
  findings <- findings_of(quietly(report_text(life, show = years)))
  expect_equal(figures_in(findings[1])[1], signif(max(years$estimate), 3))
  expect_no_match(toString(findings), "ot spot")
})
