# The draws of groups' rates, crude or standardised, in bounded memory.
#
# A pool has the `fit`, with all the draws that it can have; each row's `group`, which is NA for a
# row that is left out, and its `share` of that group's rate; and each group's `raw` rate.

new_pool <- function(fit, group, standard = NULL, labels = function(rows) fit$area[rows]) {
  fit <- need_draws(fit)
  stratum <- if (is.null(standard)) 1L else row_strata(fit$data, standard)
  weight <- standard$weight %||% 1
  key <- (group - 1) * length(weight) + stratum
  cells <- sort(unique(key))
  cell <- match(key, cells)
  of_cell <- list(group = (cells - 1) %/% length(weight) + 1,
                  weight = weight[(cells - 1) %% length(weight) + 1])
  ranged <- group_sums(as.double(fit$response$observed & is.na(fit$response$raw)), cell) > 0
  raw <- ifelse(of_cell$weight == 0, 0, replace(raw_of_groups(fit, cell), ranged, NA))
  pool <- list(fit = fit, group = group, share = row_shares(fit, cell) * weight[stratum],
               raw = as.vector(rowsum(raw * of_cell$weight, of_cell$group)))
  absent <- setdiff(which(rep(weight > 0, length(pool$raw))), cells)
  if (length(absent) == 0) pool else with_absent_strata(pool, absent, stratum, standard, labels)
}

row_strata <- function(data, standard) {
  keys <- strata_text(data, standard$columns)
  refuse_strata(setdiff(keys, standard$keys), "The fitted data had no such group.")
  standard$stratum[match(keys, standard$keys)]
}

# The columns of the data that eta depends on, besides the area.
predictor_columns <- function(fit) {
  terms <- stats::terms(stats::formula(fit))
  variables <- as.list(attr(terms, "variables"))[-c(1, 2, 1 + attr(terms, "offset"))]
  intersect(c(unlist(lapply(variables, all.vars)), slice_columns(fit),
              all.vars(fit$family$zero)), names(fit$data))
}

# Adds a predicted row for each stratum that a group lacks. That takes a group within one area, and
# covariates that each follow from the group or from the stratum.
with_absent_strata <- function(pool, absent, stratum, standard, labels) {
  fit <- pool$fit
  group <- (absent - 1) %/% length(standard$weight) + 1
  wanted <- (absent - 1) %% length(standard$weight) + 1
  used <- which(!is.na(pool$group))
  columns <- as.list(fit$data)[predictor_columns(fit)]
  of_group <- vapply(columns, function(x) is_function_of(x[used], pool$group[used]), NA)
  of_stratum <- vapply(columns, is_function_of, NA, stratum)
  own <- match(group, pool$group)
  like <- match(wanted, stratum)
  spread <- group_sums(as.double(fit$area != fit$area[match(pool$group, pool$group)]), pool$group)
  unknown <-
    is.na(like) | spread[group] > 0 | !all(of_group | of_stratum) | isTRUE(fit$family$hurdle)
  if (any(unknown)) {
    lacks <- paste(labels(own), "lacks", standard$keys[match(wanted, standard$stratum)])[unknown]
    fail("data", c("Some groups lack a stratum that the model cannot predict: {first_few(lacks)}.",
                   i = "Add those rows to the data, with an exposure of zero if need be."),
         env = rlang::env(lacks = lacks))
  }
  rows <- c(seq_along(fit$area), own)
  data <- plain_table(fit$data)[rows, , drop = FALSE]
  for (name in names(columns)[!of_group]) {
    data[[name]] <- columns[[name]][c(seq_along(fit$area), like)]
  }
  list(fit = at_new_rows(fit, data, rate_parts(fit), fit$area[rows]), group = c(pool$group, group),
       share = c(pool$share, standard$weight[wanted]), raw = replace(pool$raw, group, NA))
}

count_draws <- function(fit) fit$settings$chains * fit$settings$draws

