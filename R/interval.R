#' Counts known only to lie in a range
#'
#' Health agencies often publish small counts only as a range, such as "1 to 4". Use
#' `smnrf_interval()` as the response of a Poisson, negative binomial or binomial model. The
#' likelihood of each such row is then the probability that its count lies in the range.
#'
#' @param lower,upper Numeric vectors of whole numbers: the ends of each range, both included. They
#'   are equal for an exact count, and both `NA` for a missing one. `upper` can be `Inf`.
#' @param trials For the binomial, a numeric vector of the numbers of trials.
#' @return A matrix of class `smnrf_interval`, for the left side of a formula or for a column.
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' hidden <- nc$SID74 %in% 1:4
#' nc$least <- ifelse(hidden, 1, nc$SID74)
#' nc$most <- ifelse(hidden, 4, nc$SID74)
#' smnrf_fit(smnrf_interval(least, most) ~ offset(log(BIR74)), nc, seed = 1)
#' @export
smnrf_interval <- function(lower, upper, trials = NULL) {
  given <- c(list(lower = lower, upper = upper), if (!is.null(trials)) list(trials = trials))
  if (!all(lengths(given) %in% c(1, max(lengths(given))))) {
    fail("argument", "{.arg {names(given)}} must have the same length.")
  }
  open <- if (is.numeric(upper)) upper %in% Inf else FALSE
  if (any(open)) given$upper[open] <- 0
  given <- Map(check_counts, given, list(NULL), paste0("`", names(given), "`"))
  given$upper[open] <- Inf
  ends <- do.call(cbind, given)
  check_ranges(ends[, "lower"], ends[, "upper"])
  structure(ends, class = c("smnrf_interval", class(ends)))
}

# The limit on the ends of a range. Working out a range's probability takes about the square root of
# its end in terms.
largest_range_end <- 1e7

check_ranges <- function(lower, upper) {
  refuse_rows(is.na(lower) != is.na(upper), NULL, c(
    "Only one end of the range is missing in {where}.",
    i = "Use 0 for no lower limit, {.code Inf} for no upper one, or {.code NA} for both."
  ))
  refuse_rows(lower > upper, NULL, c(
    "{.arg lower} is above {.arg upper} in {where}.", i = "Swap or correct the ends."
  ))
  refuse_rows(lower < upper & ifelse(upper == Inf, lower, upper) > largest_range_end, NULL, c(
    "A range has an end above {big(largest_range_end)} in {where}.",
    i = "Use {.code Inf} for no upper limit."
  ))
}

# Rows that are taken from a column of ranges are still ranges.
#' @export
`[.smnrf_interval` <- function(x, ...) {
  part <- NextMethod()
  if (is.matrix(part) && identical(colnames(part), colnames(x))) class(part) <- class(x)
  part
}

is_interval <- function(y) inherits(y, "smnrf_interval")
