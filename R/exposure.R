# What the offset is, which decides whether the estimates are relative risks or rates.

# A list of the `kind`, which is "expected", "population" or "none"; the `reason` for it; what was
# `given`; and the `unit`, from exposure_unit().
resolve_exposure <- function(model, given = "auto") {
  possible <- model$family$link == "log" && length(offset_calls(model$design$terms)) > 0
  if (given == "expected" && !possible) {
    fail("argument", "{.code exposure = \"expected\"} needs a log link and {.code offset(log(E))}.")
  }
  if (given == "population" && !possible && !has_trials(model)) {
    fail("argument", "{.code exposure = \"population\"} needs binomial trials, or a log link and
                      {.code offset(log(population))}.")
  }
  found <- if (!possible) {
    list(kind = "none")
  } else if (given == "auto") {
    guess_exposure(model)
  } else {
    list(kind = given)
  }
  c(found, list(given = given, unit = exposure_unit(model, found)))
}

offset_calls <- function(terms) as.list(attr(terms, "variables"))[1 + attr(terms, "offset")]

expected_words <- "^(expect.*|exp|esperad.*|attend.*|erwart.*|rates?|ref|std|standard.*)$"
population_words <- paste0("^(pop.*|pob.*|person.*|people|birs?|births?|pyrs?|pyears|py|risk|n|",
                           "resident.*|inhab.*|denom.*|thousands?|millions?)$")

# Guesses whether the exposure is expected counts or a population. The first rule that applies
# decides. The ratio of cases to exposure is a late rule, since a change of unit can make it
# anything.
guess_exposure <- function(model) {
  calls <- offset_calls(model$design$terms)
  names <- unique(unlist(lapply(calls, all.vars)))
  words <- tolower(unlist(strsplit(gsub("([a-z])([A-Z])", "\\1 \\2", names), "[^A-Za-z]+")))
  ratio <- model$response$overall
  near <- function(factor) isTRUE(abs(log(ratio)) < log(factor))
  exposure <- exp(model$design$offset)
  decimals <- Position(function(k) nearly(exposure * 10^k, round(exposure * 10^k), 1e-13), 0:6) - 1
  rescaled <- is_rescaled_count(names, model$data, exposure, ratio)
  evidence <- rbind(
    c(rescaled, "population", "it is a head count in a larger unit"),
    c(near(1 + 1e-4), "expected", "its total is that of the cases"),
    c(any(grepl(expected_words, words)) && (near(100) || is.na(ratio)),
      "expected", "of its name"),
    c(any(grepl(population_words, words)) && !any(grepl("^e$", words)) && !is_reweighted(calls),
      "population", "of its name"),
    c(!near(30), "population", "it is far from the number of cases"),
    c(is_reweighted(calls), "expected", "it is multiplied by a rate"),
    c("e" %in% words && (near(3) || !decimals %in% 0), "expected", "of its name"),
    c(decimals %in% 3:6, "population", "it looks like a head count in thousands or more"),
    c(decimals %in% 0 && !near(3), "population", "it is whole, and not near the number of cases"),
    c(TRUE, "expected", "it is within a factor of 30 of the number of cases")
  )
  first <- evidence[match("TRUE", evidence[, 1]), ]
  list(kind = first[2], reason = first[3])
}

constants_in <- function(x) {
  if (is.numeric(x)) x else if (is.call(x) || is.list(x)) unlist(lapply(as.list(x), constants_in))
}

# Whether the exposure is a column of whole numbers divided by a power of ten, where those numbers
# are far larger than the cases.
is_rescaled_count <- function(names, data, exposure, ratio) {
  columns <- simple_columns(data)
  any(vapply(columns[intersect(names, names(columns))], function(x) {
    power <- if (is.numeric(x)) log10(sum(x) / sum(exposure)) else NA
    isTRUE(power > 0.5 && abs(power - round(power)) < 1e-9 && is_id_like(x) &&
             !isTRUE(ratio / 10^power > 1 / 30))
  }, NA))
}

# Whether the formula multiplies by something that can only be a reference rate.
is_reweighted <- function(calls) {
  constants <- as.double(constants_in(calls))
  constants <- constants[constants > 0]
  unit <- abs(log10(constants) - round(log10(constants))) < 1e-9
  # A constant above 30 can be a number of cases, as in 150 / 100000. A smaller one could be a
  # number of years, and 52 and 365 are the weeks and days in a year.
  cases <- !unit & constants > 30 & !constants %in% c(52, 365, 365.25)
  any(!unit & constants < 1) || (any(cases) && any(unit & constants >= 1000)) ||
    "sum" %in% unlist(lapply(calls, called_functions))
}

is_relative_risk <- function(fit) fit$exposure$kind == "expected"

# The value that estimates are compared with. It is 1 for relative risks, and otherwise the overall
# raw value of all the rows, or of one `outcome`.
reference_value <- function(fit, outcome = NULL) {
  if (is_relative_risk(fit)) {
    return(1)
  }
  response <- fit$response
  rows <- is_of_outcome(fit, outcome) & response$observed
  as_stored <- is.null(outcome) && !anyNA(response$raw[rows])
  overall <- if (as_stored) response$overall else
    stats::weighted.mean(typical_rates(fit)[rows], response$weight[rows])
  # A prior-only fit can have no response at all.
  if (is.finite(overall)) overall else inverse_link(fit$family)(0)
}

# Each row's raw rate, or the model's where its count is a range.
typical_rates <- function(fit) {
  raw <- fit$response$raw
  ranged <- which(fit$response$observed & is.na(raw))
  replace(raw, ranged, inverse_link(fit$family)(central_eta(fit, ranged)))
}

quantity_name <- function(fit) {
  if (is_relative_risk(fit)) {
    return("Relative risk")
  }
  shifted <- fit$family$link != "log" && any(fit$design$offset != 0)
  name <- if (fit$family$name == "normal" && is_share(fit)) "Share" else
    definition_of(fit$family)$quantity
  paste0(name, if (shifted) " at zero offset")
}

# Whether the estimates lie between 0 and 1, and so are shown as per cent.
is_share <- function(fit) {
  !fit$family$link %in% c("log", "identity") && all(fit$family$bounds == 0:1)
}

# The line of a printed fit that describes its exposure, or NULL if it has none.
exposure_line <- function(fit) {
  exposure <- fit$exposure
  if (exposure$kind != "none") {
    paste0(
      if (is_relative_risk(fit)) "expected counts" else "a population", ", so each estimate is a ",
      tolower(quantity_name(fit)),
      if (exposure$given == "auto") paste0(" (assumed because ", exposure$reason, ")")
    )
  }
}

# With a link for shares, restates the response's `raw` and `overall` values at an offset of zero,
# which is the scale of the estimates. With the log or identity link, the family has already removed
# the offset.
without_offset <- function(response, family, offset) {
  if (family$link %in% c("log", "identity") || all(offset == 0)) {
    return(response)
  }
  bounds <- family$bounds %||% 0:1
  link <- switch(family$link, logit = stats::qlogis, probit = stats::qnorm,
                 cloglog = function(p) log(-log1p(-p)))
  inverse <- inverse_link(family)
  linked <- function(y) link((y - bounds[1]) / diff(bounds))
  response$raw <- inverse(linked(response$raw) - offset)
  seen <- response$observed
  if (is.finite(linked(response$overall))) {
    excess <- function(eta) {
      stats::weighted.mean(inverse(eta + offset[seen]), response$weight[seen]) - response$overall
    }
    ends <- linked(response$overall) - rev(range(offset[seen])) + c(-1, 1)
    response$overall <- inverse(stats::uniroot(excess, ends, tol = 1e-12)$root)
  }
  response
}

# Warns if the offset seems to be an exposure that was not logged. The sign of that is that the
# counts fit its logarithm far better.
warn_if_not_logged <- function(model) {
  rows <- exact_rows(model)
  offset <- model$design$offset[rows]
  y <- model$response$values$y[rows]
  used <- as.character(unlist(lapply(offset_calls(model$design$terms), all.names)))
  if (model$family$link == "log" && any(c("log10", "log2") %in% used)) {
    caution("offset", c("The offset is not a natural logarithm.",
                        i = "Write {.code offset(log(exposure))}."))
  }
  logged <- c(any(startsWith(used, "log")), any(offset < 0), all(offset == 0))
  if (model$family$link != "log" || any(logged)) {
    return()
  }
  # The multinomial log-likelihood of the counts, with shares in proportion to an exposure.
  fit <- function(ln) sum((y * (ln - max(ln) - log(sum(exp(ln - max(ln))))))[y > 0])
  if (max(offset) > 30 || fit(log(offset)) > fit(offset) + 10) {
    caution("offset", c("The offset looks like an exposure that has not been logged.",
                        i = "Write {.code offset(log(exposure))}."))
  }
}
