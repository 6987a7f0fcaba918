#' Random fields on a map
#'
#' A field gives each area an effect `b`, which is added to the linear predictor and draws
#' neighbouring areas towards each other.
#'
#' `field_bym2()` is the default of [smnrf_fit()], and the usual choice. It has
#' `b = sigma * (sqrt(phi) * u + sqrt(1 - phi) * v)`, where `u` is an intrinsic autoregression
#' scaled to a typical variance of 1, and `v` is independent standard normal noise. So `sigma` is
#' the size of the effects on any map, and `phi` is the share of their variance that is spatial.
#' The default priors are `prior_pc_sd(1, 0.01)` and `prior_pc_phi(0.5, 0.5)`.
#'
#' `field_bym()` is the model of Torres-Avilés, Icaza and Arellano-Valle. It has `b = u + v`, where
#' `u` is an intrinsic autoregression with variance parameter `sigma2_u`, and `v` is independent
#' with variance `sigma2_v`. Both have the paper's prior, `prior_inv_gamma(0.0005, 0.0005)`.
#'
#' BYM and BYM2 report `spatial_share`: in each draw, the variance of the structured part over the
#' areas, as a share of that plus the variance of the independent part.
#'
#' `field_icar()` is BYM's `u` alone, and `field_iid()` its `v` alone. `field_none()` leaves a plain
#' regression. The last two need no map.
#'
#' `field_leroux()` and `field_car()` are proper and unconstrained. With `W` the weights and `D` the
#' diagonal of their row sums, `sigma^2` times their precision is:
#' * Leroux: `rho * (D - W) + (1 - rho) * I`.
#' * CAR with `variance = "neighbours"`: `D - rho * W`, with 1 in `D` for a lone area.
#' * CAR with `variance = "constant"`: `I - rho * W / lambda`, where `lambda` is the largest
#'   eigenvalue of `W`.
#'
#' Their default priors are `prior_pc_sd(1, 0.01)` for `sigma` and `prior_uniform(0, 1)` for `rho`.
#' The CAR's `rho` can also be given a prior that reaches down to -1.
#'
#' @section Heavy tails:
#' `tails = "student"` and `"slash"` add mixing variables `psi`, which are Gamma(`nu`/2, `nu`/2) or
#' Beta(`nu`/2, 1). `nu` has the prior `prior_exponential(0.1)`; fix it with
#' `priors = list(nu = prior_fixed(4))`. `mixing` says what `psi` scales:
#'
#' * `"area"`, for every field: each area's whole effect becomes `b / sqrt(psi)`, with a `psi` of
#'   its own. Use it to keep single outlying areas, and find them with [smnrf_outliers()]. The mean
#'   of the risk need not exist, so read medians. The `"structured"` draws and `spatial_share` are
#'   of `u` before that division. It cannot be combined with `constraint = "global"` on a map whose
#'   lone areas are independent.
#' * `"edge"`, for BYM and ICAR: the difference across each edge has heavy tails. Use it to keep
#'   sharp borders between regions, and find them with [smnrf_boundaries()]. The normalising
#'   constant depends on `nu` and is unknown, so `nu` is fixed, at 2 by default.
#' * `"global"`, for BYM and ICAR: the paper's model. One `psi` makes the variance parameter of `u`
#'   `sigma2_u / psi`. The data see only that ratio, so this is a Gaussian field with another prior
#'   on its variance: it smooths outlying areas just as much, and `nu` stays close to its prior.
#'
#' @section Islands:
#' In every draw, `u` sums to exactly zero on each connected component of two or more areas. An
#' area with no neighbour has an independent `u`, with the field's variance parameter.
#'
#' `constraint = "global"` gives each such component a flat level as well, subject to one zero sum
#' over all areas. `islands = "flat"` gives each lone area a flat level in place of its independent
#' `u`. Nothing smooths a flat level, so each needs data of its own, with at least one case.
#'
#' | in INLA, `scale.model` | `adjust.for.con.comp` | here |
#' |---|---|---|
#' | `FALSE` | `FALSE` | `constraint = "global", islands = "flat"` |
#' | `TRUE` | `FALSE` | `scale = TRUE, constraint = "global"` |
#' | `FALSE` | `TRUE` | `islands = "flat"` |
#' | `TRUE` | `TRUE` | `scale = TRUE` |
#'
#' @param tails A string: `"normal"`, `"student"` or `"slash"`.
#' @param mixing A string: what `psi` scales. See the section on heavy tails.
#' @param scale `TRUE` or `FALSE`: scale each component so that the marginal variances of `u` have
#'   a geometric mean of `sigma2_u`? That makes a prior mean the same on every map. Under the
#'   global constraint, one factor serves all components.
#' @param constraint A string: `"component"` or `"global"`. See the section on islands.
#' @param islands A string: `"independent"` or, for a field that is not scaled, `"flat"`.
#' @param variance A string: is an area's conditional variance inverse to its `"neighbours"`'
#'   weight, or `"constant"`?
#' @return A list of class `smnrf_field`, for the `field` argument of [smnrf_fit()].
#' @references
#' Besag, York and Mollié (1991). Bayesian image restoration, with two applications in spatial
#' statistics. *Annals of the Institute of Statistical Mathematics* 43, 1-20.
#'
#' Riebler, Sørbye, Simpson and Rue (2016). An intuitive Bayesian spatial model for disease mapping
#' that accounts for scaling. *Statistical Methods in Medical Research* 25, 1145-1165.
#'
#' Torres-Avilés, Icaza and Arellano-Valle (2012). An extension to the scale mixture of normals for
#' Bayesian small-area estimation. *Revista Colombiana de Estadística* 35, 185-204.
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' smnrf_fit(SID74 ~ offset(log(BIR74)), nc, field = field_leroux(), seed = 1)
#'
#' field_bym2(tails = "student")
#' field_bym(tails = "slash")
#' field_icar(tails = "student", mixing = "edge", scale = TRUE)
#' field_car(variance = "constant")
#' field_iid()
#' field_none()
#' @name smnrf_fields
NULL

