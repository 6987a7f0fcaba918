# A report shows the same estimates and shapes several times, so it keeps them while it is written.
memo <- new.env()

with_memo <- function(code) {
  memo$kept <- new.env()
  on.exit(rm("kept", envir = memo))
  code
}

# `value` is worked out unless one with this `key`, and at least this much `detail`, was kept.
remembered <- function(key, detail, value) {
  if (is.null(memo$kept)) {
    return(value)
  }
  key <- rlang::hash(key)
  if (!isTRUE(memo$kept[[key]]$detail >= detail)) {
    memo$kept[[key]] <- list(detail = detail, value = value)
  }
  memo$kept[[key]]$value
}
