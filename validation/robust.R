# When do heavy tails help? Simulated counts on North Carolina's counties, fitted with BYM fields.
# Prints Markdown.  Usage: Rscript validation/robust.R [data sets]
library(smnrf)

replicates <- as.integer(c(commandArgs(TRUE), 100)[1])
nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
graph <- smnrf_graph(nc)
edges <- as.data.frame(graph)
xy <- scale(sf::st_coordinates(sf::st_centroid(sf::st_set_crs(sf::st_geometry(nc), NA))))

# Each function in `truths` gives the true log risks, and which areas are outliers or which edges
# are boundaries. smooth() and raised() are their building blocks.
smooth <- function() {
  wave <- sin(1.2 * xy[, 1] + runif(1, 0, 2 * pi)) + 0.5 * sin(xy[, 2] + runif(1, 0, 2 * pi))
  0.25 * drop(scale(wave))
}
raised <- function(background) {
  outlying <- 1:100 %in% sample(100, 5)
  list(eta = background + log(3) * outlying, outlying = outlying)
}
truths <- list(
  "five counties tripled" = function() raised(0),
  "the same, on a smooth trend" = function() raised(smooth()),
  "regions with sharp edges" = function() {
    region <- apply(as.matrix(dist(xy))[, sample(100, 4)], 1, which.min)
    list(eta = c(-0.5, 0, 0.5, 1)[region] - 0.25, boundary = region[edges$from] != region[edges$to])
  },
  smooth = function() list(eta = smooth())
)
fields <- list(Gaussian = field_bym(), global = field_bym("student"),
               area = field_bym("student", "area"), edge = field_bym("student", "edge"))

# Fits one field. Returns the mean squared error, the coverage, the share of the true outliers or
# boundaries that are flagged, and the share of the other areas or edges that are flagged.
score <- function(field, data, truth, seed) {
  fit <- suppressWarnings(smnrf_fit(y ~ offset(log(e)), data, field = field, graph = graph,
                                    chains = 1, warmup = 300, seed = seed, cores = 1))
  estimates <- log(smnrf_estimates(fit)[c("estimate", "lower", "upper")])
  flagged <- switch(field$mixing, area = smnrf_outliers(fit), edge = smnrf_boundaries(fit))$flagged
  true <- if (field$mixing == "area") truth$outlying else truth$boundary
  if (field$mixing == "edge" && !is.null(truth$outlying)) {
    true <- truth$outlying[edges$from] != truth$outlying[edges$to]
  }
  true <- seq_along(flagged) %in% which(as.logical(true))
  c(mse = mean((estimates$estimate - truth$eta)^2),
    coverage = mean(estimates$lower <= truth$eta & truth$eta <= estimates$upper),
    detected = sum(flagged[true]) / sum(true), false = sum(flagged[!true]) / sum(!true))
}

percent <- function(x, digits = 0) ifelse(is.nan(x), "", sprintf("%.*f%%", digits, 100 * x))

cat("| expected | truth | mixing | RMSE | ratio (se) | coverage | detected | false alarms |\n")
cat(strrep("|---", 8), "|\n", sep = "")
for (expected in c(30, 3)) {
  for (name in names(truths)) {
    runs <- simplify2array(parallel::mclapply(seq_len(replicates), function(seed) {
      set.seed(seed)
      truth <- truths[[name]]()
      data <- data.frame(e = expected, y = rpois(100, expected * exp(truth$eta)))
      vapply(fields, score, numeric(4), data, truth, seed)
    }))
    means <- apply(runs, 1:2, mean)
    ratio <- sqrt(means["mse", ] / means["mse", 1])
    relative <- runs["mse", , ] / means["mse", ]
    se <- ratio * apply(sweep(relative, 2, relative[1, ]), 1, sd) / sqrt(replicates) / 2
    cat(sprintf("| %d | %s | %s | %.3f | %.2f (%.2f) | %s | %s | %s |\n", expected, name,
                names(fields), sqrt(means["mse", ]), ratio, se, percent(means["coverage", ]),
                percent(means["detected", ]), percent(means["false", ], 2)), sep = "")
  }
}
