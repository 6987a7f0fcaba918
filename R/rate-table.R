# From a question to a table of rates: estimates, and each group's standing in its map.

# Returns a `table` with a row for each group, the `first` data row of each group, and the table's
# `record`. `detail` is "estimates" for those alone, "exceedance" to add exceedances and flags, or
# "ranks" to add ranks too. `threshold` is a number in the result's unit, or NULL for the whole
# map's rate.
rate_table <- function(question, level, threshold = NULL, fdr = 0.1, detail = "ranks") {
  fit <- question$fit
  scale <- question$unit$scale
  pool <- new_pool(fit, question$asked, question$standard)
  maps <- group_numbers(question$asked, question$asked$columns[map_columns(question)])
  if (!has_joint_draws(fit) && detail != "estimates") {
    threshold <- threshold %||% (scale * reference_value(fit))
  }
  limit <- if (!is.null(threshold)) threshold / scale
  key <- list(rlang::obj_address(fit$samples), pool$group, pool$share, maps, level, limit, fdr)
  found <- within_memory(remembered(key, match(detail, c("estimates", "exceedance", "ranks")), {
    if (detail == "estimates" || !has_joint_draws(fit)) {
      list(table = group_estimates(fit, pool, level, limit, fdr, maps[pool$first]))
    } else {
      found <- compare_in_maps(question, pool, maps, level, limit, fdr, ranks = detail == "ranks")
      if (is.null(limit)) without_size_flags(found, question, pool, maps) else found
    }
  }))
  table <- data.frame(raw = pool$raw, found$table, row.names = NULL)
  table$reliable <- abs(table$estimate) >= table$upper - table$lower
  if (is_counted(fit)) {
    table$reliable <- table$reliable & expects_a_case(question, given_groups(pool))
  }
  caveats <- c(question_caveats(question, pool), far_caveat(question, pool, table$estimate),
               if (detail != "estimates") found$caveats)
  table[1:4] <- table[1:4] * scale
  standing <- if (detail != "estimates") standing_words(question, threshold, table)
  list(table = table, first = pool$first,
       record = new_record(question, caveats, standing, level = level, threshold = threshold,
                           whole = if (detail != "estimates") scaled_whole(found$whole, scale)))
}

scaled_whole <- function(whole, scale) {
  if (!is.null(whole)) replace(whole, "table", list(whole$table * scale))
}

# The group of each row that the user gave, leaving out any rows that were filled in.
given_groups <- function(pool) pool$group[seq_along(pool$rows$area)]

# The `estimate`, `lower` and `upper` of each group, with no comparison to the whole map. A `limit`
# adds each group's `exceedance` of it, and a flag.
group_estimates <- function(fit, pool, level, limit = NULL, fdr = 0.1, map = 1) {
  table <- summarised_groups(fit, pool, level, limit)
  rest <- which(is.na(table[, "estimate"]))
  if (length(rest) > 0) {
    draws <- draw_for_pools(fit, pooled_rows(pool))
    table[rest, ] <- summarise_groups(pool_reader(pool, draws), rest, draws, level, limit %||% NA)
  }
  table <- as.data.frame(table)
  table$flagged <- flag_hot_spots(table$exceedance, fdr, map)
  if (is.null(limit)) table[1:3] else table
}

# Summarises some `groups` in a matrix with a row for each. The function `read` gives their draws.
# `limit` is the threshold of the exceedance: one number, or one for each draw.
summarise_groups <- function(read, groups, draws, level, limit, ranks = FALSE) {
  kept <- if (ranks) affordable_draws(draws, length(groups))
  parts <- map_blocks(in_blocks(groups, count_draws(draws)), function(block) {
    values <- read(block)
    exceedance <- if (anyNA(limit)) NA else colMeans(values > limit)
    list(cbind(interval_table(values, level), exceedance),
         if (length(kept) == nrow(values)) values else values[kept, , drop = FALSE])
  })
  cbind(do.call(rbind, lapply(parts, `[[`, 1)),
        if (ranks) rank_table(lapply(parts, `[[`, 2), level))
}

# The groups' ranks and their intervals. `blocks` is a list of matrices of draws by groups, which
# together cover one map.
rank_table <- function(blocks, level) {
  input <- list(blocks = rlang::set_names(blocks, "block"), rows = nrow(blocks[[1]]))
  ends <- core_intervals("ranks", input, level, 8 * sum(lengths(blocks)))
  cbind(rank = round(ends[, 1]), rank_lower = floor(ends[, 2]), rank_upper = ceiling(ends[, 3]))
}

rank_columns <- c("rank", "rank_lower", "rank_upper")

