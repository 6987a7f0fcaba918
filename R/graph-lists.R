# Graphs from neighbour lists and matrices, in which each area names its own neighbours.

graph_from_list <- function(x) {
  if (inherits(x, "listw")) {
    graph_from_listw(x)
  } else if (inherits(x, c("nb", "sgbp"))) {
    graph_from_nb(x)
  } else if (all(c("n", "nbs") %in% names(x))) {
    graph_from_inla(x)
  } else if (all(c("adj", "num") %in% names(x))) {
    graph_from_winbugs(x)
  } else if (rlang::is_named(x)) {
    graph_from_named(x)
  } else {
    refuse_graph_source(x)
  }
}

# Whether the `id` of a neighbour list is only the row numbers that spdep copied from a table. Such
# "passing" ids may no longer mean anything.
has_passing_ids <- function(x, id) {
  if (is_made_by_spdep(x) && is.character(id) && all(grepl("^[0-9]{1,9}$", id))) TRUE
}

# Whether spdep or sf worked out these neighbours. A list that spdep read from a file does not
# count, since it has the file's real ids.
is_made_by_spdep <- function(x) {
  if (inherits(x, "listw")) x <- x$neighbours
  inherits(x, "sgbp") || (!is.null(attr(x, "call")) && is.null(attr(x, "gal")))
}

graph_from_nb <- function(x, weights = NULL) {
  id <- attr(x, "region.id")
  passing <- has_passing_ids(x, id)
  x <- unclass(x)
  if (!is.list(x) || !all(vapply(x, is.numeric, NA))) {
    fail("graph", "Each area's neighbours must be numbers.")
  }
  # spdep gives a lone area the single neighbour 0.
  x[vapply(x, function(to) isTRUE(to == 0), NA)] <- list(integer())
  if (!is.null(weights) && !identical(unname(lengths(weights)), unname(lengths(x)))) {
    fail("graph", "The weights do not match the neighbours.")
  }
  graph <- graph_from_links(length(x), rep(seq_along(x), lengths(x)), unlist(x, use.names = FALSE),
                            unlist(weights, use.names = FALSE), id)
  structure(graph, passing = if (!is.null(graph$id)) passing,
            keys = if (rlang::is_named(x)) list(names = names(x)))
}

graph_from_inla <- function(x) {
  if (!is.list(x[["nbs"]]) || !isTRUE(length(x[["nbs"]]) == x[["n"]])) {
    fail("graph", "{.var nbs} must hold the neighbours of each of the {.var n} areas.")
  }
  graph_from_nb(lapply(unname(x[["nbs"]]), function(to) to %||% integer()))
}

