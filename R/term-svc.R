# Slopes that vary over the map.

build_svc <- function(call, rows) {
  code <- term_arguments(call, function(x) NULL)$x
  name <- deparse1(code)
  label <- paste0("svc(", name, ")")
  x <- svc_variable(code, rows)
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
  list(new_term("svc", label, name, model$graph$n,
                scales = stats::setNames(1 / stats::sd(x), paste0("sd_svc_", name)),
                columns = matrix(x, dimnames = list(NULL, name)),
                detail = paste("centred on", format(mean(x), digits = 6)), code = code,
                centre = mean(x), graph = own, areas = area_labels(model$graph)))
}

svc_variable <- function(code, rows) {
  x <- term_variable(code, rows)
  if (is.factor(x) || is.character(x)) {
    fail("data", c("{.fn svc} needs numbers, and {.var {deparse1(code)}} holds labels.",
                   i = "For one level, write {.code svc({deparse1(code)} == \"level\")}."))
  }
  as.double(x)
}

place_svc <- function(term, rows) {
  refuse_rows(rows$area > term$size, NULL,
              "{.code {term$label}} has no value at the new site in {where}.")
  x <- svc_variable(term$code, rows)
  list(node = cbind(rows$area), weight = cbind(x - term$centre), columns = cbind(x))
}

svc_definition <- list(
  calls = "svc", build = build_svc, place = place_svc, picture = "map",
  words = "The slope of %s varies over the map, and is alike in neighbouring areas.",
  effects = function(term) list(value = term$areas, from_columns = matrix(1, term$size)),
  source = function(term, k) list(shape = "svc", node = term$node[, 1], weight = term$weight[, 1]),
  describe = function(term, model) {
    list(name = "svc", graph = describe_graph(term$graph %||% model$graph))
  }
)
