# The models that the paper's Gibbs sampler can fit.

check_gibbs <- function(model) {
  field <- model$field
  kinds <- prior_kinds(model$priors)
  variances <- intersect(c("sigma2_u", "sigma2_v"), names(kinds))
  nu <- model$priors[["nu"]] %||% prior_fixed(1)
  met <- c(
    "the field to be field_bym() with global mixing" = field$name == "bym" &&
      mixing_of(field) %in% c("none", "global"),
    "the default `constraint` and `islands`" = !identical(field$constraint, "global") &&
      !identical(field$islands, "flat"),
    "a formula without groups, walks, smooths or varying slopes" = length(all_terms(model)) == 0,
    "no `time`, `outcome` or excess zeros" = length(slice_columns(model)) == 0 &&
      !has_zeros(model$family),
    "flat priors on the coefficients" = all(kinds[colnames(model$design$x)] == "flat"),
    "inverse-gamma priors on both variances" = all(kinds[variances] == "inv_gamma"),
    "an exponential or fixed `nu`" = nu$name %in% c("exponential", "fixed") &&
      !is_prior(nu$arguments[[1]]),
    "exactly one row for each area" = all(tabulate(model$area, model$graph$n) == 1),
    "a known dispersion" = all(kinds[names(family_parameters(model))] == "fixed"),
    "data, so not `prior_only`" = !model$prior_only
  )
  if (!all(met)) {
    fail("argument", c("The Gibbs sampler needs {first_few(names(met)[!met], 8)}.",
                       i = "Use {.code sampler = \"auto\"}, which fits every model."))
  }
}
