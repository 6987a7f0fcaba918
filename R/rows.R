# Any table, put through a model's blueprint. The blueprint is what the model learnt from its own
# data: `design`, `terms`, the grid of `time`, the levels of `outcome`, and the family's formulas.
#
# Rows are a list of:
#
#   data      the table as the user gave it
#   matched   the same, with each area, time and outcome spelt in one way
#   ids       labels for messages, or NULL
#   area      each row's area in the graph. New sites are numbered after the fitted ones, and
#             `places` has the coordinates of both.
#   time      each row's node in the grid of times, which a forecast passes; or NULL
#   outcome   the number of each row's outcome, or NULL
#   x, offset the design matrix, with a named column for each coefficient, and the offset
#   terms     for each term, the `node` and `weight` of each row, and any `new` nodes
#   response  as from new_response(), or NULL if it was not asked for
#   own       TRUE for the rows that were fitted
#   averaged  any columns of group terms that the rows lack, and that their rates are averaged over
#   shift     what a benchmark adds to eta, as in benchmark.R; or NULL
#   is_grid   TRUE for the cells of a grid, whose data hold only coordinates; or NULL

# The area, time and outcome of the model's own rows, without their design.
own_places <- function(model) {
  rows <- list(data = model$data, ids = model$ids, area = model$area, time = model[["time"]]$node,
               outcome = model[["outcome"]]$node, places = model[["sites"]]$places, own = TRUE)
  c(rows, list(matched = matched_table(model, rows)))
}

# The fitted rows. A fit stores what row_design() gave for them.
own_rows <- function(fit) {
  loadings <- lapply(fit$terms, function(term) list(node = term[["node"]], weight = term$weight))
  c(own_places(fit),
    list(x = fit$design$x, offset = fit$design$offset, terms = loadings, response = fit$response))
}

# Builds the rows of `newdata`, or returns the fit's own rows if that is NULL. `parts` says what is
# needed besides the covariates: the "offset", and either the response "y" or a "blank" response
# that is all missing. `located` has the rows' `area` and `places`, if those are already known. With
# `average`, the rows' rates are averaged over any group term whose column they lack.
new_rows <- function(fit, newdata, parts = character(), located = NULL, average = FALSE) {
  if (is.null(newdata)) {
    return(own_rows(fit))
  }
  data <- check_newdata(fit, newdata)
  rows <- c(list(data = data, own = FALSE), located %||% locate_new_rows(fit, data))
  rows$time <- new_times(fit, data)
  if (has_outcome(fit)) rows$outcome <- new_outcomes(fit, data)
  rows$matched <- matched_table(fit, rows)
  if (average) rows$averaged <- averaged_columns(fit, data)
  with_new_response(c(rows, row_design(fit, rows, parts)), fit, parts)
}

# The cells of a grid over the sites, with the covariates at their means and no terms.
grid_rows <- function(fit, cells) {
  data <- site_grid(fit, check_whole(cells, least = 2, most = 2000, arg = "grid"))
  if (isTRUE(fit$family$hurdle)) {
    fail("argument", "A hurdle's rate depends on the exposure, so give {.arg newdata} with one.")
  }
  x <- matrix(colMeans(fit$design$x), nrow(data), ncol(fit$design$x), byrow = TRUE,
              dimnames = dimnames(fit$design$x))
  rows <- c(list(data = data, matched = data, own = FALSE, x = x, offset = numeric(nrow(data)),
                 terms = list(), is_grid = TRUE), new_sites(fit, data))
  with_new_response(rows, fit, rate_parts(fit))
}

# The design of any rows: `x`, `offset`, `terms`, and the response `y` as the formula gives it.
row_design <- function(model, rows, parts) {
  place_rows(model$design, model$terms, term_context(model, rows), parts)
}

# Does what row_design() does for one formula, from its `design` and its `terms`. `context` comes
# from term_context().
place_rows <- function(design, terms, context, parts) {
  design$columns <- setdiff(design$columns, context$averaged)
  fixed <- design_matrix(design, context$data, parts, context$fitted, context$ids)
  placed <- lapply(terms, function(term) term_definition(term)$place(term, context))
  names <- as.character(colnames(design$x))
  brought <- Map(function(term, place) {
    added <- term$slopes$added
    if (any(added)) {
      structure(place$columns[, added, drop = FALSE],
                dimnames = list(NULL, names[term$slopes$column[added]]))
    }
  }, terms, placed)
  x <- do.call(cbind, c(list(as_coefficients(fixed$x, names[design$term_of >= 0])),
                        unname(brought)))
  list(x = x[, match(names, colnames(x)), drop = FALSE], offset = fixed$offset, y = fixed[["y"]],
       terms = lapply(placed, function(place) place[names(place) != "columns"]))
}

