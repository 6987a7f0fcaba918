test_that("ids match in a looser form where that is unambiguous, with a message", {
  nunoa <- "\u00d1u\u00f1oa"
  ids <- c("01001", "100000", nunoa, "New Hanover", "2", "10")
  loose <- list(
    list(1001, 1), list("1001", 1), list("1e+05", 2), list("N\u0303un\u0303oa", 3),
    list("\u00c3\u0091u\u00c3\u00b1oa", 3), list("\u00d1U\u00d1OA", 3),
    list(" new\u00a0 hanover", 4)
  )
  for (case in loose) {
    expect_message(found <- match_ids(plain_ids(case[[1]], ""), ids), "Matched 1 id")
    expect_equal(found, case[[2]])
  }
  latin <- iconv(nunoa, "UTF-8", "latin1")
  exact <- list(list(1e5, 2), list(latin, 3), list(rawToChar(charToRaw(latin)), 3),
                list(factor(c("2", "10")), 5:6))
  for (case in exact) expect_equal(expect_silent(match_ids(plain_ids(case[[1]], ""), ids)),
                                   case[[2]])
  expect_equal(match_ids(c("ab", "Ab"), c("AB", "Ab")), c(NA, 2))
  expect_equal(match_ids(1, c("1", "01")), NA_integer_)
})

test_that("an unmatched id is listed with its nearest candidates", {
  nc <- north_carolina()
  data <- transform(sf::st_drop_geometry(nc), NAME = replace(NAME, 37, "Wakke"))
  expect_rows(quick_fit(SID74 ~ 1, data, graph = nc, area = "NAME"), "graph", 37,
              "nearest: \"Wake\"")
})

test_that("numbers as text are positions, whatever their sorted order", {
  edges <- data.frame(from = 1:11, to = 2:12)
  expect_identical(smnrf_graph(data.frame(lapply(edges, factor, sort(paste(1:12))))),
                   smnrf_graph(edges))
})

test_that("rows that seem to be out of order are not fitted silently", {
  nc <- north_carolina()
  fit <- function(data, graph) quick_fit(SID74 ~ 1, data, graph = graph)
  expect_error(fit(nc[100:1, ], smnrf_graph(nc, id = "FIPS")), "area = \"FIPS\"")
  expect_error(fit(nc[100:1, "SID74"], smnrf_graph(nc)), "another order",
               class = "smnrf_error_graph")
  expect_error(fit(nc, as.data.frame(smnrf_graph(nc, id = "NAME"))), "no particular order")
  expect_warning(quick_fit(data = transform(island_counts(), area = 9:1)),
                 class = "smnrf_warning_graph")
})

test_that("renumbering the areas and shuffling the rows leaves the posterior unchanged", {
  withr::local_seed(1)
  data <- transform(island_counts(), name = letters[1:9])
  graph <- smnrf_graph(islands(), id = data$name)
  fields <- list(field_bym2(), field_leroux(), field_bym2("student"), field_icar("slash", "edge"),
                 field_bym2(constraint = "global"))
  for (field in fields) {
    draws <- function(areas, rows, seed) {
      fit <- quick_fit(y ~ x + offset(log(e)), data[rows, ], field = field, area = "name",
                       seed = seed,
                       graph = smnrf_graph(graph, id = data$name[areas]), draws = 1500)
      eta <- as.matrix(fit, "eta")[, order(rows)]
      cbind(eta, abs(eta), log(as.matrix(fit)[, 3]))
    }
    expect_means(draws(sample(9), sample(9), 2) - draws(1:9, 1:9, 1), 0)
  }
})
