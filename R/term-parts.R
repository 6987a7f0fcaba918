# A smooth with several penalties that do not overlap is fitted as one term for each penalty. Those
# terms are the smooth's parts.
#
# Each part has the number of its `penalty`, and the smooth's label as `whole`. The first part
# stands for the smooth wherever the user names it, and brings any coefficients.

is_later_part <- function(term) isTRUE(term[["penalty"]] > 1)

# The terms of both predictors as the user wrote them, with each smooth counted once.
whole_terms <- function(model) Filter(Negate(is_later_part), all_terms(model))

# A named list of the terms whose sum is the whole `term`.
term_parts <- function(term, model) {
  if (is.null(term[["whole"]])) {
    return(all_terms(model)[term$label])
  }
  Filter(function(part) identical(part[["whole"]], term$whole) && is_same_call(part, term),
         all_terms(model))
}

part_label <- function(label, k) if (k == 1) label else paste(label, "part", k)

parts_detail <- function(functions, penalties) {
  sprintf("%d basis functions and %d penalt%s", functions, penalties,
          if (penalties == 1) "y" else "ies")
}

# For each of a smooth's diagonal penalties, the axes on which that penalty is a plain sum of
# squares.
penalty_axes <- function(smooth) {
  lapply(unname(smooth$S), function(penalty) {
    weights <- diag(penalty)
    axes <- diag(1 / sqrt(replace(weights, weights <= 0, 1)), length(weights))
    axes[, weights > 0, drop = FALSE]
  })
}

# The smooth, without what mgcv keeps of the fitted rows and does not need for new ones.
without_rows <- function(smooth) {
  smooth$X <- smooth$X[0, , drop = FALSE]
  smooth[c("S", "Xb", "fac")] <- NULL
  if (!is.null(smooth[["margin"]])) smooth$margin <- lapply(smooth$margin, without_rows)
  smooth
}
