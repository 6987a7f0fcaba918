# The time and memory of districts' rates from loaloa's pixels, and from ten times as many. Linux
# only.
source("validation/maps.R")

villages <- utils::read.csv(shared("data", "loaloa.csv"))
pixels <- utils::read.csv(shared("data", "loaloa_pixels.csv"))
pixels$district <- paste(pixels$x %/% 1e5, pixels$y %/% 1e5)
pixels$people <- 1
fit <- smnrf_fit(cbind(positive, tested - positive) ~ s(elevation, k = 5) + scale(evi), villages,
                 smnrf_betabinomial(), field_gp(coords = ~ x + y), draws = 250, seed = 1)

# Runs in a process of its own, so that the peak is this call's.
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
