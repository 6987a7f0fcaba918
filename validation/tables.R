# Do real tables pass smnrf's check for people who are counted twice or left out, with no warning?
# And does the check find rows of totals that are added to them?
# Usage: Rscript validation/tables.R
source("validation/maps.R")

# Names the columns of a table that hold its `cases`, `people`, `strata`, `time` and `area`.
counts <- function(cases = "y", people = "E", strata = NULL, time = NULL, area = "area") {
  list(cases = cases, people = people, strata = strata, time = time, area = area)
}
tables <- c(
  rlang::rep_named(c("scotland", "glasgow", "chile", "germany", "nyc", "spain", "more/london",
                     "more/navarre"), list(counts())),
  rlang::rep_named(c("ohio", "glasgow_respiratory", "spain_lung", "measles", "more/georgia",
                     "more/newmexico"), list(counts(time = "time"))),
  rlang::rep_named(c("flu", "more/glasgow_sales"), list(counts("y", "population", time = "time"))),
  rlang::rep_named(c("germany4", "more/yorkshire"), list(counts(strata = "disease"))),
  list(
    pennsylvania_strata = counts("y", "population", c("age", "sex", "race")),
    michigan = counts("y", "population", "age", "time"),
    bavaria = counts("deaths", "exposure", c("age", "sex"), "year"),
    dengue_ms = counts("cases", "population", "month", "year"),
    "more/denmark" = counts("deaths", "exposure", c("age", "sex")),
    king_brfss = counts("diabetes", "one", c("age", "sex"), "year"),
    loaloa = counts("positive", "tested", area = "village"),
    "more/gambia" = counts("pos", "one", "netuse", area = "village"),
    ticks = counts("y", "one", "year", area = "location"),
    salamanders = counts("y", "one", c("species", "mined"), area = "site")
  )
)

# Collects the warnings about the data from a very short fit and from smnrf_expected().
doubts <- function(data, use) {
  terms <- c(sprintf("factor(%s)", use$strata), sprintf("offset(log(%s))", use$people))
  found <- character()
  withCallingHandlers({
    smnrf_fit(stats::reformulate(terms, use$cases), data, field = field_iid(), area = use$area,
              time = use$time, chains = 1, warmup = 1, draws = 2, seed = 1)
    smnrf_expected(data, use$cases, use$people, use$strata, use$area)
  }, smnrf_warning = function(w) {
    if (inherits(w, "smnrf_warning_data")) found <<- c(found, conditionMessage(w))
    invokeRestart("muffleWarning")
  })
  found
}

with_total <- function(data, use) {
  others <- c(use$area, use$time, use$strata[-1])
  total <- stats::aggregate(data[c(use$cases, use$people)], data[others], sum)
  total[[use$strata[1]]] <- "xyz"
  rbind(data[names(total)], total)
}

table <- do.call(rbind, Map(function(name, use) {
  data <- utils::read.csv(Find(file.exists, shared("data", paste0(name, c(".csv", ".csv.gz")))))
  data$one <- 1
  data <- data[stats::complete.cases(data[c(use$area, use$people, use$strata)]), ]
  found <- doubts(data, use)
  writeLines(found)
  total <- if (is.null(use$strata)) NA else any(grepl("xyz", doubts(with_total(data, use), use)))
  data.frame(name, warnings = length(found), total_found = total)
}, names(tables), tables))
finish(table, c(table$warnings == 0, table$total_found %in% c(TRUE, NA)))
