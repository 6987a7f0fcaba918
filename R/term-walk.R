# Random walks and autoregressions over a regular grid.

most_nodes <- c(rw1 = 10000, rw2 = 2000, ar1 = 10000)

build_walk <- function(call, rows) {
  form <- call_name(call)
  shape <- if (form == "ar1") function(t, by) NULL else function(t, cyclic, period, by) NULL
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
  by <- arguments[["by"]]
  label <- walk_label(form, name, by)
  values <- term_variable(arguments$t, rows)
  use <- grid_use(label, name, most_nodes[[form]], "Or use {.fn s}.", cyclic = cyclic)
  grid <- if (cyclic) cycle_grid(values, period, use) else regular_grid(values, use)
  least <- if (form == "rw2" || cyclic) 3 else 2
  if (length(unique(values)) < least) {
    fail("data", c("{.code {label}} needs at least {least} distinct values, and has only
                    {first_few(unique(values))}.",
                   i = "Leave it out, or use {.var {name}} by itself."))
  }
  place <- grid_places(grid, values, label)
  copies <- if (!is.null(by)) {
    learn_copies(walk_grouping(by, rows, label), rows, label, walk_size(grid), place)
  }
  suffix <- paste(c(name, copies$name), collapse = "_")
  walk <- new_walk(form, label, arguments$t, grid, place, c(paste0(form, "_", suffix), suffix),
                   cyclic, copies)
  c(list(walk), walk_slopes(walk, place))
}

walk_label <- function(form, name, by) {
  paste0(form, "(", name, if (!is.null(by)) paste(", by =", deparse1(by)), ")")
}

# The expressions that the argument `by` crosses.
walk_grouping <- function(by, rows, label) {
  found <- groupings(by, names(rows$table))
  if (length(found) > 1 || is.character(by)) {
    fail("argument", c("In {.code {label}}, {.arg by} must be one grouping, with no quotes.",
                       i = "Write {.code by = g}, or {.code by = a:b} for a curve in each pair."))
  }
  found[[1]]
}

walk_size <- function(grid) grid$period %||% length(grid$values)

walk_order <- function(term) if (term$form == "rw2") 2 else 1

has_slope <- function(term) term$form == "rw2" && !term$cyclic

# A walk's term. `suffixes` end the names of its standard deviation and of its autocorrelation.
# `copies` come from learn_copies().
new_walk <- function(form, label, code, grid, node, suffixes, cyclic = FALSE, copies = NULL) {
  term <- list(variable = deparse1(code), form = form, cyclic = cyclic, grid = grid,
               copies = copies)
  ar <- list(parameter("correlation", prior_uniform(-1, 1)))
  new_term(
    "walk", label, term$variable, count_copies(term) * walk_size(grid),
    scales = stats::setNames(1, paste0("sd_", suffixes[1])),
    others = if (form == "ar1") stats::setNames(ar, paste0("ar_", suffixes[2])),
    columns = walk_columns(term, node),
    detail = paste0(format_grid(grid), if (cyclic) ", cyclic",
                    sprintf(" in %d steps", grid$period),
                    if (has_copies(term)) copies_detail(copies)),
    form = form, cyclic = cyclic, grid = grid, code = code, copies = copies
  )
}

# The covariate that carries a second-order walk's slope. It is the value itself for a grid of
# numbers, and otherwise the number of steps from the first node.
walk_columns <- function(term, node) {
  if (has_slope(term)) {
    grid <- term$grid
    x <- if (grid$kind == "number") grid$first + grid$step * (node - 1) else node - 1
    matrix(x, dimnames = list(NULL, term$variable))
  }
}

# Gives rows their nodes in a walk, which can be continued past either end of its grid. `new` has
# the number of new `levels`, the copies that are `continued`, and the number of `steps` after the
# grid and before it.
place_walk <- function(term, rows) {
  place <- if (is_of_field(term)) rows$time else
    grid_places(term$grid, term_variable(term$code, rows), term$label)
  size <- copy_size(term)
  if (term$cyclic) place <- (place - 1) %% size + 1
  copy <- rep_len(row_copies(term, rows), length(place))
  copies <- max(copy, count_copies(term))
  steps <- c(after = max(0, place - size), before = max(0, 1 - place))
  outside <- place < 1 | place > size
  continued <- sort(unique(copy[outside]))
  step <- ifelse(place < 1, steps[["after"]] + 1 - place, place - size)
  beyond <- copies * size + cell_of(step, match(copy, continued), length(continued))
  node <- ifelse(outside, beyond, cell_of(copy, place, size))
  new <- list(levels = copies - count_copies(term), continued = continued, steps = steps)
  list(node = cbind(node, deparse.level = 0), weight = matrix(1, length(place)),
       columns = walk_columns(term, place), new = if (any(node > term$size)) new)
}

walk_definition <- list(
  calls = c("rw1", "rw2", "ar1"), build = build_walk, place = place_walk, extend = extend_walk,
  picture = "curve",
  words = "Each value of %s has an effect that is like those of the values next to it.",
  effects = function(term) {
    places <- seq_len(copy_size(term))
    columns <- walk_columns(term, places)
    copied_effects(term, list(value = term$grid$values[places],
                              from_columns = if (!is.null(columns)) columns - mean(columns)))
  },
  source = function(term, k) {
    list(shape = paste0(term$form, if (term$cyclic) " cyclic"), node = term$node[, 1], weight = 1,
         along = (term$node[, 1] - 1) %% copy_size(term))
  },
  describe = function(term, model) {
    copies <- if (has_copies(term)) list(copies = count_copies(term))
    if (term$form == "ar1") {
      c(list(name = "ar1", ar = names(term$parameters)[2]), copies)
    } else {
      c(list(name = "walk", order = walk_order(term), cyclic = term$cyclic), copies)
    }
  }
)
