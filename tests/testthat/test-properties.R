# What must hold for every model. helper-random.R draws the models.

# Reorders the rows of `table` to match the rows of `like`, by the columns named in `keys`.
in_order <- function(table, like, keys) {
  key <- function(x) tolower(trimws(do.call(paste, as.data.frame(x)[intersect(keys, names(x))])))
  table[match(key(like), key(table)), ]
}

keys <- c("name", "region", "year", "disease")

test_that("predictions for the fit's own rows, shuffled or subsetted, are its fitted values", {
  skip_on_cran()
  for (case in random_cases(1, 24)) {
    fit <- fit_case(case, 40)
    before <- rlang::hash(fit)
    own <- quietly(smnrf_estimates(fit))
    draws <- predict(fit, draws = TRUE)
    means <- posterior_epred_fit(fit)
    few <- which(case$data$age != "0-39" & case$data$region == "north")[5:1]
    for (rows in list(rev(seq_len(nrow(case$data))), few, few[1])) {
      new <- droplevels(case$data[rows, ])
      expect_equal(numbers(predict(fit, new)), numbers(own[rows, ]), label = case$label)
      expect_equal(predict(fit, new, draws = TRUE), draws[, rows, drop = FALSE], label = case$label)
      expect_equal(fitted(fit, newdata = new), fitted(fit)[rows], label = case$label)
      expect_equal(posterior_epred_fit(fit, new), means[, rows, drop = FALSE], label = case$label)
      expect_equal(c(model.matrix(fit, data = new)), c(model.matrix(fit)[rows, , drop = FALSE]),
                   label = case$label)
    }
    rates <- quietly(smnrf_rates(fit, standard = ~age))
    some <- c("Area C", "Area N")
    columns <- c("raw", ends, "exceedance", "flagged", "rank", "rank_upper", "reliable")
    for (part in quietly(list(
      smnrf_rates(fit, standard = ~age, subset = ~ name %in% some),
      smnrf_rates(fit, standard = ~age, newdata = case$data[case$data$name %in% some, ])
    ))) {
      expect_equal(numbers(part, columns), numbers(in_order(rates, part, keys), columns),
                   label = case$label)
    }
    by <- reformulate(c("region", slice_columns(fit)))
    regions <- quietly(smnrf_rates(fit, by, ~age))
    official <- as.data.frame(regions)[intersect(keys, names(regions))]
    official$value <- 1.1 * regions$estimate
    met <- quietly(smnrf_rates(fit, by, ~age, benchmark = official))
    expect_equal(numbers(met), matrix(official$value, nrow(official), 3), label = case$label)
    if (isTRUE(case$time) && !identical(fit$family$link, "identity")) {
      yearly <- quietly(smnrf_rates(fit, by, ~age, draws = TRUE))
      rows <- as.data.frame(regions)
      own <- rows$region == "north" & (rows$disease %||% "lung") == "lung"
      years <- as.double(substr(rows$year[own], 1, 4))
      slopes <- coef(lm(t(log(yearly[, own])) ~ years))[2, ]
      trend <- quietly(smnrf_trend(fit, ~region, ~age, subset = ~ disease == "lung"))
      expect_equal(trend$estimate[trend$region == "north"], median(100 * expm1(slopes)),
                   label = case$label)
    }
    if (isTRUE(case$counted)) {
      halved <- function(rows) transform(rows, people = 2 * round(people / 4), y = 0 * y)
      fraction <- quietly(smnrf_counts(fit, scenario = halved))$fraction
      # Halving the people should halve the count. A hurdle gets a wider tolerance, because its mean
      # is not in proportion to its exposure.
      expect_lt(abs(fraction - 0.5), if (isTRUE(fit$family$hurdle)) 0.2 else 0.01,
                label = case$label)
    }
    expect_identical(rlang::hash(fit), before)
  }
})

