library(smnrf)
nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
years <- data.frame(NAME = nc$NAME, year = rep(c(1974, 1979), each = 100),
                    deaths = c(nc$SID74, nc$SID79), births = c(nc$BIR74, nc$BIR79))
fit <- smnrf_fit(deaths ~ offset(log(births)), years, graph = nc, area = "NAME", time = "year",
                 seed = 1)
print(summary(fit))
print(utils::head(smnrf_rates(fit)))
ggplot2::ggsave("north-carolina.png", plot(fit), width = 7, height = 4.2, dpi = 100)
cat("The map is in north-carolina.png\n")
