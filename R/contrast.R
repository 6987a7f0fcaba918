#' Compare rates between sexes, groups or years
#'
#' Ratios and differences of the rates of [smnrf_rates()], worked out in every draw. They differ
#' between areas only as far as the model lets them: `sex` alone in the formula gives every area the
#' same ratio, and `svc()`, a group term or `time` lets it vary. A contrast that the model holds
#' equal in all areas, or in all years, gets a warning that names the term to add.
#'
#' @inheritParams smnrf_rates
#' @param compare A one-sided formula with one column, such as `~ sex`.
#' @param by A one-sided formula: the groups within which to compare. `NULL` is the area, with the
#'   fit's `time` and `outcome` unless they are compared or standardised.
#' @param reference A value of the column `compare`, with which its other values are compared.
#'   `NULL` is its first level, its first time, or its least value.
#' @param ... Any other argument is an error.
#' @return A data frame, or `sf` as in [smnrf_rates()], with a row for each other value of `compare`
#'   in each group. It has the median `ratio` to the reference and the `difference` from it, each
#'   with its `_lower` and `_upper` end, and the `probability` that the rate is above the
#'   reference's. They are `NA`, with a warning, in a group that lacks the reference.
#' @inherit smnrf_rates examples
#' @export
smnrf_contrast <- function(fit, compare, by = NULL, standard = NULL, reference = NULL, ...,
                           per = NULL, level = 0.95, newdata = NULL, subset = NULL,
                           weights = NULL) {
  fit <- check_fit(fit)
  check_no_dots(...)
  level <- check_number(level, 0, 1)
  check_formula(compare, "compare", 1)
  question <- ask_rates(fit, by, standard, per, newdata, subset, weights, compare)
  found <- contrast_table(question, reference, level)
  warn_of_caveats(found$record$caveats)
  table <- group_table(question, found$first, found$table, found$record)
  structure(table, reference = found$reference)
}

compared_column <- function(compare, fit, rows, standardised) {
  compared <- grouping_columns(compare, fit, rows, "compare")
  if (length(compared) != 1 || names(compared) %in% standardised) {
    fail("argument", "{.arg compare} must name one column, and not one that {.arg standard} uses.")
  }
  compared
}

# Does for a contrast what rate_table() does for rates. It compares each value of the question's
# last column with the `reference` value.
contrast_table <- function(question, reference, level) {
  asked <- question$asked
  last <- length(asked$columns)
  pool <- new_pool(question$fit, asked, question$standard)
  compared <- lapply(asked$columns[last], `[`, pool$first)
  is_reference <- reference_groups(compared, reference, question, pool$first)
  within <- group_numbers(asked, asked$columns[-last])[pool$first]
  groups <- which(!is_reference)
  base <- which(is_reference)[match(within[groups], within[is_reference])]
  alone <- no_reference_caveat(group_labels(asked$columns[-last], pool$first[groups])[is.na(base)],
                               all(is.na(base)))
  paired <- which(!is.na(base))
  draws <- draw_for_pools(question$fit, pooled_rows(pool))
  read <- pool_reader(pool, draws)
  found <- within_memory(map_blocks(in_blocks(paired, count_draws(draws)), function(k) {
    summarise_contrast(read(groups[k]), read(base[k]), level, question$unit$scale)
  }))
  found <- as.data.frame(do.call(rbind, found))
  estimate <- replace(NA * pool$raw, c(groups[paired], base[paired]), c(found$own, found$base))
  held_equal <- constant_contrast_caveats(question, paste0(effect_scale(question$fit)$name, "s"))
  caveats <- c(alone, held_equal, question_caveats(question, pool),
               far_caveat(question, pool, estimate))
  reference <- compared[[1]][is_reference][1]
  against <- sprintf("Ratios and differences compare each group with `%s` = %s.", names(compared),
                     format(reference))
  record <- new_record(question, caveats, against = against, level = level, result = "ratio")
  list(table = data.frame(found[match(seq_along(groups), paired), 1:7], row.names = NULL),
       first = pool$first[groups], record = record, reference = reference, held_equal = held_equal)
}

# Marks the groups that have the reference value, which by default is the first. Times take the
# order of the fit's grid, whatever the order of their labels.
reference_groups <- function(compared, reference, question, first) {
  x <- compared[[1]]
  is_time <- identical(names(compared), question$fit[["time"]]$column)
  order <- order((if (is_time) question$asked$rows[["time"]][first]) %||% x, method = "radix")
  values <- unique(as.character(x[order]))
  if (length(values) < 2) fail("data", "{.var {names(compared)}} has only one value, {values}.")
  if (!is.null(reference) && !isTRUE(as.character(reference) %in% values)) {
    refuse_argument(reference, "reference", paste("one of", first_few(dQuote(values, FALSE), 20)))
  }
  as.character(x) == as.character(reference %||% values[1])
}

no_reference_caveat <- function(groups, all) {
  if (all) {
    fail("data", c("No group has both the reference and another value of {.arg compare}.",
                   i = "To compare regions, set {.code by = ~1}."))
  }
  if (length(groups) > 0) {
    caveat("data", sprintf("These groups have no row with the reference value: %s.",
                           first_few(unique(groups))),
           absent_remedy)
  }
}

# Summarises the ratios and differences of the draws `a` of some groups and `b` of their references.
# The last two columns are the medians of `a` and `b`.
summarise_contrast <- function(a, b, level, scale) {
  # Two groups that the model holds equal differ only by rounding.
  equal <- colSums(abs(a - b) > 1e-10 * abs(a)) == 0
  table <- cbind(interval_table(a / b, level), scale * interval_table(a - b, level),
                 ifelse(equal, NA, colMeans(a > b)))
  colnames(table) <- c(outer(c("", "_lower", "_upper"), c("ratio", "difference"),
                             function(end, name) paste0(name, end)), "probability")
  cbind(table, own = column_medians(a), base = column_medians(b))
}
