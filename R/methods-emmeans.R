# What the emmeans package needs to read a fit. methods-frame.R has the help page.
#
# emmeans builds a reference grid from the columns that recover_data_fit() gives it, and then asks
# emm_basis_fit() for each grid row's eta as a linear function of some draws. It passes its own
# options to both, so neither refuses unknown arguments.

#' @rawNamespace
#' S3method(emmeans::emm_basis, smnrf_fit, emm_basis_fit)
#' S3method(emmeans::recover_data, smnrf_fit, recover_data_fit)
NULL

recover_data_fit <- function(object, data = NULL, ...) {
  fit <- check_fit(object)
  formula <- stats::formula(fit)
  # emmeans would undo any function around the response, as it should only for a measurement.
  if (fit$family$link != "identity") formula[[2]] <- quote(response)
  terms <- grid_terms(fit)
  data <- data %||% formula_table(terms, own_places(fit)$matched)[averaged_rows(fit), ,
                                                                  drop = FALSE]
  emmeans::recover_data(call("smnrf_fit", formula), terms, NULL, data = data, ...)
}

# As with glm(), covariates are averaged over the rows that have a response.
averaged_rows <- function(fit) if (any(fit$response$observed)) observed_rows(fit) else TRUE

# Whether a term is a curve that all the areas share. Only those terms enter the means.
is_shared_curve <- function(term, fit) {
  term$kind %in% c("walk", "slopes", "smooth", "tensor") &&
    !inherits(term[["smooth"]], "random.effect") && !any(id_column(fit) %in% all.vars(term$call))
}

# The columns of `data` that some `code` reads, crossed as in a formula. If `discrete`, numbers are
# put inside factor(), so that the grid keeps the data's own values and not their mean.
crossed_columns <- function(code, data, discrete) {
  columns <- lapply(intersect(all.vars(code), names(data)), function(name) {
    is_number <- is.numeric(unclass(data[[name]])) && !is.factor(data[[name]])
    if (discrete && is_number) call("factor", as.symbol(name)) else as.symbol(name)
  })
  Reduce(function(a, b) call("*", a, b), columns) %||% 1
}

# A terms object that tells emmeans which columns the grid needs. It has the fixed part's structure
# and offset, and the columns of the curves and varying slopes.
grid_terms <- function(fit) {
  data <- plain_table(fit$data)
  right <- map_terms(stats::formula(fit$design$terms)[[3]], function(code, added) {
    if (is.numeric(code) || call_name(code) == "offset") code else
      call("(", crossed_columns(code, data, deparse1(code) %in% names(fit$design$levels)))
  })
  for (term in fit$terms) {
    code <- if (is_shared_curve(term, fit)) term$call else
      if (term$kind %in% c("walk", "svc")) term$code
    if (!is.null(code)) right <- call("+", right, crossed_columns(code, data, term$kind == "walk"))
  }
  stats::terms(stats::as.formula(call("~", right), environment(fit$design$terms)))
}

emm_basis_fit <- function(object, trms, xlev, grid, ...) {
  fit <- check_fit(object)
  others <- c("component", "dpar", "epred", "mode", "re_formula", "vcov.")
  warn_unused(rlang::rep_named(intersect(...names(), others), TRUE),
              "emmeans gives only the means of the main formula for this fit")
  rows <- reference_rows(fit, grid)
  shared <- vapply(fit$terms, is_shared_curve, NA, fit)
  for (term in Filter(function(term) !is.null(term[["smooth"]]), fit$terms[!shared])) {
    # A smooth by area has a linear part for each area, and their mean stands for a typical area.
    added <- term$slopes$column[term$slopes$added]
    rows$x[, added] <- rep(colMeans(fit$design$x[, added, drop = FALSE]), each = nrow(grid))
  }
  joint <- draws_of_terms(fit, names(which(shared)))
  curves <- with_seed(fit$settings$seed, term_row_draws(fit, rows$terms[shared], joint))
  curves <- unname(lapply(curves, linear_form))
  draws <- do.call(cbind, c(list(coefficient_draws(fit, joint$parameters)),
                            lapply(curves, `[[`, "draws")))
  list(X = do.call(cbind, c(list(rows$x), lapply(curves, `[[`, "x"))), bhat = colMeans(draws),
       nbasis = matrix(NA), V = stats::cov(draws), misc = means_labels(fit, names(which(!shared))),
       dffun = function(k, dfargs) Inf, dfargs = list(), post.beta = draws)
}

# The rows (see rows.R) of a reference grid. The columns that it lacks are read only by terms that
# are held at zero, so they are copied from the first fitted row.
reference_rows <- function(fit, grid) {
  data <- plain_table(own_places(fit)$matched)[rep(1, nrow(grid)), , drop = FALSE]
  given <- intersect(names(grid), names(data))
  data[given] <- Map(function(x, like) {
    # emmeans turns dates into plain numbers when it averages them.
    if (is.numeric(x) && inherits(like, c("Date", "POSIXct", "difftime"))) {
      attributes(x) <- attributes(like)
    }
    x
  }, grid[given], data[given])
  new_rows(fit, data, located = unlocated(fit, grid))
}

# A term from term_row_draws(), as a matrix `x` and the `draws` of the nodes that its columns are
# for.
linear_form <- function(term) {
  if (is.null(term$node)) {
    return(list(x = term$weight, draws = as_doubles(term$draws)))
  }
  used <- unique(term$node[, 1])
  list(x = outer(term$node[, 1], used, "==") * term$weight[, 1],
       draws = term$draws[, used, drop = FALSE])
}

# The link, the heading of the means, and the notes under emmeans' tables. `held` names the terms
# that are held at zero.
means_labels <- function(fit, held) {
  family <- fit$family
  held <- sub("^field$", "the field", c(if (has_field(fit)) "field", held))
  notes <- c(
    if (length(held) > 0) paste("Held at zero:", first_few(held, 12)),
    if (has_zeros(family)) "These means are of the family of counts alone, without its zeros",
    if (any(family$bounds != 0:1)) {
      paste("The response is rescaled to a share of its range,", first_few(family$bounds))
    }
  )
  heading <- if (has_trials(fit)) "prob" else if (is_counted(fit)) "rate" else "response"
  c(if (family$link != "identity") list(tran = family$link, inv.lbl = heading),
    list(initMesg = notes))
}