# A fit stores its field as plain data, from new_field(). What is common to all fields of one name
# is looked up in a list with these entries:
#
#   support      what the effects lie on: a "graph", "points", "areas" with no neighbours, the
#                "cells" of a map over time, or "none"
#   words        what it does, for a report
#   independent  the parameters that scale its independent part, if it has one
#   lasting      for cells, function(field): the field that is the same at all times
#   terms        for cells, function(field, model): a list of new_term() for the rest
field_definitions <- function() {
  list(
    bym = list(support = "graph", words = convolution_words, independent = "sigma2_v"),
    bym2 = list(support = "graph", words = convolution_words, independent = "sigma"),
    icar = list(support = "graph", words = icar_words),
    leroux = list(support = "graph", words = proper_words),
    car = list(support = "graph", words = proper_words),
    iid = list(support = "areas", words = iid_words, independent = "sigma2_v"),
    none = list(support = "none", words = "The areas have no effects of their own"),
    gp = gp_definition,
    spacetime = spacetime_definition,
    ar = ar_definition
  )
}

field_definition <- function(field) field_definitions()[[field$name]]

convolution_words <- paste("Each area has an effect that is partly shared with its neighbours, and",
                           "partly its own")
icar_words <- "Each area has an effect that is drawn towards the mean of its neighbours'"
proper_words <- "Each area has an effect that is correlated with its neighbours', by an amount rho"
iid_words <- "Each area has an effect of its own, whatever its neighbours'"

# `parameters` is a named list of parameter(); `...` holds the options that the core reads.
new_field <- function(name, label, parameters, tails = "normal", mixing = "area", ...) {
  tails <- check_choice(tails, c("normal", "student", "slash"))
  if (tails != "normal") {
    parameters$nu <- parameter("positive", prior_exponential(0.1))
    if (mixing == "edge") parameters$nu <- parameter("edge_nu", prior_fixed(2))
  }
  structure(
    list(name = name, label = label, parameters = parameters, tails = tails, mixing = mixing, ...),
    class = "smnrf_field"
  )
}

bym_mixings <- c("global", "area", "edge")

vague_variance <- function() parameter("variance", prior_inv_gamma(0.0005, 0.0005), power = 2)

field_sd <- function() parameter("positive", prior_pc_sd(1, 0.01), power = 1)

