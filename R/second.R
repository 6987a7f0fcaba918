# The second predictor: the formula of the excess zeros, or of a beta family's precision.

# The core reads it as a model of its own, which has no field. NULL if the family has no formula.
describe_second <- function(model, rows) {
  x <- model$response$values[["excess"]] %||% model$response$values[["z"]]
  if (is.null(x)) {
    return(NULL)
  }
  centres <- zero_centres(model)
  if (!is.null(centres)) x <- sweep(x, 2, centres)
  list(areas = 1L, area = integer(nrow(x)), observed = rows - 1L,
       coefficients = as.character(colnames(x)), x = x, unit = 1,
       field = describe_field(field_none(), NULL), terms = list(), priors = core_priors(model))
}
