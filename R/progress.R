# Progress bars, for whatever can take more than a few seconds.

shows_progress <- function() isTRUE(getOption("smnrf.progress", interactive()))

# A function of the share that is done. Its bar is made once cli would show one, and ends with the
# caller's frame.
progress_bar <- function(label, wanted = shows_progress(), frame = parent.frame()) {
  force(frame)
  due <- proc.time()[["elapsed"]] + getOption("cli.progress_show_after", 2)
  bar <- NULL
  function(done) {
    if (wanted && proc.time()[["elapsed"]] >= due) {
      new <- is.null(bar)
      if (new) bar <<- cli::cli_progress_bar(label, total = 1000, .envir = frame)
      cli::cli_progress_update(set = min(999, floor(1000 * done)), id = bar, force = new,
                               .envir = frame)
    }
  }
}

# lapply(), with a bar.
map_blocks <- function(blocks, f) {
  show <- progress_bar("Computing")
  lapply(seq_along(blocks), function(k) {
    show((k - 1) / length(blocks))
    f(blocks[[k]])
  })
}
