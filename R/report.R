#' Write a report
#'
#' Writes one HTML page that needs no network, and works on a phone and by keyboard. It has three
#' parts:
#' * The **findings**, in plain words: the highest areas, the hot spots, the trends, the effects of
#'   the covariates, and any warning or failed check.
#' * The **atlas**: a map and a table of the rates of [smnrf_rates()]. Red is above the whole map's
#'   rate at that time, and blue is below it. Hot spots are outlined, and an area is striped if its
#'   probability of being above that rate is between 20% and 80%. Choosing an area opens its
#'   profile, with its rank and its trend. The table can be searched, sorted, and downloaded as CSV.
#' * The **technical details**, folded away: the data, the model and its priors, more pictures,
#'   checks, criteria, and the seed and versions.
#'
#' Nothing is written but `file`. It needs the rmarkdown and knitr packages, and pandoc.
#'
#' In the CSV, text that a spreadsheet would take for a formula begins with an apostrophe.
#'
#' To write a report of your own, start from the same template with
#' `rmarkdown::draft("report.Rmd", "report", package = "smnrf")`.
#'
#' @section Showing another table:
#' By default the atlas has each area's rate, or its share for a survey. For anything else, make the
#' table with [smnrf_rates()] or [smnrf_life_expectancy()], and pass it as `show`. That gives an
#' atlas of life expectancy, of regions, of each sex, of benchmarked shares, or of a forecast. To
#' see a forecast after the years that led to it, put the rows of both in `newdata`. The profile
#' then draws an area's curve, and gives no trend in per cent. The technical details are still of
#' the fit's own rates, so `standard` and `per` then apply to those alone.
#'
#' @section Small counts:
#' `hide_below` hides counts from view. **It does not protect them.** The smoothed rates are a
#' function of the counts, so a reader who knows the model can often work a hidden count out
#' exactly from the page.
#'
#' To protect small counts, keep them from the model: fit them as ranges with [smnrf_interval()], as
#' in the example. The page then depends only on the range, so any two tables that differ only
#' within it give the same page. Do not make the offset or a covariate from the true counts, as
#' expected counts from the map's own rates would be.
#'
#' @inheritParams smnrf_map
#' @param fit A fit from [smnrf_fit()], or a named list of fits to the same data. The findings, the
#'   table of areas and the maps of uncertainty are for the first.
#' @param file A string: the path of the page, in a folder that exists. It is overwritten.
#' @param title A string.
#' @param names A string: the column of the data that names the areas. `NULL` is their ids or, if
#'   there are none, a column called "name" in any case.
#' @param classes A whole number of classes of colour, from 2 to 9, whose limits are spaced evenly
#'   on either side of the whole map's value; or a numeric vector of the limits between them.
#' @param hide_below A whole number. Where an area has fewer cases, zero included, its count and raw
#'   rate are not shown. Nor are the totals of the counts, the number of zeros, or any picture of
#'   raw values. The smoothed rates stay. `NULL` hides nothing.
#' @param words A named character vector of the words to use in place of `whole` ("the whole map"),
#'   `areas` and `cases`, such as `c(whole = "Ohio", areas = "counties", cases = "deaths")`. The
#'   singulars follow by the rules of English, unless you give `area` and `case` too.
#' @param show A table from [smnrf_rates()] or [smnrf_life_expectancy()] for this fit, for the
#'   findings and the atlas. `NULL` is each area's rate.
#' @return `file`, invisibly.
#' @examples
#' \donttest{
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' nc$least <- ifelse(nc$SID74 < 5, 0, nc$SID74)
#' nc$most <- ifelse(nc$SID74 < 5, 4, nc$SID74)
#' fit <- smnrf_fit(smnrf_interval(least, most) ~ offset(log(BIR74)), nc, seed = 1)
#' if (requireNamespace("rmarkdown", quietly = TRUE) && rmarkdown::pandoc_available("2.0")) {
#'   smnrf_report(fit, tempfile(fileext = ".html"), title = "Sudden infant deaths", per = 1000,
#'                hide_below = 5, words = c(whole = "North Carolina", areas = "counties"))
#' }
#' }
#' @export
smnrf_report <- function(fit, file = "smnrf-report.html", title = "Small-area estimates",
                         names = NULL, standard = NULL, per = NULL, classes = 6,
                         hide_below = NULL, words = NULL, show = NULL) {
  fits <- lapply(as_fits(fit), check_has_data)
  check_report_file(file)
  check_string(title)
  if (!is.null(show)) check_shown(show, fits[[1]])
  if (!is.null(names)) check_column(names, show %||% fits[[1]]$data)
  words <- check_words(words)
  check_classes(classes)
  if (!is.null(hide_below)) {
    hide_below <- check_whole(hide_below)
    if (!is_counted(fits[[1]])) fail("argument", "{.arg hide_below} needs a fit to counts.")
  }
  view <- shown_view(fits[[1]], standard, per)
  need_package("rmarkdown", "to write a report")
  need_package("knitr", "to write a report")
  if (!rmarkdown::pandoc_available("2.0")) {
    fail("package", "pandoc 2.0 or later is needed to write a report. It comes with RStudio.")
  }

  given <- list(title = title, standard = standard, per = per, hidden = !is.null(hide_below))
  page <- with_memo({
    atlas <- if (is.null(show)) fit_atlas(fits[[1]], view, names, hide_below) else
      table_atlas(show, names, hide_below)
    report_page(fits, atlas, classes, hide_below, words, given)
  })
  bytes <- charToRaw(enc2utf8(page))
  explain_failure(suppressWarnings(writeBin(bytes, file)), "{.file {file}} cannot be written.",
                  "argument")
  invisible(file)
}

