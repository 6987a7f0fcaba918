# The part of a map that is drawn.

# Keeps only the `areas` that `zoom` chooses in `drawn`, and adds their polygons or sites as `rows`.
zoomed <- function(drawn, fit, zoom) {
  keep <- if (is.null(zoom)) TRUE else unique(fit$area) %in% zoom_areas(fit, zoom)
  if (!any(keep)) fail("argument", "{.arg zoom} chooses no area.")
  for (name in c("panels", "unreliable", "hot")) drawn[[name]] <- lapply(drawn[[name]], `[`, keep)
  c(drawn, list(areas = unique(fit$area)[keep], rows = drawn_areas(fit, keep)))
}

zoom_areas <- function(fit, zoom) {
  if (inherits(zoom, "formula")) {
    code <- check_formula(zoom, "zoom", 1)[[2]]
    chosen <- explain_failure(eval(code, own_places(fit)$matched, environment(zoom)),
                              "{.arg zoom} cannot be evaluated in the data.", "argument")
    if (!is.logical(chosen) || length(chosen) != length(fit$area)) {
      refuse_argument(zoom, "zoom", "a formula that is TRUE or FALSE in each row")
    }
    return(fit$area[which(chosen)])
  }
  if (!inherits(zoom, c("sf", "sfc", "bbox"))) {
    return(chosen_areas(fit, zoom, "zoom", Inf))
  }
  shapes <- area_polygons(fit) %||% geometry_of(drawn_areas(fit)) %||%
    fail("argument", "The fit has no geometry, so {.arg zoom} must be a formula or ids.")
  zoom <- if (inherits(zoom, "bbox")) sf::st_as_sfc(zoom) else sf::st_geometry(zoom)
  if (!anyNA(c(sf::st_crs(zoom)$wkt, sf::st_crs(shapes)$wkt))) {
    zoom <- sf::st_transform(zoom, sf::st_crs(shapes))
  }
  unique(fit$area)[unlist(sf::st_intersects(sf::st_set_crs(zoom, NA), sf::st_set_crs(shapes, NA)))]
}
