#' Several outcomes at once
#'
#' A fit can model 2 to 12 outcomes together, such as diseases or age groups. The data are in long
#' form, so that each row is for one outcome, and `outcome` in [smnrf_fit()] names the column that
#' says which. All outcomes have the same family. Each outcome has its own intercept and its own
#' copy of the field. The copies are correlated, so a rare outcome borrows information from a common
#' outcome. An outcome can be missing or suppressed in any area.
#'
#' The column of outcomes is added to the formula as a factor, which gives the intercepts. Other
#' terms mean what they usually do. If that column is `disease`, then `x` has one slope for all
#' diseases, and `disease:x` has a slope for each disease.
#'
#' The field can be [field_bym2()], [field_leroux()], [field_car()], [field_icar()], [field_iid()]
#' or [field_gp()]. It must have normal tails, and the default `constraint` and `islands`: see
#' [smnrf_fields]. With `time`, give one of those fields to [field_ar()]. The number of outcomes
#' multiplied by the number of times can be up to 500. With a Gaussian process,
#' [predict()][predict.smnrf_fit] predicts each outcome at new sites, also in a fit with `time`.
#'
#' @section Parameters:
#' The names below are for outcomes called `lung` and `oral`. The two outcomes in the name of a
#' correlation come in the order of their levels.
#'
#' | parameter | default prior | name in `priors` for all of them |
#' |---|---|---|
#' | `sigma[oral]`: an outcome's standard deviation | the default of the field | `sigma` |
#' | `cor[lung,oral]`: the correlation of two outcomes | `prior_lkj(1)` | `cor` |
#'
#' The field's other parameters are common to all outcomes.
#'
#' @section Results:
#' Maps, trends, rates, borders, checks, `summary(fit, areas = TRUE)` and the report are given for
#' each outcome separately. So are the criteria of `smnrf_criteria(fit, by = "outcome")`.
#' `plot(fit, "correlations")` shows the correlations between outcomes. Where the outcomes are age
#' groups, give a `standard` to [smnrf_rates()] or to the maps to combine them into one standardised
#' rate.
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' long <- data.frame(NAME = nc$NAME, period = rep(c("first", "second"), each = 100),
#'                    deaths = c(nc$SID74, nc$SID79), births = c(nc$BIR74, nc$BIR79))
#' fit <- smnrf_fit(deaths ~ offset(log(births)), long, graph = nc, area = "NAME",
#'                  outcome = "period", seed = 1)
#' summary(fit)
#' plot(fit)
#' @name smnrf_outcomes
NULL

# `model$outcome` has the `column`, its `levels`, and each row's `node` among them.

most_outcomes <- 12

has_outcome <- function(model) !is.null(model[["outcome"]])

row_outcomes <- function(model) model[["outcome"]]$node %||% rep(1L, length(model$area))

# Numbers each row's area and outcome, with the outcome running fastest.
row_units <- function(model) {
  cell_of(model$area, row_outcomes(model), max(1L, length(model[["outcome"]]$levels)))
}

outcome_text <- function(x) if (is.numeric(x)) id_text(x) else as_utf8(as.character(x))

read_outcome <- function(column, data, others) {
  x <- plain_column(data[[check_column(column, data, "outcome")]])
  if (column %in% others) fail("argument", "{.var {column}} is already the area or the time.")
  refuse_rows(is.na(x), NULL, "{.var {column}} is missing in {where}.")
  levels <- outcome_text(sort(unique(x), method = "radix"))
  if (!length(levels) %in% 2:most_outcomes) {
    fail("data", c(
      "{.arg outcome} needs 2 to {most_outcomes} values, and {.var {column}} has {length(levels)}:
       {first_few(levels)}.",
      i = if (length(levels) == 1) "Leave out {.arg outcome}." else
        "Group them, or fit some at a time."
    ))
  }
  warn_of_spellings(x, column)
  list(column = column, levels = levels, node = match(outcome_text(x), levels))
}

