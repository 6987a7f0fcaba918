# Periods as intervals, in months since the year 0 or in days since 1970. See labels.R.

filler_words <- c("fy", "fiscal", "financial", "year", "years", "yr", "y", "cy", "jahr", "ano",
                  "anno", "annee", "jaar", "season", "saison", "to", "bis", "a", "al", "tot", "de",
                  "of", "st", "nd", "rd", "th", "er", "e", "o", "x", "period", "epi", "iso", "mmwr")

# The words for parts of a year. Each name is the number of such parts in a year.
part_words <- list(
  "2" = c("h", "s", "half", "sem", "semester", "semestre", "halbjahr", "hj"),
  "4" = c("q", "t", "k", "kv", "kw", "qtr", "quarter", "quartal", "trim", "trimestre", "kwartaal"),
  "12" = c("m", "mm", "month", "monat", "mois", "mes", "mese", "maand"),
  "53" = c("w", "wk", "week", "kw", "woche", "s", "se", "sem", "semaine", "semana",
           "settimana", "ew", "u", "uge", "uke", "v", "vecka")
)

# Reads labels as periods, or returns NULL if they are not periods. Labels whose form differs from
# the commonest are left unread.
read_periods <- function(tokens, expect) {
  marks <- lapply(tokens$words, setdiff, filler_words)
  tokens$marks <- vapply(marks, paste, "", collapse = " ")
  count <- lengths(tokens$numbers)
  named <- !is.na(tokens$month)
  # Single years and ranges of years count as the same form.
  shape <- paste(tokens$marks, named, ifelse(tokens$marks == "" & !named & count == 2, 1, count))
  used <- which(shape == commonest(shape[count > 0 | named])[1])
  if (length(used) == 0) {
    return(NULL)
  }
  own <- lapply(tokens, `[`, used)
  read <- period_reader(own)(own, expect)
  if (!is.null(read)) {
    at <- match(seq_along(shape), used)
    c(list(kind = "period", from = read$from[at], to = read$to[at]),
      read[setdiff(names(read), c("from", "to"))])
  }
}

period_reader <- function(tokens) {
  count <- max(lengths(tokens$numbers))
  named <- !is.na(tokens$month[1])
  # A fiscal year can begin in any month, so the calendar does not give the order of its parts.
  if (is_part_of_fiscal_year(tokens, count, named)) {
    return(function(...) NULL)
  }
  if (tokens$marks[1] != "") {
    return(if (count == 2 && !named) read_parts else function(...) NULL)
  }
  if (count + named == 3) read_dates else if (named && count < 2) read_months else
    if (count <= 2) read_years else function(...) NULL
}

is_part_of_fiscal_year <- function(tokens, count, named) {
  spanned <- vapply(tokens$numbers, function(x) isTRUE((x[2] - x[1]) %% 100 == 1), NA)
  called <- vapply(tokens$words, function(x) any(x %in% c("fy", "fiscal", "financial")), NA)
  named && (all(called) || all(count == 2, spanned, grepl("[0-9][-/][0-9]", tokens$text)))
}

# Unwraps numbers that repeat every `cycle`, so that the sequence starts after its widest gap. For
# example, 98, 99, 0 and 1 become 98 to 101.
unwrapped <- function(x, cycle) {
  sorted <- sort(unique(x))
  gaps <- diff(c(sorted[length(sorted)] - cycle, sorted))
  x + cycle * (x < sorted[which.max(gaps)])
}

# Converts digits to years, and gives two-digit years a century. Returns NULL if they are not years.
full_years <- function(digits) {
  years <- as.double(digits)
  if (all(nchar(digits) == 2)) {
    years <- unwrapped(years, 100)
    return(years + if (min(years) < 50) 2000 else 1900)
  }
  if (all(is_year(years))) years
}

