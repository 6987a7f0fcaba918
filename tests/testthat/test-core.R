test_that("a panic in Rust is an R error, and R goes on", {
  expect_error(run_core("panic", list()), "a panic was asked for", class = "smnrf_error_internal")
  expect_equal(graph_components(islands()), c(1, 1, 2, 1, 1, 3, 2, 1, 4))
})

test_that("an interrupt ends a fit, with its threads, after a progress bar was shown", {
  skip_if_not_installed("callr")
  skip_if_not(dir.exists("/proc/self/task"))
  # A shell starts a background job with interrupts ignored, and R 4.5 leaves them ignored. SigIgn
  # is the hexadecimal mask of ignored signals, and its second lowest bit stands for SIGINT.
  ignored <- grep("^SigIgn", readLines("/proc/self/status"), value = TRUE)
  skip_if(grepl("[2367abef]$", ignored), "This process ignores interrupts.")
  child <- callr::r_bg(function(data, graph) {
    options(cli.progress_show_after = 0, cli.dynamic = TRUE)
    fit <- function(warmup) {
      smnrf::smnrf_fit(y ~ 1, data, graph = graph, warmup = warmup, seed = 1,
                       control = smnrf::smnrf_control(progress = warmup > 500))
    }
    threads <- function() {
      # The kernel lists a thread for a moment after it has ended.
      Sys.sleep(0.5)
      length(dir("/proc/self/task"))
    }
    fit(500)
    before <- threads()
    # Uninterrupted, this would run for hours.
    outcome <- tryCatch(fit(1e9), interrupt = function(e) "interrupted")
    list(outcome, threads() - before, class(fit(500)))
  }, list(island_counts(), islands()))
  withr::defer(child$kill())

  shown <- ""
  for (attempt in 1:600) {
    child$poll_io(100)
    shown <- paste0(shown, child$read_error())
    if (grepl("Sampling", shown) || !child$is_alive()) break
  }
  expect_match(shown, "Sampling")
  child$interrupt()
  child$wait(60000)
  expect_identical(child$get_result(), list("interrupted", 0L, "smnrf_fit"))
})

test_that("the portable path gives the same draws as the vector ones", {
  skip_if_not_installed("callr")
  run <- function(nc) {
    fit <- function(...) {
      suppressWarnings(smnrf::smnrf_fit(SID74 ~ offset(log(BIR74)), nc, ..., draws = 40,
                                        warmup = 100, seed = 1))[c("samples", "diagnostics")]
    }
    list(path = asNamespace("smnrf")$run_core("instructions", list()),
         fits = list(fit(), fit(field = smnrf::field_bym2("student")),
                     fit(field = smnrf::field_leroux("slash"),
                         control = smnrf::smnrf_control(keep = "summaries"))))
  }
  portable <- callr::r(run, list(north_carolina()), env = c(SMNRF_PORTABLE = "1"))
  expect_identical(portable$path, "portable")
  ours <- run(north_carolina())
  skip_if(ours$path == "portable", "This processor has no vector path.")
  expect_identical(portable$fits, ours$fits)
  narrower <- callr::r(run, list(north_carolina()), env = c(SMNRF_NO_AVX512 = "1"))
  expect_identical(narrower$fits, ours$fits)
})
