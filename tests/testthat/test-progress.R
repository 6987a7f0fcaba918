test_that("slow work shows a bar, if it is wanted, and ends it", {
  withr::local_options(cli.progress_show_after = 0, cli.progress_clear = FALSE)
  shown <- function(wanted) {
    withr::local_options(smnrf.progress = wanted)
    capture_messages(expect_equal(map_blocks(1:3, sqrt), as.list(sqrt(1:3))))
  }
  expect_match(paste(shown(TRUE), collapse = ""), "Computing")
  expect_length(shown(FALSE), 0)
  expect_equal(cli::cli_progress_num(), 0)
})