# Returns the report's HTML. `given` has the parameters that go to the template unchanged.
report_page <- function(fits, atlas, classes, hide_below, words, given) {
  fit <- fits[[1]]
  memo$kept$wording <- new_wording(words, own_texts(fits, atlas))
  record <- picture_record(list(atlas$record))
  checks <- lapply(fits, smnrf_check)
  measure <- c(measure_words(record), period_words(fit, record), sprintf(
    "Figures in brackets are %s%% intervals, which show how uncertain each estimate is.",
    100 * record$level
  ))
  explorer <- explorer_html(fit, atlas, classes, hide_below, words)
  page <- render_report(c(given, list(
    fits = fits, checks = checks, measure = paste(measure, collapse = " "),
    explorer = explorer_mark, reword = reworded,
    findings = c(atlas_findings(atlas), effect_findings(fit, record$level)),
    effects = covariate_effects(fit),
    cautions = c(caveat_words(record), check_findings(checks[[1]]))
  )))
  parts <- stringi::stri_split_fixed(page, explorer_mark, 2)[[1]]
  paste0(parts[1], explorer, parts[2], "\n")
}

# Readers take a rate to be yearly, so this says so when the times are shorter than a year.
period_words <- function(fit, record) {
  rated <- has_time(fit) && fit$exposure$kind == "population" && is.null(record$kind)
  clock <- if (rated) time_in_years(fit$time)
  if (identical(clock$unit, "a year") && diff(clock$at)[1] < 0.9) {
    paste("The times are less than a year apart. Each rate is for one of them, unless the exposure",
          "is in person-years.")
  }
}

# The user's own names and code that can appear in a report's sentences. These are never reworded.
own_texts <- function(fits, atlas) {
  of_fit <- function(fit) {
    formula <- stats::formula(fit)
    c(deparse1(formula), paste("response is", deparse1(formula[[2]])), names(fit$data),
      fit$ids, unlist(fit$design$levels), fit[["outcome"]]$levels)
  }
  as.character(c(atlas$names, unlist(slice_texts(atlas)), names(fits),
                 unlist(lapply(fits, of_fit))))
}

# This marks the explorer's place. The explorer is put in after pandoc has run, since pandoc is slow
# on megabytes of data.
explorer_mark <- "<!-- explorer -->"

check_report_file <- function(file) {
  file <- check_string(file)
  if (!dir.exists(dirname(file)) || dir.exists(file) || file.access(dirname(file), 2) != 0) {
    fail("argument",
         "{.arg file} must be in a folder that exists and can be written to: {.file {file}}.")
  }
}

read_text <- function(path) paste(readLines(path, encoding = "UTF-8"), collapse = "\n")

render_report <- function(parameters) {
  source <- file.path(withr::local_tempdir(), "report.Rmd")
  file.copy(system.file("rmarkdown/templates/report/skeleton/skeleton.Rmd", package = "smnrf"),
            source, copy.mode = FALSE)
  read_text(withr::with_preserve_seed(
    rmarkdown::render(source, params = parameters, envir = new.env(parent = globalenv()),
                      quiet = TRUE)
  ))
}
