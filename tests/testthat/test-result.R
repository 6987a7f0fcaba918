printed <- function(x) paste(capture.output(print(x)), collapse = " ")

test_that("a table prints what it measures, for as long as that is true", {
  fit <- fit_strata()
  crude <- smnrf_rates(fit)
  expect_match(printed(crude), "^Rate per 100,000. Crude: not standardised by age and sex.")
  rates <- smnrf_rates(fit, standard = smnrf_standard("us2000"), per = 1000)
  plain <- sf::st_drop_geometry(rates)
  wider <- rates
  wider$label <- "a"
  for (part in list(rates, rates[2:3, ], subset(rates, flagged), rates[c("area", "estimate")],
                    plain, head(plain[1:3]), wider)) {
    expect_match(printed(part), "^Rate per 1,000. Standardised by age to the US standard")
  }
  wider$estimate <- 100 * wider$estimate
  for (changed in list(wider, rbind(plain, sf::st_drop_geometry(crude)), rbind(rates, crude))) {
    expect_no_match(printed(changed), "Rate per")
  }
  expect_identical(attr(wider, "measure"), attr(rates, "measure"))
  expect_identical(plain[c("estimate", "lower")], data.frame(estimate = rates$estimate,
                                                             lower = rates$lower))
  expect_match(printed(smnrf_estimates(fit)), "^Rate per person")
  expect_match(printed(smnrf_contrast(fit, ~sex, ~1)), "with `sex` = f.*Crude")
  expect_match(printed(smnrf_boundaries(fit)), "Standardised by age and sex")
  yearly <- quietly(smnrf_rates(fit_years(), ~year))
  expect_match(printed(yearly), "year (2001, 2002, 2004 and 2005)", fixed = TRUE)
  expect_no_match(attr(yearly[yearly$year == 2004, ], "measure"), "2001")
})

test_that("other packages take a table for the sf object or the data frame that it is", {
  rates <- smnrf_rates(fit_strata())
  expect_equal(nrow(merge(rates, data.frame(area = 1:2))), 2)
  expect_s3_class(sf::st_centroid(sf::st_set_agr(rates, "constant")), "sf")
  skip_if_not_installed("sp")
  expect_equal(methods::as(rates, "Spatial")$estimate, rates$estimate)
  skip_if_not_installed("terra")
  expect_equal(terra::vect(rates)$estimate, rates$estimate)
  expect_equal(terra::vect(sf::st_drop_geometry(rates), c("lower", "upper"))$raw, rates$raw)
  skip_if_not_installed("dplyr")
  top <- dplyr::select(dplyr::filter(dplyr::arrange(rates, rank), rank == 1), area, estimate)
  expect_equal(top$area, 1)
  expect_match(printed(top), "^Rate per 100,000")
})

test_that("a table is mapped with its own numbers and words", {
  fit <- fit_strata(formula = y ~ age + svc(sex == "m") + offset(log(people)))
  rates <- smnrf_rates(fit, ~ area + sex, ~age, subset = ~ age != "60 and over")
  map <- smnrf_map(rates)
  expect_equal(levels(map$data$panel), c("f", "m"))
  place <- match(paste(unique(rates$area), map$data$panel), paste(rates$area, rates$sex))
  expect_equal(map$data$value, rates$estimate[place])
  expect_equal(sf::st_geometry(map$data), sf::st_geometry(rates)[place])
  expect_match(gsub("\n", " ", map$labels$caption), "Standardised by age.*Under 40 and 40.59")
  ratios <- smnrf_contrast(fit, ~sex)
  expect_equal(smnrf_map(ratios)$data$value, ratios$ratio)
  expect_error(smnrf_map(smnrf_rates(fit, ~1)), "cannot be mapped", class = "smnrf_error_argument")
})

test_that("fits in one picture each keep their own unit", {
  fits <- list(a = fit_strata(),
               b = fit_strata(formula = y ~ age + sex + offset(log(people / 1e3))))
  expect_equal(smnrf_map(fits, "estimate")$data$value[10:18], plot(fits$b)$data$value)
  fits$b <- fit_strata(exposure = "expected")
  expect_warning(smnrf_map(fits, "estimate"), "different things", class = "smnrf_warning_data")
})

test_that("a surface says what it holds fixed, and has one row for each pixel", {
  fit <- fit_plots()
  expect_match(plot(fit, grid = 4)$labels$caption, "held at their means")
  expect_rows(plot(fit, newdata = plots()[c(1:3, 2), ]), "data", 4)
  expect_equal(smnrf_rates(fit)$east, plots()$east)
})
