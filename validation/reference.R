# Compares every variable's quartiles with long NUTS runs.
# Usage: Rscript validation/reference.R [case ...]
source("validation/maps.R")

cases <- list(
  scotland_bym = list("scotland", formula = y ~ offset(log(E)), field = field_bym()),
  scotland_bym_student = list("scotland", formula = y ~ offset(log(E)),
                              field = field_bym("student")),
  scotland_bym2 = list("scotland", field = field_bym2(), priors = peer_priors),
  scotland_bym2_area_student = list("scotland", field = field_bym2("student")),
  chile_bym2 = list("chile", field = field_bym2()),
  ohio_terms = list("ohio_terms", field = field_bym2(), area = "area"),
  ohio_spacetime = list("ohio", area = "area", time = "time"),
  glasgow_ar = list("glasgow_respiratory", field = field_ar(), area = "area", time = "time"),
  germany4 = list("germany4", area = "area", outcome = "disease")
)

read_case <- function(name) {
  if (name != "ohio_terms") {
    return(read_map(name))
  }
  map <- read_map("ohio")
  map$data <- map$data[map$data$time >= 1981, ]
  map$data$block <- map$data$area %% 7
  replace(map, "formula", list(y ~ rw2(time) + svc(time) + (1 | block) + offset(log(E))))
}

# The share of smnrf's draws below the reference run's quantile p differs from p by the Monte Carlo
# errors of both runs, so each z-score allows for both.
compare <- function(name, case) {
  fit <- do.call(fit_map, c(list(read_case(case[[1]]), draws = 10000, seed = 1,
                                 control = smnrf_control(keep = "all")), case[-1]))
  reference <- utils::read.csv(shared("reference", paste0(name, ".csv")))
  draws <- cbind(as.matrix(fit), as.matrix(fit, "eta"))[, reference$variable]
  z <- vapply(c(0.25, 0.5, 0.75), function(p) {
    below <- sweep(draws, 2, reference[[paste0("q", 100 * p)]], "<") + 0
    ess <- apply(below, 2, function(x) posterior::ess_mean(matrix(x, ncol = 4)))
    (colMeans(below) - p) / sqrt(p * (1 - p) * (1 / ess + 1 / reference$ess))
  }, numeric(nrow(reference)))
  data.frame(case = name, quartiles = length(z), rms_z = sqrt(mean(z^2)), largest_z = max(abs(z)),
             at = reference$variable[which.max(apply(abs(z), 1, max))],
             limit = stats::qnorm(1 - 0.005 / length(z) / length(cases)))
}

chosen <- if (length(commandArgs(TRUE)) > 0) commandArgs(TRUE) else names(cases)
table <- do.call(rbind, Map(compare, chosen, cases[chosen]))
finish(table, table$largest_z < table$limit)
