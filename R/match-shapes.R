# Checks a graph against the geometry of the rows that were matched to it.

# Gathers the geometry's evidence, from one row of each area that has a geometry. Returns those
# `rows`, their centres as `xy`, and for polygons the `pairs` that touch. `position` need only say
# which rows are the same area. Returns NULL if there are fewer than three such areas.
shape_evidence <- function(data, graph, position) {
  geometry <- geometry_of(data)
  rows <- if (!is.null(geometry)) which(!duplicated(position) & !is_blank(geometry))
  if (length(rows) < 3) {
    return(NULL)
  }
  shapes <- geometry[rows]
  evidence <- list(rows = rows, xy = polygon_centres(shapes))
  own <- attr(graph, "centres")[position[rows], , drop = FALSE]
  if (has_polygons(shapes) && !identical(own, evidence$xy)) {
    evidence$shapes <- polygons_of(shapes, NULL)
    evidence$pairs <- touching_pairs(evidence$shapes, "queen", NULL)
  }
  evidence
}

# The edges between the areas of the `evidence`, numbered as it numbers them.
edges_among <- function(graph, position, evidence) {
  ends <- lapply(graph[c("from", "to")], match, position[evidence$rows])
  kept <- !is.na(ends$from + ends$to)
  list(from = ends$from[kept], to = ends$to[kept], weight = graph$weight[kept])
}

edge_keys <- function(edges) pmin(edges$from, edges$to) * 2^26 + pmax(edges$from, edges$to)

# The share of the graph's edges that join polygons that touch.
shape_agreement <- function(graph, position, evidence) {
  if (identical(attr(graph, "centres")[position[evidence$rows], , drop = FALSE], evidence$xy)) {
    return(1)
  }
  edges <- edge_keys(edges_among(graph, position, evidence))
  if (length(edges) == 0 || is.null(evidence$pairs)) 0 else
    mean(edges %in% edge_keys(evidence$pairs))
}

