# How a fit's rates are shown: per so many people, and standardised or crude.
#
# A view has the resolved `standard` or NULL, the `scale` that multiplies the estimates, their
# `name`, and any `remark`.

new_view <- function(fit, standard, per, remark = NULL) {
  people <- fit$exposure$kind == "population" || fit$exposure$given == "population"
  per <- check_number(per %||% if (people) 1e5 else 1, 0, arg = "per")
  unit <- if (fit$exposure$kind == "population") exposure_unit(fit) else 1
  name <- if (people || fit$family$name == "binomial" && per != 1) "Rate" else quantity_name(fit)
  list(standard = standard, scale = per / if (is.na(unit)) 1 else unit, remark = remark,
       name = paste0(name, if (per != 1) paste(if (name == "Rate") " per" else " times", big(per)),
                     if (is.na(unit) && per != 1) " units of exposure"))
}

# How many people one unit of the exposure is. NA if it is evidently not one, and nothing says.
exposure_unit <- function(fit) {
  names <- unique(unlist(lapply(offset_calls(fit$design$terms), all.vars)))
  exposure <- exp(fit$design$offset)
  columns <-
    Filter(is.numeric, simple_columns(fit$data)[names(simple_columns(fit$data)) %in% names])
  ratios <- c(lapply(columns, `/`, exposure), list(Reduce(`*`, columns, 1) / exposure))
  powers <- vapply(ratios, function(x) {
    x <- log10(x[is.finite(x) & x > 0])
    if (length(x) > 0 && all(abs(x - round(x[1])) < 1e-9)) round(x[1]) else 0
  }, 0)
  unit <- 10^max(powers)
  larger <- grepl("thousands", fit$exposure$reason %||% "") || any(grepl("thousand|million", names))
  if ((unit == 1 && larger) || isTRUE(fit$response$overall > unit)) NA else unit
}

# For pictures and reports, where `standard = NULL` finds the strata and FALSE is crude.
shown_view <- function(fit, standard = NULL, per = NULL) {
  if (!is.null(standard)) {
    return(new_view(fit, if (!isFALSE(standard)) resolve_standard(standard, fit), per))
  }
  cell <- number_rows(c(list(fit$area), as.list(fit$data)[slice_columns(fit)]), length(fit$area))
  columns <- strata_columns(fit, cell)
  if (length(columns) == 0) {
    return(new_view(fit, NULL, per))
  }
  formula <- call("~", Reduce(function(a, b) call("+", a, b), lapply(columns, as.symbol)))
  standard <- resolve_standard(eval(formula), fit)
  tryCatch({
    new_pool(fit, cell, standard)
    new_view(fit, standard, per)
  }, smnrf_error = function(e) {
    new_view(fit, NULL, per, paste0("Crude: not standardised by ", first_few(columns), "."))
  })
}

# The model's covariates that vary within areas, and whose values recur from one area to another.
strata_columns <- function(fit, cell) {
  columns <- as.list(fit$data)[predictor_columns(fit)]
  names(Filter(function(x) {
    held <- tabulate(cell[!duplicated(number_rows(list(cell, x), length(x)))])
    mean(held > 1) >= 0.5 && sum(held) >= max(2, 0.25 * max(cell)) * length(unique(x))
  }, Filter(function(x) is.atomic(x) && is.null(dim(x)), columns)))
}

# NULL where the rates are plainly crude.
view_caption <- function(view) {
  standard <- view$standard
  if (is.null(standard)) view$remark else
    paste0("Standardised by ", first_few(standard$columns), " to ", standard$words, ".")
}

measure_words <- function(view) paste(c(paste0(view$name, "."), view_caption(view)), collapse = " ")

# As estimate_groups(), on the view's scale. `threshold` is on that of smnrf_estimates(), and NULL
# is the whole map's value in each row's `slice`.
view_estimates <- function(fit, view, group, level, threshold = 0, slice = NULL) {
  if (is.null(view$standard) && !is.null(threshold)) {
    table <- estimate_groups(fit, group, level, threshold)
  } else {
    pool <- new_pool(fit, group, view$standard)
    slice <- replace(slice %||% rep(1L, length(group)), is.na(group), NA)
    slice <- match(slice, sort(unique(slice)))
    table <- data.frame(raw = pool$raw, summarise_pool(
      pool, slice[match(seq_along(pool$raw), group)], level,
      threshold %||% new_pool(fit, slice, view$standard)
    ))
  }
  table[1:4] <- table[1:4] * view$scale
  table
}

view_raw <- function(fit, view, group) {
  view$scale * if (is.null(view$standard)) raw_of_groups(fit, group) else
    new_pool(fit, group, view$standard)$raw
}

# NULL where the whole map's rate takes its place.
view_reference <- function(fit, view) {
  if (length(slice_columns(fit)) == 0 && !isTRUE(view$standard$outside)) reference_value(fit)
}
