local_workers <- function(env = parent.frame()) {
  skip_if_not_installed("future")
  workers <- parallel::makePSOCKcluster(2)
  parallel::clusterCall(workers, eval, call(".libPaths", .libPaths()))
  pids <- unlist(parallel::clusterCall(workers, Sys.getpid))
  old <- future::plan(future::cluster, workers = workers)
  withr::defer(envir = env, {
    suppressWarnings(try(future::plan(old), silent = TRUE))
    for (k in seq_along(workers)) try(parallel::stopCluster(workers[k]), silent = TRUE)
  })
  pids
}

test_that("worker processes give the very fits and studies that threads do", {
  local_workers()
  cases <- list(
    list(field = field_bym2("student"), keep = "all"), list(field = field_none(), keep = "all"),
    list(field = field_bym("slash", "edge"), keep = "summaries"),
    list(field = field_bym(), keep = "all", sampler = "gibbs")
  )
  results <- c("samples", "draws", "summaries", "diagnostics", "tuning", "notes")
  for (case in cases) {
    fits <- lapply(c("threads", "future"), function(backend) {
      control <- do.call(smnrf_control, c(case[-1], backend = backend))
      quick_fit(field = case$field, chains = 3, control = control)[results]
    })
    expect_identical(fits[[2]], fits[[1]])
  }
  studies <- lapply(c("threads", "future"), function(backend) {
    suppressWarnings(smnrf_study(
      y ~ offset(log(e)), island_counts(), c("(Intercept)" = 0, sigma = 0.4, phi = 0.5),
      graph = islands(), replicates = 3, draws = 50, warmup = 50, seed = 1,
      control = smnrf_control(backend = backend)
    ))
  })
  expect_identical(studies[[2]], studies[[1]])
  expect_error(in_futures(1, check_fit, list()), class = "smnrf_error_argument")
})

test_that("a worker that dies in the middle of a chain gives a clear error", {
  skip_on_os("windows")
  skip_on_cran()
  pids <- local_workers()
  system(sprintf("(sleep 2; kill -9 %s)", paste(pids, collapse = " ")), wait = FALSE)
  expect_error(quick_fit(thin = 1e6, chains = 2, control = smnrf_control(backend = "future")),
               "died", class = "smnrf_error_worker")
})

test_that("a worker with another version refuses the work", {
  expect_error(on_worker(1, list(name = "identity", version = "0.0.1")), "0.0.1",
               class = "smnrf_error_worker")
})
