# A Gaussian process at sites that were not fitted.

# Each row's site as `area`, and the `places` of all sites. The fitted sites keep their numbers, and
# new ones follow them.
new_sites <- function(fit, data) {
  known <- fit$sites$places
  places <- rbind(known, to_places(read_coordinates(data, fit$sites$frame), fit$sites$frame))
  warn_if_far_sites(places[-seq_len(nrow(known)), , drop = FALSE], fit$sites)
  key <- place_keys(places)
  list(area = match(key, unique(key))[-seq_len(nrow(known))],
       places = places[!duplicated(key), , drop = FALSE])
}

# Many sites that all lie well away from the fitted ones are probably in another unit or CRS.
warn_if_far_sites <- function(places, sites) {
  box <- apply(sites$places, 2, range)
  outside <- pmax(sweep(places, 2, box[2, ]), -sweep(places, 2, box[1, ]), 0)
  if (nrow(places) >= 10 && min(sqrt(rowSums(outside^2))) > 0.25 * sites$extent) {
    caution("data", c("All the new sites lie far from the fitted ones, where little is known.",
                      i = "Check that their coordinates have the fit's unit and order."))
  }
}

has_new_sites <- function(fit, rows) on_sites(fit) && any(rows$area > fit$graph$n)

# The most values at new sites that are drawn at once: about 130 MB.
most_site_values <- 1.6e7

# The number of values that one draw needs for each new site of some `rows`. Over time or outcomes,
# each map needs a mean and a residual.
values_per_site <- function(fit, rows) {
  if (has_field(fit)) 1 else
    2 * max(1, length(unique(rows[["time"]]))) * max(1, length(fit[["outcome"]]$levels))
}

# The number of values that one draw needs for all the new sites of some `rows`.
site_values <- function(fit, rows) {
  if (has_new_sites(fit, rows)) values_per_site(fit, rows) * (max(rows$area) - fit$graph$n) else 0
}

# Joint draws of the process in the rows numbered `k`: a matrix `field`, and the `column` of it that
# each of those rows reads.
process_draws <- function(fit, joint, rows, k, seed) {
  area <- rows$area[k]
  new <- unique(area[area > fit$graph$n])
  site <- match(area, c(seq_len(fit$graph$n), new))
  places <- rows$places[new, , drop = FALSE]
  attr(places, "sequence") <- rows[["sequence"]] %||% if (length(new) > 0) site_sequence(fit,
                                                                                         places)
  with_seed(seed, if (has_field(fit)) {
    lasting_process(fit, joint, site, places)
  } else {
    process_on_cells(fit, joint, site, rows[["time"]][k], rows[["outcome"]][k], places)
  })
}

# Draws a process that is the same at all times. In `site`, the fitted sites are numbered first, and
# the new `places` after them.
lasting_process <- function(fit, joint, site, places) {
  field <- krige(fit, fit$field, area_draws(fit, joint, "structured"), places, joint$parameters,
                 parameter_values(fit, "sigma2", joint$parameters))
  if (mixing_of(fit$field) != "none") {
    nu <- parameter_values(fit, "nu", joint$parameters)
    field <- field * draw_loadings(fit$field$tails, nu, length(field))
  }
  old <- unique(site[site <= fit$graph$n])
  if (length(old) > 0) field <- cbind(field, joint$field[, old, drop = FALSE])
  list(field = field, column = match(site, c(fit$graph$n + seq_len(nrow(places)), old)))
}

# Draws the process of field_ar() or of several outcomes. Each map at the new sites is the kriged
# mean of that map at the fitted sites, plus a residual. The residuals have the same correlation
# over time and outcomes as the process, and the kriging covariance in space.
process_on_cells <- function(fit, joint, site, time, outcome, places) {
  term <- fit$terms[["field"]]
  count <- max(1, length(term$outcomes))
  if (is.null(term$grid)) time <- rep(1, length(site))
  times <- sort(unique(time))
  known <- maps_at_times(term, times, fit, joint)
  maps <- do.call(rbind, unlist(lapply(known, by_outcome_columns, count), recursive = FALSE))
  variance <- if (count > 1) 1 else parameter_values(fit, "sigma2", joint$parameters)
  kriged <- krige(fit, term$space, rbind(maps, 0 * maps), places, joint$parameters,
                  c(numeric(nrow(maps)), rep_len(variance, nrow(maps))))
  # Takes the j-th block of rows from `kriged`, and gives it a column for each outcome at each site.
  stack <- function(j) {
    rows <- (j - 1) * count * count_draws(joint) + seq_len(count * count_draws(joint))
    matrix(kriged[rows, , drop = FALSE], count_draws(joint))
  }
  ar <- if (is.null(term$grid)) 0 else parameter_values(fit, "ar", joint$parameters)
  residual <- 0
  for (j in seq_along(times)) {
    steps <- diff(c(0, times))[j]
    fresh <- stack(length(times) + j)
    if (count > 1) {
      by_outcome <- order(rep(seq_len(count), nrow(places)))
      fresh <- mix_outcomes(fresh[, by_outcome, drop = FALSE], term, fit, joint$parameters, 1)
    }
    residual <- ar^steps * residual + sqrt(rowSums(outer(ar^2, seq_len(steps) - 1, `^`))) * fresh
    known[[j]] <- cbind(known[[j]], stack(j) + residual)
  }
  unit <- cell_of(site, outcome %||% 1L, count)
  list(field = do.call(cbind, known), column = cell_of(match(time, times), unit, ncol(known[[1]])))
}

