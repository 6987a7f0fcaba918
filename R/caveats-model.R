# Doubts about a result that come from the model: it lacks a term that the question needs.

# Lists the parts of the model that move a rate, here called effects. Each has the `columns` of the
# data that it reads, the `levels` (those columns whose every value has its own coefficient), and
# whether it differs `by_area`.
model_effects <- function(fit) {
  effect <- function(names, by_area = FALSE, levels = NULL) {
    list(columns = intersect(names, names(fit$data)), by_area = by_area, levels = levels)
  }
  of_formula <- function(terms) {
    coding <- attr(terms, "factors")
    variables <- as.list(attr(terms, "variables"))[-1]
    lapply(seq_along(attr(terms, "term.labels")), function(k) {
      effect(unlist(lapply(variables[coding[, k] > 0], all.vars)))
    })
  }
  of_term <- function(term) {
    picture <- term_definition(term)$picture
    cells <- c(if (!is.null(term$grid)) fit[["time"]]$column,
               if (!is.null(term$outcomes)) term$outcome_column)
    grouping <- if (has_copies(term)) term$copies$factors else
      if (picture == "levels") list(term$call)
    effect(if (picture == "cells") cells else all.vars(term$call), picture %in% c("cells", "map"),
           unlist(lapply(grouping, all.vars)))
  }
  terms <- if (has_zeros(fit$family)) all_terms(fit) else fit$terms
  c(of_formula(fit$design$terms), of_formula(fit$response$zero_design$terms),
    lapply(unname(terms), of_term), if (has_field(fit)) list(effect(NULL, TRUE)))
}

# Whether an `effect` can tell the values of `x` apart. It can if it reads `x`, or a finer or
# coarser grouping of the rows.
is_effect_of <- function(effect, x, data) {
  any(vapply(effect$columns, function(name) {
    read <- data[[name]]
    if (count_distinct(read) < 2) {
      return(FALSE)
    }
    # A measurement that seldom repeats determines every other column by accident. It counts as
    # finer than `x` only if `x` is made of intervals of it.
    measured <- is.numeric(read) && !name %in% effect$levels && count_distinct(read) > length(x) / 2
    finer <- is_function_of(x, read) && (!measured || (!is.matrix(read) && is_cut_from(x, read)))
    finer || is_function_of(read, x)
  }, NA))
}

is_cut_from <- function(x, read) sum(diff(number_values(x)[order(read)]) != 0) < count_distinct(x)

# The fit's own values of the columns that a question standardises, groups or subsets by. Rows of
# `newdata` that have only some of a column's values are a subset too.
asked_values <- function(question) {
  data <- as.list(question$fitted$rows$matched)
  rows <- question$asked$rows
  named <- Filter(function(name) {
    name %in% all.vars(question$subset) ||
      (!rows$own && !setequal(value_text(rows$matched[[name]]), value_text(data[[name]])))
  }, intersect(c(question$strata, slice_columns(question$fit)), names(rows$data)))
  values <- c(data[question$standard$columns], question$fitted$columns[question$roles != "place"],
              data[named])
  Filter(function(x) count_distinct(x) > 1, values[!duplicated(names(values))])
}

# The column `name` as it should be written in a formula, inside factor() if `x` is numeric.
term_text <- function(name, x) {
  if (is.null(tryCatch(str2lang(name), error = function(e) NULL))) name <- paste0("`", name, "`")
  if (is.numeric(x)) paste0("factor(", name, ")") else name
}

# The term to suggest for a column that the model ignores. For a time it is a random walk, which can
# forecast later times where a factor could not.
main_term <- function(name, x, fit) {
  timed <- identical(name, fit[["time"]]$column) || (is.numeric(x) && grepl(time_names, name, TRUE))
  if (timed) sprintf("rw1(%s)", term_text(name, NULL)) else term_text(name, x)
}

ignored_caveats <- function(question) {
  fit <- question$fit
  values <- asked_values(question)
  if (is_by_area(fit)) values <- Filter(function(x) !is_function_of(x, fit$area), values)
  if (length(values) == 0) {
    return(NULL)
  }
  data <- as.list(question$fitted$rows$matched)
  effects <- model_effects(fit)
  do.call(c, unname(Map(function(x, name) {
    used <- Filter(function(effect) is_effect_of(effect, x, data), effects)
    standardised <- name %in% question$standard$columns
    if (length(used) == 0) {
      caveat("model", paste0(
        "The model has no term for `", name, "`, so it cannot tell its values apart",
        if (standardised) ", and standardising by it does not adjust for it", "."
      ), sprintf("Add `%s` to the formula, and fit again.", main_term(name, x, fit)))
    } else if (standardised) {
      shared_curve_caveat(question, name, x, used, data)
    }
  }, values, names(values))))
}

# Gives a caveat if places are ranked or flagged although the model gives them no effects of their
# own.
flat_map_caveat <- function(question) {
  fit <- question$fit
  places <- question$fitted$columns[question$roles == "place"]
  if (is_by_area(fit) || length(places) == 0) {
    return(NULL)
  }
  place <- number_rows(places, length(fit$area))
  data <- as.list(question$fitted$rows$matched)
  own <- vapply(model_effects(fit), function(effect) {
    read <- data[effect$columns]
    read <- read[names(read) %in% effect$levels | !vapply(read, is.numeric, NA)]
    is_function_of(place, number_rows(read, length(place)))
  }, NA)
  if (!any(own)) {
    caveat("model", paste("The places have no effects of their own in this model, so their",
                          ranked_words(question),
                          "follow from the covariates alone, and are too certain."),
           "Fit again with a field, such as `field_bym2()` or `field_iid()`.")
  }
}