test_that("the order of terms and rows, the spelling of labels and the unit change no figure", {
  skip_on_cran()
  units <- c("people / 1000", "1e-5 * people", "thousands * 1000", "people) - log(100")
  cases <- random_cases(3)
  for (k in seq_along(cases)) {
    case <- other <- cases[[k]]
    other$terms <- rev(case$terms)
    other$data <- transform(case$data[rev(seq_len(nrow(case$data))), ], thousands = people / 1000)
    other$data$name[1:6] <- c(toupper(other$data$name[1:3]), paste0(other$data$name[4:6], " "))
    levels(other$data$age) <- c("unter 40", "40 bis unter 65", "65 und mehr")
    fits <- list(fit_case(case, 500), fit_case(other, 500, units[1 + k %% 4]))
    sizes <- lapply(fits, function(fit) fit$diagnostics$ess_bulk[-seq_len(ncol(as.matrix(fit)))])
    effective <- min(unlist(sizes), if (case$keep == "summaries") 400)
    for (by in list(NULL, ~region)) {
      rates <- quietly(lapply(fits, smnrf_rates, by, ~age))
      expect_equal(nrow(rates[[2]]), nrow(rates[[1]]), label = case$label)
      expect_identical(record_of(rates[[2]])$name, record_of(rates[[1]])$name)
      a <- rates[[1]]
      b <- in_order(rates[[2]], a, keys)
      expect_equal(b$raw, a$raw, label = case$label)
      # Each bound is 4.5 Monte Carlo standard errors: first of the difference of two medians, and
      # then of the difference of two probabilities, taken at 0.5, where that error is largest.
      error <- sqrt(2 / effective) * 1.25 * (a$upper - a$lower) / 3.92
      expect_lt(max(abs(a$estimate - b$estimate) / error), 4.5, label = case$label)
      expect_lt(max(abs(a$exceedance - b$exceedance)), 4.5 * sqrt(0.5 / effective),
                label = case$label)
    }
  }
})

test_that("a map with no true differences has almost no flags", {
  skip_on_cran()
  # A hurdle with `tied = FALSE` is left out. It is known to give small areas rates that are too
  # high, and smnrf warns of that.
  families <- random_families()
  cases <- random_cases(4, 24, spread = 0, families = families[names(families) != "hurdle"])
  shares <- function(cases) {
    flags <- lapply(cases, function(case) {
      fit <- fit_case(case, 200)
      list(areas = quietly(smnrf_rates(fit, standard = ~age))$flagged,
           borders = if (!case$on_points) quietly(smnrf_boundaries(fit, ratio = 1.5))$flagged)
    })
    sapply(c("areas", "borders"), function(name) mean(unlist(lapply(flags, `[[`, name))))
  }
  plain <- shares(lapply(cases, function(case) {
    replace(case, "terms", list(case$terms[!grepl("\\b(x|z|shift)\\b", case$terms)]))
  }))
  noisy <- shares(cases)
  # A flag needs a probability of 0.9 or so, which one area in ten reaches if nothing is smoothed.
  # The covariates x and z are pure noise, and their coefficients are not smoothed. Over ten seeds,
  # the share of areas flagged is 0.010 (SD 0.006) without those covariates, and 0.031 (SD 0.013)
  # with them. The bounds are three SDs higher.
  expect_lt(plain[["areas"]], 0.03)
  expect_lt(noisy[["areas"]], 0.07)
  expect_lt(max(plain[["borders"]], noisy[["borders"]]), 0.01)
})

# Each group's raw rate, by plain arithmetic. `weight` holds standard weights named by age group, or
# is NULL for crude rates.
by_arithmetic <- function(data, by, weight = NULL, people = data$people) {
  group <- if (length(by) > 0) do.call(paste, data[by]) else rep("", nrow(data))
  stratum <- if (is.null(weight)) group == group else as.character(data$age)
  sums <- function(x) tapply(x, list(factor(group, unique(group)), stratum), sum)
  rates <- sums(people * data$y / data$people) / sums(people)
  as.vector(if (is.null(weight)) rates else rates %*% proportions(weight[colnames(rates)]))
}

