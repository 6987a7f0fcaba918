# A report in its user's words, such as "Pennsylvania" for "the whole map".
#
# The package's sentences are all written in the default words. While a report is written, they pass
# through reworded(), which leaves the user's own names and code as they are.

default_words <- c(whole = "the whole map", area = "area", areas = "areas", case = "case",
                   cases = "cases")

# Checks the user's `words`, and takes any that are missing from `default_words`. A singular is made
# from its plural, or the reverse, if only one of them is given.
check_words <- function(words) {
  words <- if (is.list(words) && all(vapply(words, rlang::is_string, NA))) unlist(words) else words
  if (length(words) > 0 && !(is.character(words) && all(rlang::names2(words) %in%
                                                          names(default_words), !is.na(words),
                                                        nzchar(trimws(words))))) {
    fail("argument", c(
      "{.arg words} must be text that is named by some of {.val {names(default_words)}}.",
      i = "For example, {.code c(whole = \"Ohio\", areas = \"counties\", cases = \"deaths\")}."
    ))
  }
  words <- as.list(stats::setNames(as_utf8(as.character(words)), names(words)))
  for (one in c("area", "case")) {
    many <- paste0(one, "s")
    words[[one]] <- words[[one]] %||% if (!is.null(words[[many]])) singular(words[[many]])
    words[[many]] <- words[[many]] %||% if (!is.null(words[[one]])) plural(words[[one]])
  }
  utils::modifyList(as.list(default_words), words)
}

singular <- function(word) sub("(?<=sh|ch|ss|x)es$|s$", "", sub("ies$", "y", word), perl = TRUE)

plural <- function(word) {
  paste0(sub("(sh|ch|s|x)$", "\\1e", sub("([^aeiou])y$", "\\1ie", word)), "s")
}

# A function that puts text into these `words`. It skips what is in backticks, and the texts that
# are `kept`.
new_wording <- function(words, kept = character()) {
  usual <- "\\b(?:[Tt]he\\s+whole\\s+map|[Aa]n\\s+area|[Aa]reas?|[Cc]ases?)\\b"
  kept <- unique(kept[grepl(usual, kept, perl = TRUE) & !tolower(kept) %in% default_words])
  literal <- paste0("\\Q", gsub("\\E", "\\E\\\\E\\Q", kept[order(-nchar(kept))], fixed = TRUE),
                    "\\E",
                    recycle0 = TRUE)
  pattern <- paste(c("`[^`]*`", literal, usual), collapse = "|")
  article <- if (grepl("^[AEIOUaeiou]", words$area)) "an" else "a"
  new <- c(stats::setNames(unlist(words[names(default_words)]), default_words),
           "an area" = paste(article, words$area))
  function(text) {
    if (identical(words, as.list(default_words)) || length(text) == 0) {
      return(text)
    }
    between <- stringi::stri_split_regex(text, pattern)
    found <- stringi::stri_extract_all_regex(text, pattern, omit_no_match = TRUE)
    unlist(Map(function(between, found) {
      put <- unname(new[gsub("\\s+", " ", tolower(found))])
      put <- ifelse(grepl("^[A-Z]", found), capitalised(put), put)
      paste0(between, c(ifelse(is.na(new[gsub("\\s+", " ", tolower(found))]), found, put), ""),
             collapse = "")
    }, between, found))
  }
}

capitalised <- function(text) paste0(toupper(substr(text, 1, 1)), substring(text, 2))

# Puts text into the words of the report that is being written. Outside a report, it changes
# nothing.
reworded <- function(text) if (is.null(memo$kept$wording)) text else memo$kept$wording(text)
