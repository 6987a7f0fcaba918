# Compares group terms with lme4::glmer() and smooths with mgcv::gam(), on data so plentiful that
# the priors hardly matter.
# Usage: Rscript validation/terms.R
source("validation/maps.R")
set.seed(1)

# The largest difference between the two fits' estimates, in smnrf's posterior standard deviations,
# and the median ratio of those standard deviations to the other fit's standard errors.
agreement <- function(case, draws, estimate, se = NA) {
  draws <- as.matrix(draws)
  sd <- apply(draws, 2, stats::sd)
  data.frame(case, values = ncol(draws), largest_gap = max(abs(colMeans(draws) - estimate) / sd),
             sd_over_se = stats::median(sd / se))
}

against_glmer <- function(case, formula, data, family) {
  ours <- smnrf_fit(formula, data, family, field_none(), draws = 2500, seed = 1)
  theirs <- lme4::glmer(formula, data, family)
  fixed <- stats::coef(summary(theirs))
  spread <- as.data.frame(lme4::VarCorr(theirs))
  suffix <- function(name) ifelse(name %in% c("(Intercept)", NA), "", paste0("_", name))
  names <- paste0(ifelse(is.na(spread$var2), "sd_", "cor_"), spread$grp, suffix(spread$var1),
                  suffix(spread$var2))
  rbind(
    agreement(paste(case, "coefficients"), as.matrix(ours)[, rownames(fixed)], fixed[, 1],
              fixed[, 2]),
    agreement(paste(case, "sds and correlations"), as.matrix(ours)[, names], spread$sdcor),
    agreement(paste(case, "eta"), as.matrix(ours, "eta"), stats::predict(theirs))
  )
}

against_gam <- function(case, formula, data, family) {
  ours <- smnrf_fit(formula, data, family, field_none(), draws = 2500, seed = 1)
  theirs <- mgcv::gam(formula, family, data, method = "REML")
  predicted <- stats::predict(theirs, se.fit = TRUE, unconditional = TRUE)
  agreement(paste(case, "eta"), as.matrix(ours, "eta"), predicted$fit, predicted$se.fit)
}

n <- 3000
data <- data.frame(g = sample(150, n, TRUE), h = sample(60, n, TRUE), x = rnorm(n), z = runif(n),
                   sex = gl(2, 1, n))
level <- rnorm(150, sd = 0.4)
slope <- 0.3 + 0.3 * level + rnorm(150, sd = 0.2)
data$y <- rpois(n, exp(2.5 + level[data$g] + slope[data$g] * data$x))
data$k <- rbinom(n, 40, plogis(level[data$g] + rnorm(60, sd = 0.3)[data$h] + 0.3 * data$x))
data$curved <- rpois(n, exp(2 + 0.5 * sin(7 * data$z) + 0.3 * tanh(2 * data$x)))
data$real <- rnorm(n, cos(c(4, 8)[data$sex] * data$z), 0.5)

table <- rbind(
  against_glmer("Poisson, (x | g):", y ~ x + (x | g), data, poisson()),
  against_glmer("binomial, crossed:", cbind(k, 40 - k) ~ x + (1 | g) + (1 | h), data, binomial()),
  against_gam("Poisson, two smooths:", curved ~ s(z) + s(x, bs = "cr", k = 12), data, poisson()),
  against_gam("normal, by a factor:", real ~ sex + s(z, by = sex), data, gaussian())
)
finish(table, c(table$largest_gap < 0.5, stats::na.omit(abs(table$sd_over_se - 1) < 0.1)))
