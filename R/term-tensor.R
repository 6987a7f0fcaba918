# mgcv's t2(), whose penalties do not overlap. Each penalty has a term, as in term-parts.R.

build_tensor <- function(call, rows) {
  spec <- smooth_spec(call, rows, quote(mgcv::t2))
  data <- smooth_data(spec, rows)
  for (margin in spec$margin) check_smooth_labels(margin, data, call, tensor_label_remedy)
  check_tensor_size(spec, data, call)
  # The constraint is not absorbed, because mgcv would use one for fitting and another for
  # prediction.
  smooths <- construct_smooths(spec, data, rows, call, absorb = FALSE)
  do.call(c, lapply(smooths, tensor_terms, data, rows$table))
}

tensor_label_remedy <- "Give it the basis {.val re} in {.arg bs}, or write
                        {.code s(x, {labelled[1]}, bs = \"fs\")}."

check_tensor_size <- function(spec, data, call) {
  size <- prod(vapply(spec$margin, function(margin) {
    levels <- vapply(Filter(is.factor, data[margin$term]), nlevels, 0)
    if (length(levels) > 0) prod(levels) else margin$bs.dim
  }, 0))
  if (size > most_coefficients) {
    fail("data", c(
      "{.code {deparse1(call)}} has {big(size)} basis functions. The limit is
       {big(most_coefficients)}.",
      i = "Use a smaller {.arg k}. For a curve in each of many levels, write
           {.code s(x, g, bs = \"fs\")}."
    ))
  }
  check_memory(48 * size * nrow(data), "The basis of a smooth", "Use a smaller {.arg k}.")
}

tensor_terms <- function(smooth, data, table) {
  basis <- smooth$X
  axes <- tensor_axes(smooth)
  null <- axes$null
  name <- smooth_name("t2", smooth)
  colnames(null) <- paste0(name, "_", seq_len(ncol(null)), recycle0 = TRUE)
  touched <- rowSums(basis != 0) > 0
  across <- names(Filter(is.factor, data[smooth$term]))
  by_level <- length(smooth$term) == 2 && length(across) == 1
  shown <- data[touched, , drop = FALSE]
  at <- if (by_level) level_points(smooth, shown, across) else smooth_points(smooth, shown)
  along <- if (by_level) setdiff(smooth$term, across) else smooth$term
  stored <- without_rows(smooth)
  Map(function(penalised, k) {
    rest <- scaled_axes(penalised, null, basis, smooth$label)
    own_null <- null[, rep(k == 1, ncol(null)), drop = FALSE]
    new_term("tensor", part_label(smooth$label, k), toString(along), ncol(rest),
             scales = stats::setNames(1, paste("sd", name, k, sep = "_")),
             columns = basis %*% own_null,
             detail = parts_detail(ncol(null) + sum(smooth$rank), length(axes$penalised)),
             smooth = stored, null = own_null, rest = rest, whole = smooth$label, penalty = k,
             at = at, across = if (by_level) across, dated = is_dated(along, table))
  }, axes$penalised, seq_along(axes$penalised))
}

# Returns the axes of the `null` space, and a list of the `penalised` axes of each penalty, in the
# coefficients of mgcv's basis. mgcv's constraint is met by dropping one axis of the null space.
# That keeps the penalties apart, and each other null axis stays a product of straight lines.
tensor_axes <- function(smooth) {
  penalised <- penalty_axes(smooth)
  axes <- diag(ncol(smooth$X))
  free <- which(rowSums(do.call(cbind, penalised)) == 0)
  if (length(smooth$C) > 0) {
    # mgcv predicts under the constraint `Cp`, by which the surface sums to zero over the rows.
    constraint <- if (is.null(smooth$point.con)) smooth$Cp else smooth$C
    sizes <- abs(constraint[1, free]) / sqrt(colSums(smooth$X[, free, drop = FALSE]^2))
    pivot <- free[which.max(sizes)]
    if (!isTRUE(constraint[1, pivot] != 0)) {
      fail("argument", c("The constraint of {.code {smooth$label}} makes its penalties overlap.",
                         i = "Leave out {.arg pc}."))
    }
    axes[pivot, ] <- -constraint[1, ] / constraint[1, pivot]
    free <- setdiff(free, pivot)
  }
  list(null = axes[, free, drop = FALSE], penalised = lapply(penalised, function(x) axes %*% x))
}

# The points at which a smooth of a number and a factor is shown: along the number, for each level
# in turn. `across` is the factor's name.
level_points <- function(smooth, data, across) {
  along <- list(term = setdiff(smooth$term, across), by = smooth$by)
  at <- smooth_points(along, data)
  levels <- sort(unique(data[[across]]))
  at <- at[rep(seq_len(nrow(at)), length(levels)), , drop = FALSE]
  at[[across]] <- rep(levels, each = nrow(at) / length(levels))
  at
}

tensor_definition <- list(
  calls = "t2", build = build_tensor, picture = "curve",
  words = "The joint effect of %s is smooth, and bends in each direction as the data warrant.",
  place = place_smooth,
  effects = function(term) {
    basis <- smooth_basis(term, term$at)
    across <- term[["across"]]
    c(point_values(term$at[setdiff(term$smooth$term, across)], term$dated),
      list(part = if (!is.null(across)) as.character(term$at[[across]]),
           from_nodes = basis %*% term$rest, from_columns = basis %*% term$null))
  },
  source = function(term, k) {
    list(shape = paste("tensor", term$penalty), node = number_values(signif(term$weight, 8)),
         weight = 1)
  },
  describe = function(term, model) list(name = "group")
)
