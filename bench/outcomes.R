# Times models of several outcomes. It compares the sampling rate with nutpie's on four cancers in
# Germany, and times a fit to Michigan's six age groups over ten years.
# Usage: Rscript bench/outcomes.R
source("validation/maps.R")
source("bench/nutpie.R")

time <- system.time(fit <- fit_map(read_map("michigan"), area = "area", time = "time",
                                   outcome = "age", seed = 1))
michigan <- data.frame(elapsed = time[["elapsed"]], cpu = fit$cpu, ess = least_ess(fit),
                       converged = summary(fit)$converged)
germany <- beside_nutpie("germany4", "germany4", area = "area", outcome = "disease", seeds = 3)
finish(list(michigan, germany), c(michigan$converged, michigan$elapsed < 120, germany$ratio >= 30))
