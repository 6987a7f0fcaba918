#' Compare rates between sexes, groups or years
#'
#' Ratios and differences of the rates of [smnrf_rates()], worked out in every draw. They differ
#' between areas only as far as the model lets them: `sex` alone in the formula gives every area the
#' same ratio, and `svc()`, a group term or `time` lets it vary.
#'
#' @inheritParams smnrf_rates
#' @param compare A one-sided formula with one column, such as `~ sex`.
#' @param by A one-sided formula: the groups within which to compare. `NULL` is the area, with the
#'   fit's `time` unless it is compared or standardised.
#' @param reference A value of that column. `NULL` is its first level, or its least value.
#' @param ... Any other argument is an error.
#' @return A data frame, or `sf` as in [smnrf_rates()], with a row for each other value of `compare`
#'   in each group. It has the median `ratio` to the reference and the `difference` from it, each
#'   with its `_lower` and `_upper` end, and the `probability` that the rate is above the
#'   reference's. They are `NA`, with a warning, in a group that lacks the reference.
#' @inherit smnrf_rates examples
#' @export
smnrf_contrast <- function(fit, compare, by = NULL, standard = NULL, reference = NULL, ...,
                           per = NULL, level = 0.95, newdata = NULL) {
  fit <- check_fit(fit)
  check_no_dots(...)
  level <- check_number(level, 0, 1)
  view <- new_view(fit, resolve_standard(standard, fit), per)
  fit <- with_rows_of(fit, newdata)
  compared <- grouping_columns(compare, fit, "compare")
  if (length(compared) != 1 || names(compared) %in% view$standard$columns) {
    refuse_argument(compare, "compare", "a formula with one column that is not standardised")
  }
  is_reference <- reference_rows(compared, reference)
  columns <- by_columns(by, fit, c(view$standard$columns, names(compared)))
  within <- number_rows(columns, length(fit$area))
  pool <- pool_by(fit, c(columns, compared), view$standard)
  group <- pool$group[seq_along(within)]
  rows <- which(!duplicated(group) & !is_reference)
  base <- group[is_reference][match(within[rows], within[is_reference])]
  warn_of_no_reference(group_labels(columns, rows)[is.na(base)], all(is.na(base)))
  found <- within_memory(compare_groups(pool, group[rows][!is.na(base)], base[!is.na(base)],
                                        function(a, b) contrast_table(a, b, level, view$scale)))
  results <- as.data.frame(found[ifelse(is.na(base), NA, cumsum(!is.na(base))), , drop = FALSE])
  structure(group_table(fit, c(columns, compared), rows, results), measure = measure_words(view),
            reference = compared[[1]][is_reference][1])
}

reference_rows <- function(compared, reference) {
  x <- compared[[1]]
  values <- as.character(sort(unique(x), method = "radix"))
  if (length(values) < 2) fail("data", "{.var {names(compared)}} has only one value, {values}.")
  if (!is.null(reference) && !isTRUE(as.character(reference) %in% values)) {
    refuse_argument(reference, "reference", paste("one of", first_few(dQuote(values, FALSE), 20)))
  }
  as.character(x) == as.character(reference %||% values[1])
}

warn_of_no_reference <- function(groups, all) {
  if (all) {
    fail("data", c("No group has both the reference and another value of {.arg compare}.",
                   i = "To compare regions, set {.code by = ~1}."))
  }
  if (length(groups) > 0) {
    caution("data", "There is no row of the reference in {first_few(unique(groups))}.")
  }
}

contrast_table <- function(a, b, level, scale) {
  table <-
    cbind(interval_table(a / b, level), scale * interval_table(a - b, level), colMeans(a > b))
  colnames(table) <- c(outer(c("", "_lower", "_upper"), c("ratio", "difference"),
                             function(end, name) paste0(name, end)), "probability")
  table
}