test_that("with very large counts, every table agrees with plain arithmetic, or warns", {
  skip_on_cran()
  families <- random_families()[c("poisson", "negbin", "ranges", "inflated", "logit", "cloglog",
                                  "clusters")]
  cases <- random_cases(5, size = 1e6, families = families)
  weight <- c("0-39" = 5, "40-64" = 3, "65+" = 2)
  standard <- data.frame(age = names(weight), weight)
  warned <- logical()
  check <- function(code, column, exact, label) {
    doubted <- FALSE
    table <- withCallingHandlers(code, smnrf_warning = function(w) {
      doubted <<- doubted || inherits(w, "smnrf_warning_model")
      invokeRestart("muffleWarning")
    })
    warned <<- c(warned, doubted)
    if (column == "estimate") expect_equal(table$raw, exact, label = label)
    if (!doubted) expect_lt(max(abs(table[[column]] / exact - 1)), 0.011, label = label)
  }
  for (k in seq_along(cases)) {
    case <- cases[[k]]
    # In every third case, the counts of the oldest people in the north are doubled, which no term
    # of the model can follow.
    odd <- k %% 3 == 0 & case$data$region == "north" & case$data$age == "65+"
    data <- case$data <- transform(case$data, y = y + odd * y, other = people * (1 + z^2))
    fit <- fit_case(case, 50)
    slices <- slice_columns(fit)
    by <- function(...) reformulate(c(..., slices, "1"))
    young <- data[data$age != "65+", ]
    check(smnrf_rates(fit, per = 1), "estimate", by_arithmetic(data, c("name", slices)), case$label)
    check(smnrf_rates(fit, by("region"), standard, 1), "estimate",
          by_arithmetic(data, c("region", slices), weight), case$label)
    check(smnrf_rates(fit, by("name"), standard, 1, subset = ~ age != "65+"), "estimate",
          by_arithmetic(young, c("name", slices), weight), case$label)
    check(smnrf_rates(fit, by(), per = 1, weights = ~other), "estimate",
          by_arithmetic(data, slices, people = data$other), case$label)
    check(smnrf_estimates(fit), "estimate", data$y / data$people, case$label)
    last <- data[data$year == max(data$year) & data$disease == "lung", ]
    regions <- by_arithmetic(last, "region", weight)[order(unique(last$region))]
    check(smnrf_contrast(fit, ~region, ~1, standard,
                         subset = ~ year == max(year) & disease == "lung"),
          "ratio", regions[2] / regions[1], case$label)
  }
  # The cases must include many tables that warned and many that did not, to test both paths.
  expect_gt(sum(!warned), 15)
  expect_gt(sum(warned), 15)
})

test_that("the table, the map and the report give the same number", {
  skip_on_cran()
  skip_if_not_installed("jsonlite")
  cases <- random_cases(6)
  for (k in seq_along(cases)) {
    case <- cases[[k]]
    fit <- fit_case(case, 250)
    standard <- list(NULL, FALSE, smnrf_standard("esp2013"))[[1 + k %% 3]]
    if (!isTRUE(case$counted) && is.data.frame(standard)) standard <- ~age
    strata <- if (any(grepl("years", case$terms))) ~years else ~age
    rates <- quietly(smnrf_rates(fit, standard = if (!isFALSE(standard)) standard %||% strata))
    first <- min(case$data$year)
    shown <- rates[(rates$year %||% first) == first & (rates$disease %||% "lung") == "lung", ]
    for (what in c("estimate", "raw", "exceedance")) {
      map <- quietly(smnrf_map(fit, what, standard = standard, time = first, outcome = "lung"))
      # Zeros are not compared, because a logarithmic colour scale draws a zero as its least value.
      drawn <- in_order(shown, data.frame(name = unique(case$data$name)), "name")[[what]]
      expect_equal(map$data$value[drawn > 0], drawn[drawn > 0], label = case$label)
      expect_match(gsub("\n", " ", map$labels$caption), record_of(rates)$adjustment, fixed = TRUE)
    }
    published <- quietly(fit_atlas(fit, shown_view(fit, standard), NULL, NULL))
    page <- if (k <= 2) quietly(report_text(fit, standard = standard)) else
      explorer_html(fit, published, 4, NULL)
    held <- explorer_data(page)
    expect_identical(held$name, record_of(rates)$name)
    for (column in c("raw", ends, "exceedance", "flagged", "rank", "reliable")) {
      expect_equal(as.double(held$columns[[column]]), as.double(rates[[column]]), tolerance = 1e-5,
                   label = paste(case$label, column))
    }
    if (k <= 2) {
      last <- rates[(rates$year %||% first) == max(case$data$year), ]
      expect_match(page, with_interval(last[which.max(last$estimate), ], record_of(rates)),
                   fixed = TRUE)
    }
  }
})