# Gives a caveat if several outcomes are standardised by a column, but all share the same effects of
# it.
shared_curve_caveat <- function(question, name, x, effects, data) {
  column <- question$fit[["outcome"]]$column
  if (is.null(column) || column %in% question$standard$columns) {
    return(NULL)
  }
  if (!any(vapply(effects, is_effect_of, NA, data[[column]], data))) {
    caveat("model", sprintf(
      "The model gives every outcome the same effects of `%s`%s.",
      name, if (asks_life(question)) "" else ", and standardises with those"
    ), sprintf("Add `%s:%s` to the formula, and fit again.", term_text(column, data[[column]]),
               term_text(name, x)))
  }
}

# Gives a caveat if the model forces the contrast of the question's last column to be the same in
# groups that the question shows apart.
constant_contrast_caveats <- function(question, what) {
  fit <- question$fit
  columns <- question$fitted$columns
  last <- length(columns)
  if (last < 2 || (is_by_area(fit) && !anyDuplicated(fit$area))) {
    return(NULL)
  }
  data <- as.list(question$fitted$rows$matched)
  is_place <- question$roles == "place"
  kind <- number_rows(c(list(row_slices(fit)), data[question$strata], columns[!is_place]),
                      length(fit$area))
  varies_with <- function(effect, k) {
    if (!is_place[k]) is_effect_of(effect, columns[[k]], data) else
      effect$by_area || !all(vapply(data[effect$columns], is_function_of, NA, kind))
  }
  effects <- Filter(function(effect) varies_with(effect, last), model_effects(fit))
  held <- Filter(function(k) {
    count_distinct(columns[[k]]) > 1 && !any(vapply(effects, varies_with, NA, k))
  }, seq_len(last - 1))
  if (length(effects) > 0 && length(held) > 0) {
    remedies <- vapply(held, function(k) contrast_term(question, k, last), "")
    caveat("model", sprintf(
      "No term lets the effect of `%s` differ by %s, so the model forces the %s to be equal.",
      names(columns)[last], first_few(paste0("`", names(columns)[held], "`")), what
    ), sprintf("Fit again with %s.", first_few(unique(remedies))))
  }
}

# Suggests a term that lets the effect of the question's `last` column differ by its `k`-th column.
contrast_term <- function(question, k, last) {
  fit <- question$fit
  columns <- question$fitted$columns[c(k, last)]
  is_place <- question$roles[c(k, last)] == "place"
  timed <- isTRUE(fit[["time"]]$column %in% names(columns))
  plain <- all(names(columns) %in% names(fit$data))
  if (!any(is_place) && !(timed && plain)) {
    return(sprintf("`%s` in the formula",
                   paste(unlist(Map(term_text, names(columns), columns)), collapse = ":")))
  }
  other <- columns[!is_place][1]
  if (any(is_place) && timed) {
    return("`field = field_spacetime()`")
  }
  if (plain) {
    return(paste(crossing_terms(fit, names(columns)), "in the formula"))
  }
  is_binary <- count_distinct(other[[1]]) == 2
  level <- if (is_binary) "" else paste(" ==", deparse1(as.vector(other[[1]][1])))
  sprintf("`svc(%s%s)` in the formula", term_text(names(other), NULL), level)
}

# Suggests, in words, the terms that give each combination of some `columns` its own effect. A group
# term always does so. A term that shares more information between the combinations is named first,
# if one suits.
crossing_terms <- function(fit, columns) {
  group <- sprintf("`(1 | %s)`", crossed_text(columns))
  shared <- if (length(columns) == 2) c(sharing_term(fit, columns), sharing_term(fit, rev(columns)))
  new <- setdiff(shared, names(fit$terms))
  if (length(shared) > 0 && length(new) == length(shared)) sprintf("`%s` or %s", new[1], group) else
    group
}

# Suggests a walk along the first of two `columns` within each level of the second. If the first has
# two values and the second is the area, it suggests svc(). Returns NULL if neither suits.
sharing_term <- function(fit, columns) {
  x <- fit$data[[columns[1]]]
  names <- vapply(columns, term_text, "", NULL)
  if (count_distinct(x) == 2) {
    by_area <- identical(columns[2], fit$area_column) && length(fit$graph$from) > 0
    return(if (by_area) sprintf("svc(%s)", names[1]))
  }
  timed <- identical(columns[1], fit[["time"]]$column)
  if (timed || is.ordered(x) || (is_age_name(columns[1]) && has_grid(x, columns[1]))) {
    sprintf("rw1(%s, by = %s)", names[1], names[2])
  }
}

# Whether the values `x` of a `column` could be the nodes of a walk, with no warning or error.
has_grid <- function(x, column) {
  use <- grid_use(column, column, most_nodes[["rw1"]])
  grid <- tryCatch(suppressMessages(regular_grid(x, use)), smnrf_error = function(e) NULL,
                   smnrf_warning = function(w) NULL)
  # The grid must have no empty nodes. Lower bounds of age groups, such as 0, 1, 5 and 10, fail this
  # test, because they would make a grid of single years.
  length(grid$values) == count_distinct(x)
}

crossed_text <- function(names) paste(vapply(names, term_text, "", NULL), collapse = ":")
