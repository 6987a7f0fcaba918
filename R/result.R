#' What a result measures
#'
#' The tables of [smnrf_rates()], [smnrf_contrast()], [smnrf_estimates()], [smnrf_boundaries()] and
#' [predict()][predict.smnrf_fit] are data frames, or `sf` objects, that print what they measure
#' above their rows: the unit, whether they are crude or standardised and to which population, and
#' the ages, times and outcomes that they cover. The attribute `measure` has the same words as one
#' string, for the caption of a table of your own. Maps and the report take theirs from it too.
#'
#' The tables of [smnrf_life_expectancy()], [smnrf_trend()] and [smnrf_counts()] do the same.
#'
#' The words stay when you take rows or columns. They are no longer printed once you change the
#' estimates, or bind the table to another, since they may then be untrue. The attribute is not
#' updated then, so do not rely on it after you rescale or bind the table.
#'
#' @section When the model cannot answer:
#' A smoothed rate is only as good as the model's formula. These calls give a warning that names the
#' remedy, and the printed table, the map and the report repeat it.
#'
#' The class `smnrf_warning_model` means that the formula lacks a term. It is given when you:
#' * standardise, group or subset by a column that the model lacks, so that all its values get one
#'   rate;
#' * standardise several outcomes that share one age curve;
#' * ask for a contrast by area, or by year, and no term lets it vary;
#' * get an estimate that is far from a raw rate that is itself precise.
#'
#' The class `smnrf_warning_pooling` is given when you:
#' * pool several outcomes, which gives the mean of their rates and not their sum. To pool groups of
#'   people, such as sexes, use their column in `standard` or in `subset`;
#' * pool rows that have no population, so that each counts equally. Give `weights`.
#'
#' The class `smnrf_warning_data` is given when some areas have no row for some times or strata, so
#' that the people who are pooled or compared differ from one group to another.
#'
#' A raw rate is precise when its standard error is at most 5% of it or of the estimate, which takes
#' about 400 cases. An estimate is far from it when they differ by over 0.5%, and the difference is
#' significant at the level 0.001, with Bonferroni's correction for the number of rows.
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' fit <- smnrf_fit(SID74 ~ offset(log(BIR74)), nc, area = "NAME", seed = 1)
#' whole <- smnrf_rates(fit, by = ~1, per = 1000)
#' whole
#' attr(whole, "measure")
#' @name smnrf_results
NULL

result_classes <- c("smnrf_sf", "smnrf_table")

# Attaches a record to a table. The record keeps a copy of the column named `result`, so that it can
# tell later whether the results have been changed.
with_record <- function(table, record, result = record[["result"]] %||% "estimate") {
  table <- without_record(table)
  attr(table, "measure") <- measure_words(record)
  # A data.table's own indexing would break if another class came before its own.
  if (inherits(table, "data.table")) {
    return(table)
  }
  record[c("result", "values")] <- list(result, rlang::duplicate(table[[result]]))
  record$scale <- NULL
  attr(table, "record") <- record
  class(table) <- c(if (inherits(table, "sf")) "smnrf_sf" else "smnrf_table", class(table))
  table
}

without_record <- function(table) {
  attr(table, "record") <- attr(table, "measure") <- NULL
  class(table) <- setdiff(class(table), result_classes)
  table
}

# A table's record. It is NULL if the table has none, or if its results have been changed.
record_of <- function(table) if (describes(attr(table, "record"), table)) attr(table, "record")

describes <- function(record, table) {
  isTRUE(record$result %in% names(table)) && all(table[[record$result]] %in% record$values)
}

result_columns <- c(
  "raw", "estimate", "lower", "upper", "exceedance", "flagged", "rank", "rank_lower", "rank_upper",
  "reliable", "probability", "faster", "observed",
  outer(c("ratio", "difference", "excess", "attributable", "fraction"), c("", "_lower", "_upper"),
        paste0)
)

