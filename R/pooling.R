# The rates of groups of rows, crude or standardised, in bounded memory.
#
# A pool says how rows add up to groups. It has some `rows`. Each row has a `group`, which is NA if
# the row is left out, a `share` of that group's rate, and a `cell`, which numbers its stratum
# within its group. Each group has its `first` row and its `raw` rate. If some strata are predicted,
# `filled` has the rows with those strata added.
#
# A standard can `combine` its strata's rates in a way that is not a weighted sum, as a life table
# does. `combine(rates_of)` gives the groups' results, where `rates_of(s)` gives their crude rates
# in stratum s. Each stratum that it reads has a weight of 1, so a row's `share` is then a share of
# its cell's rate. Such a pool also has `combine`, the number of `strata`, and each row's `key`. The
# keys number every pair of a group and a stratum, including those that have no row.

# Builds a pool, in which `group` gives the group of each row of the `selection`. If a group lacks a
# stratum, the model predicts it when `fill` is TRUE, and otherwise that is an error.
new_pool <- function(fit, selection, standard, group = group_numbers(selection), fill = TRUE) {
  rows <- selection$rows
  stratum <- if (is.null(standard)) 1L else row_strata(rows, standard, !is.na(group))
  weight <- standard$weight %||% 1
  key <- (group - 1) * length(weight) + stratum
  cells <- sort(unique(key))
  cell <- match(key, cells)
  share <- row_shares(selection$weight, cell) * weight[stratum]
  pool <- list(rows = rows, group = group, share = share, first = group_firsts(group),
               raw = pooled_values(rows$response$raw, group, share), cell = cell)
  absent <- setdiff(which(rep(weight > 0, length(pool$first))), cells)
  if (!is.null(standard$combine)) {
    pool$combine <- standard$combine
    pool$strata <- length(weight)
    pool$key <- c(key, absent)
    raw <- raw_of_cells(pool)
    pool$raw <- pool$combine(function(s) raw[s, ])
  }
  if (length(absent) == 0) {
    return(pool)
  }
  with_absent_strata(pool, absent, stratum, standard, selection, if (fill) fit)
}

# Each row's share of its group's weight. If a group's weights are all zero, its rows count equally.
row_shares <- function(weight, group) {
  weight[which(group_sums(weight, group)[group] == 0)] <- 1
  weight / group_sums(weight, group)[group]
}

# Each group's weighted sum of `x`. It is NA if any row with a share has no value.
pooled_values <- function(x, group, share) {
  used <- !is.na(group)
  as.vector(rowsum(ifelse(share == 0, 0, share * x)[used], group[used]))
}

# For a pool that combines its strata: the raw rates, with a row for each stratum and a column for
# each group. An absent cell is NA.
raw_of_cells <- function(pool) {
  given <- seq_along(pool$cell)
  key <- pool$key[given]
  raw <- matrix(NA_real_, pool$strata, length(pool$first))
  raw[sort(unique(key))] <- pooled_values(pool$rows$response$raw, key, pool$share[given])
  raw
}

# The crude raw rates of groups of the fit's own rows.
raw_of_groups <- function(fit, group) {
  pooled_values(fit$response$raw, group, row_shares(fit$response$weight, group))
}

