# mgcv's smooths. The part that the penalty leaves free (its null space) becomes ordinary
# coefficients, and the rest becomes independent normal effects.

build_smooth <- function(call, rows) {
  spec <- smooth_spec(call, rows, quote(mgcv::s))
  data <- smooth_data(spec, rows)
  check_smooth_labels(spec, data, call,
                      "Use {.code (1 | {labelled[1]})}, or {.fn rw2} if they have an order.")
  if (inherits(spec, "fs.smooth.spec") && length(spec$term) > 1) {
    across <- names(Filter(is.factor, data[spec$term]))
    if (length(across) == 1) {
      return(build_curves(spec, data, across, rows, call))
    }
    if (length(across) == 0) warn_of_no_factor(call, spec$term[length(spec$term)])
  }
  smooths <- construct_smooths(spec, data, rows, call)
  if (length(smooths[[1]]$S) != 1) {
    fail("argument", c(
      "{.code {deparse1(call)}} has {length(smooths[[1]]$S)} penalties, and smnrf takes smooths with
       one.",
      i = "Try {.code bs = \"tp\"}, {.code \"cr\"}, {.code \"ps\"} or {.code \"cc\"}, without
           {.arg fx}.",
      i = if (length(smooths[[1]]$S) > 1) "It also takes {.fn t2} and {.code bs = \"fs\"}."
    ))
  }
  dated <- is_dated(spec$term, rows$table)
  lapply(smooths, function(smooth) c(smooth_term(smooth, data), dated = dated))
}

explain_mgcv <- function(code, call) {
  explain_failure(code, "mgcv cannot build {.code {deparse1(call)}}.", "argument")
}

# What mgcv's function `constructor` makes of the arguments of `call`.
smooth_spec <- function(call, rows, constructor) {
  spec <- explain_mgcv(eval(as.call(c(constructor, as.list(call)[-1])), rows$env), call)
  if (!is.null(spec$sp) || !is.null(spec$id)) {
    fail("argument", c("{.code {deparse1(call)}} cannot have {.arg sp} or {.arg id}.",
                       i = "To fix its smoothness, give its {.var sd} a {.fn prior_fixed}."))
  }
  spec
}

# A list with one smooth for each level of any `by`. mgcv can `absorb` its constraints in the basis.
construct_smooths <- function(spec, data, rows, call, absorb = TRUE) {
  explain_mgcv(mgcv::smoothCon(spec, data, rows$model[["knots"]], absorb.cons = absorb,
                               n = nrow(data)), call)
}

# `remedy` is a cli template, in which `labelled` names the variables that hold labels.
check_smooth_labels <- function(spec, data, call, remedy) {
  labelled <- names(Filter(is.factor, data[spec$term]))
  if (length(labelled) > 0 && !inherits(spec, paste0(c("re", "mrf", "fs", "sz"), ".smooth.spec"))) {
    fail("data", c("{.code {deparse1(call)}} needs numbers, and {.var {labelled}} holds labels.",
                   i = remedy))
  }
}

warn_of_no_factor <- function(call, last) {
  caution("formula", c(
    "{.code {deparse1(call)}} has no factor, so it is one surface and not a curve for each level.",
    i = "If {.var {last}} numbers the levels, write {.code factor({last})}."
  ))
}

# Whether a smooth of the variables `names` runs along one column of dates.
is_dated <- function(names, table) length(names) == 1 && inherits(table[[names]], "Date")

# The start of the names of a smooth's parameters and coefficients.
smooth_name <- function(prefix, smooth) {
  paste(c(prefix, smooth$term, smooth$by.level %||% setdiff(smooth$by, "NA")), collapse = "_")
}

# The expression for a variable that mgcv calls `name`.
variable_code <- function(name, rows) {
  if (name %in% names(rows$table)) as.symbol(name) else str2lang(name)
}

# The smooth's variables, named as mgcv names them. `like` holds the fit's, for their levels.
smooth_data <- function(spec, rows, like = NULL) {
  names <- setdiff(c(spec$term, spec$by), "NA")
  list2DF(lapply(rlang::set_names(names), function(name) {
    smooth_variable(term_variable(variable_code(name, rows), rows), name, like[[name]])
  }))
}

smooth_variable <- function(x, name, like) {
  if (is.factor(like)) {
    refuse_rows(!x %in% levels(like), NULL, "{.var {name}} has a new level in {where}.")
    return(factor(as.character(x), levels(like), ordered = is.ordered(like)))
  }
  if (!is.character(x) && !is.factor(x)) {
    return(as.double(x))
  }
  if (!is.null(like)) fail("data", "{.var {name}} must hold numbers, as it did in the fit.")
  droplevels(as.factor(x))
}

check_knots <- function(knots) {
  is_finite <- function(x) is.numeric(x) && all(is.finite(x))
  numbers <- is.list(knots) && all(vapply(knots, is_finite, NA))
  if (length(knots) > 0 && !(numbers && rlang::is_named(knots))) {
    refuse_argument(knots, "knots", "a list of numbers, named by the variables of smooths")
  }
  if (length(knots) > 0) as.list(knots)
}

warn_of_unused_knots <- function(model) {
  used <- unlist(lapply(all_terms(model), function(term) term[["smooth"]]$term))
  unused <- setdiff(names(model[["knots"]]), used)
  if (length(unused) > 0) {
    caution("argument", "Ignored the {.arg knots} of {.var {unused}}, which no smooth has.")
  }
}

