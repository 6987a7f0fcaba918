# Draws in single precision, which take half the room.
#
# A block of them has the class smnrf_singles, and is read as a matrix of draws by nodes. Its `bits`
# hold the bits of floats as integers: with a row for each draw if it is `upright`, and otherwise
# with a column for each.

new_singles <- function(bits, upright = TRUE) {
  structure(list(bits = bits, upright = upright), class = "smnrf_singles")
}

# The core gives a matrix in single precision as integers.
from_core <- function(draws) if (is.integer(draws)) new_singles(draws) else draws

as_doubles <- function(draws) if (is.list(draws)) draws[, , drop = FALSE] else draws

# `start + draws[, columns]`, without the copies between.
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
