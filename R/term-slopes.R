# A second-order walk with `by` that is not cyclic brings a slope for each level. Those slopes are
# the term `(0 + t | g)`, where `t` is in the walk's unit and is centred over the fitted rows.

# A list with that term, or NULL if the `walk` brings none. `place` is each row's node in one copy.
walk_slopes <- function(walk, place) {
  if (!has_copies(walk) || !has_slope(walk)) {
    return(NULL)
  }
  x <- walk_columns(walk, place)[, 1]
  name <- walk$copies$name
  list(new_term(
    "slopes", sprintf("(0 + %s | %s)", walk$variable, name), name, count_copies(walk),
    scales = stats::setNames(1 / stats::sd(x), paste("sd", name, walk$variable, sep = "_")),
    detail = paste(big(count_copies(walk)), "levels, the slopes of", walk$label),
    copies = walk$copies, centre = mean(x),
    walk = walk[c("label", "variable", "code", "grid", "form", "cyclic")]
  ))
}

# The term that holds the slopes of the levels of `term`, or NULL.
slopes_of <- function(term, fit) {
  if (term$kind == "walk") {
    Find(function(other) other$kind == "slopes" && is_same_call(other, term), all_terms(fit))
  }
}

place_slopes <- function(term, rows) {
  walk <- term$walk
  place <- grid_places(walk$grid, term_variable(walk$code, rows), walk$label)
  level <- row_copies(term, rows, quiet = TRUE)
  list(node = cbind(level), weight = walk_columns(walk, place) - term$centre,
       new = if (any(level > term$size)) max(level) - term$size)
}

slopes_definition <- list(
  place = place_slopes, extend = draw_independent, picture = "levels",
  words = "Each level of %s has a slope of its own, which is drawn towards the common one.",
  effects = function(term) list(value = term$copies$levels),
  source = function(term, k) {
    list(shape = "independent", node = term$node[, 1], weight = term$weight[, 1])
  },
  describe = function(term, model) list(name = "group")
)
