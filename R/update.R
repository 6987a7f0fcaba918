# Fits a model again, using only what the fit itself holds.

#' @rdname smnrf_methods
#' @export
update.smnrf_fit <- function(object, formula = . ~ ., ...) {
  object <- check_fit(object)
  typed <- as.list(match.call(expand.dots = FALSE)$...)
  if (length(typed) > 0 && !rlang::is_named(typed)) fail("argument", "Name every argument.")
  dots <- rlang::enquos(...)
  foreign <- setdiff(names(dots), c("formula.", "evaluate"))
  foreign <- foreign[is.na(pmatch(foreign, names(formals(smnrf_fit)), duplicates.ok = TRUE))]
  do.call(refuse_other_arguments, rlang::rep_named(foreign, list(NA)))
  for (name in intersect(c("area", "time", "outcome"), names(dots))) {
    refuse_bare_column(dots[[name]], object$data, name)
  }
  changes <- list(...)
  formula <- updated_formula(object, changes[["formula."]] %||% formula, parent.frame())
  evaluate <- check_flag(changes[["evaluate"]] %||% TRUE, "evaluate")
  changes[c("formula.", "evaluate")] <- typed[c("formula.", "evaluate")] <- NULL
  call <- object$call
  call[c("formula", names(typed))] <- c(list(formula), typed)
  if (!evaluate) {
    return(plain_call(call))
  }
  if ("data" %in% names(changes)) {
    outside <- intersect(outside_names(object$design$terms, formula), names(environment(formula)))
    warn_if_outside_rows(setdiff(outside, names(changes$data)), object$design,
                         nrow(object$data), "data")
  }
  arguments <- c(list(formula = formula), stored_arguments(object, formula, names(changes)))
  arguments$knots <- stored_knots(object, formula, changes[["family"]] %||% object$family)
  # A field that was left to its default follows `time` and `outcome`.
  if (any(c("time", "outcome") %in% names(changes)) && is.null(object$call$field)) {
    arguments$field <- NULL
  }
  arguments[names(changes)] <- changes
  fit <- do.call(smnrf_fit, arguments)
  fit$call <- plain_call(call)
  fit
}

# Applies a `change` to a fit's formula. The old terms keep the values that they took from outside
# the data. Anything that `change` names is looked up afresh.
updated_formula <- function(fit, change, caller) {
  check_class(change, "formula", "a formula", "formula")
  old <- stats::formula(fit)
  env <- if (identical(all.vars(change), ".")) caller else environment(change) %||% caller
  kept <- outside_names(old)
  kept <- kept[!kept %in% all.names(change) | !vapply(kept, exists, NA, env)]
  formula <- stats::update(old, change)
  # A saved fit can be updated before smnrf has been attached.
  values <- c(list(smnrf_interval = smnrf_interval), mget(kept, environment(old)))
  environment(formula) <- list2env(values, parent = env)
  formula
}

# Rebuilds the arguments of a `fit` from the fit itself, so that the originals need not still exist.
# It leaves out the priors of terms that `formula` lacks, and those of a field or a family that has
# `changed`.
stored_arguments <- function(fit, formula, changed) {
  dropped <- !attr(fit$design$terms, "term.labels") %in% labels(stats::terms(formula))
  of_field <- c(names(fit$field$parameters), "lambda", brought_names(fit$terms),
                if (has_outcome(fit)) c("sigma", "cor"))
  of_family <- c(names(family_parameters(fit)), "precision_coef", "zero_coef",
                 unlist(lapply(second_parameters(fit), `[[`, "group")))
  gone <- c(colnames(fit$design$x)[fit$design$term_of %in% which(dropped)],
            dropped_term_names(fit, formula), if ("field" %in% changed) of_field,
            if ("family" %in% changed) of_family)
  gone <- c(gone, paste0("df_", gone), paste0(gone, "^2"))
  same_offset <- identical(offset_calls(fit$design$terms), offset_calls(stats::terms(formula)))
  graph <- if (any(c("data", "area") %in% changed)) known_graph(fit) else fit$graph
  keep <- if (isTRUE(fit$settings$chosen_keep)) "auto" else fit$settings$keep
  c(
    list(data = fit$data, family = fit$family, field = fit$given_field, area = fit$area_column,
         graph = if (fit$given_graph) structure(graph, map = fit[["map"]]),
         priors = fit$given_priors[!names(fit$given_priors) %in% gone],
         control = smnrf_control(fit$settings$sampler, keep, prior_only = fit$prior_only),
         time = fit[["time"]]$column, outcome = fit[["outcome"]]$column,
         exposure = if (same_offset) fit$exposure$given else "auto"),
    fit$settings[c("chains", "draws", "warmup", "thin", "seed")]
  )
}

# Those of the fit's knots that `formula`, or a smooth of the `family`, can still use. NULL if none.
stored_knots <- function(fit, formula, family) {
  if (is.null(fit[["knots"]])) {
    return(NULL)
  }
  family <- as_family(family)
  smoothed <- passed_to(second_formula(family)[[2]], c("s", "t2"))
  knots <- fit$knots[intersect(names(fit$knots), c(all.vars(formula), smoothed))]
  if (length(knots) > 0) knots
}

# The names of the parameters and the coefficients of the terms that `formula` lacks.
dropped_term_names <- function(fit, formula) {
  labels <- labels(stats::terms(formula))
  lost <- Filter(function(term) !is_of_field(term) && !deparse1(term$call) %in% labels, fit$terms)
  names <- lapply(lost, function(term) {
    c(names(term$parameters), unlist(lapply(term$parameters, `[[`, "group")),
      colnames(fit$design$x)[term$slopes$column[term$slopes$added]])
  })
  setdiff(unlist(names), labels)
}
