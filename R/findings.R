# What a report publishes: a table of rates by area, and the findings in words.

# As smnrf_rates(), with each row's `area` in order of first appearance, its `name`, its `slice`,
# and its first `row` in the data.
published_rates <- function(fit, view, names, hide_below) {
  columns <- c(list(.area = area_groups(fit)), as.list(fit$data)[slice_columns(fit)])
  group <- number_rows(columns, length(fit$area))
  rows <- which(!duplicated(group))
  rates <- if (is_summarised(fit) && is.null(fit$summaries$joint)) {
    rates_without_draws(fit, view, group)
  } else {
    suppressWarnings(rate_results(fit, columns, view, 0.95, NULL, 0.1), classes = "smnrf_warning")
  }
  if (is_counted(fit)) {
    counts <- response_values(fit)
    unknown <- group_sums(as.double(is.na(counts) & fit$response$weight > 0), group) > 0
    rates$cases <- replace(group_sums(counts, group), unknown, NA)
    rates$exposure <- group_sums(fit$response$weight, group)
    hidden <- group_sums(counts, group) < (hide_below %||% 0)
    rates[hidden, c("cases", "raw")] <- NA
  }
  data.frame(area = columns$.area[rows], name = area_names(fit, names)[rows],
             slice = row_slices(fit)[rows], row = rows, rates)
}

# A fit of format 1 that kept summaries has no ranks.
rates_without_draws <- function(fit, view, group) {
  found <- view_estimates(fit, view, group, 0.95, reference_value(fit))
  data.frame(found, flagged = flag_by_fdr(found$exceedance, 0.1), reliable = is_reliable(found))
}

area_names <- function(fit, column) {
  guess <- if (is.null(fit$ids) || all(grepl("^[0-9]+$", fit$ids))) {
    grep("^name$", names(fit$data), ignore.case = TRUE, value = TRUE)
  }
  column <- c(column, Filter(function(name) is_function_of(fit$data[[name]], fit$area), guess))
  values <- if (length(column) > 0) plain_column(fit$data[[column[1]]]) else fit$ids %||% fit$area
  enc2utf8(if (is.numeric(values)) id_text(values) else as_utf8(as.character(values)))
}

shown_number <- function(x) vapply(signif(x, 3), format, "", big.mark = ",", scientific = 4)

with_interval <- function(table) {
  sprintf("%s (%s to %s)", shown_number(table$estimate), shown_number(table$lower),
          shown_number(table$upper))
}

# For a fit with time they are of its last, and for each outcome in turn.
findings_in_words <- function(fit, rates, view) {
  node <- rep_len(fit[["time"]]$node %||% 1L, length(fit$area))
  latest <- split(rates[node[rates$row] == max(node), ], rates$slice[node[rates$row] == max(node)])
  whole <- view_estimates(fit, view, if (max(rates$slice) > 1) row_slices(fit) else node, 0.95)
  c(paste(measure_words(view), "Figures in brackets are 95% intervals."),
    unlist(lapply(latest, map_findings, fit, view, whole), use.names = FALSE))
}

map_findings <- function(rates, fit, view, whole) {
  slices <- lapply(as.list(fit$data)[slice_columns(fit)], `[`, rates$row[1])
  ends <- rates[c(which.max(rates$estimate), which.min(rates$estimate)), ]
  hot <- rates$name[order(-rates$exceedance)][seq_len(sum(rates$flagged))]
  c(
    paste0(if (length(slices) > 0) paste0(group_labels(slices, 1), ": "),
           "The whole map's ", tolower(view$name), " is ", with_interval(whole[rates$slice[1], ]),
           earlier_finding(fit, rates$row[1], whole), "."),
    sprintf("The highest estimate is in %s, at %s, and the lowest in %s, at %s.", ends$name[1],
            with_interval(ends[1, ]), ends$name[2], with_interval(ends[2, ])),
    if (length(hot) == 0) "No area is clearly above the whole map." else
      paste0("Probably above the whole map: ", first_few(hot, 5), ", of ", big(nrow(rates)),
             " areas. If the model is right, up to one in ten such flags is expected to be false."),
    if (is_counted(fit) && !all(rates$reliable)) {
      sprintf("The estimate is too uncertain to rely on in %s of the areas.",
              big(sum(!rates$reliable)))
    }
  )
}

earlier_finding <- function(fit, row, whole) {
  if (has_time(fit)) {
    outcome <- row_outcomes(fit)
    same <- which(outcome == outcome[row])
    first <- same[which.min(fit$time$node[same])]
    paste0(", against ", with_interval(whole[row_slices(fit)[first], ]), " in ",
           time_text(fit, fit$time$node[first]))
  }
}