hold_against_shapes <- function(graph, position, evidence) {
  edges <- edges_among(graph, position, evidence)
  agreement <- shape_agreement(graph, position, evidence)
  if (centres_shuffled(graph, position, evidence) ||
        (agreement < 1 && is_map_reordered(edges, evidence))) {
    fail("graph", c("{.arg graph} was made from these polygons in another order.",
                    i = "Leave {.arg graph} out, or make it again from {.arg data} as it is now."))
  }
  distance <- function(from, to) {
    sqrt(rowSums((evidence$xy[from, , drop = FALSE] - evidence$xy[to, , drop = FALSE])^2))
  }
  lengths <- distance(edges$from, edges$to)
  astray <- if (agreement < 1) astray_areas(edges, evidence$pairs, length(evidence$rows))
  remedy <- "Unless that is meant, the rows are in another order than the graph. Leave {.arg graph}
    out, or make it again from {.arg data} as it is now."
  if (agreement < 0.8 && are_edges_long(lengths, distance, length(evidence$rows))) {
    caution("graph", c("The graph's neighbours are hardly closer than random pairs of areas.",
                       i = remedy))
  } else if (length(astray) > 0) {
    caution("graph", c("The graph mostly follows the map, but gives none of the true neighbours to
                        {name_rows(evidence$rows[astray])}.", i = remedy))
  } else if (length(lengths) >= 10 && isTRUE(correlation(lengths, edges$weight) > 0.9)) {
    warn_of_distances()
  }
}

correlation <- function(x, y) suppressWarnings(stats::cor(x, y, method = "spearman"))

centres_shuffled <- function(graph, position, evidence) {
  centres <- attr(graph, "centres")
  key <- function(xy) complex(real = xy[, 1], imaginary = xy[, 2])
  !is.null(centres) && setequal(key(centres), key(evidence$xy)) &&
    any(key(centres)[position[evidence$rows]] != key(evidence$xy))
}

# Whether `edges` are the map's neighbours by one of the usual rules, but with the areas numbered
# differently.
is_map_reordered <- function(edges, evidence) {
  n <- length(evidence$rows)
  pairs <- evidence$pairs
  if (is.null(pairs) || length(edges$from) > length(pairs$from) || length(edges$from) == 0) {
    return(FALSE)
  }
  colours <- refined_colours(edges, n)
  same <- function(pairs) identical(refined_colours(pairs, n), colours)
  same(pairs) || (length(edges$from) > length(pairs$from) / 3 &&
                    (same(shared_vertices(evidence$shapes, TRUE, 0)) ||
                       same(shared_vertices(evidence$shapes, FALSE, 0)) ||
                       same(touching_pairs(evidence$shapes, "rook", NULL))))
}

# A signature of a graph that does not depend on how its areas are numbered. It is the sorted
# colours of Weisfeiler and Leman: in each round, an area's colour is hashed with its neighbours'
# colours.
refined_colours <- function(edges, n) {
  joined <- Matrix::sparseMatrix(c(edges$from, edges$to), c(edges$to, edges$from), x = 1,
                                 dims = c(n, n))
  colour <- rep(1, n)
  for (round in 1:6) {
    colour <- (31 * colour + as.vector(joined %*% ((colour^2 + round) %% 1000003))) %% 1000003
  }
  sort(colour)
}

# Whether the edges are about as long as random pairs of areas. An edge of a shuffled graph is on
# average longer than half of all pairs. If a graph joined the nearest share s of all pairs, that
# figure would be s / 2. The limit lies between the two.
are_edges_long <- function(lengths, distance, n) {
  joined <- length(lengths) / choose(n, 2)
  if (length(lengths) < 8 || joined > 0.5) {
    return(FALSE)
  }
  pairs <- with_seed(1, matrix(sample.int(n, 8000, replace = TRUE), ncol = 2))
  pairs <- pairs[pairs[, 1] != pairs[, 2], ]
  rank <- mean(stats::ecdf(distance(pairs[, 1], pairs[, 2]))(lengths))
  rank > 0.7 * 0.5 + 0.3 * joined / 2
}

# In a graph that mostly follows the map, finds the areas that touch none of their neighbours in the
# graph.
astray_areas <- function(edges, pairs, n) {
  true <- if (!is.null(pairs)) edge_keys(edges) %in% edge_keys(pairs)
  if (!isTRUE(mean(c(0, true)) > 0.2)) {
    return(integer())
  }
  degree <- function(x, kept = TRUE) tabulate(c(x$from[kept], x$to[kept]), n)
  which(degree(edges, true) == 0 & degree(edges) >= 2 & degree(pairs) >= 2)
}

warn_of_distances <- function() {
  caution("graph", c(
    "The weights look like distances, which would make the furthest areas the closest neighbours.",
    i = "Give weights that fall with distance, such as {.code 1 / d} with a zero diagonal, or join
         the near areas only, with {.code d < limit}. For points, use {.fn field_gp}."
  ))
}

# Warns if the weights of a nearly complete graph look like distances. Two areas that have similar
# weights to all the others lie close together. So the weight between them is small if weights are
# distances, and large if they measure closeness.
warn_if_distances <- function(graph) {
  if (graph$n < 5 || length(graph$from) < 0.5 * choose(graph$n, 2)) {
    return()
  }
  some <- unique(round(seq(1, graph$n, length.out = min(graph$n, 100))))
  edges <- edges_among(graph, some, list(rows = seq_along(some)))
  w <- matrix(NA_real_, length(some), length(some))
  w[cbind(c(edges$from, edges$to), c(edges$to, edges$from))] <- edges$weight
  unlike <- as.matrix(stats::dist(w))[cbind(edges$from, edges$to)]
  known <- !is.na(unlike)
  if (isTRUE(correlation(unlike[known], edges$weight[known]) > 0.5)) warn_of_distances()
}
