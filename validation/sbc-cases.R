# The cases of validation/sbc.R.
source("validation/sbc-models.R")
source("validation/sbc-effects.R")

# Defines a case, with one copy for each of the sampler's `routes`. `...` are more priors. `lasting`
# is the part of the field that has one effect for each area, and `space` is the spatial field whose
# parameters get priors. `options` are passed to smnrf_fit().
case <- function(family, field, ..., lasting = field, space = lasting, rows = sbc_rows, terms = "1",
                 effects = list(), correlations = NULL, options = list(), routes = "auto") {
  defaults <- list(
    sigma2_u = prior_inv_gamma(2, 0.3), sigma2_v = prior_inv_gamma(2, 0.1),
    sigma = if (is.null(options$outcome)) prior_pc_sd(1.5, 0.01), phi = prior_pc_phi(0.5, 0.5),
    rho = prior_uniform(0, 1), sigma2 = prior_exponential(prior_gamma(6, 2)),
    decay = prior_log_uniform(0.05, 5), nu = if (space$mixing != "edge") prior_gamma(2, 0.25)
  )
  priors <- c(list("(Intercept)" = prior_normal(0, 0.7), x = prior_student(4, 0, 0.3)),
              Filter(length, defaults[names(space$parameters)]), sbc_families[[family]]$priors)
  priors[names(list(...))] <- list(...)
  fixed <- vapply(priors, function(prior) prior$name == "fixed", NA)
  formula <- sbc_families[[family]]$formula
  if (terms != "1") formula[[3]] <- str2lang(paste(deparse1(formula[[3]]), "+", terms))
  label <- paste(c(family, format(field), setdiff(terms, "1"), options$outcome), collapse = ", ")
  cases <- lapply(routes, function(route) {
    list(family = sbc_families[[family]], formula = formula, field = field, lasting = lasting,
         priors = priors[!fixed], fixed = priors[fixed], rows = rows, effects = c(effects),
         correlations = correlations,
         options = c(options, list(control = replace(smnrf_control(), "sampler", route))))
  })
  stats::setNames(cases, paste0(label, ifelse(routes == "auto", "", paste0(", by ", routes))))
}

sbc_sd <- prior_pc_sd(1, 0.01)

with_terms <- function(...) case(..., routes = c("auto", "joint"))

over_time <- function(family, field, ...) {
  case(family, field, ..., rows = cell_rows(4), options = list(time = "t"),
       routes = c("modes", "joint"))
}

spacetime <- function(type, cells = "none", family = "poisson", space = field_bym2()) {
  priors <- list(sd_time = sbc_sd, sd_interaction = sbc_sd, sd_cell = if (cells != "none") sbc_sd,
                 nu_cell = if (cells %in% c("student", "slash")) prior_gamma(4, 0.5))
  effects <- c(walk_effect("sd_time", 1), interaction_effect(type),
               if (cells != "none") cells_effect(cells))
  do.call(over_time, c(list(family, field_spacetime(space, "rw1", type, cells), lasting = space,
                            effects = effects), Filter(length, priors)))
}

