#' Write a report
#'
#' Writes one self-contained HTML page: the data, the model and its priors in words, convergence and
#' other checks, maps, the highest-risk areas, criteria, and the seed and versions. Nothing is
#' written but `file`. It needs the rmarkdown and knitr packages, and pandoc.
#'
#' To write a report of your own, start from the same template with
#' `rmarkdown::draft("report.Rmd", "report", package = "smnrf")`.
#'
#' @param fit A fit from [smnrf_fit()], or a named list of fits to the same data. The table of areas
#'   and the maps of uncertainty are for the first.
#' @param file A string: the path of the page, in a folder that exists. It is overwritten.
#' @param title A string.
#' @param names A string: the column of the data that names the areas. `NULL` is their ids or, if
#'   there are none, a column called "name" in any case.
#' @return `file`, invisibly.
#' @examples
#' \donttest{
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' fit <- smnrf_fit(SID74 ~ offset(log(BIR74)), nc, seed = 1)
#' if (requireNamespace("rmarkdown", quietly = TRUE) && rmarkdown::pandoc_available("2.0")) {
#'   smnrf_report(fit, tempfile(fileext = ".html"), title = "Sudden infant deaths")
#' }
#' }
#' @export
smnrf_report <- function(fit, file = "smnrf-report.html", title = "Small-area estimates",
                         names = NULL) {
  fits <- lapply(as_fits(fit), check_has_data)
  file <- check_string(file)
  if (!dir.exists(dirname(file)) || dir.exists(file) || file.access(dirname(file), 2) != 0) {
    fail("argument",
         "{.arg file} must be in a folder that exists and can be written to: {.file {file}}.")
  }
  if (!is.null(names)) check_column(names, fits[[1]]$data)
  parameters <- list(fits = fits, title = check_string(title), names = names)
  need_package("rmarkdown", "to write a report")
  need_package("knitr", "to write a report")
  if (!rmarkdown::pandoc_available("2.0")) {
    fail("package", "pandoc 2.0 or later is needed to write a report. It comes with RStudio.")
  }

  source <- file.path(withr::local_tempdir(), "report.Rmd")
  file.copy(system.file("rmarkdown/templates/report/skeleton/skeleton.Rmd", package = "smnrf"),
            source,
            copy.mode = FALSE)
  page <- withr::with_preserve_seed(
    rmarkdown::render(source, params = parameters, envir = new.env(parent = globalenv()),
                      quiet = TRUE)
  )
  if (!suppressWarnings(file.copy(page, file, overwrite = TRUE))) {
    fail("argument", "{.file {file}} cannot be written.")
  }
  invisible(file)
}
