#' Outlying areas and unusual years
#'
#' Flags the areas that stand out from the rest of the map. It needs a heavy-tailed field with
#' `mixing = "area"`, in which each area has a mixing variable `psi` (see [smnrf_fields]). A small
#' `psi` means that the area's effect is further from zero than the rest of the map suggests. The
#' function gives the posterior probability that `psi` is below its prior mean, which is 1 for
#' Student-t tails and `nu / (nu + 2)` for Slash tails.
#'
#' With heavy-tailed `cells` in [field_spacetime()], each area has a `psi` at each time, so the
#' function can flag a single unusual year in an area.
#'
#' A probability near one half is no evidence, because that is about its value before any data are
#' seen. Only high values are evidence of an outlier.
#'
#' The flags are cautious. In simulations they raise almost no false alarms. With 30 expected cases
#' in each area, they find nearly every area whose risk is tripled. With 3 expected cases, they find
#' few. Map the flags with `smnrf_map(fit, "outliers")`.
#'
#' @param fit A fit from [smnrf_fit()], with heavy tails and `mixing = "area"`, or with heavy-tailed
#'   `cells`.
#' @param threshold A number between 0 and 1: areas or cells with a higher probability are flagged.
#' @param what A string: `"area"` flags areas, and `"cell"` flags each area at each time. `NULL` is
#'   `"cell"` if the fit's `cells` have heavy tails, and otherwise `"area"`.
#' @return A data frame with a row for each `area` in the graph's order, or for each `area` and
#'   `time`. It has the `probability`, whether the row is `flagged`, and the `direction` of the
#'   effect, `"high"` or `"low"`. The data frame is `sf` if every area has a geometry.
#' @seealso [smnrf_boundaries()]
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' fit <- smnrf_fit(SID74 ~ I(NWBIR74 / BIR74) + offset(log(BIR74)), nc, area = "NAME",
#'                  field = field_bym2("student"), seed = 1)
#' subset(smnrf_outliers(fit, threshold = 0.8), flagged)
#' @export
smnrf_outliers <- function(fit, threshold = 0.95, what = NULL) {
  fit <- check_fit(fit)
  what <- check_choice(what %||% if (cell_tails(fit) == "normal") "area" else "cell",
                       c("cell", "area"), "what")
  flags <- if (what == "cell") outlying_cells(fit, threshold) else outlying_areas(fit, threshold)
  rows <- rep(first_rows(fit), each = nrow(flags) / fit$graph$n)
  names <- lapply(name_column(fit, own_places(fit)), `[`, rows)
  flags[names(names)] <- names
  if (!inherits(fit$data, "sf") || anyNA(rows)) {
    return(flags)
  }
  sf::st_sf(flags, geometry = sf::st_geometry(fit$data)[rows])
}

direction_of <- function(high) ifelse(high > 0.5, "high", "low")

outlying_areas <- function(fit, threshold) {
  data.frame(area = area_labels(fit$graph), flag_small_psi(fit, "area", threshold),
             direction = direction_of(fit$summaries$high_field %||% colMeans(fit$draws$field > 0)))
}

outlying_cells <- function(fit, threshold) {
  threshold <- check_number(threshold, 0, 1)
  if (cell_tails(fit) == "normal") {
    fail("argument", "This needs a fit with {.code field_spacetime(cells = \"student\")}.")
  }
  cells <- fit$terms$cells$size
  probability <- utils::tail(fit$summaries$small_psi, cells) %||%
    share_small(fit$draws$cell_psi, cell_tails(fit), parameter_values(fit, "nu_cell"))
  effects <- joint_draws(fit)$terms$cells
  high <- map_blocks(group_blocks(seq_len(cells), nrow(effects)), function(block) {
    colMeans(effects[, block, drop = FALSE] > 0)
  })
  data.frame(area = rep(area_labels(fit$graph), each = count_times(fit)),
             time = rep(fit$time$grid$values, fit$graph$n), probability,
             flagged = probability > threshold, direction = direction_of(unlist(high)))
}

share_small <- function(psi, tails, nu) colMeans(psi < if (tails == "student") 1 else nu / (nu + 2))

flag_small_psi <- function(fit, mixing, threshold) {
  threshold <- check_number(threshold, 0, 1)
  if (mixing_of(fit$field) != mixing) {
    fail("argument", c(
      "This needs a field with a {.var psi} for each {mixing}, and the fit's is
       {format(whole_field(fit))}.",
      i = "Fit {.code field_bym(tails = \"student\", mixing = \"{mixing}\")}, for example.",
      i = if (has_time(fit) && mixing == "area") {
        "For unusual years, fit {.code field_spacetime(cells = \"student\")}."
      }
    ))
  }
  count <- if (mixing == "area") fit$graph$n else length(fit$graph$from)
  probability <- fit$summaries$small_psi[seq_len(count)] %||%
    share_small(fit$draws[["psi"]], fit$field$tails, parameter_values(fit, "nu"))
  data.frame(probability, flagged = probability > threshold)
}
