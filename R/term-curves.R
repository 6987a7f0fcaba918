# mgcv's s(x, g, bs = "fs"), which gives each level of g a curve that is wholly penalised. Each
# penalty becomes a term (see term-parts.R), which has a copy for each level.
#
# Every level has the same basis, so mgcv is asked to build it for a factor of one level. Each row
# then uses only the nodes of its own level.

# Builds the terms of such a smooth. `across` is the name of the factor in `data`.
build_curves <- function(spec, data, across, rows, call) {
  along <- setdiff(spec$term, across)
  place <- number_rows(data[along], nrow(data))
  smooths <- construct_smooths(spec, with_one_level(data, across), rows, call)
  copies <- learn_copies(list(variable_code(across, rows)), rows, spec$label,
                         ncol(smooths[[1]]$X), place)
  do.call(c, lapply(smooths, function(smooth) {
    basis <- smooth$X
    shown <- data[rowSums(basis != 0) > 0, , drop = FALSE]
    most <- if (length(copies$levels) > 100) 25 else 100
    at <- smooth_points(list(term = along, by = smooth$by), shown, most)
    axes <- penalty_axes(smooth)
    Map(function(penalised, k) {
      rest <- scaled_axes(penalised, penalised[, 0], basis, smooth$label)
      new_term("curves", part_label(smooth$label, k), toString(along),
               ncol(rest) * length(copies$levels),
               scales = stats::setNames(1, paste("sd", smooth_name("s", smooth), k, sep = "_")),
               detail = paste0(parts_detail(ncol(basis), length(axes)), copies_detail(copies)),
               smooth = without_rows(smooth), rest = rest, whole = smooth$label, penalty = k,
               copies = copies, at = at, dated = is_dated(along, rows$table))
    }, axes, seq_along(axes))
  }))
}

with_one_level <- function(data, across) {
  data[[across]] <- factor(rep("all", nrow(data)))
  data
}

# The weights of one copy's nodes in the rows of `data`.
curve_weights <- function(term, data) {
  smooth_basis(term, with_one_level(data, term$smooth$fterm)) %*% term$rest
}

# A matrix with the nodes of each of these copies.
curve_nodes <- function(term, copy) {
  outer(copy, seq_len(copy_size(term)), cell_of, copy_size(term))
}

place_curves <- function(term, rows) {
  data <- smooth_data(list(term = names(term$at)), rows, term$at)
  node <- curve_nodes(term, row_copies(term, rows, quiet = is_later_part(term)))
  list(node = node, weight = curve_weights(term, data),
       new = if (max(node) > term$size) max(node) - term$size)
}

curves_definition <- list(
  place = place_curves, extend = draw_independent, picture = "curve",
  words = "The effect of %s is a smooth curve, which is drawn towards zero.",
  effects = function(term) {
    values <- point_values(term$at[setdiff(term$smooth$term, term$smooth$fterm)], term$dated)
    effects <- copied_effects(term, c(values, list(from_nodes = curve_weights(term, term$at))))
    c(effects, list(reached = curve_nodes(term, match(effects$part, term$copies$levels))))
  },
  # A part with one node for each level is an intercept or a slope by level.
  source = function(term, k) {
    if (copy_size(term) == 1) {
      return(list(shape = "independent", node = term$node[, 1], weight = term$weight[, 1]))
    }
    list(shape = "curves", node = number_values(signif(cbind(term$node[, 1], term$weight), 8)),
         weight = 1)
  },
  describe = function(term, model) list(name = "group")
)
