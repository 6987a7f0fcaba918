# Seconds from Ctrl-C to the prompt, and the memory left behind, on New York's tracts. Linux only.
# Usage: Rscript bench/interrupt.R
source("validation/maps.R")

map <- read_map("nyc")
resident <- function() {
  gc()
  as.double(gsub("[^0-9]", "", grep("VmRSS", readLines("/proc/self/status"), value = TRUE))) / 1024
}

table <- do.call(rbind, lapply(c(0.3, 1, 2, 3), function(delay) {
  before <- resident()
  sent <- Sys.time() + delay
  system(sprintf("(sleep %s; kill -INT %d)", delay, Sys.getpid()), wait = FALSE)
  back <- tryCatch(fit_map(map, draws = 10000), interrupt = function(e) Sys.time())
  data.frame(after = delay, seconds = as.double(back - sent, "secs"),
             megabytes_left = resident() - before)
}))
finish(table, table$seconds < 1)
