# Writes reports, and tests them in headless Chromium, which must be on the PATH. The accessibility
# checker axe-core is installed from npm.
# Usage: Rscript validation/report.R [a pattern of the pages' names] [a folder for the pages]
source("validation/maps.R")
source("validation/python.R")

arguments <- commandArgs(TRUE)
folder <- c(arguments[-1], tempdir())[1]

# A fit to Ohio in which three counties have names that a browser or a spreadsheet might
# run as code.
ohio <- function() {
  map <- read_map("ohio")
  hostile <-
    c("</script><img src=x onerror=alert(1)>", "=1+1, \"quoted\"", "@SUM(A1) \u00d1u\u00f1oa")
  name <- ifelse(map$data$area <= 3, hostile[map$data$area], map$data$name)
  data <- data.frame(map$data[c("area", "y", "population")], name, year = map$data$time)
  smnrf_fit(y ~ offset(log(population)), data, graph = readRDS(shared("data", "ohio_polygons.rds")),
            area = "area", time = "year", seed = 1)
}

# A fit to 3,000 areas over 20 years, with 240 points in each outline. The chains are short, since
# the page's size does not depend on the number of draws.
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

polygons <- function(name) readRDS(shared("data", paste0(name, "_polygons.rds")))

# with_rates() and each function in `pages` return the arguments of smnrf_report(), and perhaps the
# `rates` against which to check the page.
with_rates <- function(fit) {
  rates <- sf::st_drop_geometry(smnrf_rates(fit, ~ name + year))
  rates$cases <- ifelse(fit$data$y < 10, NA, fit$data$y)
  list(fit, names = "name", hide_below = 10, rates = rates)
}

pages <- list(
  ohio = function() {
    c(with_rates(ohio()), title = "Lung cancer deaths in Ohio",
      list(words = c(whole = "Ohio", areas = "counties", cases = "deaths")))
  },
  pennsylvania = function() {
    data <- read_map("pennsylvania_strata")$data
    data$county <- tools::toTitleCase(data$name)
    fit <- smnrf_fit(y ~ age + sex + race + offset(log(population)), data,
                     graph = polygons("pennsylvania"), area = "name", seed = 1)
    list(fit, title = "Lung cancer in Pennsylvania, 2002", names = "county",
         standard = smnrf_standard("us2000"), words = c(whole = "Pennsylvania", areas = "counties"))
  },
  bavaria = function() {
    women <- subset(utils::read.csv(shared("data", "bavaria.csv.gz")), year >= 2013)
    women <- transform(women[startsWith(women$sex, "f"), ], age = ordered(age))
    women$name <- polygons("bavaria")$name[women$area]
    fit <- smnrf_fit(deaths ~ age + rw1(age, by = area) + offset(log(exposure)), women,
                     graph = polygons("bavaria"), area = "area", time = "year", draws = 400,
                     seed = 1)
    list(fit, title = "Life expectancy of women in Bavaria", show = smnrf_life_expectancy(fit),
         words = c(whole = "Bavaria", areas = "districts", cases = "deaths"))
  },
  king = function() {
    people <- utils::read.csv(shared("data", "king_brfss.csv.gz"))
    design <- survey::svydesign(~1, strata = ~stratum, weights = ~weight, data = people)
    fit <- smnrf_fit(estimate ~ 1, smnrf_direct(~diabetes, design, ~hra), smnrf_survey(),
                     graph = polygons("king"), area = "hra", seed = 1)
    list(fit, title = "Diabetes in King County", words = c(whole = "King County"))
  },
  large = function() with_rates(large())
)

find_axe <- function() {
  home <- file.path(tools::R_user_dir("smnrf", "cache"), "axe")
  script <- file.path(home, "node_modules", "axe-core", "axe.min.js")
  if (!file.exists(script)) {
    dir.create(home, recursive = TRUE, showWarnings = FALSE)
    stopifnot(system2("npm", c("install --silent --prefix", shQuote(home), "axe-core")) == 0)
  }
  script
}

drive <- function(name) {
  page <- pages[[name]]()
  files <- file.path(folder, paste0(name, c(".html", ".csv")))
  given <- c(page[names(page) != "rates"], file = files[1])
  seconds <- system.time(do.call(smnrf_report, given))[["elapsed"]]
  if (is.null(page$rates)) files[2] <- "-" else
    utils::write.csv(page$rates, files[2], na = "", fileEncoding = "UTF-8")
  status <- system2(find_python("playwright"),
                    shQuote(c("validation/report.py", files, find_axe())))
  data.frame(name, seconds, megabytes = file.size(files[1]) / 1e6, driven = status == 0)
}

table <- do.call(rbind, lapply(grep(c(arguments, "")[1], names(pages), value = TRUE), drive))
finish(table, table$driven & table$megabytes < 15)
