# What the columns that a table shares with a map say about which row is which area.

# Finds `name` among the names of `x`, ignoring case unless `exact`. Returns NULL if there is no
# single match.
column_like <- function(name, x, exact = FALSE) {
  found <- intersect(name, names(x))
  if (length(found) == 0 && !exact) found <- names(x)[tolower(names(x)) %in% tolower(name)]
  if (length(found) == 1) found
}

is_id_like <- function(x) {
  x <- plain_column(x)
  is.character(x) || is.factor(x) || (is.numeric(x) && all(x == round(x), na.rm = TRUE))
}

simple_columns <- function(data) {
  Filter(function(x) is.atomic(x) && is.null(dim(x)) && !is.raw(x) && !is.complex(x),
         plain_table(data))
}

# The columns of `map` that are constant within each area, with one value for each area. `position`
# is each row's area.
area_keys <- function(map, position, n = max(position), only_ids = TRUE) {
  if (!is.data.frame(map)) {
    return(NULL)
  }
  first <- match(seq_len(n), position)
  by_area <- function(x) {
    constant <- length(x) == n || identical(x, x[first[position]])
    varied <- if (only_ids) is_id_like(x) && length(unique(x)) > n / 2 else length(unique(x)) > 1
    if (constant && varied) x[first]
  }
  keys <- Filter(Negate(is.null), lapply(simple_columns(map), by_area))
  if (length(keys) > 0) keys
}

# Puts ids in a form in which small differences of spelling vanish. Ids that are all digits become
# numbers.
comparable <- function(x) {
  if (!is.character(x) && !is.factor(x)) {
    return(as.double(x))
  }
  distinct <- unique(x)
  text <- loosest_form(plain_ids(distinct, "id"))
  if (all(grepl("^[0-9]{1,15}$", text) | is.na(text))) text <- as.double(text)
  text[match(x, distinct)]
}

# Whether `x` is the numbers from 0 or 1 up, in any order. Row numbers, ranks and serial codes all
# look like that, so two such columns can agree by accident.
is_serial <- function(x) {
  is.numeric(x) && !anyNA(x) && min(x) %in% 0:1 && setequal(x, min(x) - 1 + seq_along(x))
}

# Finds the columns of a table that suggest which area each row is. Each such clue has the table's
# `column`, the `position` that it gives each row (or NA), and one of these kinds:
#
#   ids     names or codes that the map has too
#   serial  the numbers from 1 up, as are the ids of the map, or its column of the same name
#   rows    row names that spdep stored too
#   hint    anything weaker
#   values  a column of the same name and values; `position` is then a function that tests one
column_clues <- function(data, graph) {
  keys <- c(attr(graph, "keys"), attr(graph, "values"))
  ids <- !is.null(graph$id)
  if (length(keys) == 0 && !ids) {
    return(list())
  }
  roles <- c(rep(c("key", "value"), lengths(list(attr(graph, "keys"), attr(graph, "values")))),
             if (ids) if (isTRUE(attr(graph, "passing"))) "passing" else "id")
  labels <- c(names(keys), if (ids) attr(graph, "id_column") %||% "")
  keys <- lapply(c(keys, if (ids) list(graph$id)), comparable)
  columns <- lapply(simple_columns(data), comparable)
  # The clues are ordered by how useful they are to suggest: the graph's own column of ids first,
  # and then text.
  columns <- columns[order(!names(columns) %in% attr(graph, "id_column"),
                           !vapply(columns, is.character, NA))]
  pairs <- expand.grid(key = seq_along(keys), column = seq_along(columns))
  clues <- Map(function(key, column) {
    name <- names(columns)[column]
    clue <- one_clue(columns[[column]], keys[[key]], roles[key],
                     same_name = tolower(name) == tolower(labels[key]))
    if (identical(clue$kind, "serial") && grepl(counter_names, name, ignore.case = TRUE)) {
      clue$kind <- "hint"
    }
    if (!is.null(clue)) c(clue, list(column = name))
  }, pairs$key, pairs$column)
  Filter(Negate(is.null), clues)
}

counter_names <- "^(x|[.][.][.]1|row|row[._]?(id|number)|index|rank|fid|objectid)$"

one_clue <- function(column, key, role, same_name) {
  position <- if (role != "value") places_in_key(column, key, same_name)
  kind <- if (!is.null(position)) clue_kind(column, position, key, role, same_name)
  if (!is.null(kind)) {
    list(kind = kind, position = position)
  } else if (same_name && identical(sort(column), sort(key))) {
    list(kind = "values", position = function(position) identical(column, key[position]))
  }
}

