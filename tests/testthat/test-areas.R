test_that("a graph of the wrong size is refused", {
  expect_error(quick_fit(data = island_counts()[-1, ]), "9 areas.*8 rows",
               class = "smnrf_error_graph")
  expect_error(quick_fit(graph = as.data.frame(islands())), "no neighbour",
               class = "smnrf_error_graph")
  expect_error(quick_fit(graph = NULL), class = "smnrf_error_graph")
})

test_that("rows are matched by id, and keep their order", {
  data <- transform(island_counts(), code = 1e5 * (1:9))
  graph <- smnrf_graph(islands(), id = paste0(1:9, "00000"))
  order <- c(4, 9, 1, 3, 7, 2, 8, 6, 5)
  fit <- quick_fit(data = data[order, ], graph = graph, area = "code")
  expect_equal(fit$area, order)
  expect_identical(smnrf_estimates(fit)[names(data)], data[order, ])
  data$code[3] <- 7
  expect_rows(quick_fit(data = data, graph = graph, area = "code"), "graph", 3)
})

test_that("rows with the same polygon are one area", {
  data <- sf::st_sf(y = 1:6, name = c("a", "b", "a", "c", "d", "b"),
                    geometry = squares(2)[c(1, 2, 1, 3, 4, 2)])
  expect_equal(quick_fit(y ~ 1, data)$area, c(1, 2, 1, 3, 4, 2))
  expect_equal(quick_fit(y ~ 1, data, area = "name")$area, c(1, 2, 1, 3, 4, 2))
  data$name[4] <- "a"
  expect_rows(quick_fit(y ~ 1, data, area = "name"), "graph", 4)
})

test_that("fields without neighbours need no map", {
  data <- mixed_data()
  expect_equal(quick_fit(data = data, field = field_iid(), graph = NULL)$area, 1:36)
  grouped <- quick_fit(data = data, field = field_iid(), graph = NULL, area = "area")
  expect_identical(grouped$samples,
                   quick_fit(data = data, field = field_iid(), area = "area")$samples)
  expect_true(all(as.matrix(grouped, "structured") == 0))
})

test_that("an area with no row stays in the field", {
  data <- transform(island_counts(), area = 1:9)
  absent <- quick_fit(data = data[-4, ], area = "area")
  data$y[4] <- NA
  expect_identical(absent$draws, quick_fit(data = data, area = "area")$draws)
})
