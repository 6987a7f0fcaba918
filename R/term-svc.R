# Slopes that vary over the map.

build_svc <- function(call, rows) {
  code <- term_arguments(call, function(x) NULL)$x
  name <- deparse1(code)
  label <- paste0("svc(", name, ")")
  values <- term_variable(code, rows)
  levels <- svc_levels(values, name)
  x <- svc_numbers(values, levels, name)
  if (!isTRUE(stats::sd(x) > 0)) fail("data", "In {.code {label}}, {.var {name}} is constant.")
  model <- rows$model
  # The sites of a Gaussian process have no neighbours, but their polygons do.
  own <- if (on_points(model$field) && has_polygons(model$data)) {
    read_polygons(geometry_of(model$data), rows$area)$graph
  }
  if (length((own %||% model$graph)$from) == 0) {
    fail("graph", c("{.code {label}} needs a map on which some areas are neighbours.",
                    i = "Pass polygons or {.arg graph}. For independent slopes, write
                         {.code (0 + {name} | area)}."))
  }
  detail <- paste("centred on", format(mean(x), digits = 6))
  if (!is.null(levels)) detail <- sprintf("%s is 0 and %s is 1, %s", levels[1], levels[2], detail)
  list(new_term("svc", label, name, model$graph$n,
                scales = stats::setNames(1 / stats::sd(x), paste0("sd_svc_", name)),
                columns = matrix(x, dimnames = list(NULL, paste0(name, levels[2]))),
                detail = detail, code = code, levels = levels, logical = is.logical(values),
                centre = mean(x), graph = own, areas = area_labels(model$graph)))
}

# The two labels that count as 0 and 1, in the order that a formula would give them. NULL if `x`
# does not hold labels.
svc_levels <- function(x, name) {
  levels <- if (is.factor(x) || is.character(x)) levels(droplevels(as.factor(x)))
  if (length(levels) > 2) {
    fail("data", c(
      "{.fn svc} needs numbers or two levels, and {.var {name}} has {length(levels)} levels.",
      i = "For one of them against the rest, write {.code svc({name} == {deparse1(levels[2])})}. For
           a map of each, give {.arg outcome}."
    ))
  }
  levels
}

svc_numbers <- function(x, levels, name) {
  if (is.null(levels)) {
    if (is.factor(x) || is.character(x)) {
      fail("data", "{.var {name}} holds labels, and had none in the fit.")
    }
    return(as.double(x))
  }
  level <- match(as.character(x), levels)
  refuse_rows(is.na(level), NULL,
              "{.var {name}} is neither {.val {levels[1]}} nor {.val {levels[2]}} in {where}.")
  level - 1
}

# What the slope compares, in words.
slope_unit <- function(term) {
  levels <- if (isTRUE(term[["logical"]])) c("FALSE", "TRUE") else term[["levels"]]
  if (is.null(levels)) "per unit" else paste(levels[2], "against", levels[1])
}

# For a varying slope: the labels of the interactions and the other terms that read its variable.
slope_modifiers <- function(fit, term) {
  if (term$kind != "svc") {
    return(NULL)
  }
  reads <- function(code) any(all.vars(code) %in% all.vars(term$code))
  labels <- attr(fit$design$terms, "term.labels")[attr(fit$design$terms, "order") > 1]
  others <- Filter(function(other) other$kind != "svc" && reads(other$call), fit$terms)
  c(Filter(function(label) reads(str2lang(label)), labels),
    unique(vapply(others, function(other) deparse1(other$call), "")))
}

place_svc <- function(term, rows) {
  refuse_rows(rows$area > term$size, NULL,
              "{.code {term$label}} has no value at the new site in {where}.")
  x <- svc_numbers(term_variable(term$code, rows), term[["levels"]], term$variable)
  list(node = cbind(rows$area), weight = cbind(x - term$centre), columns = cbind(x))
}

svc_definition <- list(
  calls = "svc", build = build_svc, place = place_svc, picture = "map",
  words = "The slope of %s varies over the map, and is alike in neighbouring areas.",
  effects = function(term) {
    list(value = term$areas, from_columns = matrix(1, term$size),
         contrast = if (!is.null(term[["levels"]])) slope_unit(term))
  },
  source = function(term, k) list(shape = "svc", node = term$node[, 1], weight = term$weight[, 1]),
  describe = function(term, model) {
    list(name = "svc", graph = describe_graph(term$graph %||% model$graph))
  }
)
