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
#' Both report `spatial_share`: in each draw, the variance of the structured part over the areas,
#' as a share of that plus the variance of the independent part.
#'
#' @section Heavy tails:
#' With `tails = "student"` or `"slash"`, the variance parameter of `u` is `sigma2_u / psi`, where
#' `psi` is Gamma(`nu`/2, `nu`/2) or Beta(`nu`/2, 1). `nu` has the prior `prior_exponential(0.1)`;
#' fix it with `priors = list(nu = prior_fixed(4))`.
#'
#' Under global mixing the data see only the ratio of `psi` to `sigma2_u`. So this is a Gaussian
#' field with another prior on its variance: it smooths outlying areas just as much, and the
#' posterior of `nu` stays close to its prior.
#'
#' @section Islands:
#' In every draw, `u` sums to exactly zero on each connected component of two or more areas. An
#' area with no neighbour has an independent `u`, with the field's variance parameter.
#'
#' @param tails A string: `"normal"`, `"student"` or `"slash"`.
#' @param mixing A string: what `psi` scales. `"global"` is one `psi` for the whole map.
#' @param scale `TRUE` or `FALSE`: scale each component so that the marginal variances of `u` have
#'   a geometric mean of `sigma2_u`? That makes a prior mean the same on every map.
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
#' field_bym2()
#' field_bym(tails = "slash")
#' @name smnrf_fields
NULL

# `parameters` is a named list of parameter(); `...` holds the options that the core reads.
new_field <- function(name, label, parameters, tails = "normal", ...) {
  tails <- check_choice(tails, c("normal", "student", "slash"))
  if (tails != "normal") parameters$nu <- parameter("positive", prior_exponential(0.1))
  structure(list(name = name, label = label, parameters = parameters, tails = tails, ...),
            class = "smnrf_field")
}

vague_variance <- function() parameter("variance", prior_inv_gamma(0.0005, 0.0005))

#' @rdname smnrf_fields
#' @export
field_bym <- function(tails = "normal", mixing = "global", scale = FALSE) {
  new_field("bym", "BYM", list(sigma2_u = vague_variance(), sigma2_v = vague_variance()), tails,
            mixing = check_choice(mixing, "global"), scale = check_flag(scale))
}

#' @rdname smnrf_fields
#' @export
field_bym2 <- function(tails = "normal") {
  parameters <- list(
    sigma = parameter("positive", prior_pc_sd(1, 0.01)),
    phi = parameter("phi", prior_pc_phi(0.5, 0.5))
  )
  new_field("bym2", "BYM2", parameters, check_choice(tails, "normal"))
}

as_field <- function(field) {
  if (is.function(field)) field <- tryCatch(field(), error = function(e) field)
  check_class(field %||% field_bym2(), "smnrf_field", "a field, such as field_bym2()", "field")
}

has_global_mixing <- function(field) field$tails != "normal" && identical(field$mixing, "global")

describe_field <- function(field, graph) {
  if (length(graph$from) == 0) {
    fail("graph", c(
      "No two areas are neighbours, so a {field$label} field has nothing to smooth over.",
      i = "If the polygons have gaps between them, set {.arg snap} in {.fn smnrf_graph}."
    ))
  }

  c(field[setdiff(names(field), c("label", "parameters"))], list(graph = describe_graph(graph)))
}

#' @export
format.smnrf_field <- function(x, ...) {
  tails <- c(student = "Student-t", slash = "Slash")[x$tails]
  toString(c(
    x$label,
    if (isTRUE(x$scale)) "scaled",
    if (!is.na(tails)) paste(tails, "tails with", x$mixing, "mixing")
  ))
}

#' @export
print.smnrf_field <- function(x, ...) {
  writeLines(paste("<smnrf_field>", format(x)))
  invisible(x)
}