# A function that gives the draws of some of the groups, with a column for each.
pool_reader <- function(pool) {
  parameters <- parameter_draws(pool$fit)
  rows_of <- split(seq_along(pool$group), pool$group)
  small <- as.double(length(pool$group)) * nrow(parameters) <= most_held_values
  rates <- function(rows) {
    remembered(if (small) pool$fit, rows, rate_draws(pool$fit, rows, parameters))
  }
  function(groups) {
    rows <- unlist(rows_of[groups], use.names = FALSE)
    column <- rep(seq_along(groups), lengths(rows_of)[groups])
    if (length(rows) == length(groups) && all(pool$share[rows] == 1)) {
      return(rates(rows))
    }
    sums <- matrix(0, nrow(parameters), length(groups))
    for (block in in_blocks(seq_along(rows), nrow(parameters))) {
      values <- rates(rows[block])
      share <- pool$share[rows[block]]
      if (any(share == 0)) values[, share == 0] <- 0
      own <- unique(column[block])
      sums[, own] <- sums[, own] +
        if (length(own) == 1) values %*% share else t(rowsum(t(values) * share, column[block]))
    }
    sums
  }
}

# The values in a block of draws: few enough to stay in the processor's cache.
block_values <- 2e5

in_blocks <- function(x, draws) {
  unname(split(x, (seq_along(x) - 1L) %/% as.integer(max(1, block_values %/% draws))))
}

# The most draws of rates that are held at once: about 250 MB.
most_held_values <- 3.2e7

# What compares all the `groups` of a map at once uses fewer draws where they would be too many.
affordable_draws <- function(fit, groups) {
  some_draws(fit, min(count_draws(fit), max(least_joint_draws, most_held_values %/% groups)))
}

# The `estimate`, `lower`, `upper` and `exceedance` of each group, and its ranks if they are wanted.
# `slice` numbers the groups' maps. `threshold` is a number, or a pool with a group for each slice.
summarise_pool <- function(pool, slice, level, threshold, ranks = FALSE) {
  read <- pool_reader(pool)
  read_threshold <- if (is.list(threshold)) pool_reader(threshold) else function(k) threshold
  show <- progress_bar("Computing")
  tables <- Map(function(groups, k) {
    show(k / max(slice))
    limit <- drop(read_threshold(k))
    # A group that is the whole map must not pass itself by rounding.
    if (is.list(threshold)) limit <- limit + 1e-12 * abs(limit)
    kept <- if (ranks) affordable_draws(pool$fit, length(groups))
    parts <- map_blocks(in_blocks(groups, count_draws(pool$fit)), function(block) {
      values <- read(block)
      list(cbind(interval_table(values, level), exceedance = colMeans(values > limit)),
           if (length(kept) == nrow(values)) values else values[kept, , drop = FALSE])
    })
    cbind(do.call(rbind, lapply(parts, `[[`, 1)),
          if (ranks) rank_table(lapply(parts, `[[`, 2), level))
  }, split(seq_along(slice), slice), sort(unique(slice)))
  as.data.frame(do.call(rbind, tables)[order(order(slice)), , drop = FALSE])
}

# `blocks` is a list of matrices of the same draws.
rank_table <- function(blocks, level) {
  input <- list(blocks = rlang::set_names(blocks, "block"), rows = nrow(blocks[[1]]))
  ends <- core_intervals("ranks", input, level, 8 * sum(lengths(blocks)))
  cbind(rank = round(ends[, 1]), rank_lower = floor(ends[, 2]), rank_upper = ceiling(ends[, 3]))
}

# Rows of `f(a, b)`, where a and b are the draws of the groups `first` and `second`.
compare_groups <- function(pool, first, second, f) {
  read <- pool_reader(pool)
  do.call(rbind, map_blocks(in_blocks(seq_along(first), count_draws(pool$fit)), function(k) {
    f(read(first[k]), read(second[k]))
  }))
}

# The longest run of the highest `probability` whose mean chance of being false is at most `fdr`.
flag_by_fdr <- function(probability, fdr) {
  order <- order(-probability, na.last = NA)
  within <- cumsum(1 - probability[order]) / seq_along(order) <= fdr
  seq_along(probability) %in% order[seq_len(max(0, which(within)))]
}