intrinsic_field <- function(name, parameters, tails, mixing, scale, constraint, islands) {
  islands <- check_choice(islands, c("independent", "flat"))
  if (check_flag(scale) && islands == "flat") {
    fail("argument", c("A scaled field cannot have {.code islands = \"flat\"}.",
                       i = "Scaling gives each lone area a unit variance. Choose one or the
                           other."))
  }
  new_field(name, toupper(name), parameters, tails, mixing, scale = scale,
            constraint = check_choice(constraint, c("component", "global")), islands = islands)
}

proper_field <- function(name, label, tails, ...) {
  kind <- if (name == "car") "correlation" else "rho"
  parameters <- list(sigma = field_sd(), rho = parameter(kind, prior_uniform(0, 1)))
  new_field(name, label, parameters, tails, ...)
}

#' @rdname smnrf_fields
#' @export
field_bym <- function(tails = "normal", mixing = "global", scale = FALSE, constraint = "component",
                      islands = "independent") {
  intrinsic_field("bym", list(sigma2_u = vague_variance(), sigma2_v = vague_variance()), tails,
                  check_choice(mixing, bym_mixings), scale, constraint, islands)
}

#' @rdname smnrf_fields
#' @export
field_icar <- function(tails = "normal", mixing = "global", scale = FALSE, constraint = "component",
                       islands = "independent") {
  intrinsic_field("icar", list(sigma2_u = vague_variance()), tails,
                  check_choice(mixing, bym_mixings),
                  scale, constraint, islands)
}

#' @rdname smnrf_fields
#' @export
field_bym2 <- function(tails = "normal", mixing = "area", constraint = "component") {
  parameters <- list(sigma = field_sd(), phi = parameter("phi", prior_pc_phi(0.5, 0.5)))
  intrinsic_field("bym2", parameters, tails, check_choice(mixing, "area"),
                  TRUE, constraint, "independent")
}

#' @rdname smnrf_fields
#' @export
field_leroux <- function(tails = "normal") proper_field("leroux", "Leroux", tails)

#' @rdname smnrf_fields
#' @export
field_car <- function(tails = "normal", variance = c("neighbours", "constant")) {
  proper_field("car", "proper CAR", tails,
               variance = check_choice(variance, c("neighbours", "constant")))
}

#' @rdname smnrf_fields
#' @export
field_iid <- function(tails = "normal") {
  new_field("iid", "iid", list(sigma2_v = vague_variance()), tails)
}

#' @rdname smnrf_fields
#' @export
field_none <- function() new_field("none", "none", list())

uses_graph <- function(field) field_definition(field)$support == "graph"

on_points <- function(field) field_definition(field)$support == "points"

# Also where the process is copied for each time or outcome.
on_sites <- function(model) !is.null(model[["sites"]])

has_field <- function(model) field_definition(model$field)$support != "none"

has_iid_part <- function(field) !is.null(field_definition(field)$independent)

# Whether a row's eta depends on which area it is in.
is_by_area <- function(model) {
  model$given_field$name != "none" || has_map_term(model$design$formula)
}

as_field <- function(field, data, graph, time = NULL, outcome = NULL) {
  if (is.function(field)) field <- tryCatch(field(), error = function(e) field)
  field <- check_class(field %||% default_field(data, graph, time, outcome), "smnrf_field",
                       "a field, such as field_bym2()", "field")
  if (!is.null(outcome)) check_outcome_field(field)
  field
}

default_field <- function(data, graph, time, outcome) {
  geometry <- geometry_of(data)
  if (!is.null(graph) || is.null(geometry) || !all(sf::st_is(geometry, "POINT"))) {
    return(if (is.null(time)) field_bym2() else if (is.null(outcome)) field_spacetime() else
             field_ar())
  }
  if (!is.null(time)) {
    fail("graph", c("The default field over time needs polygons or a {.arg graph}, not points.",
                    i = "{.code field = field_ar(field_gp())} changes over time, and
                         {.code field = field_gp()} is the same at all times."))
  }
  field_gp()
}

# "none", "global", "area" or "edge".
mixing_of <- function(field) if (field$tails == "normal") "none" else field$mixing

describe_field <- function(field, graph, sites = NULL) {
  if (on_points(field)) {
    return(describe_gp(field, sites))
  }
  if (uses_graph(field) && length(graph$from) == 0) {
    fail("graph", c(
      "No two areas are neighbours, so a {field$label} field has nothing to smooth over.",
      i = "If the polygons have gaps between them, set {.arg snap} in {.fn smnrf_graph}.",
      i = "For independent effects, use {.fn field_iid}."
    ))
  }

  tied <- identical(field$constraint, "global") && field$islands == "independent"
  if (mixing_of(field) == "area" && tied && any(tabulate(graph_components(graph)) == 1)) {
    fail("argument", c(
      "Area mixing cannot be combined with the global constraint on a map with lone areas.",
      i = "Use {.code constraint = \"component\"}, or {.code islands = \"flat\"}."
    ))
  }
  c(field[setdiff(names(field), c("label", "parameters"))], list(graph = describe_graph(graph)))
}

#' @export
format.smnrf_field <- function(x, ...) {
  warn_dots(...)
  tails <- c(student = "Student-t", slash = "Slash")[x$tails]
  toString(c(
    x$label,
    if (isTRUE(x$scale) && x$name != "bym2") "scaled",
    if (!is.null(x$kernel)) paste(x$kernel, "kernel"),
    if (isTRUE(x$neighbours < Inf)) paste("Vecchia's approximation with", x$neighbours,
                                          "neighbours"),
    if (identical(x$constraint, "global")) "global constraint",
    if (identical(x$islands, "flat")) "flat islands",
    if (identical(x$variance, "constant")) "constant conditional variance",
    if (!is.na(tails)) paste(tails, "tails with", x$mixing, "mixing")
  ))
}

#' @export
print.smnrf_field <- function(x, ...) {
  writeLines(paste("<smnrf_field>", format(x, ...)))
  invisible(x)
}
