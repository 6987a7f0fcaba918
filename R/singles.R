# Draws in single precision, which take half the room.
#
# Such draws have the class smnrf_singles, and act as a matrix of draws by nodes. R has no single
# precision, so `bits` holds each number's bits as an integer. It has a row for each draw if
# `upright`, and otherwise a column for each draw.

new_singles <- function(bits, upright = TRUE) {
  structure(list(bits = bits, upright = upright), class = "smnrf_singles")
}

# The core gives a matrix in single precision as integers.
from_core <- function(draws) if (is.integer(draws)) new_singles(draws) else draws

as_doubles <- function(draws) if (is.list(draws)) draws[, , drop = FALSE] else draws

# Works out `start + draws[, columns]`, without making a double-precision copy of those columns.
add_columns_of <- function(start, draws, columns) {
  plain <- is.list(draws) && isTRUE(draws$upright) && nrow(start) == nrow(draws) &&
    ncol(start) == length(columns)
  (if (plain) .Call(wrap__add_widened, start, draws$bits, as.integer(columns))) %||%
    (start + draws[, columns])
}

some_rows <- function(draws, rows) {
  if (!is.list(draws)) {
    return(draws[rows, , drop = FALSE])
  }
  upright <- isTRUE(draws$upright)
  new_singles(if (upright) draws$bits[rows, , drop = FALSE] else draws$bits[, rows, drop = FALSE],
              upright)
}

#' @export
dim.smnrf_singles <- function(x) if (isTRUE(x$upright)) dim(x$bits) else rev(dim(x$bits))

#' @export
`[.smnrf_singles` <- function(x, i, j, drop = TRUE) {
  bits <- if (isTRUE(x$upright)) x$bits[i, j, drop = FALSE] else t(x$bits[j, i, drop = FALSE])
  values <- .Call(wrap__widen, bits)
  dim(values) <- dim(bits)
  if (drop) drop(values) else values
}

#' @export
as.matrix.smnrf_singles <- function(x, ...) as_doubles(x)

#' @export
Ops.smnrf_singles <- function(e1, e2) {
  operands <- lapply(if (missing(e2)) list(e1) else list(e1, e2), as_doubles)
  do.call(get(".Generic"), operands)
}
