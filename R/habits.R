# What users of glm(), INLA, CARBayes and brms are likely to type, and what to write here instead.
# Each piece of advice is a cli template.

habit_table <- function(...) {
  rows <- list(...)
  unlist(lapply(seq(1, length(rows), 2), function(k) rlang::rep_named(rows[[k]], rows[[k + 1]])))
}

argument_habits <- habit_table(
  c("offset", "E", "expected", "population", "exposures"),
  "Put the exposure in the formula, as {.code y ~ x + offset(log(E))}.",
  c("weights", "scale"),
  "Rows cannot be weighted. An exposure goes in {.code offset(log(E))}, trials in
   {.code cbind(y, n - y)}, and known standard errors in {.code family = smnrf_normal(se = ~se)}.",
  c("trials", "Ntrials"), "Write the response as {.code cbind(y, trials - y)}.",
  "subset", "Set the response to {.code NA} in the rows to leave out, which keeps the map whole.",
  "na.action", "No row is ever dropped. A missing response is predicted.",
  c("W", "data2", "nb", "listw", "adj", "neighbours"), "Pass the neighbours as {.arg graph}.",
  c("burnin", "n.burnin", "nburn"), "Use {.arg warmup}.",
  c("n.sample", "iter", "n.iter", "iter_sampling"),
  "Use {.arg draws}, the number that each chain keeps. It leaves the warm-up out.",
  c("n.chains", "nchains"), "Use {.arg chains}.",
  c("n.cores", "num.threads", "threads"), "Use {.arg cores}.",
  "n.thin", "Use {.arg thin}.",
  c("verbose", "refresh", "silent"), "Use {.code control = smnrf_control(progress = )}.",
  "sample_prior", "Use {.code control = smnrf_control(prior_only = TRUE)}.",
  "backend", "Use {.code control = smnrf_control(backend = )}.",
  c("prior.*", "control.fixed", "control.family", "hyper", "rho"),
  "Use {.arg priors}, as in {.code priors = list(coef = prior_normal(0, 5))}: see ?smnrf_priors.",
  "control.compute", "Call {.fn smnrf_criteria} on the fit.",
  "control.predictor", "Call {.fn smnrf_estimates} on the fit.",
  "contrasts", "Set them on the factor itself, with {.code contrasts(data$x) <- }.",
  "link", "The likelihood is set by {.arg family}: see ?smnrf_families.",
  c("zero", "zi", "ziformula", "formula.omega"), "Use {.code family = smnrf_zeros(zero = ~x)}.",
  c("hurdle", "tied"), "Use {.code family = smnrf_zeros(hurdle = , tied = )}.",
  "precision", "Use {.code family = smnrf_beta(precision = ~x)}.",
  "bounds", "Use {.code family = smnrf_beta(bounds = )}.",
  c("control.*", "start", "init", "inits", "MALA", "method", "algorithm", "adapt_delta"),
  "Leave it out. The sampler starts and tunes itself.",
  c("year", "period"), "Name the column of times in {.arg time}.",
  c("interaction", "AR"), "Set {.arg time} and {.arg field}: see ?field_spacetime."
)

refuse_other_arguments <- function(...) {
  if (...length() == 0) {
    return()
  }
  name <- (...names() %||% "")[1]
  if (!nzchar(name)) fail("argument", "There are too many arguments without a name.")
  advice <- stats::na.omit(argument_habits[c(name, sub("[.].*", ".*", name))])
  own <- setdiff(names(formals(smnrf_fit)), "...")
  nearest <- paste0("The nearest is {.arg ", own[which.min(utils::adist(name, own))], "}.")
  fail("argument", c("{.fn smnrf_fit} has no argument {.arg {name}}.",
                     i = unname(c(advice, nearest)[1])))
}

