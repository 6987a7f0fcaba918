# The times of a model's rows, and its cells: each area at each time.
#
# `model$time` has the `column`, its regular `grid`, and each row's `node`. Cells are numbered with
# the time running fastest.

most_times <- 500
most_cells <- 2e6

has_time <- function(model) !is.null(model[["time"]])

count_times <- function(model) length(model$time$grid$values)

cell_of <- function(area, node, times) (area - 1L) * times + node

row_cells <- function(model) cell_of(row_units(model), model$time$node, count_times(model))

time_label <- function(column) paste0("time = \"", column, "\"")

check_time_argument <- function(time, field, data, area) {
  if (!is.null(time)) check_column(time, data)
  if (!is.null(time) && identical(time, area)) {
    fail("argument", "{.arg time} and {.arg area} both name {.var {time}}.")
  }
  if (is.null(time) && is_over_time(field)) {
    fail("argument", c("A field over space and time needs {.arg time}.",
                       i = "Name the column of years or dates, as in {.code time = \"year\"}."))
  }
}

read_time <- function(column, data, map, outcomes = NULL) {
  values <- time_values(column, data, map$ids)
  if (length(unique(values)) < 2) {
    fail("data", c("{.var {column}} has only one time, {format(values[1])}.",
                   i = "Leave out {.arg time}, or add the rows of other times."))
  }
  count <- max(1, length(outcomes))
  grid <- regular_grid(values, grid_use(time_label(column), column, most_times %/% count,
                                        expect = if (is_age_name(column)) "age" else "period"))
  if (length(grid$values) < 2) fail("data", "The labels of {.var {column}} all mean one period.")
  cells <- as.double(map$graph$n) * length(grid$values) * count
  if (cells > most_cells) {
    fail("data", c("{big(map$graph$n)} areas at {length(grid$values)} times make {big(cells)} cells.
                    The limit is {big(most_cells)}.",
                   i = "Group the times, or fit part of the map."))
  }
  list(column = column, grid = grid,
       node = as.integer(grid_places(grid, values, time_label(column))))
}

time_values <- function(column, data, ids = NULL) {
  if (!column %in% names(data)) {
    fail("data", "{.arg newdata} needs the column of times, {.var {column}}.")
  }
  table <- list2DF(stats::setNames(list(data[[column]]), column), nrow(data))
  term_variable(as.symbol(column), list(table = table, env = baseenv(), ids = ids))
}

# The nodes of the user's `times`, each of which must be one of the fit's.
chosen_times <- function(fit, times) {
  if (!is.atomic(times) || length(times) == 0 || anyNA(times)) {
    refuse_argument(times, "time", "some of the fit's times")
  }
  nodes <- grid_places(fit$time$grid, times, time_label(fit$time$column))
  empty <- !nodes %in% fit$time$node
  if (any(empty)) {
    fail("argument", c("The fit has no row at {first_few(format(times[empty]))}.",
                       i = "Its times are {format_grid(fit$time$grid)}. For others, use
                            {.fn predict}."))
  }
  unique(nodes)
}

need_time <- function(fit, what) {
  if (!has_time(fit)) fail("argument", "{what} needs a fit with {.arg time}.")
  fit
}

time_text <- function(fit, nodes) effect_text(fit$time$grid$values)[nodes]
