counties <- function() {
  nc <- north_carolina()[c("NAME", "CRESS_ID", "SID74", "expected")]
  nc[order(sf::st_coordinates(sf::st_centroid(sf::st_set_crs(sf::st_geometry(nc), NA)))[, 1]), ]
}

# The neighbours that a fit with these arguments would use, as a sorted pair of names for each edge.
map_of <- function(data, graph = NULL, area = NULL, names = data$NAME) {
  model <- prepare_model(SID74 ~ 1, data, poisson(), NULL, graph, area)
  names <- names[match(seq_len(model$graph$n), model$area)]
  ends <- lapply(model$graph[c("from", "to")], function(k) names[k])
  sort(paste(do.call(pmin, ends), do.call(pmax, ends)))
}

gal_file <- function(map, id, column = id) {
  nb <- structure(spdep::poly2nb(map), region.id = map[[id]])
  path <- tempfile(fileext = ".gal")
  spdep::write.nb.gal(nb, path, FALSE, "map", column)
  path
}

# The ways to give a graph. Each entry has a function that makes the graph from the map, and a flag.
# The flag is TRUE if the order of the rows can be checked even in a table with no polygons.
graph_routes <- list(
  polygons = list(identity, TRUE),
  projected = list(function(map) sf::st_transform(map, 32119), TRUE),
  graph = list(smnrf_graph, TRUE),
  named_graph = list(function(map) smnrf_graph(map, id = "NAME"), TRUE),
  coded_graph = list(function(map) smnrf_graph(map, id = "CRESS_ID"), TRUE),
  gal = list(function(map) gal_file(map, "CRESS_ID"), TRUE),
  own_gal = list(function(map) {
    smnrf_write_graph(smnrf_graph(map, id = "CRESS_ID"), tempfile(fileext = ".gal"))
  }, TRUE),
  edges = list(function(map) as.data.frame(smnrf_graph(map, id = "NAME")), TRUE),
  named_list = list(function(map) {
    stats::setNames(lapply(spdep::poly2nb(map), function(k) map$NAME[k]), map$NAME)
  }, TRUE),
  outlines = list(sf::st_geometry, FALSE),
  nb = list(spdep::poly2nb, FALSE),
  listw = list(function(map) spdep::nb2listw(spdep::poly2nb(map)), FALSE),
  matrix = list(function(map) spdep::nb2mat(spdep::poly2nb(map), style = "B"), FALSE),
  bugs = list(function(map) spdep::nb2WB(spdep::poly2nb(map)), FALSE),
  inla = list(function(map) smnrf_write_graph(smnrf_graph(map), tempfile()), FALSE)
)

test_that("shuffled rows or graphs give the same map or a classed condition, by every route", {
  withr::local_seed(1)
  nc <- counties()
  right <- map_of(nc)
  shuffles <- list(none = function() 1:100, all = function() sample(100),
                   two = function(k = sample(100, 2)) replace(1:100, k, rev(k)))
  cases <- expand.grid(route = names(graph_routes), shuffled = c("rows", "graph", "both"),
                       polygons = c(TRUE, FALSE), stringsAsFactors = FALSE)
  cases <- cases[cases$polygons | vapply(graph_routes[cases$route], `[[`, NA, 2), ]
  outcomes <- Map(function(route, shuffled, polygons) {
    order <- function(skip) shuffles[[if (shuffled == skip) "none" else sample(2:3, 1)]]()
    data <- nc[order("graph"), ]
    if (!polygons) data <- sf::st_drop_geometry(data)
    graph <- graph_routes[[route]][[1]](nc[order("rows"), ])
    area <- sample(list(NULL, "NAME", "CRESS_ID"), 1)[[1]]
    tryCatch(if (identical(suppressMessages(map_of(data, graph, area)), right)) "same" else route,
             smnrf_error_graph = function(e) "condition",
             smnrf_warning_graph = function(w) "condition")
  }, cases$route, cases$shuffled, cases$polygons)
  expect_setequal(unlist(outcomes), c("same", "condition"))
})

test_that("rows in the graph's order are fitted quietly, by every route", {
  nc <- counties()
  for (route in graph_routes[names(graph_routes) != "edges"]) {
    graph <- route[[1]](nc)
    expect_identical(expect_silent(map_of(nc, graph)), map_of(nc))
    expect_identical(expect_silent(map_of(sf::st_drop_geometry(nc), graph)), map_of(nc))
  }
})

