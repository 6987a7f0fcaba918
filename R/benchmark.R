# Makes the rates of some groups of rows equal to figures that are known from elsewhere.
#
# A benchmark works by adding a shift to eta in each draw. The rows' `shift` is a list of two parts.
# `draws` is a matrix with a column of shifts for each benchmark, and a last column of zeros for
# rows that have no benchmark. `column` says which column each row reads.

# Returns the `question` with its rows shifted to meet the `benchmark`, and with the words and
# caveats that describe this. `standard` and `per` are the user's arguments.
with_benchmark <- function(question, benchmark, standard, per) {
  if (is.null(benchmark)) {
    return(question)
  }
  fit <- question$fit
  benchmark <- read_benchmark(benchmark, question, standard)
  whole <- benchmark_question(question, benchmark, standard, per)
  selection <- whole$selection
  group <- benchmark_groups(benchmark, fit, selection$rows)
  group[!selection$chosen] <- NA
  selection$chosen <- !is.na(group)
  pool <- new_pool(fit, selection, whole$standard, group)
  solved <- solve_shifts(fit, pool, benchmark)
  shifted <- function(rows) {
    column <- benchmark_groups(benchmark, fit, rows)
    c(rows, list(shift = new_shift(solved$shifts, column)))
  }
  question$asked$rows <- shifted(question$asked$rows)
  if (all(names(benchmark$keys) %in% c(names(fit$data), area_name(fit)))) {
    question$fitted$rows <- shifted(question$fitted$rows)
  } else {
    question$fitted["columns"] <- list(NULL)
  }
  pooled <- replace(question, c("asked", "standard", "subset"),
                    list(selection, whole$standard, NULL))
  pooling <- lapply(c(population_caveat(pooled, pool), outcome_caveat(pooled)), function(one) {
    replace(one, "text", paste("For the benchmark:", one$text))
  })
  question$benchmark <- list(words = benchmark_words(benchmark, question, selection, group),
                             caveats = c(benchmark_caveats(benchmark, solved$before, question),
                                         whole$caveats, pooling))
  question
}

new_shift <- function(shifts, column) {
  list(draws = cbind(shifts, 0), column = replace(column, is.na(column), ncol(shifts) + 1L))
}

# Checks the user's table of benchmarks. Returns its grouping columns as `keys`, the `labels` of its
# groups, and each group's `value` and `se` in the model's unit.
read_benchmark <- function(benchmark, question, standard) {
  table <- plain_table(check_class(benchmark, "data.frame", "a data frame with a column `value`"))
  if (nrow(table) == 0 || !"value" %in% names(table)) {
    fail("argument", "{.arg benchmark} needs at least one row, and a column {.var value}.")
  }
  keys <- as.list(table)[setdiff(names(table), c("value", "se"))]
  check_benchmark_columns(names(keys), question, standard)
  labels <- rep_len(group_labels(keys, seq_len(nrow(table))), nrow(table))
  twice <- duplicated(number_rows(lapply(keys, value_text), nrow(table)))
  if (any(twice)) fail("data",
                       "{.arg benchmark} has several values for {first_few(labels[twice])}.")
  numbers <- lapply(list(value = table[["value"]], se = table[["se"]] %||% 0), function(x) {
    refuse_text(x, "benchmark", NULL)
    rep_len(as.double(plain_column(x)), nrow(table)) / question$unit$scale
  })
  check_benchmark_values(numbers, question, labels)
  c(numbers, list(keys = keys, labels = labels))
}

check_benchmark_columns <- function(names, question, standard) {
  unknown <- setdiff(names, c(names(question$asked$rows$data), area_name(question$fit)))
  if (length(unknown) > 0) {
    fail("argument", c("{.arg benchmark} has the column{?s} {.var {unknown}}, which the rows lack.",
                       i = "It can have only {.var value}, {.var se} and columns that group them."))
  }
  both <- intersect(names, standard_columns(standard))
  if (length(both) > 0) {
    fail("argument", "{.arg benchmark} cannot have {.var {both}}, which is standardised.")
  }
}

