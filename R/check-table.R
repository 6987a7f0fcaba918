#' Ages, periods and totals in a table
#'
#' How smnrf reads the labels of periods and age groups in your data, and which faults it looks for
#' in a table of counts.
#'
#' @section Periods:
#' The column `time` of [smnrf_fit()], and the variable of a random walk such as `rw1(year)`, can
#' take any of these forms.
#'
#' | form | examples |
#' |---|---|
#' | numbers and dates | `2019`, `as.Date("2019-07-01")` |
#' | years, fiscal years and ranges | `"FY19"`, `"2019/20"`, `"2001-2005"`, `"85-89"` |
#' | halves and quarters | `"2019H2"`, `"2019Q3"`, `"Q3 2019"`, `"2019-T3"` |
#' | months | `"2019-07"`, `"2019M07"`, `"Jul 2019"`, `"juillet 2019"`, `"Jul"` |
#' | ISO or CDC weeks | `"2020-W07"`, `"KW 7 2020"` |
#' | dates as text | `"2019/07/31"`, `"31.07.2019"`, `"31 Jul 2019"` |
#'
#' The periods are placed on the calendar, on a regular grid. The step of the grid is the greatest
#' common divisor of the gaps between the periods. For example, 2000, 2004 and 2010 lie on a grid
#' with a step of two years. Each point of the grid is called a *node*, and has an effect in the
#' model even if it has no data. So uneven survey years keep their spacing, and
#' [predict()][predict.smnrf_fit] accepts the label of the next period. Values such as 2000, 2004
#' and 2010.01 are an error, because they need so fine a grid that fewer than one node in 20 would
#' have data. Periods of unequal length are placed one step apart, with a warning.
#'
#' A fiscal year can begin in any month, so give its months or weeks, such as `"2019/20 Apr"`, as a
#' factor with the levels in order.
#'
#' Some numbers look like codes for periods, such as 2019.12, 20194, 201912 or a spreadsheet's
#' serial dates. They are taken as plain numbers, with a warning.
#'
#' @section Age groups:
#' smnrf reads labels such as `"<1"`, `"0-4"`, `"40.59"`, `"[5,10)"`, `"Under 40"`, `"85+"` and
#' `"1-11 months"`. It also reads Eurostat's `"Y_GE85"`, and the `"01-04 years"` of WONDER and SEER.
#' It knows the usual words for ages in English, French, German, Spanish, Portuguese, Italian and
#' Dutch. A label that cannot be read gives an error that names the label.
#'
#' In a random walk, consecutive age groups are one step apart, whatever their widths.
#' [smnrf_standard()] takes a plain number as the first year of age in its group, and warns if the
#' numbers look like codes, such as 1 to 19.
#'
#' @section Factors:
#' The levels of an ordered factor keep their order, and are one step apart. So are the levels of a
#' plain factor that you have put in order, such as low, middle and high, or the weeks 40 to 52 and
#' then 1 to 20.
#'
#' In two cases the order comes from the ages or dates in the labels instead. The first is when the
#' levels are only sorted as text, as [factor()] leaves them. The second is when the levels of a
#' plain factor contradict those ages or dates, as when [relevel()] has moved "40-59" before "0-39".
#' A message then gives the order that was used.
#'
#' @section The check of a table:
#' [smnrf_fit()] and [smnrf_expected()] warn of the faults below. [smnrf_rates()] repeats the
#' warnings that concern the columns by which it standardises. No row is changed or dropped.
#' * A level of a column, such as "All ages", whose counts are the total of the other levels. It is
#'   found whatever it is called. A subtotal of a few levels is found too, if no count is missing. A
#'   subtotal of a few areas, such as a region, is not found.
#' * Rows that were pasted in twice, and populations in which a thousands separator became a decimal
#'   point.
#' * Age groups or periods that overlap, and ages that are missing between the youngest and the
#'   oldest.
#' * Small counts that seem to have been suppressed, whether their rows are `NA` or absent. Give
#'   those counts as ranges, with [smnrf_interval()]. The check looks at strata, which are sets of
#'   rows that share an age group, a period or other such labels. It suspects suppression when small
#'   counts never occur in the strata that have missing rows.
#' * Rows with no cases that seem to have been left out.
#'
#' If a response, an exposure or a weight holds text such as `"13,841"`, an error names the column,
#' the rows and the values.
#' @examples
#' counts <- data.frame(town = rep(c("A", "B"), each = 3), age = c("0-64", "65+", "Everyone"),
#'                      deaths = c(20, 90, 110, 40, 70, 110), people = c(9, 2, 11, 20, 2, 22) *
#'                      1000)
#' expected <- smnrf_expected(counts, "deaths", "people", strata = "age", area = "town")
#' @name smnrf_tables
NULL

# The one check of a table of counts, for people who are counted twice or left out. Fits, expected
# counts and standards all use it.
#
# A table is described by a list of:
#
#   columns   a named list of the columns that could tell its rows apart
#   keys      the names of the columns that the analysis uses
#   slices    the names of the columns that hold times or outcomes
#   area      each row's area, or NULL; and `areas`, how many there should be
#   y, upper  the least and greatest value of each row's count; NULL if there are no counts
#   mapped    TRUE if each row is a different area of a map
#   ages      the name of a column that is known to hold ages, or NULL
#   people    each row's population
#   binomial  TRUE if `people` are numbers of trials