test_that("this map's graph in another order is an error, and a meant one at most a warning", {
  nc <- counties()
  flat <- sf::st_transform(nc, 32119)
  swapped <- flat[c(2, 1, 3:100), "SID74"]
  for (queen in c(TRUE, FALSE)) {
    expect_error(map_of(swapped, spdep::poly2nb(sf::st_geometry(nc), queen = queen)),
                 "another order", class = "smnrf_error_graph")
  }
  xy <- sf::st_coordinates(sf::st_centroid(sf::st_geometry(flat)))
  nearest <- spdep::make.sym.nb(spdep::knn2nb(spdep::knearneigh(xy, 4)))
  closeness <- 1 / (as.matrix(dist(xy)) + diag(Inf, 100))
  for (graph in list(nearest, closeness, spdep::dnearneigh(xy, 0, 1e5))) {
    expect_silent(map_of(nc, graph))
  }
  expect_warning(map_of(nc[order(nc$NAME), ], nearest), "random", class = "smnrf_warning_graph")
  expect_warning(map_of(nc[c(100, 2:99, 1), ], nearest), "rows 1 and 100")
})

test_that("spdep's row names do not override an index or a code", {
  nc <- counties()
  nc$idarea <- 1:100
  nb <- spdep::poly2nb(nc)
  table <- sf::st_drop_geometry(nc)
  for (data in list(nc, table)) {
    for (area in list(NULL, "idarea", "CRESS_ID")) {
      expect_identical(expect_silent(map_of(data, nb, area)), map_of(nc))
    }
  }
  row.names(table) <- NULL
  expect_warning(found <- map_of(table, nb, "idarea"), "also", class = "smnrf_warning_graph")
  expect_identical(found, map_of(nc))
  part <- nc[1:60, ]
  named <- expect_silent(smnrf_graph(spdep::poly2nb(part), id = part$CRESS_ID))
  expect_identical(map_of(table[60:1, ], named, "CRESS_ID"), map_of(part))
})

test_that("a column is matched to the map's by name or by its values, and the fit says how", {
  nc <- counties()
  table <- with(nc, data.frame(county = NAME, cress_id = CRESS_ID, SID74))[order(nc$NAME), ]
  for (area in c("county", "cress_id")) {
    expect_identical(map_of(table, nc, area, table$county), map_of(nc))
  }
  expect_error(map_of(table, nc), "area = \"county\"", class = "smnrf_error_graph")
  fit <- quick_fit(SID74 ~ 1, table, graph = nc, area = "county")
  expect_output(print(fit), "Matched: by county and the map's NAME")
  expect_equal(plot(fit)$data$geometry, sf::st_geometry(nc)[order(nc$NAME)], ignore_attr = TRUE)
  expect_s3_class(plot(suppressWarnings(update(fit)))$data, "sf")
})

test_that("a GAL file with permuted numbers and no other evidence gets a warning", {
  nc <- counties()
  path <- gal_file(nc, "CRESS_ID", "KEY")
  expect_warning(map_of(sf::st_drop_geometry(nc)[-2], path), "file", class = "smnrf_warning_graph")
  expect_identical(expect_silent(map_of(nc[-2], path)), map_of(nc))
})

test_that("every function that joins two things matches them", {
  nc <- counties()
  sorted <- order(nc$NAME)
  table <- sf::st_drop_geometry(nc)
  fit <- quick_fit(SID74 ~ offset(log(expected)), table, graph = spdep::poly2nb(nc))
  expected <- smnrf_estimates(fit)$estimate
  expect_message(found <- predict(fit, table[sorted[1:70], ]), "NAME")
  expect_equal(found$estimate, expected[sorted[1:70]])
  expect_warning(predict(fit, table[sorted, 3:4]), "another order", class = "smnrf_warning_graph")
  expect_error(update(fit, data = table[sorted, ]), "NAME", class = "smnrf_error_graph")
  suppressMessages({
    expect_equal(smnrf_moran(fit, nc[sorted, ])$estimate, smnrf_moran(fit)$estimate)
    expect_equal(smnrf_moran(stats::setNames(nc$SID74, nc$NAME)[sorted], nc)$estimate,
                 smnrf_moran("SID74", nc)$estimate)
    graph <- smnrf_graph(nc, id = "NAME")
    expect_equal(ggplot2::layer_data(plot(graph, nc[sorted, ]), 2),
                 ggplot2::layer_data(plot(graph, nc), 2))
  })
  expect_error(plot(graph, sf::st_geometry(nc)[sorted]), class = "smnrf_error_graph")
  on_map <- quick_fit(SID74 ~ offset(log(expected)), nc)
  expect_equal(predict(on_map, sf::st_transform(nc[9:7, 4], 32119))$estimate,
               smnrf_estimates(on_map)$estimate[9:7])
})