sbc_cases <- local({
  sites <- ~ east + north
  c(
    case("poisson", field_bym2()),
    case("poisson", field_bym()),
    case("poisson", field_bym("student")),
    case("logit", field_icar("slash", scale = TRUE), sigma2_u = prior_uniform(0, 1)),
    case("poisson", field_bym2("student")),
    case("normal", field_bym("slash", "area")),
    case("poisson", field_bym("student", "edge")),
    case("normal", field_icar("slash", "edge")),
    case("suppressed", field_car()),
    case("negbin", field_bym2(), phi = prior_beta(1, 1)),
    case("probit", field_leroux()),
    case("cloglog", field_iid()),
    case("gaussian", field_car(variance = "constant")),
    case("gamma", field_leroux("student")),
    case("gamma", field_none(), x = prior_uniform(-1, 1)),
    case("beta", field_gp(coords = sites)),
    case("varying beta", field_gp("matern32", sites, neighbours = 15)),
    case("inflated", field_bym2()),
    with_terms("poisson", field_bym2(), terms = "(1 | g) + rw2(t)", sd_g = sbc_sd,
               sd_rw2_t = sbc_sd, t = prior_normal(0, 0.1),
               effects = c(group_effect, walk_effect("sd_rw2_t", 2))),
    with_terms("logit", field_none(), terms = "(x | g) + ar1(t)", sd_g = sbc_sd, sd_g_x = sbc_sd,
               sd_ar1_t = sbc_sd, ar_t = prior_uniform(-1, 1), correlations = "cor_g_x",
               effects = c(slopes_effect, ar1_effect("sd_ar1_t", "ar_t"))),
    with_terms("poisson", field_iid(), terms = "s(z, bs = 'cr', k = 6) + rw1(t)", sd_s_z = sbc_sd,
               s_z_1 = prior_fixed(0), sd_rw1_t = sbc_sd,
               effects = c(smooth_effect, walk_effect("sd_rw1_t", 1))),
    with_terms("poisson", field_icar(), terms = "svc(x) + rw2(t, cyclic = TRUE)", sd_svc_x = sbc_sd,
               sd_rw2_t = sbc_sd, effects = c(svc_effect, walk_effect("sd_rw2_t", 2, TRUE))),
    spacetime("I"),
    spacetime("II", "normal", space = field_leroux()),
    spacetime("III", "slash", space = field_iid()),
    spacetime("IV", "student"),
    spacetime("IV", family = "hurdle"),
    over_time("poisson", field_ar(), ar = prior_uniform(0, 1), lasting = field_none(),
              space = field_leroux(), effects = ar_effect(field_leroux())),
    case("poisson", field_bym2(), "sigma[a]" = sbc_sd, "sigma[b]" = sbc_sd, "sigma[c]" = sbc_sd,
         diseaseb = prior_normal(0, 0.5), diseasec = prior_normal(0, 0.5), lasting = field_none(),
         space = field_bym2(), correlations = c("cor[a,b]", "cor[a,c]", "cor[b,c]"),
         rows = cell_rows(1, 3), effects = outcomes_effect(field_bym2()),
         options = list(outcome = "disease"), routes = c("modes", "joint")),
    case("poisson", field_ar(), "sigma[a]" = sbc_sd, "sigma[b]" = sbc_sd, ar = prior_uniform(0, 1),
         diseaseb = prior_normal(0, 0.5), lasting = field_none(), space = field_leroux(),
         correlations = "cor[a,b]", rows = cell_rows(3, 2),
         effects = outcomes_effect(field_leroux()),
         options = list(outcome = "disease", time = "t"), routes = c("modes", "joint")),
    case("survey", field_bym2()),
    case("logit normal", field_leroux()),
    case("beta-binomial", field_bym2()),
    with_terms("poisson", field_bym2(), terms = "(1 | g) + rw1(t, by = g)", sd_g = sbc_sd,
               sd_rw1_t_g = sbc_sd, effects = c(group_effect, copies_effect)),
    case("grouped zeros", field_bym2()),
    case("grouped precision", field_leroux()),
    case("poisson", field_bym2(), terms = "(1 | g) + rw2(t, by = g)", sd_g = sbc_sd,
         sd_rw2_t_g = sbc_sd, sd_g_t = prior_pc_sd(0.5, 0.01), t = prior_normal(0, 0.1),
         effects = c(group_effect, sloped_copies_effect)),
    case("poisson", field_iid(), terms = "s(z, g, bs = 'fs', k = 4)", sd_s_z_g_1 = sbc_sd,
         sd_s_z_g_2 = sbc_sd, sd_s_z_g_3 = sbc_sd,
         effects = penalties_effect(quote(mgcv::s(z, g, bs = "fs", k = 4)), "sd_s_z_g_")),
    case("poisson", field_iid(), terms = "t2(z, t, k = 3)", sd_t2_z_t_1 = sbc_sd,
         sd_t2_z_t_2 = sbc_sd, sd_t2_z_t_3 = sbc_sd, t2_z_t_1 = prior_fixed(0),
         t2_z_t_2 = prior_fixed(0), t2_z_t_3 = prior_fixed(0),
         effects = penalties_effect(quote(mgcv::t2(z, t, k = 3)), "sd_t2_z_t_"))
  )
})
