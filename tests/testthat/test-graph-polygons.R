edges_of <- function(...) as.data.frame(smnrf_graph(...))

test_that("every form of the same polygons gives the same graph, and is left as it was", {
  nc <- north_carolina()
  expected <- edges_of(nc)
  shapes <- sf::st_geometry(nc)
  with_point <- function(x) sf::st_geometrycollection(list(x, sf::st_point(c(0, 0))))
  renamed <- nc
  sf::st_geometry(renamed) <- "shape"
  forms <- list(
    shapes, sf::st_set_crs(nc, NA), sf::st_transform(nc, 32119), renamed,
    sf::st_zm(nc, drop = FALSE, what = "Z"), sf::st_sfc(lapply(shapes, with_point)),
    sf::st_as_sf(tibble::as_tibble(nc)), dplyr::group_by(nc, SID74), nc[c(1:100, 3, 3, 50), ],
    suppressWarnings(sf::as_Spatial(sf::st_set_crs(nc, NA)))
  )
  for (s2 in c(TRUE, FALSE)) {
    before <- suppressMessages(sf::sf_use_s2(s2))
    for (form in forms) expect_identical(edges_of(form), expected)
    expect_identical(suppressMessages(sf::sf_use_s2(before)), s2)
  }
  for (form in forms[-c(1, 6, 9)]) {
    fit <- quick_fit(SID74 ~ offset(log(expected)), form, graph = NULL)
    expect_identical(fit$samples, quick_fit(SID74 ~ offset(log(expected)), nc)$samples)
    if (inherits(form, "sf")) {
      expect_identical(sf::st_geometry(smnrf_estimates(fit)), sf::st_geometry(form))
    }
    expect_s3_class(plot(fit), "ggplot")
  }
})

test_that("invalid polygons and M coordinates are accepted", {
  bow_tie <- sf::st_polygon(list(cbind(c(2, 3, 3, 2, 2), c(0, 1, 0, 1, 0))))
  shapes <- sf::st_set_crs(c(squares(2, 1), sf::st_sfc(bow_tie)), 4326)
  expect_equal(edges_of(shapes)$to, 2:3)
  measured <- lapply(squares(3, 1),
                     function(x) sf::st_polygon(list(cbind(x[[1]], c(1:4, 1))), "XYM"))
  expect_equal(edges_of(sf::st_sfc(measured))$to, 2:3)
})

test_that("gaps give a hint, and snap closes them in any unit", {
  apart <- sf::st_buffer(squares(3) * 1000 + c(5e5, 2e5), -4)
  expect_warning(smnrf_graph(apart), "snap", class = "smnrf_warning_graph")
  expect_error(smnrf_graph(apart, snap = "20 m"), "no CRS", class = "smnrf_error_argument")
  apart <- sf::st_set_crs(apart, 32119)
  for (crs in c(32119, 2264, 4269)) {
    for (snap in list("20 m", "0.02km", units::set_units(20, "m"))) {
      expect_identical(edges_of(sf::st_transform(apart, crs), snap = snap), edges_of(squares(3)))
    }
    expect_warning(smnrf_graph(sf::st_transform(apart, crs), snap = "5 m"), "9 of 9")
  }
  expect_error(smnrf_graph(sf::st_transform(apart, 4269), snap = 20), "unit")
})

test_that("every polygon layer of spData agrees with spdep", {
  skip_if_not_installed("spData")
  files <- dir(system.file("shapes", package = "spData"), "[.](shp|gpkg|geojson)$",
               full.names = TRUE)
  layers <- c(lapply(files, sf::st_read, quiet = TRUE),
              list(spData::nz, spData::us_states, spData::world))
  layers <- Filter(has_polygons, layers)
  expect_gt(length(layers), 5)
  for (layer in layers) {
    shapes <- sf::st_set_crs(sf::st_geometry(layer), NA)
    theirs <-
      suppressWarnings(spdep::nb2mat(spdep::poly2nb(shapes), style = "B", zero.policy = TRUE))
    # The Auckland map has one polygon twice, and spdep takes the copies for two areas. Giving each
    # row an id makes smnrf do the same.
    ours <- suppressWarnings(smnrf_graph(layer, id = seq_along(shapes)))
    # smnrf may find extra neighbours, if they lie within the snapping distance. spdep misses
    # polygons that touch without a shared vertex, and before version 1.3 omits its own snapping.
    extra <- which(adjacency(ours) > theirs, arr.ind = TRUE)
    gaps <- sf::st_distance(shapes[extra[, 1]], shapes[extra[, 2]], by_element = TRUE)
    expect_true(all(adjacency(ours) >= theirs))
    expect_true(all(gaps <= max(snap_distance(NULL, layer), 1e-7)))
  }
})