# The parts of new rows that their rates need.
rate_parts <- function(fit) {
  if (isTRUE(fit$family$hurdle)) mean_parts(fit) else if (has_zeros(fit$family)) "blank"
}

# The parts of new rows that their means need. A binomial's trials are read from its response.
mean_parts <- function(fit) c("offset", if (has_trials(fit)) "y" else "blank")

has_trials <- function(fit) !is.null(fit$response$values$trials)

# Does what new_rows() does, and also reads what is needed to simulate responses. Any responses that
# `newdata` has are read too.
counted_rows <- function(fit, newdata, located = NULL) {
  response <- intersect(all.vars(stats::formula(fit)[[2]]), fit$design$columns)
  given <- is.null(newdata) || all(response %in% names(newdata))
  rows <- new_rows(fit, newdata, c("offset", if (given) "y" else "blank"), located)
  trials <- rows$response$values$trials
  if (is.null(trials) || all(fit$response$values$trials %in% 1)) {
    return(rows)
  }
  if (!given) trials[] <- NA
  if (anyNA(trials)) trials <- ifelse(is.na(trials), trials_without_counts(fit, rows), trials)
  if (!given && anyNA(trials)) check_has_population(fit, newdata, columns = response,
                                                    remedy = FALSE)
  rows$response$values$trials <- trials
  rows$response$weight <- replace(trials, is.na(trials), 0)
  rows
}

# Finds the trials of rows that have no count. If the formula is like `cbind(y, n - y)`, putting in
# a count of zero gives the trials. Otherwise they are NA.
trials_without_counts <- function(fit, rows) {
  code <- stats::formula(fit)[[2]]
  trials_in <- function(data) {
    table <- as.list(plain_table(data))
    table[intersect(all.vars(code[[2]]), fit$design$columns)] <- list(numeric(nrow(data)))
    value <- function(code) eval(code, table, environment(fit$design$terms))
    if (call_name(code) == "cbind") rowSums(value(code)) else
      value(match.call(smnrf_interval, code)$trials)
  }
  known <- !is.na(fit$response$values$trials)
  found <- tryCatch(error = function(e) NULL, {
    if (all(trials_in(fit$data)[known] == fit$response$values$trials[known])) trials_in(rows$data)
  })
  if (is.null(found)) NA else check_counts(found, rows$ids, "The number of trials")
}

with_new_response <- function(rows, fit, parts) {
  if (any(c("y", "blank") %in% parts)) {
    rows$response <- read_response(fit, rows[["y"]] %||% rep(NA_real_, length(rows$area)), rows)
  }
  rows
}

# Reads and checks a response `y`, which is the value of the formula's left side.
read_response <- function(model, y, rows) {
  context <- c(formula_context(model, rows),
               list(offset = rows$offset, ids = rows$ids, learnt = if (!rows$own) model$response,
                    model = model, is_grid = isTRUE(rows$is_grid)))
  if (is.character(y) || (is.factor(y) && nlevels(y) != 2)) {
    name <- deparse1(model$design$formula[[2]])
    if (model$family$name %in% c("binomial", "betabinomial")) refuse_two_words(y, name)
    y <- read_numbers(y, rows$ids, paste0("The response `", name, "`"))
  }
  response <- definition_of(model$family)$read(y, context, model$family)
  without_offset(response, model$family, rows$offset)
}

# The `data` in which a formula is evaluated, and for new rows the `fitted` data. An area has the
# same spelling in both.
formula_context <- function(model, rows) {
  if (rows$own) {
    return(list(data = rows$matched, fitted = NULL))
  }
  data <- rows$matched
  fitted <- own_places(model)$matched
  column <- id_column(model)
  first <- match(rows$area, model$area)
  if (isTRUE(column %in% names(data)) && !anyNA(first)) data[[column]] <- fitted[[column]][first]
  list(data = data, fitted = fitted)
}
