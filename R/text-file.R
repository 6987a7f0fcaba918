# Files as bytes, and bytes as text.

most_file_bytes <- 5e8

read_bytes <- function(path) {
  size <- suppressWarnings(file.size(path))
  if (is.na(size) || dir.exists(path) || file.access(path, 4) != 0 || size > most_file_bytes) {
    fail("graph", "{.file {path}} is not a readable file of at most {most_file_bytes / 1e6} MB.")
  }
  if (size > 0) readBin(path, "raw", size) else raw()
}

# Splits a file's bytes into lines of UTF-8, whatever its encoding and its line endings.
text_lines <- function(bytes, path, encoding = NULL) {
  if (!is.null(encoding)) {
    text <- explain_failure(iconv(list(bytes), check_string(encoding), "UTF-8"),
                            "{.arg encoding} must be one of {.fn iconvlist}.", "argument")
    if (is.na(text)) fail("graph", "{.file {path}} is not text in the encoding {.val {encoding}}.")
  } else {
    start <- paste(bytes[seq_len(min(4, length(bytes)))], collapse = "")
    marks <- c("UTF-32LE" = "^fffe0000", "UTF-32BE" = "^0000feff", "UTF-16LE" = "^(fffe|..00..00)",
               "UTF-16BE" = "^(feff|00..00)")
    marked <- names(which(vapply(marks, grepl, NA, start)))[1]
    if (!is.na(marked)) {
      bytes <- suppressWarnings(stringi::stri_encode(bytes, marked, "UTF-8", TRUE))[[1]]
    }
    if (any(bytes == 0)) fail("graph", "{.file {path}} is not a text file.")
    text <- rawToChar(bytes)
    if (!validUTF8(text)) warn_unless_latin1(bytes, path)
  }
  stringi::stri_split_lines1(gsub("\ufeff", "", as_utf8(text), fixed = TRUE))
}

# Warns if the bytes do not look like Latin-1. Western names in Latin-1 have no symbols among their
# letters, and no long runs of accents.
warn_unless_latin1 <- function(bytes, path) {
  codes <- as.integer(bytes)
  runs <- rle(codes > 127)
  symbols <- setdiff(c(128:191, 215, 247), c(160, 170, 176, 180, 186))
  if (any(codes %in% symbols) || any(runs$values & runs$lengths > 2)) {
    caution("graph", c(
      "{.file {path}} is not in UTF-8, and read as Latin-1 its ids look garbled.",
      i = "Name its code page, as in {.code smnrf_graph(path, encoding = \"CP1250\")}."
    ))
  }
}