# Adds a predicted row for each stratum that a group lacks. That is possible only if the group lies
# within one area, and each covariate is determined by the group or by the stratum. Some other row
# must also have that stratum, and the family must not be a hurdle.
with_absent_strata <- function(pool, absent, stratum, standard, selection, fit) {
  rows <- pool$rows
  group <- (absent - 1) %/% length(standard$weight) + 1
  wanted <- (absent - 1) %% length(standard$weight) + 1
  data <- plain_table(rows$matched)
  columns <- data[intersect(if (!is.null(fit)) predictor_columns(fit), names(data))]
  follows <- function(x, by) is_function_of(take_values(x, !is.na(by)), by[!is.na(by)])
  of_group <- vapply(columns, follows, NA, pool$group)
  of_stratum <- vapply(columns, follows, NA, stratum)
  own <- pool$first[group]
  like <- match(wanted, stratum)
  spread <- group_sums(as.double(rows$area != rows$area[pool$first[pool$group]]), pool$group) > 0
  unknown <- is.na(like) | spread[group] |
    any(is.null(fit), !(of_group | of_stratum), isTRUE(fit$family$hurdle))
  if (any(unknown)) {
    lacks <- paste(group_labels(selection$columns, own), "lacks",
                   standard$keys[match(wanted, standard$stratum)])[unknown]
    remedy <- standard$absent_remedy %||% c(
      i = "Add those rows to the data, with an exposure of zero if need be, or leave the stratum out
           with {.arg subset}.",
      i = "The model can predict an area's missing stratum if all its other strata, such as sex, are
           in {.arg standard} or in {.arg by}."
    )
    fail("data", c("Some groups lack a stratum that the model cannot predict: {first_few(lacks)}.",
                   remedy),
         env = rlang::env(lacks = lacks))
  }
  given <- seq_along(rows$area)
  data <- data[c(given, own), , drop = FALSE]
  for (name in names(columns)[!of_group]) {
    data[[name]] <- take_values(columns[[name]], c(given, like))
  }
  located <- list(area = rows$area[c(given, own)], places = rows$places)
  pool$filled <- suppressMessages(new_rows(fit, data, rate_parts(fit), located, TRUE))
  if (!is.null(rows$shift)) {
    pool$filled$shift <- replace(rows$shift, "column", list(rows$shift$column[c(given, own)]))
  }
  pool$group <- c(pool$group, group)
  pool$share <- c(pool$share, standard$weight[wanted])
  pool$raw[group] <- NA
  pool
}

# The rows that a pool's groups and shares are for. Any that were filled in follow the others.
pooled_rows <- function(pool) pool$filled %||% pool$rows

# A function that gives the draws of some of a pool's groups, with a column for each. `draws` come
# from draw_for_pools().
pool_reader <- function(pool, draws) {
  if (!is.null(pool$combine)) {
    return(combined_reader(pool, draws))
  }
  if (!is.null(draws$parts)) {
    return(reader_of_parts(pool, draws))
  }
  count <- count_draws(draws)
  rows_of <- split(seq_along(pool$group), pool$group)
  function(groups) {
    k <- unlist(rows_of[groups], use.names = FALSE)
    column <- rep(seq_along(groups), lengths(rows_of)[groups])
    if (length(k) == length(groups) && all(pool$share[k] == 1)) {
      return(rate_draws(draws, k))
    }
    sums <- matrix(0, count, length(groups))
    for (block in in_blocks(seq_along(k), count)) {
      values <- rate_draws(draws, k[block])
      share <- pool$share[k[block]]
      if (any(share == 0)) values[, share == 0] <- 0
      own <- unique(column[block])
      sums[, own] <- sums[, own] +
        if (length(own) == 1) values %*% share else t(rowsum(t(values) * share, column[block]))
    }
    sums
  }
}

# The pool_reader() for draws that come in parts. Drawing a part is the main cost, so all the groups
# are worked out at once.
reader_of_parts <- function(pool, draws) {
  groups <- seq_len(max(pool$group, na.rm = TRUE))
  check_memory(draw_bytes(draws$settings, 2 * length(groups)), "The draws of all the groups",
               "For an estimate at each of many sites, use {.fn predict}.")
  rates <- matrix(0, count_draws(draws), length(groups))
  show <- progress_bar("Computing")
  for (j in seq_along(draws$parts)) {
    show((j - 1) / length(draws$parts))
    rates[draws$parts[[j]], ] <- pool_reader(pool, draw_part(draws, j))(groups)
  }
  function(groups) rates[, groups, drop = FALSE]
}

# The pool_reader() for a pool that combines its strata. It holds the draws of one stratum at a
# time.
combined_reader <- function(pool, draws) {
  keys <- sort(unique(pool$key))
  read_cells <- pool_reader(list(group = match(pool$key, keys), share = pool$share), draws)
  cell <- matrix(match(seq_len(pool$strata * length(pool$first)), keys), pool$strata)
  function(groups) pool$combine(function(s) read_cells(cell[s, groups]))
}

# The most draws of rates that are held at once: about 250 MB.
most_held_values <- 3.2e7

# Chooses the draws for a calculation that holds all the `groups` of a map at once, such as their
# ranks. It takes fewer draws if all of them would need too much memory.
affordable_draws <- function(draws, groups) {
  some_draws(draws, min(count_draws(draws), max(least_joint_draws, most_held_values %/% groups)))
}
