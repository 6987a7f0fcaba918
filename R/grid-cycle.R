# The grids of cyclic walks.

# The grid of a cyclic walk. Its cycle is `period` steps if that is given. Otherwise it is all the
# levels of a factor, or a year for months by name, or else the span of the values.
cycle_grid <- function(x, period, use) {
  if (is.factor(x)) x <- factor(levels(x), levels(x), ordered = is.ordered(x))
  grid <- regular_grid(x, use)
  read <- if (grid$kind == "label") read_labels(grid$values, use$expect)
  if (all(isTRUE(read$yearless), length(grid$values) %in% 2:11, !is.ordered(x))) {
    period <- months_period(read, period, use)
  }
  warn_of_cycle(grid, period, use)
  grid$period <- period
  if (isTRUE(period > length(grid$values))) with_whole_cycle(grid, read, use) else grid
}

# The number of steps in a year, for months that are given by name. January, April, July and October
# are a cycle of four.
months_period <- function(read, period, use) {
  step <- min(diff(read$from))
  if (12 %% step != 0 || isTRUE(period * step > 12)) {
    fail("argument", c("{.code {use$what}} has months that are {step} apart, and its cycle would not
                        be a year.",
                       i = "Leave out {.arg period}, or give the number of each month."))
  }
  period %||% as.integer(12 / step)
}

# Adds to a grid the nodes of its `period` that the data lack. `read` is from read_labels(), if the
# values are labels.
with_whole_cycle <- function(grid, read, use) {
  period <- grid$period
  if (grid$kind != "label") {
    # If the data have months 3 to 10 of 12, the cycle is 1 to 12 and not 3 to 14.
    counted <- is.numeric(grid$values) && all(grid$values %in% (grid$step * seq_len(period)))
    if (counted) grid$first <- grid$step
    return(replace(grid, "values", list(grid_nodes(grid, period))))
  }
  if (is.null(read$write)) {
    fail("argument", c("{.code {use$what}} has {length(grid$values)} labels for {period} steps.",
                       i = "Make it a factor with a level for every step."))
  }
  later <- read$from[1] + min(diff(read$from)) * seq(length(grid$values), period - 1)
  replace(grid, "values", list(c(grid$values, read$write(later))))
}

# The number of steps in the cycle that a column's name suggests.
named_cycles <- list(month = 12, week = 52:53, hour = 24, quarter = 4)

warn_of_cycle <- function(grid, period, use) {
  if (!is.numeric(grid$values)) {
    return()
  }
  span <- length(grid$values) * grid$step
  whole <- unlist(named_cycles[intersect(name_words(use$column), names(named_cycles))])
  if (is.null(period) && isTRUE(span < whole[1])) {
    caution("time", c(
      "{.code {use$what}} joins {max(grid$values)} to {min(grid$values)}, as if those were the ends
       of the cycle.",
      i = "If the cycle is longer, give its number of steps, as in
           {.code period = {whole[1] / grid$step}}."
    ))
  } else if (isTRUE(grid$step > 1 && period >= span && period %% grid$step == 0)) {
    caution("time", c(
      "In {.code {use$what}}, {.arg period} counts steps of {grid$step}, so the cycle is
       {period * grid$step} long.",
      i = "For a cycle of {period}, write {.code period = {period / grid$step}}."
    ))
  }
}
