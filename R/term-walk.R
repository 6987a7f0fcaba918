# Random walks and autoregressions over a regular grid.

most_nodes <- c(rw1 = 10000, rw2 = 2000, ar1 = 10000)

build_walk <- function(call, rows) {
  form <- call_name(call)
  shape <- if (form == "ar1") function(t) NULL else function(t, cyclic, period) NULL
  arguments <- term_arguments(call, shape)
  option <- function(name) {
    explain_failure(eval(arguments[[name]], rows$env), "{.arg {name}} cannot be evaluated.",
                    "argument")
  }
  period <- option("period")
  if (!is.null(period)) period <- check_whole(period, least = 3, most = most_nodes[[form]])
  cyclic <- check_flag(option("cyclic") %||% !is.null(period), "cyclic")
  if (!cyclic && !is.null(period)) fail("argument", "Only a cyclic walk has a {.arg period}.")
  name <- deparse1(arguments$t)
  label <- paste0(form, "(", name, ")")
  values <- term_variable(arguments$t, rows)
  use <- grid_use(label, name, most_nodes[[form]], "Or use {.fn s}.", cyclic = cyclic)
  grid <- if (cyclic) cycle_grid(values, period, use) else regular_grid(values, use)
  least <- if (form == "rw2" || cyclic) 3 else 2
  if (length(unique(values)) < least) {
    fail("data", c("{.code {label}} needs at least {least} distinct values, and has only
                    {first_few(unique(values))}.",
                   i = "Leave it out, or use {.var {name}} by itself."))
  }
  list(new_walk(form, label, arguments$t, grid, grid_places(grid, values, label), cyclic))
}

# `suffixes` end the names of its standard deviation and of its autocorrelation.
new_walk <- function(form, label, code, grid, node, cyclic = FALSE,
                     suffixes = paste0(c(paste0(form, "_"), ""), deparse1(code))) {
  term <- list(variable = deparse1(code), form = form, cyclic = cyclic, grid = grid)
  ar <- list(parameter("correlation", prior_uniform(-1, 1)))
  new_term(
    "walk", label, term$variable, grid$period %||% length(grid$values),
    scales = stats::setNames(1, paste0("sd_", suffixes[1])),
    others = if (form == "ar1") stats::setNames(ar, paste0("ar_", suffixes[2])),
    columns = walk_columns(term, node),
    detail = paste0(format_grid(grid), if (cyclic) ", cyclic",
                    sprintf(" in %d steps", grid$period)),
    form = form, cyclic = cyclic, grid = grid, code = code
  )
}

# The covariate of a second-order walk's slope: the number itself, or else the steps from the first.
walk_columns <- function(term, node) {
  if (term$form == "rw2" && !term$cyclic) {
    grid <- term$grid
    x <- if (grid$kind == "number") grid$first + grid$step * (node - 1) else node - 1
    matrix(x, dimnames = list(NULL, term$variable))
  }
}

# A walk goes on past either end of its grid, as its prior would have it.
place_walk <- function(term, rows) {
  place <- if (is_of_field(term)) rows$time else
    grid_places(term$grid, term_variable(term$code, rows), term$label)
  if (term$cyclic) place <- (place - 1) %% term$size + 1
  steps <- c(after = max(0, place - term$size), before = max(0, 1 - place))
  list(node = cbind(ifelse(place < 1, term$size + steps[["after"]] + 1 - place, place)),
       weight = matrix(1, length(place)), columns = walk_columns(term, place),
       new = if (any(steps > 0)) steps)
}

extend_walk <- function(term, steps, fit, joint) {
  check_draws_fit(joint, 3 * sum(steps))
  values <- lapply(names(term$parameters), parameter_values, fit = fit, joint$parameters)
  draws <- joint$terms[[term$label]]
  cbind(continue_walk(term, values, draws[, term$size - 1:0, drop = FALSE], steps[["after"]]),
        continue_walk(term, values, draws[, 2:1, drop = FALSE], steps[["before"]]))
}

# `values` holds the draws of the walk's parameters, and `last` those of the two nodes before the
# first of these `steps`.
continue_walk <- function(term, values, last, steps) {
  sd <- values[[1]] * if (term$form == "ar1") sqrt(1 - values[[2]]^2) else 1 / sqrt(term$scaling)
  on_last <- switch(term$form, rw1 = 1, rw2 = 2, ar1 = values[[2]])
  path <- cbind(last, matrix(0, nrow(last), steps))
  for (k in 2 + seq_len(steps)) {
    path[, k] <- on_last * path[, k - 1] - (term$form == "rw2") * path[, k - 2] +
      sd * stats::rnorm(nrow(path))
  }
  path[, -(1:2), drop = FALSE]
}

walk_definition <- list(
  calls = c("rw1", "rw2", "ar1"), build = build_walk, place = place_walk, extend = extend_walk,
  picture = "curve",
  words = "Each value of %s has an effect that is like those of the values next to it.",
  effects = function(term) {
    columns <- walk_columns(term, seq_len(term$size))
    list(value = term$grid$values[seq_len(term$size)],
         from_columns = if (!is.null(columns)) columns - mean(columns))
  },
  source = function(term, k) {
    list(shape = paste0(term$form, if (term$cyclic) " cyclic"), node = term$node[, 1], weight = 1)
  },
  describe = function(term, model) {
    if (term$form == "ar1") {
      list(name = "ar1", ar = names(term$parameters)[2])
    } else {
      list(name = "walk", order = if (term$form == "rw1") 1 else 2, cyclic = term$cyclic)
    }
  }
)
