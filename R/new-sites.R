# A Gaussian process at sites that were not fitted.

# The fitted sites keep their numbers, and new ones follow them.
new_sites <- function(fit, newdata) {
  known <- fit$sites$places
  places <- rbind(known, to_places(read_coordinates(newdata, fit$sites$frame), fit$sites$frame))
  key <- place_keys(places)
  places <- places[!duplicated(key), , drop = FALSE]
  field <- function(sites, parameters, seed) {
    old <- unique(sites[sites <= nrow(known)])
    new <- unique(sites[sites > nrow(known)])
    draws <- fit$draws$field[, old, drop = FALSE]
    if (length(new) > 0) {
      kriged <- krige(fit, fit$field, area_draws(fit, "structured"), places, new,
                      parameter_values(fit, "sigma2", parameters), seed)
      draws <- cbind(draws,
                     kriged * new_loadings(fit, dim(kriged), parameters, bitwXor(seed, new[1])))
    }
    draws[, match(sites, c(old, new)), drop = FALSE]
  }
  list(group = match(key, unique(key))[-seq_len(nrow(known))], places = places,
       field = if (has_field(fit)) field else function(...) 0)
}

# The draws of the process `field` at the `new` rows of `places`, given its `draws` at the sites.
krige <- function(fit, field, draws, places, new, sigma2, seed) {
  input <- list(new = places[new, , drop = FALSE], field = draws, seed = seed, first = new[1],
                sigma2 = sigma2, decay = parameter_values(fit, "decay"))
  near <- min(ncol(draws), field$neighbours + 1)
  bytes <- 8 * (3 * nrow(draws) * length(new) +
                  default_cores() * near * (2 * near + length(new) + nrow(draws)))
  run_core("krige", c(describe_gp(field, fit$sites), input), default_cores(),
           bytes = bytes + 1e4 * length(new))
}

# Each outcome's mean is kriged by itself, and what that leaves has the outcomes' covariance.
place_at_new_sites <- function(term, rows, fit) {
  if (!is.null(term$grid)) {
    refuse_rows(rows$area > fit$graph$n, NULL,
                "Over time a process is known at its fitted sites only, and not in {where}.")
  }
  count <- length(term$outcomes)
  new <- seq(fit$graph$n + 1, nrow(rows$places))
  check_draws_fit(fit, 4 * count * length(new))
  each <- function(signal) {
    kriged <- lapply(seq_len(count), function(k) {
      draws <- fit$draws$terms[[term$label]][, cell_of(seq_len(fit$graph$n), k, count)]
      krige(fit, term$space, matrix(signal * draws, count_draws(fit)), rows$places, new,
            rep(1 - signal, count_draws(fit)), sample.int(.Machine$integer.max, 1))
    })
    do.call(cbind, kriged)
  }
  by_site <- order(rep(seq_along(new), count))
  node <- cell_of(rows$area, outcome_places(term$outcome_column, term$outcomes, rows$data), count)
  list(node = cbind(node), weight = matrix(1, length(node)),
       new = each(1)[, by_site, drop = FALSE] + mix_outcomes(each(0), term, fit, 1))
}

# 1 / sqrt(psi) at new sites, from its prior.
new_loadings <- function(fit, dim, parameters, seed) {
  if (mixing_of(fit$field) == "none") {
    return(1)
  }
  with_seed(seed, draw_loadings(fit$field$tails, parameter_values(fit, "nu", parameters),
                                prod(dim)))
}

# The centres of about `cells` by `cells` cells over the sites, in the form of the fit's data.
site_grid <- function(fit, cells) {
  if (on_sites(fit) && !has_field(fit)) {
    fail("argument", "With times or outcomes, give {.arg newdata} that say which, not a grid.")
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
