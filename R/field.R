#' Random fields on a map
#'
#' A field is a set of random effects, with one effect `b` for each area. The effect is added to the
#' linear predictor. In a spatial field the effects of neighbouring areas are correlated, which
#' draws their estimates towards each other.
#'
#' Several fields are built from an *intrinsic autoregression* (ICAR). In it, the effect of an area,
#' given all the others, is normal around the mean of the effects of its neighbours. To change any
#' of the default priors below, see [smnrf_priors].
#'
#' `field_bym2()` is the default of [smnrf_fit()], and the usual choice. It has
#' `b = sigma * (sqrt(phi) * u + sqrt(1 - phi) * v)`. The structured part `u` is an intrinsic
#' autoregression scaled to a typical variance of 1, and the independent part `v` is standard normal
#' noise. So `sigma` is the typical size of the effects on any map, and `phi` is the share of their
#' variance that is spatial. The default priors are `prior_pc_sd(1, 0.01)` for `sigma` and
#' `prior_pc_phi(0.5, 0.5)` for `phi`.
#'
#' `field_bym()` is the model of Besag, York and Mollié (BYM), as Torres-Avilés, Icaza and
#' Arellano-Valle (2012) use it. It has `b = u + v`, where `u` is an intrinsic autoregression with
#' variance parameter `sigma2_u`, and `v` is independent with variance `sigma2_v`. Both variances
#' have the prior of the 2012 paper, `prior_inv_gamma(0.0005, 0.0005)`.
#'
#' BYM and BYM2 also report `spatial_share`. In each draw, this is the variance of the structured
#' part over the areas, divided by the sum of that variance and the variance of the independent
#' part. So it describes the effects that were drawn on this map, while BYM2's `phi` is a parameter
#' of their prior.
#'
#' `field_icar()` has only the structured part `u` of BYM, and `field_iid()` has only the
#' independent part `v`. `field_none()` has no area effects, and so leaves a plain regression.
#' `field_iid()` and `field_none()` need no map.
#'
#' `field_leroux()` and `field_car()` are conditional autoregressions (CAR) with a proper normal
#' distribution, so their effects are not constrained to sum to zero. The parameter `rho` sets how
#' alike neighbours are. Let `W` be the matrix of weights between neighbours, `D` the diagonal
#' matrix of its row sums, and `I` the identity. The precision matrix of the effects is one of
#' these, divided by `sigma^2`:
#' * Leroux: `rho * (D - W) + (1 - rho) * I`.
#' * CAR with `variance = "neighbours"`: `D - rho * W`. An area with no neighbour has 1 in `D`.
#' * CAR with `variance = "constant"`: `I - rho * W / lambda`, where `lambda` is the largest
#'   eigenvalue of `W`.
#'
#' For both fields, the default priors are `prior_pc_sd(1, 0.01)` for `sigma` and
#' `prior_uniform(0, 1)` for `rho`. In `field_car()`, `rho` can also be given a prior that reaches
#' down to -1.
#'
#' @section Heavy tails:
#' A field with normal tails smooths away true outliers and sharp steps along with the noise.
#' Heavier tails come from dividing a variance by a random *mixing variable* `psi`, so that a small
#' `psi` allows a large effect. `psi` is Gamma(`nu`/2, `nu`/2) with `tails = "student"`, and
#' Beta(`nu`/2, 1) with `tails = "slash"`. The smaller `nu` is, the heavier the tails are. `nu` has
#' the prior `prior_exponential(0.1)`; to fix it instead, write
#' `priors = list(nu = prior_fixed(4))`, for example. `mixing` says which variance `psi` divides:
#'
#' * `"area"`, for every field: each area has a `psi` of its own, and its whole effect becomes
#'   `b / sqrt(psi)`. Use this to keep single outlying areas from being smoothed away, and find them
#'   with [smnrf_outliers()]. The posterior mean of a risk can then be infinite, so use medians. The
#'   `"structured"` draws (see [smnrf_draws]) and `spatial_share` describe `u` before the division
#'   by `sqrt(psi)`. Area mixing cannot be combined with `constraint = "global"` if the map has
#'   areas with no neighbour and `islands` is `"independent"`.
#' * `"edge"`, for BYM and ICAR: an edge is a pair of neighbours, and the difference in `u` across
#'   each edge has heavy tails. Use this to keep sharp borders between regions, and find them with
#'   [smnrf_boundaries()]. The normalising constant of this field depends on `nu` and is unknown, so
#'   `nu` cannot be estimated. It is fixed, at 2 by default.
#' * `"global"`, for BYM and ICAR: the model of the 2012 paper. The whole map has a single `psi`,
#'   and the variance parameter of `u` becomes `sigma2_u / psi`. The data inform only that ratio, so
#'   this is a Gaussian field with a different prior on its variance. It smooths outlying areas just
#'   as much as normal tails do, and the posterior of `nu` stays close to its prior.
#'
#' @section Islands:
#' A map with islands falls into *connected components*, which are sets of areas that are linked
#' through their neighbours. In every draw, `u` sums to exactly zero on each component of two or
#' more areas. An area with no neighbour is called a *lone area*. Its `u` is independent normal, and
#' the variance is the variance parameter of the field.
#'
#' Two options add *flat levels*. A flat level is an intercept for one part of the map, with a flat
#' prior. `constraint = "global"` adds a flat level to each component of two or more areas, and
#' requires only that `u` sums to zero over the whole map. `islands = "flat"` gives each lone area a
#' flat level in place of its independent `u`. A flat level borrows nothing from the rest of the
#' map, so each needs data of its own, with at least one case.
#'
#' This table gives the arguments that match INLA's options `scale.model` and `adjust.for.con.comp`.
#'
#' | `scale.model` in INLA | `adjust.for.con.comp` in INLA | arguments in smnrf |
#' |---|---|---|
#' | `FALSE` | `FALSE` | `constraint = "global", islands = "flat"` |
#' | `TRUE` | `FALSE` | `scale = TRUE, constraint = "global"` |
#' | `FALSE` | `TRUE` | `islands = "flat"` |
#' | `TRUE` | `TRUE` | `scale = TRUE` |
#'
#' @param tails A string: `"normal"`, `"student"` or `"slash"`.
#' @param mixing A string: `"area"`, `"edge"` or `"global"`. It says which variance the mixing
#'   variable `psi` divides. See the section on heavy tails.
#' @param scale `TRUE` or `FALSE`: scale each connected component so that the marginal variances of
#'   `u` have a geometric mean of `sigma2_u`? A prior on `sigma2_u` then has the same meaning on
#'   every map. With `constraint = "global"`, all components share one scaling factor.
#' @param constraint A string: `"component"` or `"global"`. See the section on islands.
#' @param islands A string: `"independent"` or, for a field that is not scaled, `"flat"`.
#' @param variance A string, which sets the variance of an area's effect given all the others. With
#'   `"neighbours"` it is inversely proportional to the total weight of the area's neighbours. With
#'   `"constant"` it is the same in every area.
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
icar_words <- "Each area has an effect that is drawn towards the mean effect of its neighbours"
proper_words <- "Each area's effect is correlated with those of its neighbours, as measured by rho"
iid_words <- "Each area has an effect of its own, which is independent of its neighbours"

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
                       i = "Scaling gives a variance of 1 to each area with no neighbour, so its
                            prior cannot also be flat. Choose one or the other."))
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

# Whether the model has sites. This is also true if its Gaussian process is copied for each time or
# outcome.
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
      "Area mixing cannot be combined with the global constraint if some areas have no neighbour.",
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
