# The one matcher of a table's rows to a graph's areas.
#
# A reading is one way to give each row an area. The matcher lists the readings that the call
# allows, lets the evidence choose among them, and then checks the chosen one against that evidence.
# The evidence is the columns that the table shares with the map (match-columns.R), and the table's
# geometry (match-shapes.R). A graph carries its side of the evidence in these optional attributes:
#
#   keys       the map's columns, by area
#   values     more of them, which a user may have changed on purpose, so that they only warn
#   id_column  the name of the column that its ids came from
#   passing    whether its ids are the row names that spdep stored, which may mean nothing
#   listed     its areas in the order of its file, where that is not its own
#   centres    where its areas lie
#   unordered  whether its areas are in no order that a table could share

# Returns each row's `position`, words for `how` it was found, and the `graph`, which may have new
# ids. With `follow`, rows are matched by any shared column of ids. Without it, an error suggests
# that column as `area`.
match_rows <- function(data, graph, area = NULL, check = TRUE, follow = FALSE) {
  clues <- all_clues(data, graph, by_row_names = is.null(area))
  readings <- if (is.null(area)) {
    readings_by_order(data, graph, Filter(function(clue) follow || isTRUE(clue$follow), clues))
  } else {
    readings_by_area(plain_ids(data[[area]], "area"), area, graph)
  }
  outlines <- if (check) shape_evidence(data, graph, readings[[1]]$position)
  chosen <- choose_reading(readings, graph, clues, outlines, area)
  if (check) {
    if (!chosen$firm) hold_against_columns(chosen, clues, graph, data, area)
    if (!is.null(outlines)) hold_against_shapes(graph, chosen$position, outlines)
  }
  if (!is.null(chosen$id)) graph$id <- chosen$id
  confirmed <- if (!is.null(chosen$support)) paste(", as", chosen$support)
  list(graph = graph, position = chosen$position, how = paste0(chosen$how, confirmed),
       renumber = chosen$renumber)
}

# Describes one reading. A `firm` reading rests on ids, so other columns cannot overrule it. A
# `speculative` reading counts only if some evidence supports it. `id` gives the graph's areas new
# ids, and `renumber` puts them in the order of the rows.
reading <- function(position, how, firm = FALSE, speculative = FALSE, id = NULL, renumber = FALSE) {
  list(position = position, how = how, firm = firm, speculative = speculative, id = id,
       renumber = renumber)
}

readings_by_order <- function(data, graph, clues) {
  named <- column_like(attr(graph, "id_column"), data)
  if (!is.null(named) && !is.null(attr(graph, "listed"))) {
    position <- rows_by_id(plain_ids(data[[named]], named), graph, named)
    return(list(reading(position, paste0("by ", named, ", which the graph's file names"),
                        firm = TRUE, renumber = TRUE)))
  }
  complete <- Filter(function(clue) clue$kind == "ids" && !anyNA(clue$position), clues)
  if (length(complete) > 0) {
    return(list(reading_by_clue(complete)))
  }
  if (isTRUE(attr(graph, "unordered"))) {
    fail("graph", c("The edges name their areas by id, in no particular order.",
                    i = "Name the column of ids in {.arg area}."))
  }
  position <- rows_in_order(data, graph)
  listed <- attr(graph, "listed")
  c(list(reading(position, "in the graph's order")), if (!is.null(listed)) {
    list(reading(listed[position], "in the order of the graph's file", renumber = TRUE))
  })
}

# The reading that one of the `clues` gives. A message names the clue's column, unless the rows are
# in the `plain` order anyway.
reading_by_clue <- function(clues, plain = seq_along(clues[[1]]$position)) {
  in_order <- Filter(function(clue) identical(clue$position, plain), clues)
  clue <- c(in_order, clues)[[1]]
  if (length(in_order) == 0) tell("Matched the rows to areas by {.var {clue$column}}.")
  reading(clue$position, paste("by", clue$column), firm = TRUE)
}

rows_in_order <- function(data, graph) {
  position <- seq_len(nrow(data))
  if (graph$n != nrow(data) && !is.null(geometry_of(data))) {
    position <- same_outlines(geometry_of(data))
  }
  if (graph$n != max(position)) {
    fail("graph", c(
      "{.arg graph} has {graph$n} area{?s}, but {.arg data} has {nrow(data)} row{?s}.",
      i = "To match rows to areas by id, name the column in {.arg area}.",
      i = "For a table of edges, use {.code smnrf_graph(edges, n = )}, so that areas with no
           neighbour are counted."
    ))
  }
  position
}

