#' @keywords internal
#' @useDynLib smnrf, .registration = TRUE
#' @importFrom rlang %||% .data
"_PACKAGE"