# Passes the record of the table `whole` on to `part`, which was made from it, if the record still
# holds. A part that has only columns of numbers is plain data to compute with, and gets none.
keep_record <- function(part, whole) {
  if (!is.data.frame(part)) {
    return(part)
  }
  record <- attr(whole, "record")
  labelled <- !all(names(part) %in% c(result_columns, attr(part, "sf_column"))) ||
    all(names(whole) %in% names(part))
  # A subset of the rows may not cover all the times and strata that the record lists.
  if (nrow(part) != nrow(whole)) record <- without_covers(record, record$columns)
  if (!labelled || !isTRUE(record$result %in% names(part))) {
    return(without_record(part))
  }
  # If the estimates were changed, perhaps only by rounding, the words are kept for use as a
  # caption.
  if (describes(record, part)) with_record(part, record) else
    structure(without_record(part), measure = attr(whole, "measure"))
}

print_result <- function(x, ...) {
  record <- record_of(x)
  shown <- without_record(x)
  if (!is.null(record)) {
    shares <- intersect(c(if (isTRUE(record$percent)) share_columns,
                          if (identical(record$kind, "counts")) with_ends("fraction")), names(x))
    counts <- if (identical(record$kind, "counts")) intersect(count_columns, names(x))
    for (name in shares) shown[[name]] <- as_percent(shown[[name]])
    for (name in counts) shown[[name]] <- as_count(shown[[name]])
    words <- c(measure_words(record), record$standing, if (length(shares) > 0) {
      "Shares are printed as per cent, and stored as numbers from 0 to 1."
    }, if ("difference" %in% shares) "Differences are in percentage points.")
    writeLines(strwrap(c(paste(words, collapse = " "),
                         paste("Caution:", caveat_words(record), recycle0 = TRUE))))
  }
  print(shown, ...)
  invisible(x)
}

with_ends <- function(name) paste0(name, c("", "_lower", "_upper"))

# The columns that are in the unit of the record.
share_columns <- c("raw", "estimate", "lower", "upper", with_ends("difference"))
count_columns <- c("estimate", "lower", "upper", with_ends("excess"), with_ends("attributable"))

# Rounds counts to whole numbers, or to one decimal if they are all under 10.
as_count <- function(x) {
  if (is.numeric(x)) round(x, if (all(abs(x) < 10, na.rm = TRUE)) 1 else 0) else x
}

# Writes shares as per cent, with enough decimals to give the typical value three figures.
as_percent <- function(x) {
  if (!is.numeric(x)) {
    return(x)
  }
  typical <- stats::median(abs(100 * x[is.finite(x) & x != 0]))
  decimals <- if (is.na(typical)) 0 else min(8, max(1, 2 - floor(log10(typical))))
  ifelse(is.na(x), "NA", sprintf("%.*f%%", decimals, 100 * x))
}

#' @export
print.smnrf_table <- print_result

#' @export
print.smnrf_sf <- print_result

#' @export
`[.smnrf_table` <- function(x, ...) keep_record(NextMethod(), x)

#' @export
`[.smnrf_sf` <- `[.smnrf_table`

#' @rawNamespace
#' S3method(dplyr::arrange, smnrf_sf, verb_on_result)
#' S3method(dplyr::filter, smnrf_sf, verb_on_result)
#' S3method(dplyr::mutate, smnrf_sf, verb_on_result)
#' S3method(dplyr::select, smnrf_sf, verb_on_result)
#' S3method(dplyr::slice, smnrf_sf, verb_on_result)
verb_on_result <- function(.data, ...) keep_record(NextMethod(), .data)

#' @rawNamespace S3method(sf::`st_geometry<-`, smnrf_sf, set_result_geometry)
set_result_geometry <- function(x, value) {
  keep_record(sf::`st_geometry<-`(without_record(x), value), x)
}

#' @rawNamespace
#' S3method("$<-", smnrf_sf, set_result_column)
#' S3method("[[<-", smnrf_sf, set_result_column)
set_result_column <- function(x, ..., value) {
  keep_record(`[[<-`(without_record(x), ..., value = value), x)
}

# S4 functions, such as terra::vect() and as(x, "Spatial"), must be told what these classes extend.
# sf defines its own class when it is loaded, which may be later.
.onLoad <- function(libname, pkgname) {
  classes <- new.env(parent = asNamespace(pkgname))
  methods::setPackageName(pkgname, classes)
  extend <- function(names) methods::setOldClass(names, where = classes)
  extend(c("smnrf_table", "data.frame"))
  if (isNamespaceLoaded("sf")) extend(c("smnrf_sf", "sf"))
  setHook(packageEvent("sf", "onLoad"), function(...) extend(c("smnrf_sf", "sf")))
}
