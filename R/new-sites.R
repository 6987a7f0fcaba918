# A Gaussian process at sites that were not fitted.

# Each row's site as `area`, and the `places` of all sites. The fitted sites keep their numbers, and
# new ones follow them.
new_sites <- function(fit, data) {
  known <- fit$sites$places
  places <- rbind(known, to_places(read_coordinates(data, fit$sites$frame), fit$sites$frame))
  key <- place_keys(places)
  list(area = match(key, unique(key))[-seq_len(nrow(known))],
       places = places[!duplicated(key), , drop = FALSE])
}

# The field's draws at some `sites`, fitted or new.
site_draws <- function(fit, joint, places, sites, seed) {
  old <- unique(sites[sites <= fit$graph$n])
  new <- unique(sites[sites > fit$graph$n])
  draws <- joint$field[, old, drop = FALSE]
  if (length(new) > 0) {
    kriged <- krige(fit, joint, fit$field, area_draws(fit, joint, "structured"), places, new,
                    parameter_values(fit, "sigma2", joint$parameters), seed)
    loadings <- new_loadings(fit, dim(kriged), joint$parameters, bitwXor(seed, new[1]))
    draws <- cbind(draws, kriged * loadings)
  }
  draws[, match(sites, c(old, new)), drop = FALSE]
}

# The draws of the process `field` at the `new` rows of `places`, given its `draws` at the sites.
krige <- function(fit, joint, field, draws, places, new, sigma2, seed) {
  input <- list(new = places[new, , drop = FALSE], field = draws, seed = seed, first = new[1],
                sigma2 = sigma2, decay = parameter_values(fit, "decay", joint$parameters))
  near <- min(ncol(draws), field$neighbours + 1)
  bytes <- 8 * (3 * nrow(draws) * length(new) +
                  default_cores() * near * (2 * near + length(new) + nrow(draws)))
  run_core("krige", c(describe_gp(field, fit$sites), input), default_cores(),
           bytes = bytes + 1e4 * length(new))
}

place_at_new_sites <- function(term, rows) {
  if (!is.null(term$grid)) {
    refuse_rows(rows$area > length(term$areas), NULL,
                "Over time a process is known at its fitted sites only, and not in {where}.")
  }
  node <- cell_units(term, rows)
  list(node = cbind(node), weight = matrix(1, length(node)), new = list(places = rows$places))
}

# Each outcome's mean is kriged by itself, and what that leaves has the outcomes' covariance.
extend_to_new_sites <- function(term, places, fit, joint) {
  count <- length(term$outcomes)
  new <- seq(fit$graph$n + 1, nrow(places))
  check_draws_fit(joint, 4 * count * length(new))
  each <- function(signal) {
    kriged <- lapply(seq_len(count), function(k) {
      draws <- joint$terms[[term$label]][, cell_of(seq_len(fit$graph$n), k, count)]
      krige(fit, joint, term$space, matrix(signal * draws, count_draws(joint)), places, new,
            rep(1 - signal, count_draws(joint)), sample.int(.Machine$integer.max, 1))
    })
    do.call(cbind, kriged)
  }
  by_site <- order(rep(seq_along(new), count))
  each(1)[, by_site, drop = FALSE] + mix_outcomes(each(0), term, fit, joint$parameters, 1)
}

# 1 / sqrt(psi) at new sites, from its prior.
new_loadings <- function(fit, dim, parameters, seed) {
  if (mixing_of(fit$field) == "none") {
    return(1)
  }
  with_seed(seed, draw_loadings(fit$field$tails, parameter_values(fit, "nu", parameters),
                                prod(dim)))
}

draw_loadings <- function(tails, nu, n) {
  psi <- switch(tails, normal = 1, student = stats::rgamma(n, nu / 2, nu / 2),
                slash = stats::runif(n)^(1 / (nu / 2)))
  1 / sqrt(pmax(psi, 1e-200))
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