readings_by_area <- function(ids, area, graph) {
  holds <- function(labels) holds_ids(labels, ids)
  passing <- isTRUE(attr(graph, "passing"))
  positions <- if (holds(seq_len(graph$n))) match_ids(ids, seq_len(graph$n), quiet = TRUE)
  if (holds(graph$id) && !all(passing, !is.null(positions))) {
    return(list(reading(match_ids(ids, graph$id), paste("by", area), firm = TRUE)))
  }
  keys <- Filter(holds, lapply(Filter(is_id_like, attr(graph, "keys")), plain_ids, "id"))
  by_key <- function(name, ...) {
    reading(match_ids(ids, keys[[name]]), paste("by", area, "and the map's", name),
            id = keys[[name]], ...)
  }
  if (!is.null(column_like(area, keys))) {
    return(list(by_key(column_like(area, keys), firm = TRUE)))
  }
  # A column that is named like an index is read as positions in the graph, unless there is evidence
  # against that.
  index <- !is.null(positions) && grepl(index_names, area, ignore.case = TRUE)
  readings <- lapply(names(keys), by_key, speculative = all(index, is.null(graph$id)))
  if (passing || is.null(graph$id)) {
    readings <- with_unnamed_readings(readings, ids, area, graph, positions, index)
  }
  if (length(readings) == 0) rows_by_id(ids, graph)
  structure(readings, refuse = function() rows_by_id(ids, graph))
}

holds_ids <- function(labels, ids) {
  !is.null(labels) && !anyDuplicated(labels) && !anyNA(c(labels, match_ids(ids, labels, TRUE)))
}

# Adds the readings that are possible if the graph has no ids of its own. The table's `ids` may then
# be `positions` in the graph, or spdep's row names, or mere labels of rows that are in the graph's
# order.
with_unnamed_readings <- function(readings, ids, area, graph, positions, index) {
  names <- if (!is.null(graph$id)) match_ids(ids, graph$id, quiet = TRUE) else NA
  by_name <- if (!anyNA(names)) {
    list(reading(names, paste("by", area, "and the row names that spdep stored")))
  }
  by_position <- if (!is.null(positions)) {
    list(reading(positions, paste("by", area, "as positions in the graph"),
                 id = if (!is.null(graph$id)) seq_len(graph$n)))
  }
  in_order <- match(ids, unique(ids))
  # If shuffled ids put the rows exactly in the graph's order, that is no accident, so the reading
  # is sure.
  sure <- Filter(function(reading) identical(reading$position, in_order), c(by_name, readings))
  if (length(sure) > 0 && !identical(positions, in_order)) {
    return(list(replace(sure[[1]], "speculative", FALSE)))
  }
  # spdep was probably given the table's own map. Numbers from 1 up may then be that map's codes,
  # and not positions.
  coded <- all(!index, !is.null(positions), isTRUE(attr(graph, "passing")))
  c(if (index) c(by_position, by_name) else c(by_name, by_position), readings,
    if (max(in_order) == graph$n && !anyNA(ids)) {
      list(reading(in_order, "in the graph's order", speculative = !coded, id = unique(ids)))
    })
}

index_names <- "^(id|id[._]?(area|region)[0-9]*|(area|region)[._]?(id|idx)?|idx|index|struct)$"

choose_reading <- function(readings, graph, clues, outlines, area) {
  scores <- vapply(readings, function(reading) {
    shapes <- if (is.null(outlines)) 0 else shape_agreement(graph, reading$position, outlines)
    c(shapes = shapes * (shapes > 0.9), columns = clue_support(clues, reading$position))
  }, numeric(2))
  supported <- colSums(scores) > 0
  kept <- if (any(supported)) {
    order(-scores["shapes", ], -scores["columns", ])[1]
  } else {
    which(!vapply(readings, `[[`, NA, "speculative"))
  }
  if (length(kept) == 0) attr(readings, "refuse")()
  kept <- kept[!duplicated(lapply(readings[kept], `[[`, "position"))]
  chosen <- readings[[kept[1]]]
  if (length(kept) > 1) warn_of_two_readings(chosen, readings[[kept[2]]])
  if (supported[kept[1]] && !chosen$firm) {
    chosen$support <- if (scores["shapes", kept[1]] > 0) "their polygons confirm" else
      "a shared column confirms"
  }
  chosen
}

warn_of_two_readings <- function(chosen, other) {
  caution("graph", c(
    "The rows were matched {chosen$how}, but could also be matched {other$how}.",
    x = "The two give different maps, and nothing in the data says which is meant.",
    i = "Give {.arg data} its polygons, or give the table and the graph a column of names or codes
         that are not the numbers from 1 up, and name it in {.arg area}."
  ))
}

rows_by_id <- function(ids, graph, name = "area") {
  position <- match_ids(ids, area_labels(graph))
  accented <- anyNA(position) && any(grepl("[^ -~]", graph$id[!seq_len(graph$n) %in% position]))
  refuse_rows(is.na(position), id_text(ids), kind = "graph", c(
    "{.arg {name}} is not an area of {.arg graph} in {where}.",
    x = "Unmatched or ambiguous: {with_candidates(ids[is.na(position)], area_labels(graph))}.",
    i = if (is.null(graph$id)) {
      "The graph has no ids. Give them, in the order of the map that it was made from, with
       {.code smnrf_graph(graph, id = )}."
    } else {
      "Correct those ids."
    },
    i = if (accented) "If a graph file's accents are garbled, set {.arg encoding} in
      {.fn smnrf_graph}."
  ))
  position
}
