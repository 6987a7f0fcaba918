#' Outlying areas and sharp boundaries
#'
#' Under area mixing each area has a `psi`, and under edge mixing each edge has one. A small `psi`
#' means that the area, or the difference across the edge, is larger than the rest of the map
#' suggests. These functions give the posterior probability that `psi` is below its prior mean: 1
#' for Student-t tails, and `nu / (nu + 2)` for Slash tails.
#'
#' Without data that probability is a little above one half for Student-t tails, and a little below
#' for Slash tails, so only high values mean anything.
#'
#' The flags are cautious. In simulations they raise almost no false alarms. They find nearly every
#' tripled risk with 30 expected cases an area, and few with 3. They find few true boundaries,
#' so look at the ranking by `probability` too.
#'
#' Map them with `smnrf_map(fit, "outliers")` and `smnrf_map(fit, "boundaries")`.
#'
#' @param fit A fit from [smnrf_fit()], with heavy tails and `mixing = "area"` for outliers or
#'   `mixing = "edge"` for boundaries.
#' @param threshold A number between 0 and 1: what the probability must pass.
#' @return A data frame with `probability` and `flagged`. For outliers it has a row for each `area`
#'   in the graph's order, and the `direction` of its effect, `"high"` or `"low"`; it is `sf` if
#'   every area has a geometry. For boundaries it has a row for each edge, with `from`, `to` and
#'   `weight`.
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' fit <- smnrf_fit(SID74 ~ I(NWBIR74 / BIR74) + offset(log(BIR74)), nc, area = "NAME",
#'                  field = field_bym2("student"), seed = 1)
#' subset(smnrf_outliers(fit, threshold = 0.8), flagged)
#'
#' borders <- smnrf_boundaries(update(fit, field = field_bym("student", "edge")))
#' head(borders[order(-borders$probability), ])
#' @export
smnrf_outliers <- function(fit, threshold = 0.95) {
  fit <- check_fit(fit)
  flags <- flag_small_psi(fit, "area", threshold)
  high <- (fit$summaries$high_field %||% colMeans(fit$draws$field > 0)) > 0.5
  flags <- data.frame(area = area_labels(fit$graph), flags, direction = ifelse(high, "high", "low"))
  first <- first_rows(fit)
  if (!inherits(fit$data, "sf") || anyNA(first)) {
    return(flags)
  }
  sf::st_sf(flags, geometry = sf::st_geometry(fit$data)[first])
}

#' @rdname smnrf_outliers
#' @export
smnrf_boundaries <- function(fit, threshold = 0.95) {
  fit <- check_fit(fit)
  flags <- flag_small_psi(fit, "edge", threshold)
  cbind(as.data.frame(fit$graph), flags)
}

flag_small_psi <- function(fit, mixing, threshold) {
  threshold <- check_number(threshold, 0, 1)
  if (mixing_of(fit$field) != mixing) {
    fail("argument", c(
      "This needs a field with a {.var psi} for each {mixing}, and the fit's is
       {format(fit$field)}.",
      i = "Fit {.code field_bym(tails = \"student\", mixing = \"{mixing}\")}, for example."
    ))
  }
  nu <- parameter_values(fit, "nu")
  probability <- fit$summaries$small_psi %||%
    colMeans(fit$draws$psi < if (fit$field$tails == "student") 1 else nu / (nu + 2))
  data.frame(probability, flagged = probability > threshold)
}
