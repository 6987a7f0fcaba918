# Writes reports, and drives them in headless Chromium, which must be on the PATH.
# Usage: Rscript validation/report.R [ohio | large] [a folder for the pages]
source("validation/maps.R")
source("validation/python.R")

arguments <- commandArgs(TRUE)
folder <- c(arguments[-1], tempdir())[1]

# Three of its names are what a page or a spreadsheet might run.
ohio <- function() {
  map <- read_map("ohio")
  hostile <-
    c("</script><img src=x onerror=alert(1)>", "=1+1, \"quoted\"", "@SUM(A1) \u00d1u\u00f1oa")
  name <- ifelse(map$data$area <= 3, hostile[map$data$area], map$data$name)
  data <- data.frame(map$data[c("area", "y", "population")], name, year = map$data$time)
  smnrf_fit(y ~ offset(log(population)), data, graph = readRDS(shared("data", "ohio_polygons.rds")),
            area = "area", time = "year", seed = 1)
}

# 3,000 areas with 240 points each, over 20 years. The page's size does not depend on the draws.
large <- function() {
  set.seed(1)
  box <- sf::st_as_sfc(sf::st_bbox(c(xmin = 0, ymin = 0, xmax = 60, ymax = 50)))
  grid <- sf::st_make_grid(box, n = c(60, 50))
  wavy <- lapply(sf::st_segmentize(grid, 1 / 60), function(cell) {
    sf::st_polygon(list(cell[[1]] + 0.05 * sin(20 * cell[[1]][, 2:1])))
  })
  data <- data.frame(area = 1:3000, year = rep(2001:2020, each = 3000),
                     population = round(runif(6e4, 5e3, 2e5)))
  data$name <- paste("Municipality of", data$area, "North")
  data$y <- rpois(6e4, data$population * 3e-4 * exp(rnorm(3000, sd = 0.2)))
  suppressWarnings(smnrf_fit(
    y ~ offset(log(population)), data, graph = structure(smnrf_graph(grid), map = sf::st_sfc(wavy)),
    area = "area", time = "year", seed = 1, chains = 2, warmup = 100, draws = 200,
    control = smnrf_control(keep = "summaries")
  ))
}

drive <- function(name) {
  fit <- match.fun(name)()
  files <- file.path(folder, paste0(name, c(".html", ".csv")))
  seconds <- system.time(smnrf_report(fit, files[1], names = "name", hide_below = 10))[["elapsed"]]
  rates <- sf::st_drop_geometry(smnrf_rates(fit, ~ name + year))
  rates$cases <- ifelse(fit$data$y < 10, NA, fit$data$y)
  utils::write.csv(rates, files[2], na = "", fileEncoding = "UTF-8")
  status <- system2(find_python("playwright"), shQuote(c("validation/report.py", files)))
  data.frame(name, seconds, megabytes = file.size(files[1]) / 1e6, driven = status == 0)
}

table <-
  do.call(rbind, lapply(if (length(arguments) > 0) arguments[1] else c("ohio", "large"), drive))
finish(table, table$driven & table$megabytes < 15)