test_that("a change by reference reaches neither a fit nor its results", {
  skip_if_not_installed("data.table")
  data <- data.table::as.data.table(transform(island_counts(), name = letters[9:1]))
  fit <- quick_fit(data = data, graph = smnrf_graph(islands(), id = data$name), area = "name")
  before <- serialize(fit[c("data", "graph", "response", "ids")], NULL)
  data.table::setkey(data, name)
  data.table::setnames(data, "y", "z")
  data.table::setorder(smnrf_estimates(fit), y)
  expect_identical(serialize(fit[c("data", "graph", "response", "ids")], NULL), before)
})

test_that("row names that are the graph's ids place the rows", {
  map <- counties()
  table <- data.frame(SID74 = map$SID74, row.names = map$NAME)[order(map$NAME), , drop = FALSE]
  w <- adjacency(smnrf_graph(map))
  dimnames(w) <- list(map$NAME, map$NAME)
  for (graph in list(w, map)) {
    expect_message(found <- map_of(table, graph, names = row.names(table)), "row names")
    expect_identical(found, map_of(map))
  }
})

test_that("codes from 1 up beside spdep's neighbours are not read as positions in silence", {
  table <- sf::st_drop_geometry(north_carolina())
  nb <- spdep::poly2nb(north_carolina())
  expect_warning(map_of(table, nb, "CRESS_ID"), "could also", class = "smnrf_warning_graph")
  table$area <- 1:100
  expect_no_warning(map_of(table[100:1, ], nb, "area"))
})

test_that("the ids that spdep read from a file are ids", {
  map <- counties()
  nb <- spdep::read.gal(gal_file(map, "CRESS_ID"), override.id = TRUE)
  expect_no_warning(found <- map_of(sf::st_drop_geometry(map)[100:1, ], nb, "CRESS_ID"))
  expect_identical(found, map_of(map))
})

test_that("a file in another order than its codes warns wherever order alone is used", {
  map <- counties()
  path <- gal_file(map, "CRESS_ID")
  expect_warning(smnrf_graph(path, id = map$NAME), "order of its file")
  expect_warning(smnrf_moran(map$SID74, path), "order of its file")
  expect_warning(smnrf_write_graph(path, tempfile(), "inla"), "order of its file")
  expect_no_warning(smnrf_graph(path, id = map$CRESS_ID))
})

test_that("a vector's names are matched where they are codes, and not where they count", {
  map <- counties()
  right <- smnrf_moran(map$SID74, map)$statistic
  coded <- smnrf_graph(map, id = "CRESS_ID")
  by_code <- tapply(map$SID74, map$CRESS_ID, sum)
  expect_equal(smnrf_moran(by_code, coded)$statistic, right)
  expect_warning(smnrf_moran(by_code, map), "CRESS_ID")
  for (graph in list(coded, spdep::poly2nb(map))) {
    expect_no_warning(test <- smnrf_moran(stats::setNames(map$SID74, 1:100), graph))
    expect_equal(test$statistic, right)
  }
})

test_that("new points take the area of the polygon that holds them", {
  fit <- quick_fit(data = sf::st_sf(island_counts(), geometry = squares(3)))
  points <- sf::st_sf(e = 1, geometry = sf::st_centroid(squares(3))[9:1])
  expect_equal(predict(fit, points)$estimate, rev(predict(fit)$estimate))
  points$geometry[2] <- sf::st_point(c(7, 7))
  expect_rows(predict(fit, points), "graph", 2)
})
