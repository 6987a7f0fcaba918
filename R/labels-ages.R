# Age groups, and other ranges of numbers, as intervals in years. See labels.R.

above_words <- paste0(
  "[+]|>|[0-9][a-z ]*-$|[0-9][.p]$|(^|[^a-z])(g[et]|ab|inf|up|mas|mais|piu|mer)([^a-z]|$)|",
  "plus|over|above|older|more|mehr|alter$|uber|ouder|meer|oltre|aldre|wiecej|^yli"
)
under_words <- paste0("<(?!=)|(^|[^a-z])lt|under|below|less than|younger than|unter|meno|moins|",
                      "jonger dan|^alle")
up_to_words <- paste0("<=|^-|(^|[^a-z])(le|bis|ate|tot|to|hasta|fino)([^a-z]|$)|jusqu|less|",
                      "younger|jonger|junger")
age_units <- c("^(months?|mos?|monate?|mois|mes(es|i|e)?|maand(en)?)$" = 12,
               "^(weeks?|wochen?|semaines?|semanas?|settiman[ae]|weken)$" = 52,
               "^(days?|tage?|jours?|dias?|giorni|dagen)$" = 365,
               "^(y|years?|yrs?|jahren?|jahr|ans?|anos?|ann[io]|jaar|ar|lat)$" = 1)

# Reads labels as age groups. Returns NULL unless some label is a range or has a unit of age.
read_ages <- function(tokens) {
  ends <- do.call(rbind, lapply(tokens$text, age_ends))
  unit <- do.call(rbind, lapply(tokens$text, age_unit))
  usable <- is.na(tokens$month) & ends$first <= ends$last
  # Beside "0-59 months", "60+" could be in months or in years.
  if (any(unit > 1, na.rm = TRUE) && !1 %in% unit) usable[is.na(unit[, 1])] <- FALSE
  ends[!usable %in% TRUE, c("first", "last")] <- NA
  if (all(ends$form[!is.na(ends$first)] == "single") && all(is.na(unit))) {
    return(NULL)
  }
  read <- age_intervals(ends, replace(unit, is.na(unit), 1))
  # Decimals such as "1.5" and "2.5" are not ranges, unless they follow on from each other.
  decimals <- !anyNA(suppressWarnings(as.double(tokens$text)))
  if (!decimals || (!anyNA(read$from) && nrow(overlaps_in(read)) + nrow(gaps_in(read)) == 0)) read
}

# Reads one label into a row with its `first` and `last` number and its `form`. The form is a
# "range", a "single" number, or open "above" or "below". `after` means that the first number is
# excluded, and `before` that the last is.
age_ends <- function(text) {
  # Drops a leading code, as in "03: 10-14", which only keeps the labels in order.
  text <- sub("^[0-9]+ ?[:.)] +(?=.*[0-9])", "", text, perl = TRUE)
  bracketed <- grepl("^[[(].*[,;].*[])[]$", text)
  real <- bracketed ||
    grepl("^-[0-9.]+ ?(-|to)|[0-9][.][0-9]+ ?(-|to)|[-<>=] ?[0-9]+[.][0-9]", text)
  pattern <- if (real) "((?<=^|[(\\[,;o]\\s?)-)?([0-9]+([.][0-9]+)?(e[+][0-9]+)?|\\binf\\b)" else
    "[0-9]+"
  numbers <- as.double(stringi::stri_extract_all_regex(text, pattern)[[1]])
  if (length(numbers) > 2) numbers <- NA
  has <- function(words) grepl(words, text, perl = TRUE)
  # "Moins de 5" excludes 5, and "4 ans ou moins" includes 4.
  under <- has(paste0("(", under_words, ")[^0-9]*[0-9.]+[^0-9]*$"))
  form <- if (length(numbers) == 2) "range" else
    c("below", "above", "below", "single")[match(TRUE, c(
      under, has(above_words), has(paste0(up_to_words, "|", under_words)), TRUE
    ))]
  data.frame(
    first = numbers[1], last = numbers[length(numbers)], form, bracketed,
    after = has("^[(].*[,;]|^[^0-9]*(>(?!=)|over|above|(?<![a-z])gt|uber|yli|(more|older) than)"),
    before = under || has("[0-9f] ?[)[]$|[0-9] tot [0-9]")
  )
}

# For a label's first and last numbers, how many of their units make a year. NA if the label names
# no unit.
age_unit <- function(text) {
  parts <- strsplit(text, "[0-9]+")[[1]][-1]
  units <- vapply(c(parts, "", "")[1:2], function(part) {
    words <- strsplit(part, "[^a-z]+")[[1]]
    c(age_units[vapply(names(age_units), function(x) any(grepl(x, words)), NA)], NA)[[1]]
  }, 0, USE.NAMES = FALSE)
  replace(units, is.na(units), c(stats::na.omit(units), NA)[1])
}

age_intervals <- function(ends, unit) {
  form <- ends$form
  ranges <- form == "range" & !is.na(ends$first)
  whole <- all(c(ends$first, ends$last) %% 1 %in% c(0, NA, NaN))
  # In "0-5", "5-10", each group ends where the next begins.
  inner <- ends$last[ranges & ends$last < max(ends$last, 0, na.rm = TRUE)]
  starts <- ends$first[form != "below" & !(ends$after & ends$bracketed)]
  abutting <- all(inner %in% starts) && any(ends$last[ranges] %in% ends$first[ranges | !ends$after])
  closed <- !ends$before & !(abutting & ranges & !ends$bracketed)
  from <- ifelse(form == "below", -Inf, ends$first + whole * ends$after) / unit[, 1]
  to <- ifelse(form == "above", Inf, ends$last + whole * closed) / unit[, 2]
  # Beside "80-84", the label "Over 85" must be meant to include 85.
  joined <- which(form == "above" & ends$after & ends$first %in% to)
  from[joined] <- ends$first[joined]
  if (any(ranges)) {
    single <- form == "single"
    # CDC WONDER's code for under 1 is "1". A spreadsheet can also drop the plus sign of the last
    # group.
    infant <- which(single & from == 1 & 1 %in% from[ranges] & !any(from < 1, na.rm = TRUE))
    from[infant] <- 0
    to[infant] <- 1
    to[which(single & from >= 60 & from == max(from, na.rm = TRUE))] <- Inf
  }
  unread <- is.na(ends$first)
  list(kind = "age", from = replace(from, unread, NA), to = replace(to, unread, NA),
       single = all(form[!unread] == "single"))
}
