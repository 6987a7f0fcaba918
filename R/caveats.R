# Doubts about a result that come from its rows: what was pooled, and what was absent.

# A caveat is one doubt about a result. `text` states the doubt to a reader of the result, and
# `remedy` tells the analyst what to do. `detail` holds raw figures, which only the warning shows.
# `kind` gives the warning's classes.
caveat <- function(kind, text, remedy, detail = NULL, ...) {
  list(list(kind = kind, text = text, remedy = remedy, detail = detail, ...))
}

warn_of_caveats <- function(caveats) {
  for (one in unique(caveats)) {
    caution(one$kind, c("{one$text}", x = if (!is.null(one$detail)) "{one$detail}",
                        i = "{one$remedy}"))
  }
}

# Whether the question asks for a life expectancy, which has no flags and takes neither `weights`
# nor `threshold`.
asks_life <- function(question) !is.null(question$standard$combine)

question_caveats <- function(question, pool) {
  c(question$standard$caveats, ignored_caveats(question), outcome_caveat(question),
    population_caveat(question, pool), averaging_caveat(pool$rows),
    census_caveats(question), absent_caveat(question, pool), question$benchmark$caveats,
    flat_forecast_caveat(question$fit, pool$rows, question$asked$chosen))
}

pools_outcomes <- function(question) {
  asked <- question$asked
  column <- question$fit[["outcome"]]$column
  !is.null(column) && !column %in% question$standard$columns &&
    !is_function_of(asked$rows$outcome[asked$chosen], group_numbers(asked)[asked$chosen])
}

outcome_caveat <- function(question) {
  column <- question$fit[["outcome"]]$column
  if (pools_outcomes(question) && !column %in% all.vars(question$subset)) {
    caveat("pooling", sprintf(
      "The outcomes in `%s` are pooled, so each rate is a mean of their rates and not their sum.",
      column
    ), sprintf(paste(
      "Add `%1$s` to `by`, or choose one outcome with `subset`. If they are groups of people, such",
      "as sexes, and you want that mean, use `standard = ~%1$s` or name them all in `subset`."
    ), column))
  }
}

# Whether the fit knows the size of each row, as a number of people or of expected cases.
has_population <- function(fit) {
  fit$exposure$kind != "none" || has_trials(fit) || has_direct_populations(fit)
}

has_direct_populations <- function(fit) !is.null(fit$response[["population"]])

# Gives a caveat if any of the `pooled` rows is a direct estimate whose population is unknown.
unknown_population_caveat <- function(question, rows, pooled) {
  unknown <- which(is.na(rows$response[["population"]]) & pooled)
  if (is.null(question$weights) && length(unknown) > 0) {
    caveat(c("pooling", "data"), sprintf(
      "The population of %s is unknown, so pooled figures and the whole map's leave %s out.",
      name_rows(unknown, rows$ids), if (length(unknown) > 1) "them" else "it"
    ), "Fill in the column `population` before the fit, or give `weights`.", needs_weights = TRUE)
  }
}

population_caveat <- function(question, pool) {
  rows <- pool$rows
  weighted <- !is.null(question$weights)
  shared <- tabulate(pool$cell)[pool$cell] > 1
  unsized <- if (!weighted) which(is.na(rows$response$values$trials) & shared)
  if (length(unsized) > 0) {
    return(caveat(c("pooling", "data"),
                  sprintf("Rows whose trials are unknown get no weight: %s.",
                          name_rows(unsized, rows$ids)),
                  "Write the response as `smnrf_interval(y, y, trials)`, or give `weights`."))
  }
  empty <- group_sums(question$asked$weight, pool$cell)[pool$cell] == 0
  equal <- which(shared & (empty | !(weighted || has_population(question$fit))))
  if (length(equal) > 0) {
    remedy <- if (asks_life(question)) {
      "Pool more areas or times, so that every age group has some people."
    } else if (weighted) {
      sprintf("The weights are zero in %s. Correct them, or leave those rows out with `subset`.",
              name_rows(equal, rows$ids))
    } else {
      "Give each row's population, as in `weights = ~population`."
    }
    caveat("pooling", "Rows with no population are pooled, so they are given equal weights.",
           remedy, needs_weights = TRUE)
  } else {
    unknown_population_caveat(question, rows, shared)
  }
}

# Gives a caveat if `newdata` repeats a row, or is grouped by a column that the model does not use.
# Repeated rows are taken for a mistake only if they are under the share `repeats` of all rows.
census_caveats <- function(question, repeats = 0.05) {
  fit <- question$fit
  asked <- question$asked
  rows <- asked$rows
  if (rows$own) {
    return(NULL)
  }
  # A list of people can have many rows that are alike. A table of cells has none.
  twice <- which(duplicated(number_rows(c(list(rows$area), simple_columns(rows$data)),
                                        length(rows$area))) & asked$chosen)
  known <- number_rows(as.list(rows$matched)[intersect(predictor_columns(fit), names(rows$data))],
                       length(rows$area))
  unknown <- Filter(function(name) {
    x <- asked$columns[[name]]
    !is_function_of(x, rows$area) && !is_function_of(x, known)
  }, intersect(names(asked$columns), setdiff(names(rows$data), names(fit$data))))
  c(if (length(twice) > 0 && length(twice) < repeats * length(rows$area)) {
    caveat("data", sprintf("`newdata` repeats earlier rows in %s, whose people are counted twice.",
                           name_rows(twice)), "Remove the repeats, unless they are other people.")
  }, if (length(unknown) > 0) {
    caveat("model", sprintf(paste(
      "The model has no term for %s, so those groups differ only in their mix of areas and",
      "covariates, and their intervals are too narrow."
    ), first_few(paste0("`", unknown, "`"))),
           "Add it to the fit's data and formula, and fit again.")
  })
}

