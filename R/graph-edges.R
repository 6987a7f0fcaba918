# Graphs from a table of edges.

graph_from_edges <- function(x, id, n = NULL, ...) {
  check_no_dots(...)
  if (!all(c("from", "to") %in% names(x))) {
    fail("graph", c("A table of edges needs the columns {.var from} and {.var to}.",
                    i = "Its columns are {first_few(names(x))}."))
  }
  from <- plain_ids(x[["from"]], "from")
  to <- plain_ids(x[["to"]], "to")
  refuse_rows(is.na(from) | is.na(to), NULL, "An end is missing in {where} of the edges.", "graph")
  if (is.numeric(from) != is.numeric(to)) {
    from <- id_text(from)
    to <- id_text(to)
  }
  areas <- edge_areas(c(from, to), id, n)
  ends <- matrix(areas$position, ncol = 2)
  refuse_rows(rowSums(is.na(ends)) > 0, NULL, kind = "graph", c(
    "An end is not one of the {areas$n} areas in {where} of the edges.",
    x = "Unknown: {first_few(unique(c(from, to)[is.na(ends)]))}.",
    i = "Ends are elements of {.arg id}, or else positions from 1 to {.arg n}."
  ))
  new_graph(areas$n, ends[, 1], ends[, 2], edge_weights(x), areas$id)
}

# Works out the areas that `ends` refer to: their number, their ids, and each end's position.
edge_areas <- function(ends, id, n) {
  if (is.null(id) && is.null(n)) {
    if (length(ends) == 0) fail("graph", "With no edge, give the number of areas as {.arg n}.")
    # Numbers that mostly fill 1, 2, ... are positions. Anything else is a set of codes.
    dense <- is.numeric(ends) && min(ends) >= 1 && max(ends) <= 2 * length(unique(ends))
    if (dense) n <- ceiling(max(ends)) else id <- sort(unique(ends), method = "radix")
  }
  n <- check_whole(n %||% length(id), most = most_areas, arg = "n")
  id <- if (!is.null(id)) check_ids(id, n)
  position <- match_ids(ends, id)
  if (is.null(id) || (is.numeric(ends) && all(is.na(position)))) {
    position <- match(ends, seq_len(n))
  }
  list(n = n, id = id, position = position)
}

edge_weights <- function(x) {
  weight <- x[["weight"]] %||% rep(1, nrow(x))
  if (!is.numeric(weight)) fail("graph", "The column {.var weight} must hold numbers.")
  weight <- as.double(weight)
  refuse_rows(!is.finite(weight) | weight < 0, NULL, kind = "graph", c(
    "A weight is missing, infinite or negative in {where} of the edges.",
    i = "Use 1 for plain neighbours."
  ))
  weight
}
