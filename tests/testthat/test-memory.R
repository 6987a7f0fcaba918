test_that("draws that cannot be held are refused with their size and the remedy", {
  skip_if(available_memory() == Inf)
  line <- smnrf_graph(data.frame(from = 1:999, to = 2:1000), n = 1000)
  expect_error(quick_fit(y ~ 1, data.frame(y = rep(1:4, 250)), graph = line, draws = 1e6,
                         chains = 1000),
               "16,000 GB.*summaries", class = "smnrf_error_memory")
})

test_that("a graph whose factor would be dense is refused", {
  withr::local_seed(1)
  edges <- data.frame(from = sample(20000, 2e5, TRUE), to = sample(20000, 2e5, TRUE))
  graph <- smnrf_graph(unique(edges[edges$from < edges$to, ]), n = 20000)
  expect_error(quick_fit(y ~ 1, data.frame(y = rep(1:4, 5000)), graph = graph), "too dense",
               class = "smnrf_error_graph")
})

test_that("a column of ids in the formula is refused before its matrix is made", {
  data <- data.frame(y = 1:2, id = as.character(1:2e5), group = c("a", "b"))
  expect_error(quick_fit(y ~ group + id, data, graph = NULL, field = field_none()),
               "200,000 coefficients.*`id`", class = "smnrf_error_data")
})
