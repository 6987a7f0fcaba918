# Graphs from a table of edges.

graph_from_edges <- function(x, id, n = NULL, ...) {
  check_no_dots(...)
  if (!all(c("from", "to") %in% names(x))) {
    fail("graph", c("A table of edges needs the columns {.var from} and {.var to}.",
                    i = "Its columns are {first_few(names(x))}."))
  }
  from <- plain_ids(x[["from"]], "from")
  to <- plain_ids(x[["to"]], "to")
  refuse_rows(is.na(from) | is.na(to), NULL, "An area is missing in {where} of the edges.", "graph")
  if (is.numeric(from) != is.numeric(to)) {
    from <- id_text(from)
    to <- id_text(to)
  }
  areas <- edge_areas(c(from, to), id, n)
  ends <- matrix(areas$position, ncol = 2)
  refuse_rows(rowSums(is.na(ends)) > 0, NULL, kind = "graph", c(
    "An end is not one of the {areas$n} areas in {where} of the edges.",
    x = "Unknown:
        {with_candidates(c(from, to)[is.na(ends)], areas$id %||% unique(c(1, areas$n)))}.",
    i = "{.var from} and {.var to} must hold values of {.arg id}, or positions from 1 to {.arg n}."
  ))
  graph <- new_graph(areas$n, ends[, 1], ends[, 2], edge_weights(x), areas$id)
  # Ids that were gathered from the edges are in an arbitrary order, so a table's rows cannot be
  # matched to them by position.
  structure(graph, unordered = if (is.null(id) && !is.null(areas$id)) TRUE)
}

# Works out the areas that `ends` refer to: their number, their ids, and each end's position.
edge_areas <- function(ends, id, n) {
  if (is.null(id)) ends <- numbers_if_plain(ends)
  if (is.null(id) && is.null(n)) {
    if (length(ends) == 0) fail("graph", "With no edge, give the number of areas as {.arg n}.")
    if (are_positions(ends)) n <- ceiling(max(ends)) else id <- sort(unique(ends), method = "radix")
  }
  n <- check_whole(n %||% length(id), most = most_areas, arg = "n")
  id <- if (!is.null(id)) check_ids(id, n)
  position <- if (!is.null(id)) match_ids(ends, id)
  if (is.null(id) || (is.numeric(ends) && all(is.na(position)))) {
    position <- match(ends, seq_len(n))
  }
  list(n = n, id = id, position = position)
}

# Numbers are taken as positions if none is below 1, and they use at least half of the values up to
# their maximum. Any others are codes.
are_positions <- function(ends) {
  is.numeric(ends) && min(ends) >= 1 && max(ends) <= 2 * length(unique(ends))
}

edge_weights <- function(x) {
  weight <- plain_column(x[["weight"]] %||% rep(1, nrow(x)))
  if (!is.numeric(weight) || NCOL(weight) != 1) {
    fail("graph", "The column {.var weight} must hold numbers.")
  }
  weight <- as.double(weight)
  refuse_rows(!is.finite(weight) | weight < 0 | weight > 1e100, NULL, kind = "graph", c(
    "A weight is missing, infinite or negative in {where} of the edges.",
    i = "Use 1 for plain neighbours."
  ))
  weight
}