# Compares each asked group with its own map, one map at a time. Returns the groups' `table`, its
# `caveats`, and the part `whole` of its record. `maps` gives the map of each asked row. The
# function `draw` gives the draws of some rows.
compare_in_maps <- function(question, pool, maps, level, limit, fdr, ranks,
                            draw = draw_for_pools) {
  draws <- draw(question$fit, pooled_rows(pool))
  whole <- whole_map(question)
  count <- length(pool$first)
  others <- other_groups(question, whole, pool, maps, draw)
  map <- c(maps[pool$first], others$map)
  read_asked <- pool_reader(pool, draws)
  read <- function(groups) {
    asked <- groups <= count
    if (all(asked)) read_asked(groups) else
      cbind(if (any(asked)) read_asked(groups[asked]), others$read(groups[!asked] - count))
  }
  # A map with one group needs no comparison. But if that group is a place and the other places
  # could not be found, the comparison is unknown.
  unknown <- seq_len(max(map)) %in% maps[whole$unknown] &
    (tabulate(map) > 1 | any(question$roles == "place"))
  compared <- tabulate(map) > 1 & !unknown
  if (whole$wider && whole$selection$rows$own) draws <- draw(question$fit, whole$selection$rows)
  limit_of <- if (is.null(limit)) map_rates(question, whole, maps, compared, draws) else
    function(k) limit
  show <- progress_bar("Computing")
  columns <- c("estimate", "lower", "upper", "exceedance", rank_columns)
  table <- matrix(NA_real_, length(map), length(columns), dimnames = list(NULL, columns))
  wholes <- table[seq_along(compared), 1:3, drop = FALSE]
  for (k in seq_along(compared)) {
    show(k / length(compared))
    groups <- which(map == k)
    rate <- limit_of(k)
    if (is.null(limit) && compared[k]) wholes[k, ] <- interval_table(cbind(rate), level)
    found <- summarise_groups(read, groups, draws, level, rate, ranks && compared[k])
    table[groups, seq_len(ncol(found))] <- found
  }
  stored <- summarised_groups(question$fit, pool, level, limit)
  table[seq_len(count), 1:4] <- ifelse(is.na(stored), table[seq_len(count), 1:4], stored)
  flagged <- flag_hot_spots(table[, "exceedance"], fdr, map)
  flagged[unknown[map] & is.null(limit)] <- NA
  table <- data.frame(table[, 1:4, drop = FALSE], flagged,
                      lapply(as.data.frame(table)[rank_columns], as.integer))
  keys <- lapply(question$asked$columns[map_columns(question)], `[`, group_firsts(maps))
  list(table = table[seq_len(count), ],
       whole = list(maps = keys, table = as.data.frame(wholes), sizes = tabulate(maps[pool$first]),
                    has_places = any(question$roles == "place"),
                    source = rlang::hash(question$fit$samples)),
       caveats = map_caveats(question, whole, unknown, compared, maps, is.null(limit)))
}

# A hurdle's rate depends on the exposure, so one uncertain coefficient can lift every small area at
# once. A hot spot must therefore also be probably high when all rows are given the same size.
without_size_flags <- function(found, question, pool, maps) {
  if (isTRUE(question$fit$family$hurdle) && any(found$table$flagged, na.rm = TRUE)) {
    even <- compare_in_maps(question, pool, maps, 0.5, NULL, 0.5, FALSE, function(fit, rows) {
      draw_for_pools(fit, with_common_size(rows, fit))
    })
    found$table$flagged <- found$table$flagged & even$table$exceedance >= least_hot_spot
  }
  found
}

# Finds the groups that lie in the asked maps but were not asked for. Returns the `map` of each, and
# a function to `read` their draws, or NULL if there are no such groups.
other_groups <- function(question, whole, pool, maps, draw) {
  if (!whole$wider) {
    return(NULL)
  }
  fit <- question$fit
  others <- whole$selection
  map <- asked_groups(others, question, maps, map_columns(question))
  grouped <- Reduce(`&`, lapply(others$columns, Negate(is.na)), TRUE)
  others$chosen <- !is.na(map) & grouped & is.na(asked_groups(others, question, given_groups(pool)))
  if (any(others$chosen)) {
    pool <- new_pool(fit, others, question$standard)
    list(map = map[pool$first], read = pool_reader(pool, draw(fit, pooled_rows(pool))))
  }
}

# Returns a function that gives the draws of one map's overall rate, or NA for a map that is not
# `compared`. `draws` are those of the whole map's rows.
map_rates <- function(question, whole, maps, compared, draws) {
  if (whole$wider) maps <- asked_groups(whole$selection, question, maps, map_columns(question))
  used <- which(compared)
  selection <- whole$selection
  selection$columns <- selection$columns[map_columns(question)]
  read <- if (length(used) > 0) {
    pool <- new_pool(question$fit, selection, question$standard, match(maps, used), fill = FALSE)
    pool_reader(pool, draws)
  }
  function(k) {
    rate <- if (compared[k]) drop(read(match(k, used))) else NA
    # A group that equals the map's rate in every draw must not exceed it by rounding error.
    rate + 1e-12 * abs(rate)
  }
}
