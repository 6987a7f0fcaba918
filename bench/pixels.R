# Measures the time and memory needed to add up predictions at the pixels of the loaloa data into
# districts' rates, and then the same for ten times as many pixels. Linux only.
source("validation/maps.R")

villages <- utils::read.csv(shared("data", "loaloa.csv"))
pixels <- utils::read.csv(shared("data", "loaloa_pixels.csv"))
pixels$district <- paste(pixels$x %/% 1e5, pixels$y %/% 1e5)
pixels$people <- 1
fit <- smnrf_fit(cbind(positive, tested - positive) ~ s(elevation, k = 5) + scale(evi), villages,
                 smnrf_betabinomial(), field_gp(coords = ~ x + y), draws = 250, seed = 1)

# This function is run in a new process, so that the peak memory belongs to this call alone.
measure <- function(fit, pixels) {
  time <- system.time(rates <- smnrf::smnrf_rates(fit, ~district, newdata = pixels,
                                                  weights = ~people))
  peak <- grep("VmHWM", readLines("/proc/self/status"), value = TRUE)
  data.frame(pixels = nrow(pixels), cpu = time[["user.self"]] + time[["sys.self"]],
             megabytes = as.double(gsub("[^0-9]", "", peak)) / 1024,
             mean_width = mean(rates$upper - rates$lower))
}

# Each pixel of 4 km is cut into ten.
finer <- merge(pixels, expand.grid(east = 800 * (-2:2), north = c(-1000, 1000)))
finer <- transform(finer, x = x + east, y = y + north)
table <- do.call(rbind,
                 lapply(list(pixels, finer), function(rows) callr::r(measure, list(fit, rows))))
finish(table, c(table$cpu[1] < 60, table$cpu[2] < 12 * table$cpu[1]))
