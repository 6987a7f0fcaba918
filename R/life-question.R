# Builds the question (see question.R) of a life expectancy. It is a question about rates
# standardised by age, whose standard combines the ages' rates by a life table (see pooling.R). That
# standard also holds `at`, and each age group's lower bound `from` and share of the `people`.

ask_life <- function(fit, age, by, at, newdata, subset) {
  check_person_years(fit)
  check_life_columns(fit, age, by, newdata)
  by_age <- eval(call("~", as.symbol(age)))
  question <- ask_rates(fit, by, by_age, 1, newdata, subset, NULL)
  check_life_groups(question, age)
  chooser <- c(if (!is.null(subset)) "subset", if (!is.null(newdata)) "newdata")
  known <- question$fitted$rows$matched[[age]]
  check_fitted_ages(question$asked, known, age)
  ages <- life_ages(question$standard$keys, known, age, at, chooser)
  check_age_term(question, age)
  question$standard <- life_standard(question$standard, ages$from, at, question$unit$scale)
  name <- if (at == 0) "Life expectancy at birth" else paste("Remaining life expectancy at age", at)
  question$unit <- list(name = paste0(name, ", in years"), scale = 1, relative = FALSE)
  question
}

# Turns a standard into a life table. `starts` is the lower bound of each of the standard's keys.
# `scale` turns the model's rates into deaths per person-year.
life_standard <- function(standard, starts, at, scale) {
  force(scale)
  from <- sort(unique(starts))
  used <- which(from >= at)
  combine <- function(rates_of) life_expectancy(function(k) scale * rates_of(used[k]), from[used])
  remedy <- c(
    i = "A life table needs every age. Keep or add those rows, with an exposure of zero if need
         be.",
    i = "The model can predict an area's missing age group if {.arg by} has all its other strata,
         such as sex."
  )
  standard$people <- group_sums(standard$weight[standard$stratum], match(starts, from))
  utils::modifyList(standard, list(stratum = match(starts, from), weight = as.double(from >= at),
                                   from = from, at = at, combine = combine, absent_remedy = remedy))
}

check_person_years <- function(fit) {
  needed <- "Life expectancy needs counts of deaths, with person-years as the exposure."
  refuse <- function(...) fail("argument", c(needed, ...))
  refit <- "Fit the deaths with {.code family = poisson()} and {.code offset(log(person_years))}."
  if (has_trials(fit)) {
    refuse(x = "This fit's response is a share of trials, which is not a rate per year.", i = refit)
  }
  if (!is_counted(fit)) refuse(x = "This fit's response is not a count.", i = refit)
  if (fit$exposure$kind == "none") refuse(x = "This fit has no exposure.", i = refit)
  if (is_relative_risk(fit)) {
    refuse(x = "This fit's exposure is expected counts, so it has relative risks and no rates.",
           i = "Fit with {.code offset(log(person_years))}, and with age in the formula.",
           i = if (fit$exposure$given == "auto") {
             "If the exposure is person-years already, pass {.code exposure = \"population\"} to
              {.fn smnrf_fit}."
           })
  }
  if (is.na(fit$exposure$unit)) {
    refuse(x = "This fit's exposure seems to be in a larger unit, such as thousands.",
           i = "Put it in person-years, as in {.code offset(log(thousands * 1000))}, and fit
                again.")
  }
}

check_life_columns <- function(fit, age, by, newdata) {
  check_column(age, fit$data)
  if (!is.null(by) && age %in% all.vars(check_formula(by, "by", 1))) refuse_age_in_by(age)
  if (!is.data.frame(newdata)) {
    return()
  }
  exposure <- unlist(lapply(offset_calls(fit$design$terms), all.vars))
  absent <- setdiff(c(age, intersect(exposure, fit$design$columns)), names(newdata))
  if (length(absent) > 0) {
    fail("data", c(
      "{.arg newdata} lacks the column{?s} {.var {absent}}.",
      i = "Each row needs its age, and an exposure by which rows are pooled. For a forecast, the
           last year's exposure can serve."
    ))
  }
}

refuse_age_in_by <- function(name) {
  fail("argument", c(
    "{.arg by} cannot split the ages, as {.var {name}} does, since each life table needs them all.",
    i = "For the years that remain at some age, use {.arg at}."
  ))
}

check_life_groups <- function(question, age) {
  asked <- question$asked
  ages <- asked$rows$matched[[age]][asked$chosen]
  refuse_rows(is.na(asked$rows$matched[[age]]) & asked$chosen, asked$rows$ids, c(
    "{.var {age}} is missing in {where}.", i = "Leave those rows out with {.arg subset}."
  ))
  for (name in names(asked$columns)[question$roles == "other"]) {
    x <- asked$columns[[name]][asked$chosen]
    if (count_distinct(x) > 1 && is_function_of(x, ages)) refuse_age_in_by(name)
  }
  if (pools_outcomes(question)) {
    fail("argument", c(
      "The outcomes in {.var {question$fit$outcome$column}} are pooled, and a mean of their rates is
       not a death rate.",
      i = "Add that column to {.arg by}, or choose one outcome with {.arg subset}.",
      i = "If they are causes of death, fit their total."
    ))
  }
}

# Refuses ages in `newdata` that the fit lacks. Only the fit's own ages can say where a group that
# is given as a number ends.
check_fitted_ages <- function(asked, known, age) {
  new <- setdiff(value_text(asked$rows$matched[[age]])[asked$chosen], value_text(known))
  if (length(new) > 0) {
    fail("data", c("{.arg newdata} has age groups that the fit lacks: {first_few(new)}.",
                   i = "Give it the groups that {.var {age}} has in the fit's data."))
  }
}

check_age_term <- function(question, age) {
  data <- as.list(question$fitted$rows$matched)
  modelled <- vapply(model_effects(question$fit), is_effect_of, NA, data[[age]], data)
  if (count_distinct(data[[age]]) > 1 && !any(modelled)) {
    fail("argument", c(
      "The model has no term for {.var {age}}, so it gives every age the same death rate.",
      i = "Add {.code {term_text(age, data[[age]])}} to the formula, and fit again."
    ))
  }
}
