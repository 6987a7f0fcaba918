#' Write a report
#'
#' Writes one HTML page that needs no network. It opens with the findings in plain words, and a map
#' and a table of the rates of [smnrf_rates()] to explore: point at an area, choose the year, zoom,
#' search, sort, and download them as CSV. Then come the data, the model and its priors in words,
#' more pictures, the effects as ratios, checks, criteria, and the seed and versions. Nothing is
#' written but `file`. It needs the rmarkdown and knitr packages, and pandoc.
#'
#' In the CSV, text that a spreadsheet would take for a formula begins with an apostrophe.
#'
#' To write a report of your own, start from the same template with
#' `rmarkdown::draft("report.Rmd", "report", package = "smnrf")`.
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
#' @param classes A whole number of classes of colour, or their limits, as in [smnrf_map()].
#' @param hide_below A whole number. Where an area has fewer cases, zero included, its count and raw
#'   rate are not shown. Nor are the totals of the counts, the number of zeros, or any picture of
#'   raw values. The smoothed rates stay. `NULL` hides nothing.
#' @return `file`, invisibly.
#' @examples
#' \donttest{
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' nc$least <- ifelse(nc$SID74 < 5, 0, nc$SID74)
#' nc$most <- ifelse(nc$SID74 < 5, 4, nc$SID74)
#' fit <- smnrf_fit(smnrf_interval(least, most) ~ offset(log(BIR74)), nc, seed = 1)
#' if (requireNamespace("rmarkdown", quietly = TRUE) && rmarkdown::pandoc_available("2.0")) {
#'   smnrf_report(fit, tempfile(fileext = ".html"), title = "Sudden infant deaths", per = 1000,
#'                hide_below = 5)
#' }
#' }
#' @export
smnrf_report <- function(fit, file = "smnrf-report.html", title = "Small-area estimates",
                         names = NULL, standard = NULL, per = NULL, classes = 6,
                         hide_below = NULL) {
  fits <- lapply(as_fits(fit), check_has_data)
  check_report_file(file)
  check_string(title)
  if (!is.null(names)) check_column(names, fits[[1]]$data)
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
  page <- with_memo(report_page(fits, view, names, classes, hide_below, given))
  bytes <- charToRaw(enc2utf8(page))
  explain_failure(suppressWarnings(writeBin(bytes, file)), "{.file {file}} cannot be written.",
                  "argument")
  invisible(file)
}

# `given` are the template's parameters that need no working out.
report_page <- function(fits, view, names, classes, hide_below, given) {
  published <- published_rates(fits[[1]], view, names, hide_below)
  explorer <- explorer_html(fits[[1]], published, classes, hide_below)
  found <- findings_in_words(fits[[1]], published, view)
  record <- picture_record(list(replace(published$record, "caveats", list(found$caveats))))
  page <- render_report(c(given, list(fits = fits, findings = found$findings,
                                      cautions = caveat_words(record), explorer = explorer_mark)))
  parts <- stringi::stri_split_fixed(page, explorer_mark, 2)[[1]]
  paste0(parts[1], explorer, parts[2], "\n")
}

# The explorer is put in after pandoc, which is slow on megabytes.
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
