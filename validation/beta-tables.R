# Reruns the simulation designs of Tables 1 to 5 of Kalhori and Mohammadzadeh, writes the results to
# docs/beta-regression.csv, and plots them beside the published figures.
# Usage: Rscript validation/beta-tables.R [data sets]
# With 0 data sets, it only plots the saved results.
library(smnrf)
library(ggplot2)

replicates <- as.integer(c(commandArgs(TRUE), 50)[1])
set_1 <- list(coef = prior_normal(0, 10), decay = prior_log_uniform(exp(-4.5), exp(2.3)))
set_2 <- list(coef = prior_normal(0, 10), sigma2 = prior_inv_gamma(0.01, 0.01),
              decay = prior_uniform(0.01, 10))
vague <- c(set_1["decay"], list(coef = prior_normal(0, sqrt(1000)),
                                precision = prior_gamma(0.001, 0.001),
                                lambda = prior_half_normal(sqrt(1000))))
student <- function(df) c(set_1, list(precision_coef = prior_student(df, 0, 10)))
priors <- list("set 1" = set_1, "set 2" = set_2, vague = vague, t = student(3),
               "hierarchical t" = student(prior_exponential(0.1)))

# The published means and RMSEs, for the coefficients, the precision or its coefficients,
# sigma2 and decay.
published <- utils::read.csv("validation/beta-tables.csv")

run_design <- function(theirs) {
  design <- theirs[1, ]
  set.seed(design$n)
  data <- expand.grid(sx = seq_len(sqrt(design$n)), sy = seq_len(sqrt(design$n)))
  data[c("x1", "x2", "z")] <- matrix(stats::runif(3 * design$n), design$n)
  study <- suppressWarnings(smnrf_study(
    y ~ x1 + x2, data, stats::setNames(theirs$truth, theirs$parameter),
    family = smnrf_beta(if (design$table >= 4) ~z else ~1), field = field_gp(coords = ~ sx + sy),
    priors = priors[[design$priors]], replicates = replicates, chains = 2, draws = 600,
    warmup = 300, seed = design$design
  ))
  ours <- study[match(theirs$parameter, study$parameter), ]
  data.frame(theirs[c("design", "parameter")], signif(ours[c("mean", "rmse", "coverage")], 3))
}

if (replicates > 0) {
  ours <- do.call(rbind, lapply(split(published, published$design), run_design))
  utils::write.csv(ours, "docs/beta-regression.csv", row.names = FALSE)
}

both <- merge(published, utils::read.csv("docs/beta-regression.csv"), c("design", "parameter"),
              suffixes = c(".published", ".smnrf"))
both <- stats::reshape(both, direction = "long", timevar = "source",
                       varying = grep("[.](published|smnrf)$", names(both)))
decay <- with(published, truth[parameter == "decay"])[both$design]
both$label <- stats::reorder(
  sprintf("Table %d: n = %d, %s, decay %s", both$table, both$n, both$priors, decay), -both$design
)
both$parameter <- factor(sub("^precision$", "precision_(Intercept)", both$parameter),
                         c("(Intercept)", "x1", "x2", "precision_(Intercept)", "sigma2", "decay"),
                         c("intercept", "x1", "x2", "precision", "sigma2", "decay"))
both <- both[!is.na(both$parameter), ]
both$scaled <- both$rmse / abs(both$truth)
picture <- ggplot(both, aes(scaled, label, colour = source, shape = source)) +
  geom_point(size = 2) + facet_wrap(~parameter, nrow = 1) + theme_light() +
  scale_x_log10(breaks = c(0.1, 1, 10), labels = c("0.1", "1", "10")) +
  scale_colour_manual(values = c("#D6604D", "#2166AC")) + theme(legend.position = "top") +
  labs(x = "RMSE over the true value", y = NULL, colour = NULL, shape = NULL)
ggsave("docs/beta-regression.png", picture, width = 11, height = 5, dpi = 90)
