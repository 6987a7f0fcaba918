# Fits dengue in Mato Grosso do Sul with a seasonal curve for each region, and checks the
# slope of the previous month's minimum temperature. The data are from Lowe and colleagues
# (2021), through GHRmodel 0.1.1.
# Usage: Rscript validation/seasons.R
#
# The slope that was published from INLA is about a third of smnrf's, and the cause is not known.
# The published slope is shown, but the check is against mgcv, which is given the same rows and the
# same random walks.
source("validation/maps.R")

published <- c(estimate = 0.102, lower = 0.076, upper = 0.128)

map <- read_map("dengue_ms")
data <- map$data
month <- 12 * data$year + data$month
data$last_tmin <- data$tmin[match(paste(data$area, month - 1), paste(data$area, month))]
# The year 2000 has climate data only, and supplies the previous month for January 2001.
map$data <- data[data$year > 2000, ]

fit <- fit_map(map, family = smnrf_negbin(), area = "area", seed = 1, cores = 1,
               formula = cases ~ last_tmin + rw1(month, cyclic = TRUE, by = meso) + rw1(year) +
                 offset(log(population)))
ours <- stats::quantile(as.matrix(fit)[, "last_tmin"], c(0.5, 0.025, 0.975), names = FALSE)
cat(sprintf("%d rows, %.0f CPU seconds, least ESS %.0f, largest R-hat %.3f.\n", nrow(map$data),
            fit$cpu, least_ess(fit), max(fit$diagnostics$rhat, na.rm = TRUE)))

# Columns whose independent coefficients make a first-order walk that sums to zero.
walk_basis <- function(place, cyclic = FALSE) {
  nodes <- max(place)
  axes <- eigen(crossprod(diff(diag(nodes)[c(seq_len(nodes), if (cyclic) 1), ])), TRUE)
  sweep(axes$vectors[place, -nodes], 2, sqrt(axes$values[-nodes]), "/")
}

rows <- as.list(map$data)
season <- walk_basis(rows$month, cyclic = TRUE)
rows$seasons <- do.call(cbind, lapply(unique(rows$meso), function(x) season * (rows$meso == x)))
rows$years <- walk_basis(rows$year - 2000)
rows$area <- factor(rows$area)
theirs <- mgcv::gam(cases ~ last_tmin + seasons + years + s(area, bs = "re") +
                      offset(log(population)), mgcv::nb(), rows, method = "REML",
                    paraPen = lapply(rows[c("seasons", "years")], function(x) list(diag(ncol(x)))))
slope <- summary(theirs)$p.table["last_tmin", ]
peer <- slope[[1]] + c(0, -1.96, 1.96) * slope[[2]]

# mgcv fixes each variance at its estimate, and its areas' effects are independent. So the slope and
# the ends of its interval may each differ by half a standard error.
finish(data.frame(source = c("smnrf", "mgcv", "INLA, as published"), rbind(ours, peer, published)),
       c(abs(ours - peer) < slope[[2]] / 2, least_ess(fit) > 400))