with_own_intercepts <- function(formula, column, data) {
  name <- as.symbol(column)
  numbers <- is.numeric(unclass(data[[column]])) && !is.factor(data[[column]])
  code <- if (numbers) call("factor", name)
  present <- function(code) deparse1(code, backtick = TRUE) %in% labels(stats::terms(formula))
  if (!is.null(code) && present(name)) {
    fail("argument", "Each outcome has an intercept of its own, so leave {.var {column}} out of the
                      formula, or make it a factor.")
  }
  if (!present(name) && !present(call("factor", name))) {
    formula[[3]] <- call("+", formula[[3]], code %||% name)
  }
  formula
}

# The name of the one parameter that scales a field.
scale_name <- function(field) names(Filter(function(x) x$power > 0, field$parameters))

check_outcome_field <- function(field) {
  space <- field$space %||% field
  nearest <- if (field$name == "spacetime") {
    "field_ar()"
  } else if (length(scale_name(space)) > 1) {
    "field_bym2()"
  } else if (space$tails != "normal") {
    paste0("field_", space$name, "()")
  }
  if (!is.null(nearest)) {
    fail("argument", c("Several outcomes cannot have this field: {format(field)}.",
                       i = "The nearest that works is {.code {nearest}}."))
  }
}

outcome_term <- function(field, model) {
  space <- field$space %||% field
  levels <- model$outcome$levels
  own <- space$parameters[[scale_name(space)]]
  sd <- c(parameter("positive", own$default, "sigma", power = 1), on_square = own$power == 2)
  pairs <- which(upper.tri(diag(length(levels))), arr.ind = TRUE)
  term <- field_on_cells(
    space, model, is_over_time(field), levels,
    scales = stats::setNames(rep(1, length(levels)), paste0("sigma[", levels, "]")),
    correlations = rlang::rep_named(
      paste0("cor[", levels[pairs[, 1]], ",", levels[pairs[, 2]], "]"),
      list(c(parameter("cor", prior_lkj(1), group = "cor"), order = length(levels)))
    )
  )
  term$parameters[seq_along(levels)] <- list(sd)
  term
}

# Ranks the outcomes from 0, with the most cases first. The order affects only the sampler's speed.
outcome_ranks <- function(model) {
  cases <- if (is_counted(model)) model$response$values$y else 1
  rank(-group_sums(cases * model$response$observed, row_outcomes(model)),
       ties.method = "first") - 1L
}

# Each outcome has its own `sigma`, so the scale of their common field is fixed at 1 in the core's
# priors.
unit_scale_priors <- function(model) {
  term <- model$terms[["field"]]
  if (!is.null(term$outcomes)) {
    rlang::rep_named(scale_name(term$space), list(list(name = "fixed", value = 1)))
  }
}

check_outcomes_have_cases <- function(model) {
  informative <- model$response$observed & model$response$escape != -1
  empty <- model[["outcome"]]$levels[tabulate(row_outcomes(model)[informative], most_outcomes)[
    seq_along(model[["outcome"]]$levels)
  ] == 0]
  if (length(empty) > 0) {
    fail("improper", c("There is no case of {.val {empty}}, so its rate cannot be estimated.",
                       i = "Leave out the rows of that outcome."))
  }
}

# Gives independent maps the outcomes' covariance. The columns of `unit` run over areas fastest,
# then outcomes, then steps. In the result, outcomes run fastest, then areas.
mix_outcomes <- function(unit, term, fit, parameters, steps) {
  count <- length(term$outcomes)
  values <- do.call(cbind, lapply(c(sd_names(term), correlation_names(term)), parameter_values,
                                  fit = fit, parameters))
  for (draw in seq_len(nrow(unit))) {
    maps <- aperm(array(unit[draw, ], c(ncol(unit) / count / steps, count, steps)), c(2, 1, 3))
    unit[draw, ] <- crossprod(covariance_root(values[draw, ], count), matrix(maps, count))
  }
  unit
}
