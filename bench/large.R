# Times fits to 100,000 areas and to 10,000 sites, against an earlier commit. Linux only.
# Usage: Rscript bench/large.R [commit]
#
# The two builds run at once, on a core each, so that they meet the same load on the machine. This
# checkout runs two chains and the earlier commit runs one chain, all of the default length.
source("validation/maps.R")
source("validation/copy.R")
source("bench/simulated.R")
source("bench/measure.R")

earlier <- library_of(c(commandArgs(TRUE), "bfa6488")[1])

compare <- function(case, arguments, keep) {
  jobs <- Map(function(library, chains) {
    callr::r_bg(measure_fit, list(c(arguments, chains = chains, cores = 1), keep),
                libpath = c(library, .libPaths()), stdout = NULL, stderr = NULL)
  }, list(character(), earlier), 2:1)
  runs <- do.call(rbind, lapply(jobs, function(job) job$wait()$get_result()))
  data.frame(case, build = c("ours", "earlier"), chains = 2:1, runs[4:7],
             time_ratio = runs$cpu / 2:1 / runs$cpu[2])
}

areas <- simulated_map(1e5)
areas$graph <- smnrf_graph(areas$data)
areas$data <- sf::st_drop_geometry(areas$data)
table <- rbind(compare("100,000 areas", areas, "summaries"),
               compare("10,000 sites", simulated_sites(1e4), "all"))
ours <- table[table$build == "ours", ]
finish(table, ours$converged & ours$time_ratio <= c(0.6, 0.5))
