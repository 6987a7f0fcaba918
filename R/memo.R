# A cache that exists only while a report is being written, since a report shows the same estimates
# and shapes several times.
memo <- new.env()

with_memo <- function(code) {
  memo$kept <- new.env()
  on.exit(rm("kept", envir = memo))
  code
}

# Returns the cached value for this `key`, if it has at least this much `detail`. Otherwise `value`
# is evaluated and cached.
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
