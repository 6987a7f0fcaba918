# The one reader of ordered labels. It turns each into an interval on a line, from which their
# order, gaps and overlaps follow.
#
# A reading is a list of:
#
#   kind   "period", "age" for any range of numbers, or "step" for labels such as "wave 2", of which
#          only the order is known
#   from   where each label's interval begins, or NA if it cannot be read
#   to     where it ends. The end is not part of it.
#   unit   for periods, "month" or "day"
#   write  for periods, a function that gives the label of the period that begins at some `from`
#   doubt  a sentence on something odd about the labels, or NULL

# Reads labels. `expect` is "period" or "age" if the labels' use says which they are, and otherwise
# "any". It settles labels such as "85-89", which could be either. The reading that leaves the
# fewest labels unread is returned.
read_labels <- function(labels, expect = "any") {
  labels <- as_utf8(as.character(labels))
  tokens <- label_tokens(labels)
  dated <- expect == "period" && any(is_year(unlist(tokens$numbers)))
  readings <- Filter(Negate(is.null), list(
    if (expect != "age") read_periods(tokens, expect), if (!dated) read_ages(tokens),
    read_steps(tokens)
  ))
  readings[[which.min(vapply(readings, function(read) sum(is.na(read$from)), 0))]]
}

# Splits labels into their parts. Returns the `labels`, their `text` in lower case with no accents,
# and each label's `digits`, `numbers` and `words`. The name of a month is left out of the words,
# and its number is returned as `month`.
label_tokens <- function(labels) {
  text <- plain_text(labels)
  extract <- function(pattern) stringi::stri_extract_all_regex(text, pattern, omit_no_match = TRUE)
  digits <- extract("[0-9]+")
  words <- extract("[a-z]+")
  months <- month_names()
  named <- lapply(words, function(x) x[x %in% months$plain][1])
  list(labels = labels, text = text, digits = digits, numbers = lapply(digits, as.double),
       words = Map(setdiff, words, named), month_word = unlist(named),
       month = row(months$plain)[match(unlist(named), months$plain)])
}

plain_text <- function(labels) {
  signs <- c("\u2265" = ">=", "\u2264" = "<=", "\u2013" = "-", "\u2014" = "-", "\u2212" = "-",
             "\u00a0" = " ")
  text <- stringi::stri_replace_all_fixed(labels, names(signs), signs, vectorize_all = FALSE)
  if (!all(stringi::stri_enc_isascii(text), na.rm = TRUE)) {
    text <- stringi::stri_trans_general(text, "Latin-ASCII")
  }
  trimws(stringi::stri_trans_tolower(text, "en"))
}

# Matrices of the months' names as they are `written`, and in `plain` text, with a column for each
# language and length.
month_names <- function() {
  if (is.null(known_months$plain)) {
    languages <- rep(c("de", "fr", "es", "pt", "it", "nl", "sv", "da"), each = 2)
    names <- mapply(function(language, width) {
      stringi::stri_datetime_symbols(language, "standalone", width)$Month[1:12]
    }, languages, c("abbreviated", "wide"))
    known_months$written <- sub("[.]$", "", cbind(month.abb, month.name, names))
    known_months$plain <- matrix(plain_text(known_months$written), 12)
  }
  as.list(known_months)
}

known_months <- new.env()

# The commonest of some values.
commonest <- function(x) x[which.max(tabulate(match(x, x)))]

# Reads labels that differ only in their numbers, such as "wave 2", and puts them in order. A year
# among the numbers decides first, wherever it stands. Two numbers before a year could be a day and
# a month in either order, so such labels are not read.
read_steps <- function(tokens) {
  shape <- paste(vapply(tokens$words, paste, "", collapse = " "), lengths(tokens$numbers))
  year <- vapply(tokens$numbers, function(x) match(TRUE, is_year(x), 1L), 0L)
  read <- shape == commonest(shape[lengths(tokens$numbers) > 0])[1] & year <= 2 &
    is.na(tokens$month)
  keys <- Map(function(x, k) c(x[k], x[-k], 0, 0)[1:3], tokens$numbers, year)
  keys <- do.call(rbind, keys)
  signed <- suppressWarnings(as.double(tokens$text))
  if (!anyNA(signed)) {
    read[] <- TRUE
    keys <- cbind(signed)
  }
  from <- replace(order(do.call(order, asplit(keys, 2))), !read %in% TRUE | duplicated(keys), NA)
  dated <- !anyNA(from) && anyNA(signed) && all(is_year(keys[, 1]))
  list(kind = "step", from = from, to = from + 1, number = keys[, 1], dated = dated,
       doubt = if (dated) uneven_steps(lapply(tokens, `[`, order(from)), keys[order(from), 1]))
}

