#' @section Where to start:
#' [smnrf_fit()] fits a model, and `vignette("smnrf")` works through an analysis from counts to a
#' report. The other vignettes are `"rates"`, `"time"`, `"outcomes"`, `"surveys"`,
#' `"life-expectancy"`, `"heavy-tails"`, `"beta-regression"`, `"models"` and, for users of CARBayes,
#' INLA or WinBUGS, `"moving"`.
#' @keywords internal
#' @useDynLib smnrf, .registration = TRUE
#' @importFrom rlang %||% .data
"_PACKAGE"