# Checks a table, and returns a list of caveat()s. `only` can name the columns to check.
table_caveats <- function(table, only = NULL) {
  names <- only %||% names(table$columns)
  totals <- Filter(Negate(is.null), lapply(rlang::set_names(names), total_level, table))
  labelled <- intersect(names, c(table$keys, telling_columns(table$columns)))
  c(
    do.call(c, unname(Map(total_caveat, names(totals), totals))),
    do.call(c, lapply(labelled, function(name) label_caveats(name, table, totals[[name]]))),
    suppression_caveat(table), repeat_caveat(table), separator_caveat(table)
  )
}

model_table <- function(model, rows = own_rows(model)) {
  measured <- c(all.vars(model$design$formula[[2]]),
                unlist(lapply(offset_calls(model$design$terms), all.vars)))
  keys <- predictor_columns(model)
  columns <- simple_columns(rows$matched)
  # Where every row is a different area of a map, none is a total of others.
  mapped <- length(model$graph$from) > 0 && !anyDuplicated(rows$area)
  columns <- columns[if (mapped) intersect(keys, names(columns)) else
                       setdiff(names(columns), setdiff(measured, keys))]
  counts <- if (is_counted(model)) rows$response$values[c("y", "upper")]
  c(counts, list(columns = as.list(columns), keys = keys, slices = slice_columns(model),
                 area = rows$area, areas = model$graph$n, people = rows$response$weight,
                 mapped = mapped, binomial = has_trials(model)))
}

# Numbers the rows' combinations of area and slice, ignoring the column `name`.
table_cells <- function(table, name = NULL) {
  x <- if (!is.null(name)) table$columns[[name]]
  by_area <- anyDuplicated(table$area) > 0 && (is.null(x) || !is_function_of(x, table$area))
  times <- grep(time_names, names(table$columns), TRUE, value = TRUE)
  slices <- setdiff(c(table$slices, if (!any(name %in% times)) times), name)
  number_rows(c(if (by_area) list(table$area), table$columns[slices]), length(table$people))
}

age_names <- "^(ages?|agegr.*|alter.*|edad.*|idade|eta|leeftijd.*|alder.*|wiek)$"

is_age_name <- function(name) any(grepl(age_names, name_words(name)))

# What a column's labels are expected to be, for read_labels().
expected_labels <- function(name) {
  if (is_age_name(name)) "age" else if (grepl(time_names, name, TRUE)) "period" else "any"
}

# Gives a caveat about age groups or periods that overlap, and of ages that are missing from the
# middle. The label of a `total` is left out, since it has a warning of its own.
label_caveats <- function(name, table, total = NULL) {
  x <- table$columns[[name]]
  text <- if (is.character(x) || is.factor(x)) value_text(x)
  labels <- setdiff(text, c(NA, total))
  if (!length(labels) %in% 2:1000 || !any(grepl("[0-9]", labels))) {
    return(NULL)
  }
  read <- read_labels(labels, expected_labels(name))
  aged <- read$kind == "age" && is_about_age(name, read, table)
  if (aged || read$kind == "period") {
    c(overlap_caveat(name, labels, read, text, table), if (aged) gap_caveat(name, read))
  }
}

# Whether a column of ranges holds ages, since other quantities come in ranges too. It does if its
# name says so, or if it runs from childhood to an open group of old age.
is_about_age <- function(name, read, table) {
  spans_life <- any(read$from <= 0, na.rm = TRUE) && any(read$to == Inf & read$from %in% 50:110)
  !read$single && any(is_age_name(name), name %in% table$ages, spans_life && !isTRUE(table$mapped))
}

# Gives a caveat about two labels that overlap. They count the same people only if some area has
# both.
overlap_caveat <- function(name, labels, read, text, table) {
  pairs <- overlaps_in(read)
  cell <- if (nrow(pairs) > 0) table_cells(table, name)
  cells_with <- function(label) cell[text %in% labels[label]]
  together <- function(k) any(cells_with(pairs[k, 1]) %in% cells_with(pairs[k, 2]))
  first <- Find(together, seq_len(nrow(pairs)))
  if (is.null(first) || isTRUE(table$mapped)) {
    return(NULL)
  }
  pair <- first_few(dQuote(labels[pairs[first, ]], FALSE))
  if (read$kind == "age") {
    caveat("data", sprintf("In `%s`, the age groups %s overlap, so people are counted twice.",
                           name, pair),
           "Keep one set of groups that do not overlap. If these were misread, rename them.")
  } else {
    caveat(c("time", "data"), sprintf(
      "In `%s`, the periods %s overlap, so the same cases count as new evidence more than once.",
      name, pair
    ), paste("Keep periods that do not overlap, or use single years, which the model smooths",
             "itself. If these were misread, rename them."))
  }
}

gap_caveat <- function(name, read) {
  gaps <- gaps_in(read)
  gaps <- gaps[gaps[, "to"] - gaps[, "from"] >= 1, , drop = FALSE]
  if (nrow(gaps) > 0 && !anyNA(read$from)) {
    caveat("data", sprintf("`%s` has no group for the ages %s, so the rates leave them out.", name,
                           first_few(age_words(gaps[, "from"], gaps[, "to"]))),
           "Add their rows, with a range or NA for any count that was withheld.")
  }
}