# Returns a sentence about the first two consecutive labels that seem to have a gap between them, or
# NULL. Each label has a `year`, and may end with the number of a part of that year.
uneven_steps <- function(tokens, year) {
  part <- mapply(function(x, year) utils::tail(c(0, x[-match(year, x)]), 1), tokens$numbers, year)
  # The "20" of "2019/20" is a second year, and not a part of a year.
  if (all((part - year) %% 100 == 1)) part[] <- 0
  steps <- diff(year * (diff(range(part)) + 1) + part)
  odd <- which(steps > min(steps, Inf))[1]
  if (!is.na(odd)) {
    paste(first_few(dQuote(tokens$labels[odd + 0:1], FALSE)), "are taken to be one step apart, in",
          "that order. If they are not, give a factor that has every period as a level, in order.")
  }
}

is_year <- function(x) x >= 1800 & x <= 2200

# The positions of the labels in their order, or NULL if some cannot be read.
reading_order <- function(read) if (!anyNA(read$from)) order(read$from + pmin(read$to, 1e9))

# A matrix with a row for each pair of labels whose intervals differ and overlap.
overlaps_in <- function(read) {
  known <- which(!is.na(read$from))
  known <- known[order(read$from[known], -read$to[known])]
  ends <- cummax(read$to[known])
  reaching <- known[match(ends, read$to[known])][-length(known)]
  later <- known[-1]
  same <- read$from[later] == read$from[reaching] & read$to[later] == read$to[reaching]
  cbind(reaching, later)[read$from[later] < read$to[reaching] & !same, , drop = FALSE]
}

# A matrix with a row for each stretch that no label covers, between the first and the last.
gaps_in <- function(read) {
  order <- order(read$from, na.last = NA)
  reached <- cummax(read$to[order])[-length(order)]
  following <- read$from[order][-1]
  cbind(from = reached, to = following)[following > reached, , drop = FALSE]
}

total_words <- paste0("^((sub|grand)?[- ]?totale?s?|totaal|all ages|all years|both sexes|",
                      "insgesamt|gesamt|ensemble|ambos( os)? sexos|todas las edades|tous ages)\\b")

# Sentences of advice for an error about `labels` of a `column` that cannot be read. `example` is a
# label that can be read.
unread_advice <- function(labels, column, example) {
  tokens <- label_tokens(labels)
  total <- grepl(total_words, tokens$text) | tokens$text %in% c("", "all", "alle")
  dated <- (!is.na(tokens$month) & lengths(tokens$numbers) > 0) | grepl("^[34][0-9]{4}$", labels) |
    grepl("^[0-9]{1,4}[-/][0-9]{1,2}[-/][0-9]{1,4}$", labels)
  other <- labels[!total][1]
  c(
    if (any(total)) {
      sprintf("%s looks like a total. Leave its rows out, or people are counted twice.",
              dQuote(labels[total][1], FALSE))
    },
    if (any(dated) && !grepl("[0-9]{4}", example)) {
      sprintf("%s looks like a range that a spreadsheet turned into a date, as it does \"5-9\".",
              dQuote(labels[dated][1], FALSE))
    },
    if (!is.na(other)) {
      x <- paste0("data$", term_text(column, NULL))
      c(sprintf("Rename %s in the style of %s, as in `%s <- %s`.",
                if (sum(!total) > 1) "each" else "it", deparse1(example), x,
                sprintf("replace(as.character(%1$s), %1$s == %2$s, \"new\")", x, deparse1(other))),
        if (!any(dated)) "If it stands for an unknown value, leave its rows out.")
    }
  )
}

# Turns sentences into the bullets of a cli message. Braces are doubled, so that they stay plain
# text.
as_bullets <- function(sentences) {
  rlang::set_names(gsub("([{}])", "\\1\\1", as.character(sentences)), "i")
}