# Builds a smooth's term, which spans the same functions as mgcv's under the same constraints. Its
# penalised part is made orthogonal to its null space, whose coefficients are ordinary ones.
smooth_term <- function(smooth, data) {
  axes <- eigen(smooth$S[[1]], symmetric = TRUE)
  penalised <- seq_len(min(smooth$rank, ncol(smooth$X)))
  null <- axes$vectors[, -penalised, drop = FALSE]
  rest <- sweep(axes$vectors[, penalised, drop = FALSE], 2, sqrt(axes$values[penalised]), "/")
  by <- if (smooth$by != "NA") data[[smooth$by]]
  basis <- smooth$X
  touched <- rowSums(basis != 0) > 0
  rest <- scaled_axes(rest, null, basis, smooth$label)
  name <- smooth_name("s", smooth)
  colnames(null) <- paste0(name, "_", seq_len(ncol(null)), recycle0 = TRUE)
  grouped <- inherits(smooth, "random.effect")
  smooth[c("X", "S")] <- list(smooth$X[0, , drop = FALSE], NULL)
  new_term("smooth", smooth$label, toString(smooth$term), ncol(rest),
           scales = stats::setNames(1, paste0("sd_", name)), columns = basis %*% null,
           detail = paste(ncol(rest) + ncol(null), "basis functions"), smooth = smooth,
           null = null, rest = rest,
           values = if (grouped) max.col(basis != 0, "first") else
             Reduce(function(a, b) pi * a + b, lapply(data[smooth$term], as.double)),
           by = if (grouped) rowSums(basis) else if (is.numeric(by)) by else as.double(touched),
           at = smooth_points(smooth, data[touched, , drop = FALSE]))
}

# The penalised axes `rest` of a `basis`, made orthogonal over the rows to its `null` axes. They are
# scaled to a geometric mean variance of 1 over the rows that they touch.
scaled_axes <- function(rest, null, basis, label) {
  overlap <- qr.coef(qr(basis %*% null), basis %*% rest)
  rest <- rest - null %*% replace(overlap, is.na(overlap), 0)
  variances <- rowSums((basis %*% rest)^2)[rowSums(basis != 0) > 0]
  if (!isTRUE(mean(variances) > 1e-20 * mean(basis^2))) {
    fail("data", "{.code {label}} has too few distinct values to fit a curve.")
  }
  rest / exp(mean(log(variances[variances > 1e-12 * mean(variances)])) / 2)
}

# The points at which a smooth is shown. They are up to `most` values of a single variable, or some
# of the rows of several variables.
smooth_points <- function(smooth, data, most = 100) {
  at <- unique(data[smooth$term])
  at <- at[do.call(order, unname(at)), , drop = FALSE]
  if (ncol(at) == 1 && is.numeric(at[[1]]) && nrow(at) > most) {
    at <- stats::setNames(data.frame(seq(at[1, 1], at[nrow(at), 1], length.out = most)), names(at))
  } else if (is.numeric(at[[1]]) && nrow(at) > 500) {
    at <- at[round(seq(1, nrow(at), length.out = 500)), , drop = FALSE]
  }
  by <- data[[smooth$by]]
  if (!is.null(by)) at[[smooth$by]] <- if (is.factor(by)) by[1] else 1
  row.names(at) <- NULL
  at
}

# A smooth's basis in the rows of `data`. Fits of format 2 have an extra first column for a
# constant. If the smooth was `centred`, that column is 1 on the rows of the smooth's level.
smooth_basis <- function(term, data, centred = term[["centred"]]) {
  smooth <- term$smooth
  basis <- explain_failure(mgcv::PredictMat(smooth, data), "mgcv cannot evaluate {term$label}.")
  rownames(basis) <- NULL
  if (is.null(centred)) {
    return(basis)
  }
  cbind(centred * if (is.null(smooth$by.level)) 1 else data[[smooth$by]] == smooth$by.level, basis)
}

place_smooth <- function(term, rows) {
  basis <- smooth_basis(term, smooth_data(term$smooth, rows, term$at))
  list(weight = basis %*% term$rest, columns = basis %*% term$null)
}

# The `value` of the effect at each of the points `at`, and for two numbers their `surface`.
point_values <- function(at, dated) {
  if (dated) at[[1]] <- as.Date(at[[1]], origin = "1970-01-01")
  joined <- do.call(paste, c(format(at, digits = 4), sep = ", "))
  list(value = if (ncol(at) == 1) at[[1]] else joined,
       surface = if (ncol(at) == 2 && all(vapply(at, is.numeric, NA))) at)
}

smooth_definition <- list(
  calls = "s", build = build_smooth, picture = "curve",
  words = "The effect of %s is a smooth curve, which bends as much as the data warrant.",
  place = place_smooth,
  effects = function(term) {
    # With a numeric `by`, the curve is the slope in that variable, so the constant is left out.
    sloped <- is.numeric(term$at[[term$smooth$by]])
    basis <- smooth_basis(term, term$at, if (!is.null(term[["centred"]])) term$centred && !sloped)
    c(point_values(term$at[term$smooth$term], term$dated),
      list(from_nodes = basis %*% term$rest, from_columns = basis %*% term$null))
  },
  # A spline of one variable has much the same prior as a second-order walk, so they have the same
  # shape.
  source = function(term, k) {
    list(shape = if (inherits(term$smooth, "random.effect")) "independent" else "rw2",
         node = term$values, weight = term$by)
  },
  describe = function(term, model) list(name = "group")
)