# The position of each value of `column` in the map's `key`. Returns NULL if the two cannot hold the
# same ids.
places_in_key <- function(column, key, same_name) {
  alike <- typeof(column) == typeof(key) && (is.character(key) || column[1] %in% key)
  if ((same_name || alike) && is_id_like(key) && length(unique(key)) > length(key) / 2) {
    match(column, replace(key, key %in% repeated(key), NA), incomparables = NA)
  }
}

# Decides what kind of clue a column is, or returns NULL. A column whose name differs from the key's
# must have a value for each area, and if those are numbers, all must match. Otherwise it is enough
# that half match, since the rest may be spelt differently.
clue_kind <- function(column, position, key, role, same_name) {
  distinct <- !duplicated(column)
  share <- mean(!is.na(position[distinct]))
  whole <- sum(distinct) == length(key)
  if (is_serial(key)) {
    kinds <- list(key = if (same_name) "serial", id = "serial", passing = "hint")
    return(if (whole && share == 1) kinds[[role]])
  }
  if (any(same_name, whole) && share >= (if (any(same_name, is.character(key))) 0.5 else 1)) "ids"
}

# The clues from the columns and from the row names. With `by_row_names`, text row names count as a
# column of ids if there is no other. `area` cannot name them, so their clue is marked `follow`, and
# is used without being asked for.
all_clues <- function(data, graph, by_row_names = TRUE) {
  clues <- column_clues(data, graph)
  complete <- function(clue) clue$kind == "ids" && !anyNA(clue$position)
  if (by_row_names && is.character(attr(data, "row.names")) && is.null(Find(complete, clues))) {
    named <- Find(complete, column_clues(list2DF(list("row names" = row.names(data))), graph))
    if (!is.null(named)) {
      return(c(clues, list(c(named, follow = TRUE))))
    }
  }
  position <- if (isTRUE(attr(graph, "passing")) && .row_names_info(data) > 0) {
    match(row.names(data), graph$id)
  }
  stored <- length(position) > 0 && !anyNA(position)
  c(clues, if (stored) list(list(kind = "rows", position = position)))
}

agrees <- function(clue, position) {
  if (is.function(clue$position)) clue$position(position) else
    all(clue$position == position, na.rm = TRUE)
}

clue_weights <- c(ids = 8, values = 4, serial = 2, rows = 2, hint = 0)

# The weight of the best clue that agrees with `position`. It is 0 if there are clues of ids and
# none of them agrees.
clue_support <- function(clues, position) {
  weights <- clue_weights[vapply(clues, `[[`, "", "kind")]
  best <- max(0, weights[vapply(clues, agrees, NA, position)])
  if (best < 8 && any(weights == 8)) 0 else best
}

hold_against_columns <- function(chosen, clues, graph, data, area) {
  against <- Filter(function(clue) !agrees(clue, chosen$position), clues)
  names(against) <- vapply(against, `[[`, "", "kind")
  if (clue_support(clues, chosen$position) < 8 && "ids" %in% names(against)) {
    fail("graph", c(
      "The column {.var {against$ids$column}} holds the graph's areas in another order than the one
       used to match the rows.",
       i = "To match rows by it, use {.code area = \"{against$ids$column}\"}."
    ))
  }
  if (!is.null(chosen$support)) {
    return()
  }
  hints <- if (is.null(area)) c(against$hint$column, shuffled_indices(data, graph, chosen$position))
  name <- c(against$serial$column, hints, NA)[1]
  if (!is.na(name)) {
    (if ("serial" %in% names(against)) fail else caution)("graph", c(
      "The column {.var {name}} may hold the graph's areas, in another order than the one used to
       match the rows.",
      i = if (!"serial" %in% names(against)) "If it holds the map's own codes, first give them to
        the graph, with {.code smnrf_graph(graph, id = map${name})}.",
      i = "To match by it, use {.code area = \"{name}\"}. If it only numbers or ranks the rows,
           leave it out of {.arg data}."
    ))
  } else if (any(c("values", "rows") %in% names(against))) {
    caution("graph", c(
      "The rows were matched {chosen$how}, but have the map's
       {against$values$column %||% 'row names'} in another order.",
      i = "Match them by a column of ids, named in {.arg area}."
    ))
  }
}

# For a graph with no ids, finds the columns that are named like an index of areas and disagree with
# the rows' `position`.
shuffled_indices <- function(data, graph, position) {
  columns <- if (is.null(graph$id)) simple_columns(data)
  shuffled <- function(x) is_serial(x) && min(x) == 1 && any(x != position)
  names(Filter(shuffled, lapply(columns[grepl(index_names, names(columns), TRUE)], comparable)))
}
