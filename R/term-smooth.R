# mgcv's smooths, as ordinary coefficients for the null space and independent ones for the rest.

build_smooth <- function(call, rows) {
  explain <- function(code) {
    explain_failure(code, "mgcv cannot build {.code {deparse1(call)}}.", "argument")
  }
  spec <- explain(eval(as.call(c(quote(mgcv::s), as.list(call)[-1])), rows$env))
  if (!is.null(spec$sp) || !is.null(spec$id)) {
    fail("argument", c("{.code {deparse1(call)}} cannot have {.arg sp} or {.arg id}.",
                       i = "To fix its smoothness, give its {.var sd} a {.fn prior_fixed}."))
  }
  data <- smooth_data(spec, rows)
  labelled <- names(Filter(is.factor, data[spec$term]))
  if (length(labelled) > 0 && !inherits(spec, paste0(c("re", "mrf", "fs", "sz"), ".smooth.spec"))) {
    fail("data", c("{.code {deparse1(call)}} needs numbers, and {.var {labelled}} holds labels.",
                   i = "Use {.code (1 | {labelled[1]})}, or {.fn rw2} if they have an order."))
  }
  dated <- length(spec$term) == 1 && inherits(rows$table[[spec$term]], "Date")
  smooths <- explain(mgcv::smoothCon(spec, data, rows$model[["knots"]], absorb.cons = TRUE,
                                     n = nrow(data)))
  if (length(smooths[[1]]$S) != 1) {
    fail("argument", c(
      "{.code {deparse1(call)}} has {length(smooths[[1]]$S)} penalties, and smnrf takes smooths with
       one.",
      i = "Try {.code bs = \"tp\"}, {.code \"cr\"}, {.code \"ps\"} or {.code \"cc\"}, without
           {.arg fx}."
    ))
  }
  lapply(smooths, function(smooth) c(smooth_term(smooth, data), dated = dated))
}

# The smooth's variables, named as mgcv names them. `like` holds the fit's, for their levels.
smooth_data <- function(spec, rows, like = NULL) {
  names <- setdiff(c(spec$term, spec$by), "NA")
  list2DF(lapply(rlang::set_names(names), function(name) {
    x <- term_variable(if (name %in% names(rows$table)) as.symbol(name) else str2lang(name), rows)
    smooth_variable(x, name, like[[name]])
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

# The smooth spans what mgcv's does, under mgcv's constraints. Its penalised part is made orthogonal
# to its null space, whose coefficients are ordinary ones.
smooth_term <- function(smooth, data) {
  axes <- eigen(smooth$S[[1]], symmetric = TRUE)
  penalised <- seq_len(min(smooth$rank, ncol(smooth$X)))
  null <- axes$vectors[, -penalised, drop = FALSE]
  rest <- sweep(axes$vectors[, penalised, drop = FALSE], 2, sqrt(axes$values[penalised]), "/")
  by <- if (smooth$by != "NA") data[[smooth$by]]
  basis <- smooth$X
  touched <- rowSums(basis != 0) > 0
  overlap <- qr.coef(qr(basis %*% null), basis %*% rest)
  rest <- rest - null %*% replace(overlap, is.na(overlap), 0)
  variances <- rowSums((basis %*% rest)^2)[touched]
  if (!isTRUE(mean(variances) > 1e-20 * mean(smooth$X^2))) {
    fail("data", "{.code {smooth$label}} has too few distinct values to bend.")
  }
  rest <- rest / exp(mean(log(variances[variances > 1e-12 * mean(variances)])) / 2)

  name <- paste(c("s", smooth$term, smooth$by.level %||% setdiff(smooth$by, "NA")), collapse = "_")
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

# Where a smooth is shown: at up to 100 values of one variable, or at some rows of several.
smooth_points <- function(smooth, data) {
  at <- unique(data[smooth$term])
  at <- at[do.call(order, unname(at)), , drop = FALSE]
  if (ncol(at) == 1 && is.numeric(at[[1]]) && nrow(at) > 100) {
    at <- stats::setNames(data.frame(seq(at[1, 1], at[nrow(at), 1], length.out = 100)), names(at))
  } else if (is.numeric(at[[1]]) && nrow(at) > 500) {
    at <- at[round(seq(1, nrow(at), length.out = 500)), , drop = FALSE]
  }
  by <- data[[smooth$by]]
  if (!is.null(by)) at[[smooth$by]] <- if (is.factor(by)) by[1] else 1
  row.names(at) <- NULL
  at
}

# In fits of format 2 a constant comes first. It is 1 on the rows of the smooth's level, if that
# smooth was `centred`.
smooth_basis <- function(term, data, centred = term[["centred"]]) {
  smooth <- term$smooth
  basis <- explain_failure(mgcv::PredictMat(smooth, data), "mgcv cannot evaluate {term$label}.")
  rownames(basis) <- NULL
  if (is.null(centred)) {
    return(basis)
  }
  cbind(centred * if (is.null(smooth$by.level)) 1 else data[[smooth$by]] == smooth$by.level, basis)
}

smooth_definition <- list(
  calls = "s", build = build_smooth, picture = "curve",
  words = "The effect of %s is a smooth curve, which bends as much as the data warrant.",
  place = function(term, rows) {
    basis <- smooth_basis(term, smooth_data(term$smooth, rows, term$at))
    list(weight = basis %*% term$rest, columns = basis %*% term$null)
  },
  effects = function(term) {
    # With a numeric `by`, the curve is the slope in it, of which a constant is no part.
    sloped <- is.numeric(term$at[[term$smooth$by]])
    basis <- smooth_basis(term, term$at, if (!is.null(term[["centred"]])) term$centred && !sloped)
    at <- term$at[term$smooth$term]
    if (term$dated) at[[1]] <- as.Date(at[[1]], origin = "1970-01-01")
    joined <- do.call(paste, c(format(at, digits = 4), sep = ", "))
    list(value = if (ncol(at) == 1) at[[1]] else joined,
         from_nodes = basis %*% term$rest, from_columns = basis %*% term$null,
         surface = if (ncol(at) == 2 && all(vapply(at, is.numeric, NA))) at)
  },
  # A spline of one variable and a second-order walk over it have much the same prior.
  source = function(term, k) {
    list(shape = if (inherits(term$smooth, "random.effect")) "independent" else "rw2",
         node = term$values, weight = term$by)
  },
  describe = function(term, model) list(name = "group")
)
