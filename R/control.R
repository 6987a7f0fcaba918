#' Options of the sampler
#'
#' @param sampler A string. `"auto"` is the fast sampler. `"gibbs"` is the one in the appendix of
#'   Torres-Avilés, Icaza and Arellano-Valle (2012), with its misprints corrected. It mixes slowly,
#'   so give it a large `thin`. It takes only [field_bym()] with global mixing and the default
#'   constraints, flat coefficients, inverse-gamma variances, an exponential or fixed `nu`, one row
#'   an area, and a family whose dispersion is known or fixed.
#' @param keep A string: `"all"` keeps every draw.
#' @param progress `TRUE` or `FALSE`: show a progress bar once a fit has taken a few seconds?
#' @param backend A string: `"threads"` runs the chains in this R process.
#' @param prior_only `TRUE` or `FALSE`: ignore the response, and draw from the prior? That shows
#'   what the priors imply for the estimates. No prior can then be flat, or so vague that its draws
#'   overflow.
#' @return A list of class `smnrf_control`, for the `control` argument of [smnrf_fit()].
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' prior <- smnrf_fit(SID74 ~ offset(log(BIR74)), nc, priors = list(coef = prior_normal(-6, 1)),
#'                    control = smnrf_control(prior_only = TRUE), seed = 1)
#' range(smnrf_estimates(prior)$upper)
#' @export
smnrf_control <- function(sampler = c("auto", "gibbs"), keep = "all", progress = interactive(),
                          backend = "threads", prior_only = FALSE) {
  structure(list(
    sampler = check_choice(sampler, c("auto", "gibbs")),
    keep = check_choice(keep, "all"),
    progress = check_flag(progress),
    backend = check_choice(backend, "threads"),
    prior_only = check_flag(prior_only)
  ), class = "smnrf_control")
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

check_cores <- function(cores) min(check_whole(cores), 64L)

default_cores <- function() check_cores(getOption("mc.cores", 2))