test_that("islands are printed by name, and can be linked, added and removed", {
  map <- sf::st_sf(name = c(letters[1:4], "Isle", "Key", "Cay"),
                   geometry = c(squares(2), squares(1) + c(3, 1.5), squares(2, 1) + c(-4, -0.5)))
  graph <- smnrf_graph(map, id = "name")
  expect_output(print(graph), "Component of 2: Key and Cay\nWith no neighbour: Isle")
  links <- data.frame(from = c("Isle", "a"), to = c("d", "Cay"))
  expect_message(linked <- smnrf_edit_graph(graph, link_islands = TRUE, map = map), "Isle to d")
  expect_identical(smnrf_edit_graph(graph, add = links), linked)
  expect_identical(suppressMessages(smnrf_edit_graph(graph, link_islands = TRUE)), linked)
  expect_identical(smnrf_edit_graph(linked, remove = links), graph)
  expect_error(smnrf_edit_graph(graph, remove = c("a", "Isle")), "no edge",
               class = "smnrf_error_graph")
  expect_error(smnrf_edit_graph(graph, add = c("a", "Isla")), "Isle", class = "smnrf_error_graph")
  expect_error(smnrf_edit_graph(islands(), link_islands = TRUE), "map", class = "smnrf_error_graph")
})

test_that("polygons that touch or overlap are neighbours, with or without a shared vertex", {
  at <- expand.grid(x = 0:4, y = 0:3)
  bricks <- do.call(c, Map(function(x, y) squares(1) + c(x + y %% 2 / 2, y), at$x, at$y))
  placed <- sf::st_set_crs(bricks * 100 + c(5e5, 2e5), 32119)
  for (map in list(bricks, placed, sf::st_transform(placed, 4269))) {
    for (rule in c("queen", "rook")) expect_equal(nrow(edges_of(map, contiguity = rule)), 43)
  }
  expect_equal(nrow(edges_of(squares(4), contiguity = "rook")), 24)
  expect_equal(nrow(edges_of(sf::st_buffer(squares(4), 0.01))), 42)
  expect_equal(nrow(edges_of(c(squares(1) * 3, squares(1) + c(1, 1)), contiguity = "rook")), 1)
})

test_that("the default snap is 10 mm where the CRS is known", {
  apart <- function(gap) sf::st_set_crs(c(squares(1), squares(1) + c(1 + gap, 0)) + 5e5, 32119)
  for (crs in c(32119, 2264, 4269)) {
    expect_equal(nrow(edges_of(sf::st_transform(apart(0.005), crs))), 1)
    expect_equal(nrow(edges_of(sf::st_transform(apart(0.02), crs))), 0)
  }
})

test_that("outlines that differ by rounding are one area", {
  nc <- north_carolina()
  rounded <- sf::st_set_geometry(nc, sf::st_as_sfc(sf::st_as_binary(sf::st_geometry(nc),
                                                                    precision = 1e4), crs = 4267))
  both <- rbind(nc, sf::st_reverse(rounded))
  for (area in list(NULL, "NAME")) {
    fit <- expect_silent(quick_fit(SID74 ~ 1, both, area = area))
    expect_equal(fit$area, rep(1:100, 2))
    expect_identical(fit$graph$to, smnrf_graph(nc)$to)
  }
  expect_warning(smnrf_graph(c(squares(2), squares(1) + 0.07)), "overlap",
                 class = "smnrf_warning_graph")
  halves <- lapply(list(c(0, 1, 0), c(1, 1, 0)), function(x) {
    sf::st_polygon(list(cbind(x, c(x[1], 0, 1))[c(1:3, 1), ]))
  })
  expect_equal(smnrf_graph(sf::st_sfc(halves))$n, 2)
})

test_that("empty polygons can be fitted given a graph, or without neighbours, and mapped", {
  map <- sf::st_sf(island_counts(), geometry = squares(3))
  graph <- smnrf_graph(map)
  sf::st_geometry(map)[c(4, 6)] <- sf::st_polygon()
  expect_rows(quick_fit(data = map), "graph", c(4, 6))
  fits <- list(quick_fit(data = map, graph = graph), quick_fit(data = map, field = field_iid))
  for (fit in fits) {
    expect_equal(fit$area, 1:9)
    for (what in c("estimate", "graph")) expect_silent(ggplot2::ggplotGrob(plot(fit, what)))
    expect_equal(predict(fit, map)$estimate, smnrf_estimates(fit)$estimate)
  }
})

test_that("a table with a geometry column, and terra's vectors, are maps", {
  nc <- north_carolina()
  expected <- quick_fit(SID74 ~ 1, nc)$samples
  expect_identical(quick_fit(SID74 ~ 1, as.data.frame(nc), graph = NULL)$samples, expected)
  expect_identical(edges_of(as.data.frame(nc)), edges_of(nc))
  skip_if_not_installed("terra")
  expect_identical(quick_fit(SID74 ~ 1, terra::vect(nc), graph = NULL)$samples, expected)
})
