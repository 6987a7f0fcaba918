#' Options of the sampler
#'
#' @param sampler A string. `"auto"` is the fast sampler. `"gibbs"` is the one in the appendix of
#'   Torres-Avilés, Icaza and Arellano-Valle (2012), with its misprints corrected. It mixes slowly,
#'   so give it a large `thin`. It takes only [field_bym()] with global mixing and the default
#'   constraints, flat coefficients, inverse-gamma variances, an exponential or fixed `nu`, one row
#'   an area, and a family whose dispersion is known or fixed.
#' @param keep A string: `"all"` keeps every draw, and `"summaries"` much less: see below. `"auto"`
#'   keeps all, unless the draws would pass 1 GB in a fit with `time`, with `outcome`, or with a
#'   term such as `rw1(age, by = area)`.
#' @param progress `TRUE` or `FALSE`: show a progress bar once a fit has taken a few seconds? Other
#'   slow functions do so in an interactive session, or as the option `smnrf.progress` says.
#' @param backend A string. `"threads"` runs the chains in this R process. `"future"` sends each
#'   chain, or each data set of [smnrf_study()], to the current [future::plan()], and every worker
#'   needs the same version of smnrf. On the same kind of processor the draws are identical.
#' @param prior_only `TRUE` or `FALSE`: ignore the response, and draw from the prior? That shows
#'   what the priors imply for the estimates. No prior can then be flat, or so vague that its draws
#'   overflow.
#' @section Large maps:
#' The draws of effects are kept in single precision, unless the data are precise enough to tell
#' or the option `smnrf.singles` is `FALSE`.
#' With default settings they take up to 48 kB an area. `keep = "summaries"` stores every draw
#' of the parameters, 0.3 kB of quantiles and means for each row, and at least 400 whole draws in
#' single precision, at 1.6 kB an area or cell. Estimates, maps, flags, residuals, criteria, checks,
#' forecasts and reports all work, with these differences:
#'
#' * Quantiles and probabilities come from histograms. Their error is about a hundredth of a
#'   posterior standard deviation, which is less than their Monte Carlo error.
#' * For `eta`, R-hat is the plain split one, bulk ESS comes from batch means, and there is no tail
#'   ESS.
#' * `looic` uses 64 draws a chain without Pareto smoothing, so it is noisier and has no `pareto_k`.
#' * Draws of `eta`, of the field and of large terms are those whole draws only, and so is what is
#'   made from them: sums over areas, `simulate()`, and `predict()` for new data.
#' * `loo::loo()`, and the draws of `psi` and of the structured part, are an error.
#' * The terms of the formulas `zero` and `precision` keep all their draws, in double precision.
#'
#' With over 100,000 rows on few areas, the field's draws can be the smaller, and are then kept.
#'
#' @section Limits:
#' | what | at most |
#' |---|---|
#' | areas | 5,000,000 |
#' | entries in the graph's sparse factor | 100 million, which is a map of about a million areas |
#' | times, and areas times times | 500, and 2,000,000 |
#' | coefficients | 2,000 |
#' | flat levels of islands | 500 |
#' | sites of [field_gp()] | 100,000, or 2,500 for the exact process |
#'
#' A fit past these, or one that would not fit in the free memory, is refused before it starts.
#' @return A list of class `smnrf_control`, for the `control` argument of [smnrf_fit()].
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' prior <- smnrf_fit(SID74 ~ offset(log(BIR74)), nc, priors = list(coef = prior_normal(-6, 1)),
#'                    control = smnrf_control(prior_only = TRUE), seed = 1)
#' range(smnrf_estimates(prior)$upper)
#' @export
smnrf_control <- function(sampler = c("auto", "gibbs"), keep = c("auto", "all", "summaries"),
                          progress = getOption("smnrf.progress", interactive()),
                          backend = c("threads", "future"), prior_only = FALSE) {
  structure(list(
    sampler = check_choice(sampler, c("auto", "gibbs")),
    keep = check_choice(if (identical(keep, c("all", "summaries"))) "all" else keep,
                        c("auto", "all", "summaries"), "keep"),
    progress = check_flag(progress),
    backend = check_choice(backend, c("threads", "future")),
    prior_only = check_flag(prior_only)
  ), class = "smnrf_control")
}

sampler_settings <- function(chains, draws, warmup, thin, seed, control) {
  check_class(control, "smnrf_control", "the result of smnrf_control()")
  if (control$backend == "future") need_package("future", "for that backend")
  settings <- list(
    chains = check_whole(chains, most = 1000),
    draws = check_whole(draws, most = 1e6),
    warmup = check_whole(warmup, least = 0, most = 1e9),
    thin = check_whole(thin, most = 1e6)
  )
  seed <- seed %||% sample.int(.Machine$integer.max, 1)
  c(settings, list(seed = check_whole(seed, least = -.Machine$integer.max)),
    unclass(control)[c("sampler", "keep", "backend")])
}

check_cores <- function(cores) min(check_whole(cores), 64L)

default_cores <- function() check_cores(getOption("mc.cores", 2))
