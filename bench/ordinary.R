# Divides this checkout's sampling rate (least ESS per CPU second) by that of release 0.2.0, case by
# case. `bench/ordinary` runs this script.
# Usage: Rscript bench/ordinary.R [the number of seeds [a pattern of the cases' names]]
source("bench/ordinary-cases.R")
source("validation/copy.R")

arguments <- commandArgs(TRUE)
seeds <- seq_len(as.integer(c(arguments, 3)[1]))
chosen <- grep(c(arguments[-1], "")[1], names(all_cases), value = TRUE)
builds <- lapply(list(character(), library_of("36f08a2")), start_build, "bench/ordinary-cases.R")
for (build in builds) build$run(function() load_packages())

geometric_mean <- function(x) exp(mean(log(x)))

table <- do.call(rbind, lapply(chosen, function(name) {
  runs <- vapply(seeds, function(seed) {
    in_turn(builds, seed, function(...) time_case(...), list(name, seed))
  }, numeric(6))
  ratios <- (runs[2, ] / runs[1, ]) / (runs[5, ] / runs[4, ])
  means <- apply(runs, 1, geometric_mean)
  row <- data.frame(case = name, cpu = means[1], ess = means[2], converged = sum(runs[3, ]),
                    its_cpu = means[4], its_ess = means[5], ratio = geometric_mean(ratios),
                    least = min(ratios), most = max(ratios))
  message(paste(format(row, digits = 3), collapse = " "))
  row
}))

ordinary <- table$case %in% names(ordinary_cases)
means <- tapply(table$ratio, ifelse(ordinary, "ordinary", "maps"), geometric_mean)
cat(sprintf("Geometric mean, %s: %.2f\n", names(means), means), sep = "")
finish(table, c(table$converged == length(seeds), table$ratio[ordinary] >= 0.5,
                means >= c(ordinary = 2, maps = 0.85)[names(means)]))