check_benchmark_values <- function(numbers, question, labels) {
  family <- question$fit$family
  ends <- inverse_link(family)(c(-Inf, Inf))
  limits <- paste(shown_number(ends * question$unit$scale), collapse = " and ")
  inside <- is.finite(numbers$value) & numbers$value > ends[1] & numbers$value < ends[2]
  refuse_rows(!inside, labels, c(
    paste("The {.var value} of {.arg benchmark} is not a number between", limits, "in {where}."),
    i = if (isTRUE(question$unit$percent)) "Give a share as 0.25, and not as 25."
  ))
  refuse_rows(!(is.finite(numbers$se) & numbers$se >= 0), labels, c(
    "The {.var se} of {.arg benchmark} is missing or negative in {where}.",
    i = "Use 0 for a value that is known exactly."
  ))
}

# The row of the benchmark that each of some `rows` belongs to, or NA.
benchmark_groups <- function(benchmark, fit, rows) {
  columns <- lapply(rlang::set_names(names(benchmark$keys) %||% character()), function(name) {
    x <- row_values(as.symbol(name), baseenv(), fit, rows, "benchmark")
    refuse_rows(is.na(x), rows$ids, c(
      "{.var {name}} is missing in {where}, so their benchmark is unknown.",
      i = "Fill it in. An area with no sample needs its region too."
    ))
    x
  })
  match_values(columns, benchmark$keys, c(length(rows$area), length(benchmark$value)))
}

# Returns the `selection` of all the rows that the benchmark covers, before any subset is taken,
# with their `standard` and any `caveats`. If `newdata` has only some of the fit's areas, the
# selection is of the fit's own rows.
benchmark_question <- function(question, benchmark, standard, per) {
  fit <- question$fit
  rows <- question$asked$rows
  asked <- new_selection(fit, rows, question$asked$columns[0],
                         !is.na(benchmark_groups(benchmark, fit, rows)) | question$asked$chosen,
                         question$weights)
  fitted <- if (rows$own) asked else question$fitted
  if (!is.null(fitted$columns)) fitted$columns <- asked$columns
  wide <- suppressMessages(new_question(fit, asked, fitted, standard, per, NULL, question$weights))
  known <- all(names(benchmark$keys) %in% c(names(fit$data), area_name(fit)))
  whole <- if (known && !rows$own) whole_map(wide) else list(selection = asked)
  selection <- whole$selection
  group <- benchmark_groups(benchmark, fit, selection$rows)[selection$chosen]
  refuse_unmatched(benchmark, group, fit, selection$rows)
  selection$columns <- lapply(benchmark$keys, `[`, benchmark_groups(benchmark, fit, selection$rows))
  list(selection = selection, standard = wide$standard,
       caveats = partial_benchmark_caveat(benchmark, fit, selection, known))
}

refuse_unmatched <- function(benchmark, group, fit, rows) {
  unmatched <- benchmark$labels[!seq_along(benchmark$labels) %in% group]
  if (length(unmatched) > 0) {
    columns <- as.list(rows$matched)[intersect(names(benchmark$keys), names(rows$matched))]
    fail("data", c(
      "{.arg benchmark} matches no row for {first_few(dQuote(unmatched, FALSE))}.",
      i = "The rows have {first_few(dQuote(known, FALSE), 12)}."
    ), env = rlang::env(known = unique(group_labels(columns, TRUE))))
  }
}

# Gives a caveat if `newdata` lacks some of the areas that a benchmark covers.
partial_benchmark_caveat <- function(benchmark, fit, selection, known) {
  if (selection$rows$own || on_sites(fit) || !is_by_area(fit)) {
    return(NULL)
  }
  by_place <- known && any(vapply(as.list(fit$data)[names(benchmark$keys)], function(x) {
    is.null(x) || is_function_of(x, fit$area)
  }, NA))
  wanted <- if (by_place) fit$area[!is.na(benchmark_groups(benchmark, fit, own_rows(fit)))] else
    seq_len(fit$graph$n)
  absent <- setdiff(wanted, selection$rows$area)
  if (length(absent) > 0) {
    caveat("data", sprintf(
      "The benchmark was met by the areas in `newdata` alone, which lacks %s.",
      first_few(area_labels(fit$graph)[absent])
    ), "If the figure covers those areas too, add their rows, and leave them out with `subset`.")
  }
}

