# Fits as they were saved, and their migration to the present format.

fit_format <- 3L

# Returns the fit in the present format. Every function that takes a fit starts with it.
check_fit <- function(fit, arg = rlang::caller_arg(fit)) {
  check_class(fit, "smnrf_fit", "the result of smnrf_fit()", arg)
  if (!isTRUE(fit$format <= fit_format)) {
    fail("argument", c("This fit was made by smnrf {fit$version}, in a newer format.",
                       i = "Update smnrf to open it."))
  }
  load_sf_for(fit$data)
  if (fit$format == 1) fit <- from_format_1(fit)
  if (fit$format == 2) fit <- from_format_2(fit)
  fit
}

# Format 1 had no terms, did not say what the exposure was or how the rows were matched, and left a
# binomial or beta offset in the raw values.
from_format_1 <- function(fit) {
  fit$response <- without_offset(fit$response, fit$family, fit$design$offset)
  fit$exposure <- resolve_exposure(fit)
  fit["matched"] <- list(if (!is.null(fit$area_column)) paste("by", fit$area_column))
  fit$design[c("formula", "calls")] <- list(stats::formula(fit$design$terms), list())
  fit$terms <- list()
  fit$format <- 2L
  fit
}

# Format 2 did not store the unit of the exposure, and its hurdles were all untied.
from_format_2 <- function(fit) {
  fit$exposure$unit <- exposure_unit(fit, fit$exposure)
  if (isTRUE(fit$family$hurdle)) fit$family$is_tied <- FALSE
  fit$format <- 3L
  fit
}

# An object from readRDS() needs sf's methods, even if nothing has loaded the package yet.
load_sf_for <- function(data) if (!is.null(geometry_name(data))) loadNamespace("sf")
