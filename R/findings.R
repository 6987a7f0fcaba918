# The findings of a report, in words.
#
# They are a list of sections. Each has a `heading`, which may be NULL, and some sentences as
# `text`.

# The number of areas that a finding names.
most_named <- 5

# The report says that a rate rose or fell only if the probability of that is at least this.
least_direction <- 0.975

# Writes a section for the last map of each series, up to `most_table_panels` sections.
atlas_findings <- function(atlas) {
  last <- unname(vapply(split(seq_along(atlas$series), atlas$series), max, 0L))
  sections <- lapply(utils::head(last, most_table_panels), function(slice) {
    rows <- atlas$table[atlas$table$slice == slice, ]
    rows <- rows[order(-rows$estimate, na.last = NA), ]
    list(heading = slice_heading(atlas, slice), text = c(
      extreme_findings(rows, atlas), whole_finding(rows, atlas, slice),
      standing_findings(rows, atlas),
      if (is_timed(atlas)) change_findings(atlas, slice)
    ))
  })
  c(sections, if (length(last) > most_table_panels) {
    list(list(text = sprintf("The atlas below has %s more maps.",
                             length(last) - most_table_panels)))
  })
}

# The heading of a slice. A time is given alone, and any other value follows its column's name.
slice_heading <- function(atlas, slice) {
  texts <- vapply(slice_texts(atlas), `[`, "", slice)
  if (length(texts) > 0) {
    toString(ifelse(names(texts) %in% atlas$record$time, texts, paste0(names(texts), ": ", texts)))
  }
}

# Writes each estimate and its interval to three significant figures, as the atlas does.
with_interval <- function(table, unit = NULL) {
  percent <- isTRUE(unit$percent)
  shown <- function(x) {
    text <- formatC(signif(x * if (percent) 100 else 1, 3), 3, format = "fg", flag = "#",
                    big.mark = ",")
    paste0(sub("[.]$", "", trimws(text)), if (percent) "%")
  }
  sprintf("%s (%s to %s)", shown(table$estimate), shown(table$lower), shown(table$upper))
}

# Names the highest and lowest areas. `rows` are the areas of one map, sorted from highest to
# lowest.
extreme_findings <- function(rows, atlas) {
  listed <- function(k) {
    first_few(paste0(atlas$names[rows$area[k]], " at ", with_interval(rows[k, ], atlas$record)), 10)
  }
  high <- seq_len(min(most_named, ceiling(nrow(rows) / 2)))
  c(sprintf("The highest %s in %s.", if (length(high) > 1) "estimates are" else "estimate is",
            listed(high)),
    if (nrow(rows) > 1) sprintf("The lowest is in %s.", listed(nrow(rows))))
}

whole_finding <- function(rows, atlas, slice) {
  whole <- atlas$whole[slice, ]
  if (is.na(whole$estimate)) {
    return(NULL)
  }
  figure <- with_interval(whole, atlas$record)
  if (nrow(rows) == length(atlas$names)) sprintf("For the whole map, the estimate is %s.",
                                                 figure) else
    sprintf(paste("Only %s of the %s areas have data. For them together it is %s, and here they",
                  "stand in for the whole map."), big(nrow(rows)), big(length(atlas$names)), figure)
}

standing_findings <- function(rows, atlas) {
  hot <- which(rows[["flagged"]] %in% TRUE)
  unobserved <- atlas$unobserved[rows$slice[1]]
  doubtful <- if (marked_slices(atlas)[rows$slice[1]]) sum(!rows$reliable %in% TRUE) else 0
  c(if (all(is.na(rows$exceedance))) {
    NULL
  } else if (is.null(rows[["flagged"]])) {
    sprintf("Of the %s areas, %s are clearly above the whole map, and %s clearly below it.",
            big(nrow(rows)), big(sum(rows$exceedance >= least_direction, na.rm = TRUE)),
            big(sum(rows$exceedance <= 1 - least_direction, na.rm = TRUE)))
  } else if (length(hot) == 0) {
    "No area is a hot spot, which is one that is probably above the whole map."
  } else {
    sprintf(paste("Hot spots, which are probably above the whole map, make up %s of the %s areas:",
                  "%s. If the model is right, up to one hot spot in ten is a false alarm."),
            big(length(hot)), big(nrow(rows)), first_few(atlas$names[rows$area[hot]], most_named))
  }, if (isTRUE(unobserved > 0)) {
    sprintf("There is no response from %s of the areas, whose estimates come from the model alone.",
            big(unobserved))
  }, if (doubtful > 0) {
    sprintf("The estimate is too uncertain to rely on in %s of the areas.", big(doubtful))
  })
}

