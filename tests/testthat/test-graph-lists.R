quiet_graph <- function(...) suppressMessages(smnrf_graph(...))

test_that("every source of the same neighbours gives the same graph", {
  w <- adjacency(islands())
  nb <- suppressWarnings(spdep::mat2listw(w, style = "M"))$neighbours
  sparse <- Matrix::Matrix(w, sparse = TRUE)
  listws <- lapply(c("B", "W", "C", "S"),
                   function(s) spdep::nb2listw(nb, style = s, zero.policy = TRUE))
  forms <- list(
    w, w > 0, sparse, sparse > 0, Matrix::Matrix(w, sparse = FALSE), as.data.frame(w), nb,
    w / pmax(rowSums(w), 1), w + diag(9), (w + diag(9)) / (rowSums(w) + 1), w * upper.tri(w),
    list(adj = row(w)[w > 0], num = colSums(w), weights = w[w > 0]), islands()
  )
  for (form in c(forms, listws)) expect_identical(quiet_graph(form), islands())
  expect_message(smnrf_graph(w + diag(9)), "itself")
  expect_message(smnrf_graph(data.frame(from = 1:2, to = 2)), "itself")
  expect_identical(quick_fit(graph = sparse)$samples, quick_fit()$samples)
})

test_that("row-standardised weights are recovered", {
  withr::local_seed(1)
  w <- adjacency(smnrf_graph(squares(3))) / (0.1 + as.matrix(dist(runif(9))))
  expect_message(graph <- smnrf_graph(w / rowSums(w)), "restored")
  expect_equal(adjacency(graph), w / mean(w[w > 0]), ignore_attr = TRUE)
  general <- spdep::mat2listw(w, style = "M")
  listw <- spdep::nb2listw(general$neighbours, general$weights, "W")
  expect_equal(adjacency(smnrf_graph(listw)), w, ignore_attr = TRUE)
  w[1, 2] <- 2 * w[1, 2]
  expect_error(smnrf_graph(w), "not symmetric", class = "smnrf_error_graph")
})

test_that("nearest neighbours are made mutual", {
  nb <- spdep::knn2nb(spdep::knearneigh(as.matrix(plots()[1:2]), 3))
  expect_message(graph <- smnrf_graph(nb), "one-way")
  expect_identical(graph, smnrf_graph(spdep::make.sym.nb(nb)))
  expect_identical(quiet_graph(spdep::nb2mat(nb)), graph)
})

test_that("names in another order are followed", {
  w <- adjacency(islands())
  dimnames(w) <- list(letters[1:9], letters[1:9])
  named <- smnrf_graph(islands(), id = letters[1:9])
  expect_identical(smnrf_graph(w[, 9:1]), named)
  expect_identical(smnrf_graph(w[9:1, c(2:9, 1)], id = letters[1:9]), named)
  expect_error(smnrf_graph(w, id = letters[2:10]), "Only some", class = "smnrf_error_graph")
})

test_that("malformed lists and matrices are refused", {
  w <- adjacency(islands())
  bad <- list(w[-1, ], replace(w, 2, NA), diag(rowSums(w)) - w, matrix("a", 2, 2), list(1, 2),
              structure(list(2L, 7L), class = "nb"), list(adj = 1:3, num = c(1, 1e9)))
  for (x in bad) expect_error(smnrf_graph(x), class = "smnrf_error")
})

test_that("named lists and INLA's graphs are read", {
  lists <- neighbour_lists(islands())$to
  named <- smnrf_graph(islands(), id = letters[1:9])
  by_name <- stats::setNames(lapply(lists, function(k) letters[k]), letters[1:9])
  expect_identical(smnrf_graph(by_name), named)
  expect_identical(smnrf_graph(stats::setNames(lists, letters[1:9])), named)
  inla <- structure(list(n = 9, nnbs = lengths(lists), nbs = lists), class = "inla.graph")
  expect_identical(smnrf_graph(inla), islands())
  expect_error(smnrf_graph(list(a = "b", b = "c")), "\"c\"", class = "smnrf_error_graph")
})

test_that("distances get a warning, and weights that fall with distance none", {
  d <- as.matrix(dist(plots()[1:2]))
  for (x in list(d, d^2, d / rowSums(d), dist(plots()[1:2]), sf::st_distance(plots_sf()))) {
    expect_warning(quiet_graph(x), "distances", class = "smnrf_warning_graph")
  }
  for (x in list(1 / (d + diag(Inf, 30)), exp(-d / 1e4), d < 5000)) expect_silent(quiet_graph(x))
})