# Finds the `shifts` that make each group of a `pool` equal its benchmark in every draw, and also
# returns the groups' rates `before` the shift. The secant method runs on the scale of the link,
# where a group's rate is nearly linear in its shift.
solve_shifts <- function(fit, pool, benchmark) {
  link <- link_of(fit$family)
  draws <- draw_for_pools(fit, pooled_rows(pool))
  centre <- link$to(benchmark$value)
  each <- function(x) matrix(x, count_draws(draws), length(centre), byrow = TRUE)
  # This seed differs from the one that draws new levels' effects, so the two are independent.
  noise <- with_seed(bitwXor(fit$settings$seed, 1L), stats::rnorm(length(each(0))))
  target <- each(centre) + each(benchmark$se / link$stretch(centre)) * noise
  rates_at <- function(shifts) {
    draws$rows$shift <- new_shift(shifts, pool$group)
    pool_reader(pool, draws)(seq_along(centre))
  }
  shifts <- each(0)
  before <- rates_at(shifts)
  gap <- target - link$to(before)
  slope <- 1
  for (round in 1:50) {
    unmet <- !(abs(gap) < 1e-10 * (fit$response$unit + abs(target))) %in% TRUE
    if (!any(unmet)) {
      return(list(shifts = shifts, before = before))
    }
    if (!all(is.finite(gap))) break
    step <- gap / slope * unmet
    shifts <- shifts + step
    last <- gap
    gap <- target - link$to(rates_at(shifts))
    slope <- ifelse(unmet, pmax((last - gap) / step, 0.05), 1)
  }
  fail("data", c(
    "The model's rate cannot be brought to the benchmark of
     {first_few(benchmark$labels[unique(col(gap)[unmet])])}.",
    i = "Check that its {.var value} and its {.var se} are in the unit of the result."
  ))
}

benchmark_words <- function(benchmark, question, selection, group) {
  fit <- question$fit
  shown <- shown_value(benchmark$value * question$unit$scale, question$unit)
  figures <- first_few(paste(shown, "for", benchmark$labels), 3)
  pooled <- Filter(function(name) {
    x <- selection$rows$matched[[name]][selection$chosen]
    !is_function_of(x, group[selection$chosen]) && !name %in% question$standard$columns
  }, intersect(slice_columns(fit), names(selection$rows$matched)))
  left <- is.na(benchmark_groups(benchmark, fit, question$asked$rows)) & question$asked$chosen
  paste0("The estimates are benchmarked to ", figures,
         if (length(pooled) > 0) paste0(", with every ", first_few(pooled), " pooled"),
         if (!is.null(question$subset)) ", before the subset is taken", ".",
         if (any(left)) " Rows that have no benchmark are not adjusted.")
}

# Doubts about a benchmark that is less precise than the model's estimate, or far from it. `before`
# holds the draws of the groups' rates without the benchmark.
benchmark_caveats <- function(benchmark, before, question) {
  shown <- function(x) shown_value(x * question$unit$scale, question$unit)
  centre <- column_medians(before)
  spread <- apply(before, 2, stats::sd)
  vague <- which(benchmark$se > spread)
  # So wide a gap is seldom a bias of the survey. It is more often another unit or population.
  far <- which(abs(benchmark$value - centre) > 5 * sqrt(spread^2 + benchmark$se^2) &
                 abs(benchmark$value - centre) > 0.5 * pmax(abs(benchmark$value), abs(centre)))
  c(if (length(vague) > 0) {
    caveat("data", sprintf(
      "The benchmark of %s is less certain than the model's estimate, so it widens the intervals.",
      first_few(benchmark$labels[vague])
    ), "Benchmark only to a figure that is better known than the model's.", sprintf(
      "For %s its standard error is %s, and the model's is %s.", benchmark$labels[vague[1]],
      shown(benchmark$se[vague[1]]), shown(spread[vague[1]])
    ))
  }, if (length(far) > 0) {
    caveat("data", sprintf("The benchmark of %s is far from the model's own estimate.",
                           first_few(benchmark$labels[far])),
           "Check that it is in the unit of the result, and for the same people.",
           sprintf("For %s it is %s, and the model's estimate is %s.", benchmark$labels[far[1]],
                   shown(benchmark$value[far[1]]), shown(centre[far[1]])))
  })
}
