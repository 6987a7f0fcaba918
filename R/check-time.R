# What the residuals say about time.

time_names <- paste0("^((calendar|cal)[._]?)?",
                     "(years?|yr|time|t|period|date|month|week|quarter|wave|ano|anio|jahr|annee)$")

is_time_column <- function(x, name) {
  inherits(x, c("Date", "POSIXct")) || grepl(time_names, name, ignore.case = TRUE)
}

# The columns that look like times and vary within areas, converted to numbers.
time_columns <- function(fit) {
  if (has_time(fit)) {
    return(stats::setNames(list(fit$time$node), fit$time$column))
  }
  columns <- simple_columns(fit$data)
  columns <- columns[as.logical(Map(is_time_column, columns, names(columns)))]
  times <- lapply(columns, function(x) as.double(if (is.character(x)) factor(x) else x))
  Filter(function(x) all(is.finite(x)) && any(x != x[match(fit$area, fit$area)]), times)
}

# Tests whether the areas' trends differ, by regressing each area's Pearson residuals on each column
# of times. Returns a row for each `column`. Its `ratio` is the mean square of the slopes divided by
# that of the remaining residuals, and `p` comes from the F test of that ratio.
compare_trends <- function(fit, parts = residual_parts(fit)) {
  times <- if (anyDuplicated(fit$area)) time_columns(fit)
  residuals <- if (length(times) > 0) parts$error / sqrt(parts$variance)
  known <- is.finite(residuals)
  area <- row_units(fit)[known]
  centred <- function(x) x[known] - stats::ave(x[known], area)
  do.call(rbind, Map(function(column, time) {
    time <- centred(time)
    left <- centred(residuals)
    left <- left - time * sum(left * time) / sum(time^2)
    slopes <- stats::na.omit(rowsum(left * time, area)^2 / rowsum(time^2, area))
    rest <- length(left) - length(unique(area)) - length(slopes)
    noise <- max(1, if (rest > 0) (sum(left^2) - sum(slopes)) / rest)
    ratio <- mean(slopes) / noise
    p <- stats::pf(ratio, length(slopes), if (rest > 0) rest else Inf, lower.tail = FALSE)
    if (!is.na(p)) data.frame(column, ratio, p)
  }, names(times), times))
}

has_own_trends <- function(fit) {
  any(vapply(fit$terms, function(term) is_on_cells(term) && term$times > 1, NA))
}

trends_remedy <- function(fit, column) {
  field <- fit$given_field
  if (field$name == "ar" || isTRUE(field$interaction %in% c("II", "IV"))) {
    paste0("Look for a covariate that changes over time",
           if (identical(field$interaction, "IV")) ", or try interaction = \"II\"", ".")
  } else if (has_time(fit) && (has_outcome(fit) || on_sites(fit))) {
    "Use field_ar(), or look for a covariate that changes over time."
  } else if (has_time(fit)) {
    "Use field_spacetime(interaction = \"IV\"), or field_ar(), which give each area its own trend."
  } else {
    paste0("Fit with ", time_label(column), ", which gives each area its own trend.")
  }
}

warn_if_trends_differ <- function(fit) {
  tests <- if (fit$given_field$name != "none" && !has_own_trends(fit)) compare_trends(fit)
  column <- tests$column[tests$p < 1e-4 & tests$ratio > 1.5][1]
  if (isTRUE(!is.na(column))) {
    caution("time", c(
      "The areas' trends in {.var {column}} differ by more than the model allows, so its estimates
       by {column} are wrong and their intervals too narrow.",
      i = "{trends_remedy(fit, column)}"
    ))
  }
}

# The check of the residuals over time. Returns NULL if no column looks like a time.
temporal_finding <- function(fit, parts) {
  testable <- !has_own_trends(fit) && (is_by_area(fit) || has_time(fit))
  tests <- if (testable) compare_trends(fit, parts)
  worst <- tests[which.min(tests$p), ]
  differ <- isTRUE(worst$p < 0.025 / NROW(tests))
  if (has_time(fit) && !differ) {
    return(serial_finding(fit, parts))
  }
  if (!is.null(worst)) {
    finding(!differ, sprintf(
      "The areas' residual trends in %s vary %.2f times as much as by chance (p = %.3f).",
      worst$column, worst$ratio, worst$p
    ), trends_remedy(fit, worst$column))
  }
}

# Tests the correlation between each cell's residual and that of the next time. With no such
# correlation, the products of those pairs are uncorrelated, whatever the residuals' variances.
serial_finding <- function(fit, parts = residual_parts(fit)) {
  cell <- row_cells(fit)
  cells <- sort(unique(cell))
  residuals <- area_residuals(fit, match(cell, cells), parts)
  following <- residuals[match(cells + 1L, cells)]
  paired <- cells %% count_times(fit) != 0 & is.finite(residuals * following)
  products <- (residuals * following)[paired]
  if (sum(products != 0) < 10) {
    return(finding(NA, "There are too few successive times to test."))
  }
  p <- stats::pnorm(sum(products) / sqrt(sum(products^2)), lower.tail = FALSE)
  correlation <- sum(products) / sqrt(sum(residuals[paired]^2) * sum(following[paired]^2))
  finding(p >= 0.025,
          sprintf("The residuals of successive times have a correlation of %.3f (p = %.3f).",
                  correlation, p),
          trends_remedy(fit))
}
