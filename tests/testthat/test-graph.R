test_that("polygons give spdep's neighbours", {
  nc <- north_carolina()
  for (queen in c(TRUE, FALSE)) {
    graph <- smnrf_graph(nc, contiguity = if (queen) "queen" else "rook")
    expect_equal(adjacency(graph), spdep::nb2mat(spdep::poly2nb(nc, queen = queen), style = "B"),
                 ignore_attr = TRUE)
  }
})

test_that("a graph survives a round trip through its edges", {
  nc <- north_carolina()
  graph <- smnrf_graph(nc, id = "NAME")
  expect_identical(as.data.frame(graph)[1, ],
                   data.frame(from = "Ashe", to = "Alleghany", weight = 1))
  expect_identical(smnrf_graph(as.data.frame(graph), id = nc$NAME), graph,
                   ignore_attr = c("centres", "keys", "id_column"))
})

test_that("edges can be listed in either direction or in both", {
  edges <- as.data.frame(islands())
  back <- data.frame(from = edges$to, to = edges$from, weight = 1)
  expect_identical(smnrf_graph(back, n = 9), islands())
  expect_identical(smnrf_graph(rbind(back, edges), n = 9), islands())
  expect_output(print(islands()), "9 areas, 6 edges, 4 components, 2 areas with no neighbour")
})

test_that("codes are ids, not positions", {
  graph <- smnrf_graph(data.frame(from = c(37005, 37001), to = c(37003, 37003)))
  expect_identical(graph$id, c(37001, 37003, 37005))
})

test_that("bad edges are refused by row", {
  edges <- function(from, to, ...) smnrf_graph(data.frame(from, to, ...), n = 3)
  expect_rows(edges(1:2, c(2, 4)), "graph", 2)
  expect_rows(edges(c(0, 1), 2), "graph", 1)
  expect_rows(edges(c(1, 1.5), 2), "graph", 2)
  expect_rows(edges(c(1, NA), 2), "graph", 2)
  expect_rows(edges(1:2, 2:3, weight = c(1, -1)), "graph", 2)
  expect_rows(edges(1:2, 2:1, weight = 1:2), "graph", 2, "symmetric")
  expect_error(smnrf_graph(data.frame(a = 1, b = 2)), class = "smnrf_error_graph")
  expect_error(smnrf_graph(data.frame(from = 1, to = 2), n = 1e9), class = "smnrf_error")
})

test_that("other geometries are refused by row", {
  shapes <- squares(2)
  expect_rows(smnrf_graph(sf::st_centroid(shapes)), "graph", 1:4)
  shapes[[3]] <- sf::st_polygon()
  expect_rows(smnrf_graph(shapes), "graph", 3, "empty")
})

test_that("snap closes gaps", {
  apart <- sf::st_buffer(squares(2, 1), -0.01)
  expect_equal(nrow(as.data.frame(smnrf_graph(apart))), 0)
  expect_equal(nrow(as.data.frame(smnrf_graph(apart, snap = 0.05))), 1)
})
