#' Predict at new sites, or for new rows
#'
#' Predicts the inverse link of `eta`, without the offset, with the uncertainty of the field and of
#' every parameter.
#'
#' For [field_gp()], the field is drawn at each new site given its values at the fitted sites.
#' `newdata` in another CRS is transformed. Sites are drawn one at a time, so the draws of two new
#' sites are independent given the fitted field. Draws whose `decay` is within 2% share their
#' kriging weights.
#'
#' For a field on a map, each row of `newdata` must be one of the fit's areas. It is matched by the
#' fit's `area` column, or else by its polygon in any CRS, or by a column of ids that it shares with
#' `data`, or by position when it has the rows of `data`.
#'
#' A new level of a group term is drawn from its prior, with a message. A walk is continued past
#' either end of its nodes, so its intervals widen.
#'
#' With `time`, `newdata` needs that column too, and later times are forecasts. The trend and each
#' area's departure from it go on from the last fitted time, as their priors would have them. So a
#' first-order trend forecasts no further change, and `trend = "rw2"` keeps its last slope.
#'
#' @param object A fit from [smnrf_fit()].
#' @param newdata A data frame, an `sf` object or an `sfc` geometry, with the covariates. `NULL` is
#'   the fit's own data.
#' @param level A number between 0 and 1: the probability of the equal-tailed intervals.
#' @param draws `TRUE` or `FALSE`: return the draws in place of their summary?
#' @param grid For [field_gp()], in place of `newdata`: a whole number of cells along the longer
#'   side of a grid over the sites. The covariates' columns are held at their means, and the
#'   effects of any terms at zero.
#' @param seed A whole number for the draws at new sites, levels and times. `NULL` is the fit's.
#' @param ... Any other argument is an error.
#' @return `newdata` with the columns `estimate` (the median), `lower` and `upper`. Its rows are
#'   worked through in blocks, so memory does not grow with their number. With `draws = TRUE`, a
#'   matrix with a row for each draw and a column for each row of `newdata`.
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' fit <- smnrf_fit(SID74 ~ offset(log(BIR74)), nc, field = field_gp(), seed = 1)
#' raleigh <- sf::st_sfc(sf::st_point(c(-78.64, 35.78)), crs = 4326)
#' predict(fit, raleigh)
#' @export
#' @importFrom stats predict
predict.smnrf_fit <- function(object, newdata = NULL, level = 0.95, draws = FALSE, grid = NULL,
                              seed = NULL, ...) {
  fit <- check_fit(object)
  check_no_dots(...)
  warn_unused(c(level = isTRUE(draws) && !missing(level)), "draws have no intervals")
  level <- check_number(level, 0, 1)
  seed <- check_whole(seed %||% fit$settings$seed, least = -.Machine$integer.max, arg = "seed")
  if (!check_flag(draws) && is.null(newdata %||% grid)) {
    estimates <- estimate_groups(fit, seq_along(fit$area), level, 0)
    return(add_columns(fit$data, estimates[c("estimate", "lower", "upper")]))
  }
  fit <- need_draws(fit)
  target <- prediction_target(fit, newdata, grid, rate_parts(fit), seed)
  placed <- if (is.null(newdata %||% grid)) fit else with_new_response(fit, target, rate_parts(fit))
  if (draws) check_draws_fit(fit, 3 * nrow(target$x))

  parameters <- parameter_draws(fit)
  coefficients <- coefficient_draws(fit, parameters)
  group <- target$group
  blocks <- group_blocks(group, max(nrow(parameters), 4000), 4e6)
  results <- within_memory(map_blocks(blocks, function(rows) {
    eta <- tcrossprod(coefficients, target$x[rows, , drop = FALSE]) +
      target$field(group[rows], parameters, seed)
    if (length(target$terms) > 0) eta <- eta + term_sum(target$terms, target$draws, rows)
    values <- rate_draws(placed, rows, parameters, eta)
    if (draws) values else interval_table(values, level)
  }))
  back <- order(unlist(blocks))
  if (draws) {
    return(within_memory(do.call(cbind, results)[, back, drop = FALSE]))
  }
  add_columns(target$data, as.data.frame(do.call(rbind, results)[back, , drop = FALSE]))
}

