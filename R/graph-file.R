# GAL and INLA graph files. After a header with the number of areas, both give each area's id, its
# number of neighbours, and their ids. GAL puts the neighbours on a line of their own.

#' Write a graph to a file
#'
#' GAL is the format of GeoDa, PySAL and spdep. An INLA file numbers the areas from 1, and so does
#' not hold their ids. Neither holds weights, so a weighted graph is refused: save
#' `as.data.frame(graph)` instead. [smnrf_graph()] reads both.
#'
#' @param graph Anything that [smnrf_graph()] takes.
#' @param file A string: the path. The file is in UTF-8, and is overwritten.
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
  id <- id_text(if (format == "gal") area_labels(graph) else seq_len(graph$n))
  refuse_rows(!stringi::stri_detect_regex(id, "^[^\\s\\p{Z}\\p{C}\"#]+$"), id, kind = "graph", c(
    "A GAL file cannot hold the id of {where}: it is empty, or has a space, a quote or a #.",
    i = "Give the graph codes with {.code smnrf_graph(graph, id = )}."
  ))
  to <- neighbour_lists(graph)$to
  records <- paste0(id, " ", lengths(to), if (format == "gal") "\n" else " ",
                    vapply(to, function(areas) paste(id[areas], collapse = " "), ""))
  header <- if (format == "gal" && !is.null(graph$id)) paste(0, graph$n, "map id") else graph$n
  bytes <- charToRaw(enc2utf8(paste0(c(header, sub(" $", "", records)), "\n", collapse = "")))
  if (!nzchar(file)) refuse_argument(file, "file", "a path")
  explain_failure(suppressWarnings(writeBin(bytes, file)), "The file cannot be written.",
                  "argument")
  invisible(file)
}

is_gal <- function(path) grepl("[.]gal$", path, ignore.case = TRUE)

read_graph_file <- function(path) {
  lines <- sub("(^|\\s)#.*", "", read_text(path))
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
  graph_in_order(id, counts, to, keep_numbers = long || is_gal(path))
}

# Areas numbered from 0 or 1 are put in that order. An INLA file's numbers are not ids.
graph_in_order <- function(id, counts, to, keep_numbers) {
  n <- length(id)
  numbered <- is.numeric(id) && min(id) <= 1 && max(id) - min(id) == n - 1
  position <- if (numbered) id - min(id) + 1 else seq_len(n)
  if (numbered) id <- if (keep_numbers) sort(id)
  graph_from_links(n, rep(position, counts), position[to], id = id)
}

whole_numbers <- function(words) as.double(ifelse(grepl("^[0-9]+([.]0+)?$", words), words, NA))

# Where each of the `n` records begins among the `words`. A record ends with a line, unless all of
# them are on one.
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

most_file_bytes <- 5e8

# The lines of a file, in UTF-8, whatever its encoding and its line ends.
read_text <- function(path) {
  size <- suppressWarnings(file.size(path))
  if (is.na(size) || dir.exists(path) || file.access(path, 4) != 0 || size > most_file_bytes) {
    fail("graph", "{.file {path}} is not a readable file of at most {most_file_bytes / 1e6} MB.")
  }
  bytes <- if (size > 0) readBin(path, "raw", size) else raw()
  start <- paste(bytes[seq_len(min(4, size))], collapse = "")
  marks <- c("UTF-32LE" = "^fffe0000", "UTF-32BE" = "^0000feff", "UTF-16LE" = "^(fffe|..00..00)",
             "UTF-16BE" = "^(feff|00..00)")
  encoding <- names(which(vapply(marks, grepl, NA, start)))[1]
  if (!is.na(encoding)) {
    bytes <- suppressWarnings(stringi::stri_encode(bytes, encoding, "UTF-8", TRUE))[[1]]
  }
  if (any(bytes == 0)) fail("graph", "{.file {path}} is not a text file.")
  text <- gsub("\ufeff", "", as_utf8(rawToChar(bytes)), fixed = TRUE)
  stringi::stri_split_lines1(text)
}