# Returns a function that writes a new label in the style of the last one, with other numbers and
# perhaps another month.
label_writer <- function(tokens) {
  last <- which.max(lengths(tokens$digits) + seq_along(tokens$digits) / 1e6)
  alike <- tokens$digits[lengths(tokens$digits) == length(tokens$digits[[last]])]
  widths <- do.call(pmin, lapply(alike, nchar))
  function(numbers, month = NULL) {
    template <- tokens$labels[last]
    if (!is.null(month)) template <- with_month(template, tokens, month)
    pieces <- stringi::stri_split_regex(template, "[0-9]+", simplify = TRUE)
    text <- pieces[, 1]
    for (k in seq_along(widths)) {
      number <- as.integer(if (widths[k] == 2) numbers[[k]] %% 100 else numbers[[k]])
      text <- paste0(text, sprintf("%0*d", widths[k], number), pieces[, k + 1])
    }
    text
  }
}

with_month <- function(label, tokens, month) {
  months <- month_names()
  language <- which.max(colSums(matrix(months$plain %in% tokens$month_word, 12)))
  words <- stringi::stri_extract_all_regex(label, "\\p{L}+")[[1]]
  old <- words[plain_text(words) %in% months$plain][1]
  new <- months$written[month, language]
  cased <- if (old == toupper(old)) toupper(new) else if (old == tolower(old)) tolower(new) else
    stringi::stri_trans_totitle(new)
  stringi::stri_replace_first_fixed(label, old, cased)
}

column_of <- function(digits, k) vapply(digits, function(x) x[min(k, length(x))], "")

# Reads years, fiscal years and ranges of years. It also reads a year with a month or a week, as in
# "2020-07".
read_years <- function(tokens, expect) {
  first <- column_of(tokens$digits, 1)
  second <- column_of(tokens$digits, 2)
  paired <- lengths(tokens$digits) == 2
  start <- if (!any(paired & nchar(first) < nchar(second))) full_years(first)
  if (is.null(start)) {
    return(if (all(paired)) read_parts(tokens, expect))
  }
  span <- ifelse(nchar(second) == 4, as.double(second) - start, (as.double(second) - start) %% 100)
  even <- all(span == span[1])
  if (all(paired, nchar(first) == 4, nchar(second) < 4) && are_parts(start, second, span)) {
    return(read_parts(tokens, expect))
  }
  # In "1950-1955", "1955-1960", and in fiscal years, each period ends where the next begins.
  apart <- outer(start, start, "<=") | outer(start, start + span, ">=")
  abutting <- all(paired, all(span == 1) | all(apart, any((start + span) %in% start)))
  read <- list(from = 12 * start, to = 12 * (start + span + !abutting), unit = "month")
  years <- nchar(first[1]) == 4 || are_short_years(tokens, read, even, expect)
  if (any(span < 0, span > 50, !years)) {
    return(NULL)
  }
  write <- label_writer(tokens)
  c(read, write = function(from) write(list(from / 12, from / 12 + span[1])))
}

# Whether the `second` numbers are months or weeks of the years `start`, and not the ends of ranges.
are_parts <- function(start, second, span) {
  ranges <- all(span == span[1], span %in% 1:30, nchar(second) == 2)
  !ranges && (all(as.double(second) %in% 1:12) || anyDuplicated(start) > 0)
}

# Whether labels such as "85-89" are years, and not ages.
are_short_years <- function(tokens, read, even, expect) {
  paired <- all(lengths(tokens$digits) == 2)
  close <- if (paired) nrow(gaps_in(read)) == 0 else diff(range(read$from)) < 12 * 40
  wraps <- close && any(read$from >= 12 * 2000) && any(read$from < 12 * 2000)
  even && ((paired && expect == "period") || wraps || any(grepl("fy|/|'", tokens$text)))
}

# Reads a year with the number of a half, a quarter, a month or a week.
read_parts <- function(tokens, expect) {
  digits <- lapply(1:2, column_of, digits = tokens$digits)
  widths <- vapply(digits, function(x) min(nchar(x)), 0)
  side <- which.max(widths)
  year <- if (widths[side] > max(nchar(digits[[3 - side]]))) full_years(digits[[side]])
  part <- as.double(digits[[3 - side]])
  mark <- tokens$marks[1]
  counts <- if (mark == "") c(12, 53) else
    as.double(names(Filter(function(words) mark %in% words, part_words)))
  count <- counts[counts >= max(part) & (counts == 53 | min(part) > 0)][1]
  if (is.null(year) || is.na(count)) {
    return(NULL)
  }
  writer <- label_writer(tokens)
  write <- function(year, part) writer(list(year, part)[c(side, 3 - side)])
  if (count == 53) {
    return(read_weeks(year, part, tokens$labels, write))
  }
  months <- 12 / count
  from <- 12 * year + months * (part - 1)
  list(from = from, to = from + months, unit = "month",
       write = function(from) write(from %/% 12, from %% 12 / months + 1))
}

