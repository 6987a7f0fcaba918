# GAL and INLA graph files. After a header with the number of areas, both give each area's id, its
# number of neighbours, and their ids. GAL puts the neighbours on a line of their own.

#' Write a graph to a file
#'
#' Writes a neighbour graph as a GAL file, which is the format of GeoDa, PySAL and spdep, or as an
#' INLA graph file. An INLA file numbers the areas from 1, and so does not hold their ids. Neither
#' format holds weights, so a weighted graph is refused: save `as.data.frame(graph)` instead.
#' [smnrf_graph()] reads both formats.
#'
#' @param graph Anything that [smnrf_graph()] takes.
#' @param file A string: the path. The file is written in UTF-8, and replaces any file at that path.
#' @param format A string: `"gal"` or `"inla"`. `NULL` is GAL for a name that ends in `.gal`, and
#'   otherwise INLA.
#' @return `file`, invisibly.
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' path <- smnrf_write_graph(smnrf_graph(nc, id = "FIPS"), tempfile(fileext = ".gal"))
#' smnrf_graph(path)
#' @export
smnrf_write_graph <- function(graph, file, format = NULL) {
  graph <- smnrf_graph(graph)
  file <- check_string(file)
  format <- check_choice(format %||% if (is_gal(file)) "gal" else "inla", c("gal", "inla"),
                         "format")
  if (any(graph$weight != 1)) {
    fail("graph", c("The graph has weights, which this format cannot hold.",
                    i = "Save {.code as.data.frame(graph)} instead."))
  }
  if (format == "inla") warn_if_listed(graph, "The areas were numbered")
  id <- id_text(if (format == "gal") area_labels(graph) else seq_len(graph$n))
  refuse_rows(!stringi::stri_detect_regex(id, "^[^\\s\\p{Z}\\p{C}\"#]+$"), id, kind = "graph", c(
    "A GAL file cannot hold the id of {where}: it is empty, or has a space, a quote or a #.",
    i = "Give the graph codes with {.code smnrf_graph(graph, id = )}."
  ))
  to <- neighbour_lists(graph)$to
  records <- paste0(id, " ", lengths(to), if (format == "gal") "\n" else " ",
                    vapply(to, function(areas) paste(id[areas], collapse = " "), ""))
  column <- grep("^[^[:space:]\"#]+$", attr(graph, "id_column"), value = TRUE)
  names <- if (length(column) == 1) paste("smnrf", column) else unnamed_header
  header <- if (format == "gal" && !is.null(graph$id)) paste(0, graph$n, names) else graph$n
  bytes <- charToRaw(enc2utf8(paste0(c(header, sub(" $", "", records)), "\n", collapse = "")))
  if (!nzchar(file)) refuse_argument(file, "file", "a path")
  explain_failure(suppressWarnings(writeBin(bytes, file)), "The file cannot be written.",
                  "argument")
  invisible(file)
}

is_gal <- function(path) grepl("[.]gal$", path, ignore.case = TRUE)

# These words take the place of the layer's name and its column of ids in a GAL header, when those
# are unknown.
unnamed_header <- "map id"

read_graph_file <- function(path, encoding = NULL) {
  if (is_bugs_text(path)) {
    return(graph_from_bugs_text(path))
  }
  bytes <- read_bytes(path)
  if (identical(bytes[1:4], as.raw(rep(255, 4)))) {
    return(graph_from_inla_bytes(bytes, path))
  }
  lines <- sub("(^|\\s)#.*", "", text_lines(bytes, path, encoding))
  if (is_bugs_text(paste(lines, collapse = " "))) {
    return(graph_from_bugs_text(paste(lines, collapse = " ")))
  }
  graph_from_records(lines, path)
}

graph_from_records <- function(lines, path) {
  words <- stringi::stri_extract_all_regex(lines, "[^\\s\\p{Z}\\x{1a}\"]+", omit_no_match = TRUE)
  line <- rep(seq_along(words), lengths(words))
  words <- unlist(words)
  malformed <- function(k, problem, env = parent.frame()) {
    where <- paste("Line", line[min(k, length(line))], "of", basename(path))
    fail("graph", c(paste0("{where}: ", problem), i = "It must be a GAL or an INLA graph file."),
         env = rlang::env(env, where = where))
  }
  if (length(words) == 0) fail("graph", "{.file {path}} is empty.")

  # GeoDa's header is "0", the number of areas, and two names.
  long <- words[1] == "0" && sum(line == line[1]) > 1
  header <- if (long) sum(line == line[1]) else 1
  n <- whole_numbers(words[1 + long])
  if (!isTRUE(n >= 1)) malformed(1, "the header must give the number of areas.")
  if (n > min(most_areas, (length(words) - header) / 2)) {
    malformed(1,
              "the header claims {big(n)} areas, and the file is too short or the map too large.")
  }
  starts <- record_starts(words, line, header + 1, n, malformed)
  counts <- whole_numbers(words[starts + 1])
  named <- sequence(counts, starts + 2)
  canonical <- sub("^([0-9]+)[.]0+$", "\\1", words)
  labels <- numbers_if_plain(canonical[c(starts, named)])
  id <- labels[seq_len(n)]
  if (anyDuplicated(id)) malformed(starts[anyDuplicated(id)], "this area has been listed before.")
  to <- match(labels[-seq_len(n)], id)
  if (anyNA(to)) {
    unknown <- named[which(is.na(to))[1]]
    malformed(unknown, "the neighbour {.val {words[unknown]}} is not an area of the file.")
  }
  graph <- graph_in_order(id, counts, to, keep_numbers = long || is_gal(path))
  named <- header >= 4 && paste(words[3:header], collapse = " ") != unnamed_header
  if (named) {
    # If the header names a column of ids, the areas' numbers are ids even when they run from 1 up.
    graph$id <- graph$id %||% as.double(seq_len(n))
    graph <- structure(graph, id_column = words[header],
                       listed = attr(graph, "listed") %||% seq_len(n))
  }
  graph
}

