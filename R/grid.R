# Numbers, dates and ordered labels as the nodes of a regular grid.
#
# A grid has a `kind`, and the `values` at its nodes. Unless they are labels, its `first` value and
# its `step` are on the scale of grid_scale().

# Describes what a grid is for. `what` names its term in messages, `column` is the name of its
# values, and `most` is the most nodes that it can have. `remedy` is extra advice for messages, and
# `expect` is as in read_labels().
grid_use <- function(what, column, most, remedy = "", expect = expected_labels(column),
                     cyclic = FALSE) {
  list(what = what, column = column, most = most, remedy = remedy, expect = expect, cyclic = cyclic)
}

regular_grid <- function(x, use) {
  x <- grid_values(x)
  if (is.character(x) || is.factor(x)) {
    grid <- label_grid(x, use)
    check_grid_size(length(grid$values), grid$values, use)
    return(grid)
  }
  if (!is.numeric(unclass(x))) {
    fail("data", "{.code {use$what}} needs numbers, dates or ordered labels, not
                  {.obj_type_friendly {x}}.")
  }
  distinct <- sort(unique(x))
  if (is.numeric(x)) warn_of_codes(distinct, use)
  kind <- if (!inherits(x, "Date")) "number" else if (is_monthly(distinct)) "month" else "day"
  at <- grid_scale(kind, distinct)
  grid <- list(kind = kind, first = at[1], step = grid_step(at, distinct, use),
               day = month_day(distinct, kind),
               zone = if (inherits(x, "POSIXct")) c(attr(x, "tzone"), "")[1])
  grid$values <- grid_nodes(grid, round(diff(range(at)) / grid$step) + 1)
  grid
}

# If a grid's step is less than the smallest gap in the data, it can have at most this many nodes
# for each distinct value.
most_nodes_each <- 20

# The step of a grid: the greatest common divisor of the gaps between `at`, which are the sorted
# `values` as numbers.
grid_step <- function(at, values, use) {
  span <- diff(range(at))
  # Sums of decimals can differ in their last digits.
  gaps <- replace(diff(at), diff(at) <= 1e-12 * max(abs(at)), Inf)
  smallest <- min(gaps, Inf)
  is_off <- function(step) abs((at - at[1]) / step - round((at - at[1]) / step)) > 1e-4
  evened <- function(step) {
    even <- span / round(span / step)
    if (isTRUE(abs(even / step - 1) < 1e-4)) even else step
  }
  # The divisor goes into the smallest gap a whole number of times.
  parts <- seq_len(max(1, (most_nodes_each * length(at) - 1) %/% max(1, span / smallest)))
  part <- Find(function(k) !any(is_off(evened(smallest / k))), utils::head(parts, use$most))
  if (is.null(part)) {
    refuse_irregular(values[which.min(gaps) + 0:1], values[is_off(evened(smallest))], use)
  }
  step <- evened(smallest / part)
  check_grid_size(round(span / step) + 1, values, use)
  step
}

refuse_irregular <- function(smallest, off, use) {
  fail("data", c(
    "{.code {use$what}} needs values on a regular grid.",
    x = "The smallest gap is from {format(smallest[1])} to {format(smallest[2])}, and
         {first_few(format(off, trim = TRUE))} {cli::qty(length(off))}{?is/are} off such a grid. A
         finer one would be nearly empty.",
    i = paste("Round or group the values, or make them an ordered factor.", use$remedy)
  ))
}

check_grid_size <- function(nodes, values, use) {
  if (nodes > use$most) {
    fail("data", c("{.code {use$what}} would have {big(nodes)} nodes, from {format(values[1])} to
                    {format(values[length(values)])}. The limit is {big(use$most)}.",
                   i = paste("Round or group the values.", use$remedy)))
  }
}

# Converts text that is all whole numbers, or all ISO dates, to numbers or dates. A factor in the
# user's own order stays as it is, and so do two-digit years. Date-times that all have the same time
# of day become dates.
grid_values <- function(x) {
  if (inherits(x, "POSIXct")) {
    daily <- length(unique(format(x, "%H%M%S"))) == 1
    return(if (daily) as.Date(format(x, "%Y-%m-%d")) else x)
  }
  if (is.ordered(x) || !(is.character(x) || is.factor(x))) {
    return(x)
  }
  text_values(x)
}

text_values <- function(x) {
  text <- sub("[T ]00:00(:00([.]0+)?)?(Z| UTC)?$", "", trimws(as.character(x)))
  dates <- if (all(grepl("^[0-9]{4}-[0-9]{2}-[0-9]{2}$", text))) as.Date(text, "%Y-%m-%d") else NA
  if (!all(grepl("^-?[0-9]+$", text))) {
    return(if (anyNA(dates)) x else dates)
  }
  used <- intersect(trimws(levels(x)), text)
  seasonal <- length(used) > 1 && is_season(used, read_steps(label_tokens(used)))
  short_years <- all(nchar(text) == 2) && read_labels(unique(text))$kind == "period"
  if (seasonal || short_years) x else as.double(text)
}

# Dates step by months if they fall on one day of the month, or on its last.
is_monthly <- function(dates) {
  day <- function(x) as.POSIXlt(x)$mday
  all(day(dates) == day(dates[1]) & day(dates) <= 28) || all(day(dates + 1) == 1) ||
    (all(day(dates) == day(dates[1])) && all(diff(as.POSIXlt(dates)$mon) == 0))
}

# The day of the month, or 0 for its last.
month_day <- function(dates, kind) {
  if (kind == "month") if (all(as.POSIXlt(dates + 1)$mday == 1)) 0 else as.POSIXlt(dates[1])$mday
}

grid_scale <- function(kind, x) {
  if (kind == "month") 12 * (as.POSIXlt(x)$year + 1900) + as.POSIXlt(x)$mon else as.double(x)
}

grid_nodes <- function(grid, n) grid_at(grid, grid$first + c(0, grid$step * seq_len(n - 1)))

# The values at some places on the scale of grid_scale().
grid_at <- function(grid, at) {
  month <- function(at) as.Date(sprintf("%04d-%02d-01", at %/% 12, at %% 12 + 1))
  switch(grid$kind,
    number = if (is.null(grid$zone)) signif(at, 14) else .POSIXct(at, grid$zone),
    day = as.Date(at, origin = "1970-01-01"),
    month = if (grid$day == 0) month(at + 1) - 1 else month(at) + grid$day - 1
  )
}

# The node of each value in `x`. It can lie before the grid's first node or after its last.
grid_places <- function(grid, x, what) {
  place <- if (grid$kind == "label") label_places(grid, x) else number_places(grid, x, what)
  refuse_rows(is.na(place), NULL, c(
    "The value in {where} is not on the grid of {.code {what}}:
     {first_few(unique(x[is.na(place)]))}.",
    i = "The grid is {format_grid(grid)}.",
    i = if (grid$kind == "label") {
      "A later period must be as long as those, and lie a whole number of steps after them. For
       other labels, use an ordered factor that has the new ones as later levels."
    }
  ))
  place
}

number_places <- function(grid, x, what) {
  if (is.null(grid$zone)) x <- grid_values(if (is.factor(x)) as.character(x) else x)
  if (any(inherits(x, "Date") == (grid$kind == "number"), !is.numeric(unclass(x)), is.factor(x))) {
    fail("data", "{.code {what}} was fitted to values such as {format(grid$values[1])}.")
  }
  exact <- (grid_scale(grid$kind, x) - grid$first) / grid$step + 1
  on_day <- if (grid$kind == "month") as.POSIXlt(x + (grid$day == 0))$mday == max(1, grid$day)
  ifelse(abs(exact - round(exact)) <= 1e-4 & on_day %||% TRUE, round(exact), NA)
}

format_grid <- function(grid) {
  n <- length(grid$values)
  if (grid$kind == "label") {
    shown <- if (n > 30) c(grid$values[1:20], "...", grid$values[n - 2:0]) else grid$values
    return(paste(shown, collapse = " < "))
  }
  units <- switch(if (is.null(grid$zone)) grid$kind else "time",
                  time = c(hour = 3600, minute = 60, second = 1), day = c(week = 7, day = 1),
                  month = c(year = 12, quarter = 3, month = 1))
  unit <- units[grid$step %% units == 0][1]
  step <- format(grid$step / (unit %||% 1), digits = 6)
  paste0(format(grid$values[1]), " to ", format(grid$values[n]), " by ",
         trimws(paste0(step, " ", names(unit), if (!is.null(unit) && step != "1") "s")))
}
