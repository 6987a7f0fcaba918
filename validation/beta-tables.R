# Reruns the designs of Tables 1 to 5 of Kalhori and Mohammadzadeh, and prints our figures beside
# theirs, as Markdown.  Usage: Rscript validation/beta-tables.R [data sets]
library(smnrf)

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

# Their means and RMSEs, for the coefficients, the precision or its coefficients, sigma2 and decay.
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
  cells <- sprintf("%.3g (%.2g)<br>%.3g (%.2g)<br>%.0f%%", ours$mean, ours$rmse, theirs$mean,
                   theirs$rmse, 100 * ours$coverage)
  if (design$table < 4) cells <- append(cells, "", 4)
  runs <- attr(study, "replicates")
  cat("|", paste(c(design$table, design$n, design$priors, utils::tail(theirs$truth, 1),
                   paste0(nrow(runs), " (", sum(runs$converged), ")"), cells), collapse = " | "),
                   "|\n")
}

cat("| table | n | priors | true decay | fits (converged) | β₀ = −1 | β₁ = 2 | β₂ = −1.5 |",
    "φ = 50, or δ₀ = 4 | δ₁ = −0.4 | σ² = 0.5 | decay |\n")
cat(strrep("|---", 12), "|\n", sep = "")
invisible(lapply(split(published, published$design), run_design))
