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

test_that("a Gaussian process's factors count towards its size", {
  withr::local_seed(1)
  data <- data.frame(east = runif(2000), north = runif(2000), y = 1)
  field <- field_gp(coords = ~ east + north, neighbours = Inf)
  model <- build_model(y ~ 1, data, poisson(), field, NULL, NULL, list(), FALSE)
  # Each of the two chains holds at least two factorisations, of three dense matrices each.
  expect_gt(working_bytes(model, 2), 2 * 6 * 8 * 2000^2)
})

test_that("a refusal by the system, or by R, is a classed error that keeps no memory", {
  expect_error(run_core("panic", list(), bytes = 1e18), class = "smnrf_error_memory")
  skip_if_not_installed("callr")
  outcome <- callr::r(function() {
    fit <- function(draws) {
      suppressWarnings(smnrf::smnrf_fit(y ~ 1, data.frame(y = rep(1:5, 2000)), draws = draws,
                                        field = smnrf::field_iid(), warmup = 10, seed = 1))
    }
    fit(5)
    mem.maxVSize(120)
    lapply(1:3, function(k) {
      class <- class(tryCatch(fit(1000), error = identity))[1]
      gc()
      list(class, ps::ps_memory_info()[["rss"]])
    })
  })
  expect_identical(outcome[[3]][[1]], "smnrf_error_memory")
  # The draws take 160 MB, so a refused fit that kept them would exceed this bound.
  expect_lt(outcome[[3]][[2]] - outcome[[1]][[2]], 1e8)
})

test_that("the room in a control group is the least that any of its limits leaves", {
  room <- function(files) {
    root <- withr::local_tempdir()
    for (path in names(files)) {
      dir.create(dirname(file.path(root, path)), FALSE, TRUE)
      writeLines(files[[path]], file.path(root, path))
    }
    cgroup_room(root)
  }
  expect_identical(room(list()), Inf)
  expect_identical(room(list(
    "proc/self/cgroup" = "0::/jobs/ours", "sys/fs/cgroup/jobs/ours/memory.max" = "max",
    "sys/fs/cgroup/jobs/ours/memory.current" = "100", "sys/fs/cgroup/memory.max" = "5000",
    "sys/fs/cgroup/jobs/memory.max" = "1000", "sys/fs/cgroup/jobs/memory.current" = "700",
    "sys/fs/cgroup/jobs/memory.stat" = c("anon 500", "inactive_file 200")
  )), 500)
  # In a container, the control group that /proc/self/cgroup names is mounted as the root folder.
  expect_identical(room(list(
    "proc/self/cgroup" = c("5:cpu:/other", "4:memory:/docker/abc"),
    "sys/fs/cgroup/memory/memory.limit_in_bytes" = "2000",
    "sys/fs/cgroup/memory/memory.usage_in_bytes" = "900",
    "sys/fs/cgroup/memory/memory.stat" = c("inactive_file 1", "total_inactive_file 100")
  )), 1200)
})
