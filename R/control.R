#' Options of the sampler
#'
#' @param progress `TRUE` or `FALSE`: show a progress bar once a fit has taken a few seconds?
#' @return A list of class `smnrf_control`, for the `control` argument of [smnrf_fit()].
#' @examples
#' smnrf_control(progress = FALSE)
#' @export
smnrf_control <- function(progress = interactive()) {
  structure(list(progress = check_flag(progress)), class = "smnrf_control")
}

sampler_settings <- function(chains, draws, warmup, thin, seed) {
  settings <- list(
    chains = check_whole(chains, most = 1000),
    draws = check_whole(draws, most = 1e6),
    warmup = check_whole(warmup, least = 0, most = 1e9),
    thin = check_whole(thin, most = 1e6)
  )
  seed <- seed %||% sample.int(.Machine$integer.max, 1)
  c(settings, list(seed = check_whole(seed, least = -.Machine$integer.max)))
}
