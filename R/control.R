#' Options of the sampler
#'
#' Chooses the sampler, how many of its draws are stored, and where the chains run.
#'
#' @param sampler A string. `"auto"` is the package's own fast sampler, which fits every model.
#'   `"gibbs"` is the Gibbs sampler in the appendix of Torres-Avilés, Icaza and Arellano-Valle
#'   (2012), with its misprints corrected. The Gibbs sampler mixes slowly, so give it a large
#'   `thin`. It needs all of these:
#'   * [field_bym()], with normal tails or global mixing, and the default `constraint` and
#'     `islands`;
#'   * flat priors on the coefficients, inverse-gamma priors on the variances, and a `nu` that is
#'     fixed or has an exponential prior;
#'   * exactly one row for each area, and a family whose dispersion is known or fixed;
#'   * no `time`, `outcome`, excess zeros, [smnrf_terms] or `prior_only`.
#' @param keep A string. `"all"` keeps every draw. `"summaries"` takes much less memory: see the
#'   section on large maps. `"auto"` keeps every draw, except that it keeps summaries when the draws
#'   would take over 1 GB and the fit has `time`, `outcome`, or a term such as
#'   `rw1(age, by = area)`.
#' @param progress `TRUE` or `FALSE`: show a progress bar once a fit has taken a few seconds? The
#'   package's other slow functions show a bar in an interactive session, or as the option
#'   `smnrf.progress` says.
#' @param backend A string. `"threads"` runs the chains in this R process. `"future"` sends each
#'   chain, or each data set of [smnrf_study()], to the current [future::plan()], and every worker
#'   needs the same version of smnrf. On the same kind of processor the draws are identical.
#' @param prior_only `TRUE` or `FALSE`: ignore the response, and draw from the prior? The result
#'   shows what the priors imply for the estimates. With `TRUE`, no prior can be flat, or so vague
#'   that its draws overflow.
#' @section Large maps:
#' The draws of the effects are stored in single precision, which halves their size. Double
#' precision is used if the data are so precise that the rounding would matter, or if the option
#' `smnrf.singles` is `FALSE`. With default settings, the draws take up to 48 kB for each area.
#'
#' `keep = "summaries"` stores only these:
#'
#' * every draw of the parameters;
#' * quantiles and means for each row, which take 0.3 kB a row;
#' * at least 400 *whole draws*, which are a thinned set of draws of every effect. They are in
#'   single precision, and take 1.6 kB for each area, or for each area at each time.
#'
#' Estimates, maps, flags, residuals, criteria, checks, forecasts and reports all still work, with
#' these differences:
#'
#' * Quantiles and probabilities come from histograms. Their error is about a hundredth of a
#'   posterior standard deviation, which is less than their Monte Carlo error.
#' * For the linear predictor `eta`, R-hat is the plain split R-hat, without rank normalisation. The
#'   bulk effective sample size comes from batch means, which is a rougher method, and there is no
#'   tail effective sample size.
#' * The leave-one-out criterion `looic` uses 64 draws from each chain, without Pareto smoothing. So
#'   it is noisier, and has no `pareto_k`.
#' * Only the whole draws are available for `eta`, the field and large terms. Sums over areas,
#'   `simulate()`, and `predict()` for new data therefore use only the whole draws too.
#' * It is an error to call `loo::loo()`, or to ask for the draws of `psi` or of the structured part
#'   of the field.
#' * The terms of the formulas `zero` and `precision` keep all their draws, in double precision.
#'
#' Summaries are stored for each row, whereas the draws of a field are stored for each area. With
#' over 100,000 rows on few areas, the draws can take less memory than the summaries. The fit then
#' keeps the draws.
#'
#' @section Limits:
#' | what | at most |
#' |---|---|
#' | areas | 5,000,000 |
#' | entries in the graph's sparse Cholesky factor | 100 million, or about a million areas |
#' | times | 500 |
#' | areas multiplied by times | 2,000,000 |
#' | coefficients | 2,000 |
#' | flat levels of islands (see [smnrf_fields]) | 500 |
#' | sites of [field_gp()] | 100,000, or 2,500 for the exact process |
#'
#' A fit is refused before it starts if it passes one of these limits, or if it needs more memory
#' than is free.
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
