# Numbers, dates and ordered labels as the nodes of a regular grid.
#
# A grid has a `kind`, and the `values` at its nodes. Unless they are labels, its `first` value and
# its `step` are on the scale of grid_scale().

# `what` names the term in messages, and `remedy` is a further one.
regular_grid <- function(x, what, most, remedy = "Or use {.fn s}.") {
  x <- grid_values(x)
  if (is.character(x) || is.factor(x)) {
    grid <- label_grid(x, what)
    check_grid_size(length(grid$values), grid$values, what, most, remedy)
    return(grid)
  }
  if (!is.numeric(unclass(x))) {
    fail("data", "{.code {what}} needs numbers, dates or ordered labels, not
                  {.obj_type_friendly {x}}.")
  }
  distinct <- sort(unique(x))
  warn_if_coded_periods(distinct, what)
  kind <- if (!inherits(x, "Date")) "number" else if (is_monthly(distinct)) "month" else "day"
  at <- grid_scale(kind, distinct)
  gaps <- diff(at)
  # Sums of decimals can differ in their last digits.
  step <- min(gaps[gaps > 1e-12 * max(abs(at))], Inf)
  even <- diff(range(at)) / round(diff(range(at)) / step)
  if (isTRUE(abs(even / step - 1) < 1e-4)) step <- even
  off <- abs((at - at[1]) / step - round((at - at[1]) / step)) > 1e-4
  smallest <- distinct[which.min(replace(gaps, gaps < step / 2, Inf)) + 0:1]
  if (any(off)) refuse_irregular(what, smallest, distinct[off], remedy)
  check_grid_size(round(diff(range(at)) / step) + 1, distinct, what, most, remedy)
  grid <- list(kind = kind, first = at[1], step = step, day = month_day(distinct, kind),
               zone = if (inherits(x, "POSIXct")) c(attr(x, "tzone"), "")[1])
  grid$values <- grid_nodes(grid, round(diff(range(at)) / step) + 1)
  grid
}

warn_if_coded_periods <- function(x, what) {
  if (is.numeric(x) && all(x %/% 100 %in% 1800:2200, x %% 100 %in% 1:53) && any(diff(x) > 40)) {
    caution("time", c(
      "{.code {what}} takes {x[which.max(diff(x)) + 0:1]} for numbers, with nodes between them.",
      i = "If they are months or weeks of a year, give dates, or {.code ordered(x)}."
    ))
  }
}

refuse_irregular <- function(what, smallest, off, remedy) {
  fail("data", c(
    "{.code {what}} needs values on a regular grid.",
    x = "The smallest gap is from {format(smallest[1])} to {format(smallest[2])}, and
         {first_few(format(off, trim = TRUE))} {cli::qty(length(off))}{?is/are} off such a grid.",
    i = paste("Round or group the values, or make them an ordered factor.", remedy)
  ))
}

check_grid_size <- function(nodes, values, what, most, remedy) {
  if (nodes > most) {
    fail("data", c("{.code {what}} would have {big(nodes)} nodes, from {format(values[1])} to
                    {format(values[length(values)])}. The limit is {big(most)}.",
                   i = paste("Round or group the values.", remedy)))
  }
}

# Text that is all whole numbers, or all ISO dates, is read as those. So are times of one hour of
# the day.
grid_values <- function(x) {
  if (inherits(x, "POSIXct")) {
    daily <- length(unique(format(x, "%H%M%S"))) == 1
    return(if (daily) as.Date(format(x, "%Y-%m-%d")) else x)
  }
  if (is.ordered(x) || !(is.character(x) || is.factor(x))) {
    return(x)
  }
  text <- trimws(as.character(x))
  dates <- if (all(grepl("^[0-9]{4}-[0-9]{2}-[0-9]{2}$", text))) as.Date(text, "%Y-%m-%d") else NA
  if (all(grepl("^-?[0-9]+$", text))) as.double(text) else if (!anyNA(dates)) dates else x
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

grid_nodes <- function(grid, n) {
  at <- grid$first + c(0, grid$step * seq_len(n - 1))
  month <- function(at) as.Date(sprintf("%04d-%02d-01", at %/% 12, at %% 12 + 1))
  switch(grid$kind,
    number = if (is.null(grid$zone)) signif(at, 14) else .POSIXct(at, grid$zone),
    day = as.Date(at, origin = "1970-01-01"),
    month = if (grid$day == 0) month(at + 1) - 1 else month(at) + grid$day - 1
  )
}

# The node of each of `x`. It can lie beyond the ends.
grid_places <- function(grid, x, what) {
  place <- if (grid$kind == "label") label_places(grid, x) else number_places(grid, x, what)
  refuse_rows(is.na(place), NULL, c(
    "The value in {where} is not a node of {.code {what}}: {first_few(unique(x[is.na(place)]))}.",
    i = "Its nodes are {format_grid(grid)}."
  ))
  place
}

number_places <- function(grid, x, what) {
  if (is.null(grid$zone)) x <- grid_values(if (is.ordered(x)) as.character(x) else x)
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