# Builds the graph of a file. Areas that are numbered from 0 or 1 are put in numerical order. The
# numbers become ids only with `keep_numbers`, since an INLA file's numbers are just positions.
graph_in_order <- function(id, counts, to, keep_numbers) {
  n <- length(id)
  numbered <- is.numeric(id) && min(id) <= 1 && max(id) - min(id) == n - 1
  position <- if (numbered) as.integer(id - min(id) + 1) else seq_len(n)
  if (numbered) id <- if (keep_numbers) sort(id)
  structure(graph_from_links(n, rep(position, counts), position[to], id = id),
            listed = if (keep_numbers && is.unsorted(position)) position)
}

# Warns if areas were matched by order alone, and the graph's order differs from its file's. `what`
# begins the sentence.
warn_if_listed <- function(graph, what) {
  if (is.unsorted(attr(graph, "listed") %||% 1)) {
    caution("graph", c(
      paste(what, "in the order of the graph's codes, which is not the order of its file."),
      i = "To choose the order, first give {.fn smnrf_graph} those codes as {.arg id}."
    ))
  }
}

whole_numbers <- function(words) as.double(ifelse(grepl("^[0-9]+([.]0+)?$", words), words, NA))

# Finds where each of the `n` records begins among the `words`. A record must end at the end of a
# line, unless all the records are on one line.
record_starts <- function(words, line, first, n, malformed) {
  counts <- whole_numbers(words)
  breaks <- c(diff(line) > 0, TRUE) | line[first] == line[length(line)]
  starts <- numeric(n)
  for (k in seq_len(n)) {
    if (first + 1 > length(words)) malformed(first, "the file ends after {k - 1} of {n} areas.")
    count <- counts[first + 1]
    if (is.na(count) || line[first] != line[first + 1]) {
      malformed(first, "an area's id and its number of neighbours were expected.")
    }
    last <- first + 1 + count
    if (last > length(words) || !breaks[last]) {
      malformed(first,
                "area {words[first]} should have {big(count)} neighbours, and has more or fewer.")
    }
    starts[k] <- first
    first <- last + 1
  }
  if (first <= length(words)) malformed(first, "there are more than the {n} areas of the header.")
  starts
}

# INLA's binary format has the numbers of its text format as 32-bit integers, after a -1.
graph_from_inla_bytes <- function(bytes, path) {
  numbers <- readBin(bytes, "integer", length(bytes) %/% 4, size = 4, endian = "little")[-1]
  malformed <- function(...) fail("graph", "{.file {path}} is a damaged binary INLA graph.")
  n <- numbers[1]
  if (length(bytes) %% 4 != 0 || anyNA(numbers) || !isTRUE(n >= 1 && n <= length(numbers) / 2)) {
    malformed()
  }
  starts <- record_starts(as.character(numbers), rep(1, length(numbers)), 2, n, malformed)
  counts <- numbers[starts + 1]
  to <- match(numbers[sequence(counts, starts + 2)], numbers[starts])
  if (!is_serial(numbers[starts]) || anyNA(to)) malformed()
  graph_in_order(numbers[starts], counts, to, keep_numbers = FALSE)
}

is_bugs_text <- function(text) {
  all(vapply(c("adj", "num"), function(name) grepl(bugs_vector(name), text, useBytes = TRUE), NA))
}

bugs_vector <- function(name) paste0("\\b", name, "\\s*(=|<-)\\s*c\\s*\\(([^)]*)\\)")

# Reads GeoBUGS' text, which looks like R code but is never evaluated.
graph_from_bugs_text <- function(text) {
  read <- function(name) {
    inside <- stringi::stri_match_all_regex(text, bugs_vector(name), omit_no_match = TRUE)[[1]][, 3]
    words <- unlist(stringi::stri_extract_all_regex(inside, "[^\\s,]+", omit_no_match = TRUE))
    numbers <- suppressWarnings(as.double(words))
    if (length(inside) > 1 || anyNA(numbers)) {
      fail("graph", "{.var {name}} must be given once, as plain numbers, in GeoBUGS' text.")
    }
    if (length(inside) == 1) numbers
  }
  graph_from_winbugs(lapply(rlang::set_names(c("adj", "num", "weights")), read))
}