# Describes each row of a table of trends, as in "rose by 2.1% a year (1.9% to 2.3%)".
trend_words <- function(table, unit) {
  percent <- function(x) paste0(vapply(signif(x, 2), format, "", scientific = 4), "%")
  ends <- function(sign) {
    sprintf("%s %s (%s to %s)", percent(sign * table$estimate), unit,
            percent(pmin(sign * table$lower, sign * table$upper)),
            percent(pmax(sign * table$lower, sign * table$upper)))
  }
  ifelse(table$lower > 0, paste("rose by", ends(1)),
         ifelse(table$upper < 0, paste("fell by", ends(-1)),
                paste("had no clear trend, at", ends(1))))
}

# Describes the change over time in the series that ends with the slice `last`.
change_findings <- function(atlas, last) {
  series <- atlas$series[last]
  first <- match(series, atlas$series)
  times <- slice_labels(atlas, atlas$record$time)[c(first, last)]
  trends <- atlas$trends
  if (first == last) {
    return(NULL)
  }
  sizes <- tabulate(atlas$table$slice)[c(first, last)]
  earlier <- if (all(sizes == length(atlas$names)) && !is.na(atlas$whole$estimate[first])) {
    sprintf("In %s, the whole map's figure was %s.", times[1],
            with_interval(atlas$whole[first, ], atlas$record))
  }
  whole <- trends$whole[trends$whole$series == series & !is.na(trends$whole$estimate), ]
  where <- if (isTRUE(trends$counted[series] == length(atlas$names))) "for the whole map" else
    sprintf("for the %s areas that have rows at all times", big(trends$counted[series]))
  c(earlier, if (NROW(whole) > 0) {
    sprintf(paste("From %s to %s, the figure %s %s. A trend is an average over all the times, so",
                  "it can hide rises and falls."), times[1], times[2], where,
            trend_words(whole, trends$unit))
  }, if (!is.null(trends)) area_trend_findings(trends$table[trends$table$series == series, ],
                                               atlas))
}

area_trend_findings <- function(table, atlas) {
  table <- table[order(-table$estimate, na.last = NA), ]
  if (all(is.na(table$faster))) {
    return(if (nrow(table) > 1) "The model gives every area the same trend.")
  }
  fastest <- function(rows, verb) {
    if (length(rows) > 0) {
      sprintf("The fastest %s was in %s, where it %s.", verb, atlas$names[table$area[rows[1]]],
              trend_words(table[rows[1], ], atlas$trends$unit))
    }
  }
  rising <- which(table$lower > 0)
  falling <- rev(which(table$upper < 0))
  c(sprintf("The figure clearly rose in %s of the %s areas, and clearly fell in %s.",
            count_words(length(rising)), big(nrow(table)), count_words(length(falling))),
    fastest(rising, "rise"), fastest(falling, "fall"))
}

count_words <- function(count) if (count == 0) "none" else big(count)

# One sentence for each failed check of a fit, besides that of convergence.
check_findings <- function(check) {
  failed <- check[check$ok %in% FALSE & check$check != "convergence", ]
  whose <- ifelse(is.na(failed$outcome %||% NA), "", paste(" for", failed$outcome))
  kind <- replace(failed$check, grepl("smoother", failed$remedy), "smooth")
  sprintf("A check of the model failed%s: %s, so the estimates or their intervals may be off. %s",
          whose, failed_check_words[kind],
          rep("The remedy is under \"Technical details\".", nrow(failed)))
}

failed_check_words <- c(
  dispersion = "the data vary more than it allows",
  smooth = "the data vary less than it expects",
  zeros = "it does not give the right number of zeros",
  spatial = "it misses a pattern among neighbouring areas",
  priors = "a prior, and not the data, decides one of its coefficients",
  temporal = "it misses a pattern over time"
)
