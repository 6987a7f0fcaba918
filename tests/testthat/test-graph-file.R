graph_in <- function(bytes, ext = ".graph", ...) {
  path <- withr::local_tempfile(fileext = ext)
  writeBin(if (is.character(bytes)) charToRaw(bytes) else bytes, path)
  smnrf_graph(path, ...)
}
inla <- "4\n1 1 2\n2 2 1 3\n3 1 2\n4 0\n"
path_graph <- smnrf_graph(data.frame(from = 1:2, to = 2:3), n = 4)

test_that("every dialect and encoding reads the same", {
  gal <- "4\n1 1\n2\n2 2\n1 3\n3 1\n2\n4 0\n\n"
  texts <- c(inla, gal, sub("4", "0 4 map id", gal), "4\n3 0\n0 1 1\n1 2 0 2\n2 1 1",
             gsub("\n", "\r\n", gal), gsub("\n", "\r", gal), gsub(" ", "\t", inla),
             gsub("\n", " \n\n", gal), gsub("\n", " ", inla), paste0("# a note\n", inla))
  for (text in texts) expect_identical(graph_in(text), path_graph)
  for (encoding in c("UTF-8", "UTF-16LE", "UTF-16BE")) {
    for (mark in c("", "\ufeff")) {
      bytes <- iconv(paste0(mark, gal), "UTF-8", encoding, toRaw = TRUE)[[1]]
      expect_identical(graph_in(bytes, ".gal"), path_graph)
    }
  }
  latin <- iconv("0 2 a b\n\u00d1u 1\n007\n007 1\n\u00d1u", "UTF-8", "latin1", toRaw = TRUE)[[1]]
  expect_identical(graph_in(latin, ".gal")$id, c("\u00d1u", "007"))
})

test_that("a malformed file names the line", {
  refused <- function(from, to, line) {
    expect_error(graph_in(sub(from, to, inla)), paste("Line", line), class = "smnrf_error_graph")
  }
  refused("^4", "1000000000", 1)
  refused("^4", "four", 1)
  refused("2 2 1 3", "2 2 1", 3)
  refused("2 2 1 3", "2 1 1 3", 3)
  refused("2 2 1 3", "2 x 1 3", 3)
  refused("3 1 2", "3 1 9", 4)
  refused("4 0", "3 0", 5)
  refused("4 0", "4 0\n5 0", 6)
  expect_error(smnrf_graph(tempdir()), class = "smnrf_error_graph")
})

test_that("every GAL file of spData agrees with spdep", {
  skip_if_not_installed("spData")
  files <- dir(system.file("weights", package = "spData"), "[.]gal$", full.names = TRUE)
  expect_gt(length(files), 2)
  for (file in files) {
    theirs <- suppressWarnings(spdep::read.gal(file, override.id = TRUE))
    ours <- suppressMessages(smnrf_graph(file))
    order <- match_ids(attr(theirs, "region.id"), area_labels(ours))
    w <- spdep::nb2mat(theirs, style = "B", zero.policy = TRUE)
    expect_equal(adjacency(ours)[order, order], pmax(w, t(w)), ignore_attr = TRUE)
  }
})

test_that("random graphs survive both formats, and spdep reads our GAL", {
  withr::local_seed(1)
  path <- withr::local_tempfile()
  for (n in sample(30, 40, TRUE)) {
    w <- matrix(runif(n^2) < 0.1, n) * upper.tri(diag(n))
    graph <- smnrf_graph(w + t(w))
    expect_identical(smnrf_graph(smnrf_write_graph(graph, path)), graph)
    named <- smnrf_graph(graph, id = sprintf("%05d", sample(9999, n)))
    expect_identical(smnrf_graph(smnrf_write_graph(named, path, "gal")), named)
  }
  smnrf_write_graph(islands(), path, "gal")
  expect_identical(smnrf_graph(suppressWarnings(spdep::read.gal(path))), islands())
  expect_error(smnrf_write_graph(2 * adjacency(islands()), path), "weights")
  expect_error(smnrf_write_graph(smnrf_graph(path_graph, id = paste("a", 1:4)), path, "gal"),
               "space")
})

test_that("a mangled file gives a graph or a classed error", {
  withr::local_seed(1)
  pool <- c(charToRaw("0123456789 \n-e.#\"x"), as.raw(c(0, 13, 195, 254, 255)))
  outcomes <- replicate(400, {
    bytes <- charToRaw(inla)
    at <- sample(length(bytes), sample(3, 1))
    bytes <- switch(sample(3, 1), bytes[-at], replace(bytes, at, sample(pool, length(at))),
                    append(bytes, sample(pool, 12, TRUE), at[1] - 1))
    tryCatch(class(suppressWarnings(suppressMessages(graph_in(bytes)), "smnrf_warning_graph")),
             smnrf_error_graph = function(e) "refused")
  })
  expect_setequal(outcomes, c("smnrf_graph", "refused"))
})

test_that("INLA's binary files and GeoBUGS' text are read, and damaged ones refused", {
  binary <- writeBin(c(-1L, 4L, 1L, 1L, 2L, 2L, 2L, 1L, 3L, 3L, 1L, 2L, 4L, 0L), raw(),
                     endian = "little")
  expect_identical(graph_in(binary), path_graph)
  for (end in seq(4, length(binary) - 1)) {
    expect_error(graph_in(binary[1:end]), class = "smnrf_error_graph")
  }
  bugs <- "list( num = c(1, 2,\n1, 0\n),\nadj = c(\n2,\n3, 1,\n2\n),\nsumNumNeigh = 4)"
  expect_identical(graph_in(bugs), path_graph)
  expect_identical(smnrf_graph(bugs), path_graph)
  expect_error(smnrf_graph(sub("3", "stop", bugs)), "plain numbers", class = "smnrf_error_graph")
})

test_that("ids in another code page need `encoding`", {
  ids <- c("\u0141\u00f3d\u017a", "Plze\u0148")
  bytes <- iconv(sprintf("0 2 a b\n%1$s 1\n%2$s\n%2$s 1\n%1$s", ids[1], ids[2]), "UTF-8", "CP1250",
                 toRaw = TRUE)[[1]]
  expect_identical(graph_in(bytes, encoding = "CP1250")$id, ids)
  expect_warning(graph_in(bytes), "encoding", class = "smnrf_warning_graph")
  expect_error(graph_in(bytes, encoding = "UTF-8"), class = "smnrf_error_graph")
  expect_error(graph_in(bytes, encoding = "nonsense"), class = "smnrf_error_argument")
})
