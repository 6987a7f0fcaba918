with_counts <- function(rows, text) transform(island_counts(), y = replace(y, rows, text))

test_that("counts read as text are shown, with the remedy that fits", {
  expect_rows(quick_fit(data = with_counts(2:3, c("<5", "*"))), "data", 2:3,
              "\"<5\" and \"\\*\".*smnrf_interval")
  expect_rows(quick_fit(data = with_counts(4, "1,234")), "data", 4, "separators")
  expect_rows(quick_fit(cbind(y, 30 - y) ~ 1, with_counts(2, "<5"), family = binomial()), "data", 2)
  expect_identical(quick_fit(data = transform(island_counts(), y = factor(y)))$samples,
                   quick_fit()$samples)
})

test_that("an offset that was not logged gives a warning, and one logged beforehand does not", {
  expect_warning(quick_fit(y ~ offset(e)), class = "smnrf_warning_offset")
  expect_silent(quick_fit(y ~ offset(size), transform(island_counts(), size = log(1000 * e))))
})

test_that("unusual columns give the fit of their plain equivalents", {
  data <- island_counts()
  fit <- function(data, formula = y ~ x + group + offset(log(e))) {
    unname(as.matrix(quick_fit(formula, data)))
  }
  expected <- fit(data)
  changes <- list(
    group = factor(data$group, c("z", "a", "b", "c")), e = units::set_units(data$e, "km^2"),
    y = bit64::as.integer64(data$y), e = bit64::as.integer64(data$e),
    y = structure(data$y, labels = c(none = 0), class = c("haven_labelled", "double"))
  )
  for (k in seq_along(changes)) {
    changed <- data
    changed[[names(changes)[k]]] <- changes[[k]]
    expect_identical(fit(changed), expected)
  }
  renamed <- stats::setNames(data, c("n cases", "E (x)", "nu", "age group"))
  expect_identical(fit(renamed, `n cases` ~ nu + `age group` + offset(log(`E (x)`))), expected)
})

test_that("a dot leaves out the geometry and the area column", {
  data <- sf::st_sf(island_counts()[c("y", "x")], name = letters[1:9], geometry = squares(3))
  expect_identical(quick_fit(y ~ ., data, area = "name")$samples, quick_fit(y ~ x, data)$samples)
})

test_that("a mangled argument gives a result or a classed error", {
  junk <- list(NULL, NA, -1, 0, Inf, 1e10, "a", "", c(1, 2), list(), list(a = 1), TRUE, ~x, mean,
               matrix(1, 2, 2), data.frame(), factor("x"), as.raw(1), new.env())
  fit <- quick_fit(field = field_bym2("student"))
  calls <- list(
    list(quick_fit, list(), c("formula", "data", "family", "field", "graph", "area", "priors",
                              "chains", "thin", "cores", "control")),
    list(smnrf_graph, list(x = squares(2)), c("x", "id", "contiguity", "snap")),
    list(smnrf_graph, list(x = data.frame(from = 1, to = 2)), c("id", "n")),
    list(smnrf_edit_graph, list(graph = islands()), c("add", "remove", "link_islands")),
    list(field_gp, list(), c("kernel", "coords", "neighbours", "tails")),
    list(smnrf_beta, list(), c("precision", "bounds", "link")),
    list(smnrf_interval, list(lower = 1, upper = 4), c("lower", "upper", "trials")),
    list(smnrf_estimates, list(fit = fit), c("fit", "level", "threshold")),
    list(smnrf_plot, list(fit = fit), c("fit", "what", "level")),
    list(predict, list(object = fit), c("newdata", "level", "draws", "grid", "seed")),
    list(smnrf_expected, list(data = island_counts(), cases = "y", population = "e"),
         c("data", "cases", "strata", "area", "rates"))
  )
  unclassed <- character()
  for (call in calls) {
    for (name in call[[3]]) {
      for (value in junk) {
        arguments <- replace(call[[2]], name, list(value))
        tryCatch(suppressMessages(suppressWarnings(do.call(call[[1]], arguments))),
                 smnrf_error = function(e) NULL,
                 error = function(e) {
                   unclassed <<- c(unclassed, paste(name, class(value)[1], conditionMessage(e)))
                 })
      }
    }
  }
  expect_identical(unclassed, character())
})
