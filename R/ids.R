# The ids of areas, and how they are compared.

# Turns ids into a plain vector. Numbers stay numbers, and everything else becomes UTF-8 text.
plain_ids <- function(id, what) {
  if (!is.atomic(id) || !is.null(dim(id))) refuse_argument(id, what, "a vector of ids")
  if (inherits(id, "integer64")) {
    need_package("bit64", "for 64-bit integers")
    return(as.character(id))
  }
  if (is.numeric(id)) rlang::duplicate(as.vector(unclass(id))) else as_utf8(as.character(id))
}

# Bytes that are not valid UTF-8 can only be in a legacy encoding, and are read as Latin-1.
as_utf8 <- function(text) {
  unmarked <- Encoding(text) != "latin1"
  if (any(unmarked)) Encoding(text[unmarked]) <- c("latin1", "UTF-8")[1 + validUTF8(text[unmarked])]
  enc2utf8(text)
}

check_ids <- function(id, n) {
  id <- plain_ids(id, "id")
  if (length(id) != n) fail("graph", "{.arg id} has {length(id)} element{?s} for {n} area{?s}.")
  refuse_rows(is.na(id), NULL, "{.arg id} is missing in {where}.", kind = "graph")
  refuse_rows(duplicated(id), id_text(id), kind = "graph", c(
    "{.arg id} repeats an earlier id in {where}.", i = "Each area needs an id of its own."
  ))
  id
}

# Writes ids as text, with no scientific notation: 100000 is "100000" and never "1e+05".
id_text <- function(id) {
  if (!is.numeric(id)) {
    return(id)
  }
  formats <- c("%.15g", "%.0f")[1 + (id %% 1 %in% 0)]
  replace(sprintf(formats, as.double(id)), is.na(id), NA)
}

# Converts text ids to numbers, if every one of them is a plainly written number.
numbers_if_plain <- function(id) {
  plain <- is.character(id) &&
    all(grepl("^(0|[1-9][0-9]{0,14}|[1-9](\\.[0-9]+)?e\\+[01][0-9])$", id))
  if (plain) as.double(id) else id
}

# Ways to loosen an id for matching, named by what they ignore. Each is applied to the result of the
# one before.
id_forms <- list(
  "the encoding of accents" = function(id) {
    # UTF-8 that was read as Latin-1 shows each accent as two characters.
    bytes <- iconv(id, "UTF-8", "latin1")
    twice <- !is.na(bytes) & validUTF8(bytes)
    id[twice] <- iconv(bytes[twice], "UTF-8", "UTF-8")
    stringi::stri_trans_nfc(id)
  },
  "stray spaces" = function(id) {
    trimws(stringi::stri_replace_all_regex(id, "[\\s\\p{Z}\\ufeff]+", " "))
  },
  "case" = function(id) stringi::stri_trans_tolower(id, "en"),
  "leading zeros and the way that numbers are written" = function(id) {
    scientific <- grepl("^[0-9](\\.[0-9]+)?e\\+[0-9]+$", id)
    id[scientific] <- id_text(as.double(id[scientific]))
    sub("^0*([0-9]+)(\\.0*)?$", "\\1", id)
  }
)

# The position of each of `x` in `ids`, or NA. An id with no exact match is matched in a looser form
# if just one of `ids` has that form, and a message says so.
match_ids <- function(x, ids, quiet = FALSE) {
  wanted <- unique(id_text(x))
  found <- match(wanted, id_text(ids))
  # A numeric id may have lost its leading zeros, so it cannot choose between "1" and "01".
  unclear <- if (is.numeric(x) && is.character(ids)) repeated(id_forms[[4]](ids))
  wanted[wanted %in% unclear] <- NA
  found[is.na(wanted)] <- NA
  ours <- wanted
  theirs <- id_text(ids)
  for (form in names(id_forms)) {
    if (!anyNA(found[!is.na(wanted)])) break
    ours <- id_forms[[form]](ours)
    theirs <- id_forms[[form]](theirs)
    new <- which(is.na(found) & !is.na(ours) & ours %in% theirs & !ours %in% repeated(theirs))
    found[new] <- match(ours[new], theirs)
    pairs <- sprintf('"%s" to "%s"', wanted[new], id_text(ids[found[new]]))
    if (length(pairs) > 0 && !quiet) {
      tell("Matched {length(pairs)} id{?s} by ignoring {form}: {first_few(pairs, 3)}.")
    }
  }
  found[match(id_text(x), wanted)]
}

loosest_form <- function(id) Reduce(function(id, form) form(id), id_forms, id_text(id))

repeated <- function(x) x[duplicated(x)]

# Lists the first few `unmatched` ids with their nearest matches, as in '"Ash" (nearest: "Ashe",
# "Nash")'.
with_candidates <- function(unmatched, ids) {
  unmatched <- unique(id_text(unmatched))
  ids <- id_text(ids)
  loosest <- function(id) substr(loosest_form(id), 1, 100)
  known <- loosest(ids)
  describe <- function(id) {
    if (is.na(id)) {
      return("NA")
    }
    distance <- drop(utils::adist(loosest(id), known))
    nearest <- utils::head(which(distance == min(distance)), 3)
    paste0(dQuote(id, FALSE), " (nearest: ", toString(dQuote(ids[nearest], FALSE)), ")")
  }
  shown <- seq_len(min(6, length(unmatched)))
  first_few(c(vapply(unmatched[shown], describe, ""), unmatched[-shown]))
}