# A matrix of draws for each of the `times`, with a column for each outcome at each fitted site.
maps_at_times <- function(term, times, fit, joint) {
  units <- seq_len(fit$graph$n * max(1, length(term$outcomes)))
  if (times[1] < 1) refuse_before_start(term)
  steps <- times[times > term$times] - term$times
  later <- if (length(steps) > 0) {
    continue_series(term, rep(units, length(steps)), rep(steps, each = length(units)), 1, fit,
                    joint)
  }
  lapply(times, function(time) {
    if (time <= term$times) {
      return(joint$terms[[term$label]][, cell_of(units, time, term$times), drop = FALSE])
    }
    later[, cell_of(match(time - term$times, steps), units, length(units)), drop = FALSE]
  })
}

by_outcome_columns <- function(draws, count) {
  lapply(seq_len(count), function(k) draws[, seq(k, ncol(draws), count), drop = FALSE])
}

# Up to 500 new sites of an exact process are drawn by dense algebra. The rest are drawn one by one,
# each given its 30 nearest neighbours, or more if the fit's approximation uses more.
# docs/validation.md gives the error of that.
most_exact_new_sites <- 500
new_site_neighbours <- 30

# The order in which to draw the new `places`, and each one's neighbours.
site_sequence <- function(fit, places) {
  neighbours <- (if (has_field(fit)) fit$field else fit$terms[["field"]]$space)$neighbours
  neighbours <- max(setdiff(neighbours, Inf), new_site_neighbours)
  run_core("site_sequence", list(sites = fit$sites$places, new = places, neighbours = neighbours),
           bytes = (fit$graph$n + nrow(places)) * (400 + 20 * neighbours))
}

# Draws the process `field` jointly at the new `places`, given its `draws` at the fitted sites.
# `places` has its site_sequence() as an attribute. `draws` can stack several maps, each with a row
# for every row of `parameters`. `sigma2` is the variance in each row. The seed comes from R's
# random numbers.
krige <- function(fit, field, draws, places, parameters, sigma2) {
  if (nrow(places) == 0) {
    return(draws[, 0, drop = FALSE])
  }
  dense <- if (field$neighbours == Inf) most_exact_new_sites else 0
  input <- c(describe_gp(field, fit$sites), list(
    new = places[, , drop = FALSE], sequence = attr(places, "sequence"), dense = dense,
    field = draws, sigma2 = sigma2,
    decay = rep_len(parameter_values(fit, "decay", parameters), nrow(draws)),
    seed = sample.int(.Machine$integer.max, 1)
  ))
  bytes <- 8 * as.double(ncol(draws) + nrow(places)) * (4 * nrow(draws) + 200) +
    (dense > 0) * 24 * default_cores() * (ncol(draws) + dense)^2 + 1e7
  run_core("krige", input, default_cores(), bytes = bytes)
}

draw_loadings <- function(tails, nu, n) {
  psi <- switch(tails, normal = 1, student = stats::rgamma(n, nu / 2, nu / 2),
                slash = stats::runif(n)^(1 / (nu / 2)))
  1 / sqrt(pmax(psi, 1e-200))
}

# The centres of a grid of nearly square cells over the sites, in the form of the fit's data. The
# grid has `cells` cells along its longer side.
site_grid <- function(fit, cells) {
  if (on_sites(fit) && !has_field(fit)) {
    fail("argument", "A fit with times or outcomes cannot use {.arg grid}. Give {.arg newdata}, with
                      each row's time or outcome.")
  }
  frame <- fit$sites$frame
  if (is.null(frame) || !length(frame$columns) %in% c(0, 2)) {
    fail("argument", "{.arg grid} needs a fit with {.fn field_gp} on two coordinates.")
  }
  ends <- apply(read_coordinates(fit$data, frame), 2, range)
  if (is.null(frame$columns)) ends <- matrix(sf::st_bbox(fit$data), 2, byrow = TRUE)
  counts <- pmax(1, round(cells * diff(ends) / max(diff(ends))))
  centres <- function(k) ends[1, k] + (seq_len(counts[k]) - 0.5) * diff(ends[, k]) / counts[k]
  grid <- stats::setNames(expand.grid(centres(1), centres(2)), frame$columns %||% c("x", "y"))
  if (is.null(frame$columns)) sf::st_as_sf(grid, coords = 1:2, crs = frame$crs) else grid
}