# Reads numbered weeks. Week 1 is the week that holds 4 January. ISO weeks begin on a Monday and the
# CDC's on a Sunday, so they differ in which years have a week 53. The calendar that gives fewer
# impossible weeks is chosen, and then the one with fewer gaps.
read_weeks <- function(year, week, labels, write) {
  fourth <- as.Date(sprintf("%d-01-04", year))
  middle <- function(from) as.POSIXlt(as.Date(from + 3, origin = "1970-01-01"))
  starts <- lapply(1:0, function(first_day) {
    as.double(fourth) - (as.POSIXlt(fourth)$wday - first_day) %% 7 + 7 * (week - 1)
  })
  unreal <- lapply(starts, function(from) middle(from)$year + 1900 != year)
  best <- order(vapply(unreal, sum, 0), vapply(starts, function(x) diff(range(x)), 0))[1]
  doubt <- if (any(unreal[[best]])) {
    paste(dQuote(labels[unreal[[best]]][1], FALSE), "is no week of that year, so it may be out of",
          "place. The year of an ISO week is \"%G\" in format(), not \"%Y\".")
  }
  list(from = starts[[best]], to = starts[[best]] + 7, unit = "day", doubt = doubt,
       write = function(from) write(middle(from)$year + 1900, middle(from)$yday %/% 7 + 1))
}

# Reads months by name, with or without a year. Months with no year can run across the end of a
# year, as November to February do.
read_months <- function(tokens, expect) {
  dated <- length(tokens$digits[[1]]) > 0
  year <- if (dated) full_years(column_of(tokens$digits, 1)) else 0
  if (is.null(year)) {
    return(NULL)
  }
  from <- if (dated) 12 * year + tokens$month - 1 else unwrapped(tokens$month - 1, 12)
  write <- label_writer(tokens)
  list(from = from, to = from + 1, unit = "month", yearless = !dated,
       write = function(from) write(list(from %/% 12), from %% 12 + 1))
}

# Reads dates that are written as text. If the month is a number, exactly one order of the day and
# the month must give real dates. Dates written with full stops always have the day first.
read_dates <- function(tokens, expect) {
  named <- !is.na(tokens$month[1])
  digits <- lapply(seq_len(3 - named), column_of, digits = tokens$digits)
  year <- if (all(nchar(digits[[1]]) == 4)) 1 else length(digits)
  years <- full_years(digits[[year]])
  rest <- seq_along(digits)[-year]
  # Each possible order has the position of the day, and then of the month if that is a number.
  orders <- if (named) list(rest) else if (year == 1) list(3:2) else
    c(list(1:2), if (!any(grepl(".", tokens$text, fixed = TRUE))) list(2:1))
  dates <- lapply(orders, function(order) {
    month <- if (named) tokens$month else digits[[order[2]]]
    as.Date(paste(years %||% NA, month, digits[[order[1]]], sep = "-"), "%Y-%m-%d")
  })
  real <- which(!vapply(dates, anyNA, NA))
  if (length(real) != 1) {
    return(NULL)
  }
  date_intervals(dates[[real]], function(dates) {
    parts <- as.POSIXlt(dates)
    numbers <- list(parts$year + 1900, parts$mday, parts$mon + 1)
    label_writer(tokens)(numbers[order(c(year, orders[[real]]))], if (named) parts$mon + 1)
  })
}

date_intervals <- function(dates, write) {
  kind <- if (is_monthly(sort(unique(dates)))) "month" else "day"
  from <- grid_scale(kind, dates)
  list(from = from, to = from + 1, unit = kind, write = function(from) {
    write(grid_at(list(kind = kind, day = month_day(dates, kind)), from))
  })
}