# What to predict: the `data`, their design `x`, each row's area or site as `group`, a function
# `field` that gives the draws for some groups, and the `terms` with their `draws`.
prediction_target <- function(fit, newdata, grid, parts = character(), seed = fit$settings$seed,
                              area = NULL) {
  if (is.null(newdata) && is.null(grid)) {
    return(c(list(data = fit$data, x = fit$design$x, terms = fit$terms, draws = fit$draws$terms),
             known_areas(fit, fit$area)))
  }
  if (!is.null(grid)) {
    if (!is.null(newdata)) fail("argument", "Give {.arg newdata} or {.arg grid}, not both.")
    newdata <- site_grid(fit, check_whole(grid, least = 2, most = 2000))
    design <- list(x = matrix(colMeans(fit$design$x), nrow(newdata), ncol(fit$design$x), TRUE))
  } else {
    newdata <- as_spatial(newdata, table = on_sites(fit) && is.null(fit$sites$frame$columns))
    if (inherits(newdata, "sfc")) newdata <- sf::st_sf(geometry = newdata)
    check_class(newdata, "data.frame", "a data frame or an sf object")
    if (nrow(newdata) == 0) fail("data", "{.arg newdata} has no rows.")
    load_sf_for(newdata)
    design <- rebuild_design(fit$design, newdata, parts, fit$data)
  }
  located <- if (!is.null(area)) {
    known_areas(fit, area)
  } else if (on_sites(fit)) {
    new_sites(fit, newdata)
  } else {
    known_areas(fit, new_areas(fit, newdata))
  }
  placed <- if (is.null(grid)) place_terms(fit, newdata, located$group, seed, located$places)
  design$x <- cbind(design$x, placed$columns)
  c(list(data = newdata, terms = placed$terms, draws = placed$draws), design, located)
}

# The fit as if the rows of `newdata` were its own, for the functions that read its likelihood.
# `parts` are as in rebuild_design(); "blank" asks for a response that is all missing. `area` is
# each row's, where that is known.
at_new_rows <- function(fit, newdata, parts, area = NULL) {
  fit <- need_draws(fit)
  target <- prediction_target(fit, newdata, NULL, parts, area = area)
  fit[["map"]] <- all_polygons(fit)
  fit[c("area", "data", "ids")] <- list(target$group, plain_table(target$data), NULL)
  if (on_points(fit$field) && is.null(area)) {
    sites <- unique(target$group)
    check_draws_fit(fit, 2 * length(sites))
    fit$draws <- list(field = target$field(sites, parameter_draws(fit), fit$settings$seed))
    fit$area <- match(target$group, sites)
  }
  if (is.null(area) && (on_sites(fit) || !is_by_area(fit))) {
    fit[c("graph", "map")] <- list(new_graph(max(fit$area), integer(), integer()), NULL)
  }
  fit$terms <- target$terms
  fit$draws$terms <- target$draws
  with_new_response(fit, target, parts)
}

# The parts of new rows that their rates need.
rate_parts <- function(fit) {
  if (!isTRUE(fit$family$hurdle)) {
    return(if (has_zeros(fit$family)) "blank" else character())
  }
  c("offset", if (fit$family$name == "binomial") "y" else "blank")
}

with_new_response <- function(fit, target, parts) {
  colnames(target$x) <- colnames(fit$design$x)
  if ("offset" %in% parts && is.null(target$offset)) {
    fail("argument", "A hurdle's rate depends on the exposure, so give {.arg newdata} with one.")
  }
  target$offset <- target$offset %||% numeric(nrow(target$x))
  fit$design[c("x", "offset")] <- target[c("x", "offset")]
  if (any(c("y", "blank") %in% parts)) {
    rows <- list(offset = target$offset, data = target$data, fitted = fit$response)
    y <- target[["y"]] %||% rep(NA_real_, nrow(target$x))
    read <- definition_of(fit$family)$read(y, rows, fit$family)
    fit$response[names(read)] <- read
  }
  fit
}

known_areas <- function(fit, area) {
  list(group = area, field = function(areas, ...) {
    if (has_field(fit)) fit$draws$field[, areas, drop = FALSE] else 0
  })
}

new_areas <- function(fit, newdata) {
  if (!is_by_area(fit)) {
    return(seq_len(nrow(newdata)))
  }
  if (isTRUE(fit$area_column %in% names(newdata))) {
    return(rows_by_id(plain_ids(newdata[[fit$area_column]], "area"), fit$graph))
  }
  known <- area_polygons(fit)
  if (!is.null(known) && has_polygons(newdata) && !any(is_blank(geometry_of(newdata)))) {
    area <- unique(fit$area)[match_polygons(geometry_of(newdata), known)]
    refuse_rows(is.na(area), NULL, kind = "graph", c(
      "The polygon is not one of the fit's in {where} of {.arg newdata}.",
      i = "A field on a map has no value elsewhere. {.fn field_gp} does."
    ))
    return(area)
  }
  match_like_rows(newdata, fit)
}

draw_loadings <- function(tails, nu, n) {
  psi <- switch(tails, normal = 1, student = stats::rgamma(n, nu / 2, nu / 2),
                slash = stats::runif(n)^(1 / (nu / 2)))
  1 / sqrt(pmax(psi, 1e-200))
}