term_habits <- habit_table(
  "f", "INLA's spatial term is {.arg field} here, with {.arg graph} and {.arg area}:
        {.code field = field_bym2()}. Its others are {.code (1 | g)}, {.code rw1(t)}, {.code rw2(t)}
        and {.code ar1(t)}, and {.arg replicate} is their {.arg by}: see ?smnrf_terms.",
  c("car", "sar", "icar", "bym", "bym2", "gp"),
  "Leave it out of the formula, and set {.arg field}: see ?smnrf_fields.",
  c("te", "ti"),
  "Its penalties overlap. Use {tensor_substitutes(term, data)}.",
  "ar", "Write {.code ar1(t)}.",
  "mo", "For ordered labels, write {.code rw1(x)}.",
  "trials", "Write the response as {.code cbind(y, trials - y)}.",
  "rate", "Write the exposure as {.code offset(log(E))}.",
  "se", "Use {.code family = smnrf_normal(se = ~se)}.",
  "cens", "Write a count that lies in a range as {.code smnrf_interval(lower, upper)}."
)

# What to write for a tensor product such as `te(x, t)`, with the arguments of that `term`.
tensor_substitutes <- function(term, data) {
  given <- as.list(term)[-1]
  given <- given[!rlang::names2(given) %in% c("fx", "np", "mc", "sp", "id")]
  variables <- vapply(given[!nzchar(rlang::names2(given))], deparse1, "", backtick = TRUE)
  is_label <- vapply(variables, function(name) {
    is.factor(data[[name]]) || is.character(data[[name]])
  }, NA, USE.NAMES = FALSE)
  if (any(is_label) && is.null(given[["bs"]])) given$bs <- ifelse(is_label, "re", "cr")
  paste0(
    "`", deparse1(as.call(c(quote(t2), given))), "`",
    if (call_name(term) == "ti") ", which also holds the curve of each variable by itself",
    if (sum(is_label) == 1 && !all(is_label)) {
      sprintf(", or `%1$s + s(%2$s, by = %1$s)`", variables[is_label],
              toString(variables[!is_label]))
    }
  )
}

family_habits <- habit_table(
  c("nbinomial", "negbinomial", "negative binomial", "nb", "nbinom2", "quasipoisson"),
  "For counts with extra variation, use {.fn smnrf_negbin}.",
  c("bernoulli", "quasibinomial"), "Use {.fn binomial}. The field allows for extra variation.",
  c("beta_binomial", "beta-binomial", "beta.binomial"), "Use {.fn smnrf_betabinomial}.",
  c("zip", "zeroinflatedpoisson1", "zero_inflated_poisson"), "Use {.fn smnrf_zeros}.",
  c("zeroinflatedpoisson0", "hurdle_poisson"), "Use {.code smnrf_zeros(hurdle = TRUE)}."
)

# Refuses the name of a column that was typed without its quotes, as in `area = NAME`.
refuse_bare_column <- function(quosure, data, arg) {
  name <- rlang::quo_get_expr(quosure)
  if (is.symbol(name) && as.character(name) %in% names(data)) {
    value <- get0(as.character(name), rlang::quo_get_env(quosure), ifnotfound = NA)
    if (!is.null(value) && !(is.character(value) && all(value %in% names(data))) &&
          !rlang::is_string(value)) {
      fail("argument", "Put the column's name in quotes: {.code {arg} = \"{name}\"}.")
    }
  }
}

# Does the same as refuse_bare_column() for an argument that can also be a vector. A variable with
# the column's name is then allowed.
refuse_unknown_column <- function(quosure, data, arg) {
  name <- rlang::quo_get_expr(quosure)
  if (is.symbol(name) && !exists(as.character(name), rlang::quo_get_env(quosure))) {
    refuse_bare_column(quosure, data, arg)
  }
}

refuse_exposure_column <- function(quosure, data) {
  name <- setdiff(rlang::as_label(quosure), "exposure")
  if (isTRUE(name %in% names(data)) && !is.character(get0(name, rlang::quo_get_env(quosure)))) {
    fail("argument", c("{.arg exposure} says what kind of exposure the offset is.",
                       i = "Put the column in the formula, as {.code offset(log({name}))}."))
  }
}