# Gives a caveat about groups in which an area has no row for some of the times, outcomes or strata.
absent_caveat <- function(question, pool) {
  first <- groups_with_absent_cells(question, given_groups(pool), names(question$roles))
  if (length(first) == 0) {
    return(NULL)
  }
  groups <- first_few(group_labels(question$asked$columns, first))
  lacking <- if (length(question$roles) > 0 && !any(question$roles == "place")) {
    paste("Some areas have no row for all or part of", groups)
  } else {
    sprintf("Rows are absent from %s, for some values of %s", groups,
            paste0("`", cell_columns(question), "`", collapse = " or "))
  }
  caveat("data", paste0(lacking, ", so those figures leave out the people of those rows."),
         if (is.null(question$weights)) absent_remedy else
           "Add those rows, with their populations, which can be zero.")
}

absent_remedy <- "Add those rows, with the exposure and a response of NA."

# The columns in which every area should have a row for every value. Standardised columns are left
# out, because their absent rows are predicted. Strata count only if the table has one row for each,
# so they do not count in a sample of people.
cell_columns <- function(question) {
  rows <- question$asked$rows
  slices <- intersect(slice_columns(question$fit), names(rows$data))
  strata <- intersect(question$strata, names(rows$data))
  cell <- number_rows(c(list(rows$area), as.list(rows$matched)[c(slices, strata)]),
                      length(rows$area))
  setdiff(c(slices, if (!anyDuplicated(cell)) strata), question$standard$columns)
}

# Finds the groups in which an area lacks a row, and returns the first row of each. `names` are the
# columns that form the groups.
groups_with_absent_cells <- function(question, group, names) {
  asked <- question$asked
  rows <- asked$rows
  n <- length(rows$area)
  when <- number_rows(as.list(rows$matched)[cell_columns(question)], n)
  area <- area_groups(rows)
  absent <- matrix(1, max(when), max(area))
  absent[cbind(when, area)] <- 0
  absent[!seq_len(max(when)) %in% when[are_wanted_cells(question, when, area)], ] <- 0
  if (all(absent == 0)) {
    return(integer())
  }
  is_slice <- question$roles[names] != "place" &
    vapply(asked$columns[names], is_function_of, NA, when)
  slice <- number_rows(asked$columns[names[is_slice]], n)
  key <- number_rows(asked$columns[names[!is_slice]], n)
  absent <- t(rowsum(absent, slice[!duplicated(when)]))
  member <- is_in_scope(question, when)
  member <- member & !duplicated(number_rows(list(key, area, member), n))
  lacking <- rowsum(absent[area, , drop = FALSE] * member, key)[cbind(key, slice)] > 0
  first <- group_firsts(group)
  first[lacking[first]]
}

# Whether each row's slice and stratum, which `when` numbers, are among those that the question asks
# for. A subset of areas asks for every slice and stratum that any area has, even if the chosen
# areas lack some.
are_wanted_cells <- function(question, when, area) {
  asked <- question$asked
  named <- c(all.vars(question$subset), question$narrowed)
  read <- as.list(asked$rows$matched)[intersect(named, names(asked$rows$matched))]
  of_cell <- Filter(function(x) !is_function_of(x, area), read)
  if (length(read) == 0 || !all(vapply(of_cell, is_function_of, NA, when))) {
    return(asked$chosen)
  }
  kind <- number_rows(of_cell, length(when))
  kind %in% kind[asked$chosen]
}

# Whether each row passes the part of the subset that is not about slices and strata. `when` numbers
# the rows' combinations of slice and stratum.
is_in_scope <- function(question, when) {
  asked <- question$asked
  if (all(asked$chosen == when %in% when[asked$chosen])) {
    return(rep(TRUE, length(when)))
  }
  named <- setdiff(intersect(all.vars(question$subset), names(asked$rows$data)),
                   cell_columns(question))
  kind <- number_rows(if (length(named) > 0) as.list(asked$rows$matched)[named] else
                        list(asked$rows$area), length(when))
  kind %in% kind[asked$chosen]
}

# Doubts about the comparison with the whole map. `maps` gives the number of each asked row's map.
# For each map, `unknown` says that its overall rate cannot be worked out, and `compared` that its
# groups are compared with that rate.
map_caveats <- function(question, whole, unknown, compared, maps, with_threshold) {
  columns <- question$asked$columns[map_columns(question)]
  short <- if (!whole$wider && any(question$roles == "place") && length(columns) > 0) {
    groups_with_absent_cells(question, maps, names(columns))
  }
  short <- short[compared[maps[short]]]
  flags <- with_threshold && !asks_life(question)
  c(if (any(compared)) flat_map_caveat(question), if (any(unknown)) {
    where <- if (!all(unknown)) {
      paste(" for", first_few(group_labels(columns, group_firsts(maps)[unknown])))
    }
    caveat("data", paste0(
      "The rows cover only part of the map, and the rest cannot be worked out, so ",
      "the ", if (with_threshold) paste0("exceedance", if (flags) ", flags", " and "),
      "ranks are NA", where, "."
    ), paste0("Ask about all the areas, and then take the rows that you want.",
              if (flags) " Or give `threshold`."))
  }, if (length(short) > 0) {
    caveat("data", sprintf(
      "Some areas have no row for all or part of %s, so the %s leave out those rows.",
      first_few(group_labels(columns, short)), ranked_words(question)
    ), absent_remedy)
  })
}

ranked_words <- function(question) {
  paste("ranks and", if (asks_life(question)) "exceedances" else "flags")
}
