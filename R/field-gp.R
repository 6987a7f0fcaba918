#' A Gaussian process on points
#'
#' A field for data at point locations, called sites, in which nearer sites have more similar
#' effects. Rows at the same coordinates are one site, and share one effect `b`. The effects are
#' normal, with `cov(b[i], b[j]) = sigma2 * r(decay * distance)`. Here `sigma2` is their variance,
#' `r` is the correlation function or *kernel*, and `decay` says how fast the correlation falls with
#' distance. The fit also reports `range`, which is `1 / decay`. With [smnrf_beta()] this is the
#' model of Kalhori and Mohammadzadeh (2018), who call `decay` the range.
#'
#' | kernel | `r(x)` |
#' |---|---|
#' | `"exponential"` | `exp(-x)` |
#' | `"matern32"` | `(1 + x) * exp(-x)` |
#' | `"matern52"` | `(1 + x + x^2 / 3) * exp(-x)` |
#' | `"spherical"` | `1 - 1.5 * x + 0.5 * x^3` up to `x = 1`, and 0 beyond |
#'
#' The variance of each site is raised by one part in `1e10`, so that the covariance matrix can
#' still be factorised when two sites nearly coincide.
#'
#' @section Coordinates:
#' The coordinates come from `sf` points, from the centroids of polygons, or from the columns in
#' `coords`. Distances are in the unit of the coordinates, except that longitude and latitude give
#' distances in km. Those are measured along the straight line through the Earth, because smooth
#' kernels do not give a valid covariance with great-circle distances. Two columns count as
#' longitude and latitude when their names say so, as `lon` and `lat` do. Other coordinates that
#' look like degrees get a warning.
#'
#' @section Priors:
#' The default prior on `sigma2` is `prior_exponential(prior_half_normal(10))`. This is an
#' exponential prior whose rate has a half-normal prior of its own. The rate is reported as
#' `lambda`.
#'
#' The default prior on `decay` is log-uniform. Its lower end is 0.22 divided by the largest
#' distance between sites, and its upper end is 10 divided by the median distance from a site to its
#' nearest neighbour. So the unit of the coordinates does not matter.
#'
#' Kalhori and Mohammadzadeh (2018) compare two sets of priors on a 15 by 15 grid. On that grid,
#' these defaults are their first set. Their second set is `list(sigma2 = prior_inv_gamma(0.01,
#' 0.01), decay = prior_uniform(0.01, 10))`.
#'
#' @section Many sites:
#' The exact process takes time in proportion to the cube of the number of sites, and is limited to
#' 2,500 sites. Vecchia's approximation is faster, and is limited to 100,000 sites. It works through
#' the sites in an order of its own, in which each is the furthest from the sites before it. Each
#' site then depends only on the nearest of the earlier sites, and `neighbours` says on how many.
#'
#' @param kernel A string: the correlation function, from the table below.
#' @param coords A one-sided formula that names one to three numeric columns, such as `~ x + y`.
#'   `NULL` uses the geometry.
#' @param neighbours A whole number up to 100 for Vecchia's approximation, or `Inf` for the exact
#'   process. `NULL` uses the exact process for up to 500 sites, and beyond that uses 12 neighbours,
#'   with a message. A Matérn kernel needs about 30 neighbours to be approximated as closely as the
#'   exponential kernel is with 12.
#' @inheritParams smnrf_fields
#' @return A list of class `smnrf_field`, for the `field` argument of [smnrf_fit()].
#' @references
#' Kalhori Nadrabadi and Mohammadzadeh (2018). Bayesian inference for spatial beta generalized
#' linear mixed models.
#'
#' Vecchia (1988). Estimation and model identification for continuous spatial processes. *Journal of
#' the Royal Statistical Society B* 50, 297-312.
#' @examples
#' set.seed(1)
#' plots <- expand.grid(east = 1:8, north = 1:8)
#' mean <- plogis(sin(plots$east / 2) + cos(plots$north / 3))
#' plots$cover <- rbeta(64, 40 * mean, 40 * (1 - mean))
#' fit <- smnrf_fit(cover ~ 1, plots, smnrf_beta(), field_gp(coords = ~ east + north), seed = 1)
#' fit
#' predict(fit, data.frame(east = 2.5, north = 6.5))
#' plot(fit, grid = 30)
#' @export
field_gp <- function(kernel = "exponential", coords = NULL, neighbours = NULL, tails = "normal") {
  if (!is.null(coords)) coords <- coordinate_columns(coords)
  if (!is.null(neighbours) && !identical(neighbours, Inf)) {
    neighbours <- check_whole(neighbours, most = 100)
  }
  parameters <- list(
    sigma2 = parameter("variance", prior_exponential(prior_half_normal(10)), power = 2),
    # Its default depends on the sites.
    decay = parameter("positive", NULL)
  )
  new_field("gp", "Gaussian process", parameters, tails,
            kernel = check_choice(kernel, c("exponential", "matern32", "matern52", "spherical")),
            coords = coords, neighbours = neighbours)
}

coordinate_columns <- function(coords) {
  columns <- if (is.character(coords)) coords else all.vars(check_formula(coords, "coords", 1))
  plain <- is.character(coords) || all(setdiff(all.names(coords), columns) %in% c("~", "+"))
  if (!plain || !length(columns) %in% 1:3) {
    fail("argument", "{.arg coords} must name one to three columns, as in {.code ~ x + y}.")
  }
  columns
}

gp_definition <- list(
  support = "points",
  words = "Each site has an effect, and the effects of nearer sites are more alike"
)

exact_by_default <- 500
most_exact <- 2500
most_sites <- 1e5
default_neighbours <- 12L

# Completes a field once its sites are known, with the default prior on `decay` and the choice of
# approximation.
bind_sites <- function(field, sites) {
  n <- nrow(sites$places)
  field$parameters$decay$default <- prior_log_uniform(0.22 / sites$extent, 10 / sites$spacing)
  if (is.null(field$neighbours)) {
    field$neighbours <- if (n > exact_by_default) default_neighbours else Inf
    if (n > exact_by_default) {
      tell(c("With {big(n)} sites, using Vecchia's approximation with {field$neighbours}
          neighbours.",
             i = "Set {.arg neighbours} in {.fn field_gp} to change that."))
    }
  }
  if (field$neighbours == Inf && n > most_exact) {
    fail("argument", c("The exact process takes at most {big(most_exact)} sites, not {big(n)}.",
                       i = "Leave {.arg neighbours} unset."))
  }
  field
}

describe_gp <- function(field, sites) {
  list(name = "gp", kernel = field$kernel, tails = field$tails, mixing = field$mixing,
       sites = sites$places, spacing = sites$spacing,
       extent = sites$extent, neighbours = if (field$neighbours == Inf) 0 else field$neighbours)
}