# Reads a named list of neighbours. They can be given by name or, as in mgcv, by position.
graph_from_named <- function(x) {
  if (!all(vapply(x, function(to) is.null(to) || is.atomic(to), NA))) refuse_graph_source(x)
  id <- check_ids(names(x), length(x))
  x <- lapply(unclass(x), function(to) if (length(to) > 0) plain_ids(to, "x"))
  from <- rep(seq_along(x), lengths(x))
  to <- unlist(x, use.names = FALSE) %||% numeric()
  lone <- is.numeric(to) & to %in% 0 & !"0" %in% id & lengths(x)[from] == 1
  from <- from[!lone]
  to <- to[!lone]
  readings <- list(match_ids(to, id, quiet = is.numeric(to)),
                   if (is.numeric(to)) match(to, seq_along(id)))
  mutual <- function(to) mean(c(1, (to * 2^26 + from) %in% (from * 2^26 + to)))
  possible <- Filter(function(to) !is.null(to) && !anyNA(to), readings)
  if (length(possible) == 0) {
    fail("graph", "These neighbours are not among the names of the list:
                   {with_candidates(to[is.na(readings[[1]])], id)}.")
  }
  graph_from_links(length(x), from, possible[[which.max(vapply(possible, mutual, 0))]], id = id)
}

graph_from_listw <- function(x) {
  if (!is.list(x) || !is.list(x$weights)) fail("graph", "The {.cls listw} object has no weights.")
  # spdep records whether the weights were all 1 at first, and the row sums that it divided them by.
  sums <- attr(x$weights, "comp")$d
  weights <- if (identical(attr(x$weights, "mode"), "binary")) {
    NULL
  } else if (identical(x$style, "W") && is.numeric(sums) && length(sums) == length(x$weights)) {
    Map(`*`, x$weights, sums)
  } else {
    x$weights
  }
  graph_from_nb(x$neighbours, weights)
}

graph_from_winbugs <- function(x) {
  num <- x[["num"]]
  counts <- is.numeric(num) && !anyNA(num) && all(num >= 0 & num == round(num))
  if (!counts || sum(num) != length(x[["adj"]])) {
    fail("graph", "{.var num} must hold each area's number of neighbours, and add up to the length
        of {.var adj}.")
  }
  graph_from_links(length(num), rep(seq_along(num), num), x[["adj"]], x[["weights"]])
}

# Whether a data frame is a square matrix of neighbours, as read.csv() would give.
is_adjacency_table <- function(x) {
  nrow(x) == ncol(x) && nrow(x) > 2 && !"from" %in% names(x) &&
    all(vapply(x, function(column) is.numeric(column) || is.logical(column), NA))
}

table_as_matrix <- function(x) {
  # read.csv() will have made the column names syntactic.
  rows <- if (is.character(attr(x, "row.names"))) row.names(x)
  columns <- rows[match(make.names(names(x)), make.names(rows))]
  matrix(unlist(x), nrow(x), dimnames = list(rows, if (!anyNA(columns)) columns))
}

graph_from_matrix <- function(x) {
  if (is.data.frame(x)) x <- table_as_matrix(x)
  if (inherits(x, "dist")) x <- as.matrix(x)
  if (inherits(x, "units")) x <- unclass(x)
  if (nrow(x) != ncol(x)) {
    fail("graph", c("A matrix of neighbours must be square, not {nrow(x)} by {ncol(x)}.",
                    i = "Give edges as a data frame with the columns {.var from} and {.var to}."))
  }
  if (is.matrix(x) && !is.numeric(x) && !is.logical(x)) {
    fail("graph", "The matrix must be numeric or logical.")
  }
  at <- if (is.matrix(x)) which(is.na(x) | x != 0, TRUE) else Matrix::which(is.na(x) | x != 0, TRUE)
  id <- rownames(x) %||% colnames(x)
  graph <- graph_from_links(nrow(x), at[, 1], column_places(x)[at[, 2]], as.double(x[at]), id)
  structure(graph, passing = if (!is.null(graph$id)) has_passing_ids(x, id))
}

# For each column of a matrix, the row that stands for the same area.
column_places <- function(x) {
  if (is.null(rownames(x)) || is.null(colnames(x))) {
    return(seq_len(ncol(x)))
  }
  place <- match_ids(plain_ids(colnames(x), "x"), check_ids(rownames(x), nrow(x)))
  if (anyNA(place) || anyDuplicated(place)) {
    fail("graph", c("The matrix's row and column names are not the same areas.",
                    i = "Make them agree, or remove the column names."))
  }
  place
}

# Builds a graph from directed links, in which area `from` names the neighbour `to`. The `weight`
# may have been standardised by row.
graph_from_links <- function(n, from, to, weight = NULL, id = NULL) {
  n <- check_whole(n, most = most_areas, arg = "The number of areas")
  id <- if (!is.null(id)) check_ids(id, n)
  if (identical(id_text(id), id_text(seq_len(n)))) id <- NULL
  weight <- weight %||% rep(1, length(from))
  if (!is.numeric(c(0, to)) || !is.numeric(weight) || length(weight) != length(from)) {
    fail("graph", "Neighbours and their weights must be numbers, with one weight for each.")
  }
  refuse <- function(bad, message) {
    areas <- unique(from[which(bad)])
    if (length(areas) > 0) {
      fail("graph", message, env = rlang::env(where = name_rows(areas, id_text(id), "area")))
    }
  }
  refuse(!to %in% seq_len(n), "A neighbour of {where} is not an area from 1 to {n}.")
  refuse(!is.finite(weight) | weight < 0 | weight > 1e100, c(
    "A weight of {where} is missing, infinite or negative.",
    i = "Give the weights W, not a precision matrix such as D - W."
  ))
  links <- data.frame(from, to = as.integer(to), weight = as.double(weight))[weight > 0, ]
  links <- links[!duplicated((links$from - 1) * n + links$to), ]
  links$back <- match((links$to - 1) * n + links$from, (links$from - 1) * n + links$to)
  if (anyNA(links$back)) {
    tell("{sum(is.na(links$back))} one-way link{?s} between neighbours {?was/were} made mutual.")
  }
  new_graph(n, links$from, links$to, symmetric_weights(links, n), id)
}

nearly <- function(a, b, tolerance = 1e-10) all(abs(a - b) <= tolerance * abs(a), na.rm = TRUE)

symmetric_weights <- function(links, n) {
  weight <- links$weight
  standardised <- nearly(rowsum(weight, links$from), 1, 1e-3) && !all(weight == 1)
  if (nearly(weight, weight[links$back]) && !standardised) {
    return(weight)
  }
  if (nearly(weight, weight[match(links$from, links$from)])) {
    tell("The weights are standardised by row, and were restored to 1 for every edge.")
    return(rep(1, length(weight)))
  }
  weight <- weight * row_factors(links, n)[links$from]
  if (anyNA(links$back) || !nearly(weight, weight[links$back], 1e-6)) {
    fail("graph", c("The weights are not symmetric, and no scaling of the rows makes them so.",
                    i = "Choose symmetric ones, such as {.code (W + t(W)) / 2} or {.code W > 0}."))
  }
  tell("The weights are standardised by row, and were restored to symmetric ones with a mean of 1.")
  weight <- (weight + weight[links$back]) / 2
  component <- graph_components(suppressMessages(new_graph(n, links$from, links$to)))
  weight / stats::ave(weight, component[links$from])
}

# Finds a factor for each row of the weights that makes them symmetric, by a breadth-first search.
row_factors <- function(links, n) {
  ratio <- links$weight / links$weight[links$back]
  leaving <- split(seq_len(nrow(links)), factor(links$from, seq_len(n)))
  factors <- rep(NA_real_, n)
  for (area in seq_len(n)) {
    if (!is.na(factors[area])) next
    factors[area] <- 1
    front <- area
    while (length(front) > 0) {
      k <- unlist(leaving[front], use.names = FALSE)
      k <- k[is.na(factors[links$to[k]]) & is.finite(factors[links$from[k]] * ratio[k])]
      factors[links$to[k]] <- factors[links$from[k]] * ratio[k]
      front <- unique(links$to[k])
    }
  }
  factors
}
