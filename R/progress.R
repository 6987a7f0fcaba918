# Progress bars, for whatever can take more than a few seconds.

shows_progress <- function() isTRUE(getOption("smnrf.progress", interactive()))

# Returns a function to call with the share of the work that is done. The bar appears after cli's
# usual delay, and goes when the calling function returns.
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

# Does what lapply() does, with a progress bar.
map_blocks <- function(blocks, f) {
  show <- progress_bar("Computing")
  lapply(seq_along(blocks), function(k) {
    show((k - 1) / length(blocks))
    f(blocks[[k]])
  })
}
