#' Errors and warnings
#'
#' Every error that smnrf raises has the class `smnrf_error`, and every warning `smnrf_warning`.
#' A second class gives the kind, for use with [tryCatch()]. Where rows of `data` are at fault, the
#' message names the first few, and the condition's `rows` holds all their numbers.
#'
#' | class | cause |
#' |---|---|
#' | `smnrf_error_argument` | An argument has the wrong type or value. |
#' | `smnrf_error_data` | Rows or columns of `data` cannot be used. |
#' | `smnrf_error_graph` | The map is malformed, or does not match the rows. |
#' | `smnrf_error_prior` | A prior is unknown, or does not suit its parameter. |
#' | `smnrf_error_improper` | The data do not determine a parameter with a flat prior. |
#' | `smnrf_error_memory` | There is, or would be, too little memory. |
#' | `smnrf_error_discarded` | The call needs draws that `keep = "summaries"` did not keep. |
#' | `smnrf_error_worker` | A worker of `backend = "future"` died, or lacks this version. |
#' | `smnrf_error_numerical` | The model cannot be computed in floating point. |
#' | `smnrf_error_package` | A suggested package is needed, and is not installed. |
#' | `smnrf_error_internal` | A fault in smnrf itself. |
#' | `smnrf_warning_identification` | The data cannot tell two variances, or two terms, apart. |
#' | `smnrf_warning_study` | Some data sets of [smnrf_study()] could not be fitted. |
#' | `smnrf_warning_graph` | The graph may not be the map, or the rows may be out of its order. |
#' | `smnrf_warning_offset` | The offset seems not to be a logarithm. |
#' | `smnrf_warning_argument` | An argument had no effect. |
#' | `smnrf_warning_data` | The data may have been misread, as when longitudes are taken as flat. |
#' | `smnrf_warning_formula` | A term may not mean what was intended. |
#' | `smnrf_warning_model` | The model cannot answer the question: see [smnrf_results]. |
#' | `smnrf_warning_pooling` | A rate pools outcomes, or rows that have no population. |
#' | `smnrf_warning_prior` | A default prior decides a coefficient. |
#' | `smnrf_warning_time` | The model cannot follow the trends, or its forecast is flat. |
#' | `smnrf_warning_loo` | A score from cross-validation is unreliable. |
#' | `smnrf_warning_convergence` | See [smnrf_convergence]. |
#'
#' @name smnrf_conditions
NULL

# `message` is a cli template, filled in from the caller's variables. A user's text goes in through
# such a variable, never pasted into the template, where its braces would be evaluated.
fail <- function(kind, message, ..., env = parent.frame()) {
  classes <- c(paste0("smnrf_error_", kind), "smnrf_error")
  cli::cli_abort(message, class = classes, ..., call = entry_call(), .envir = env)
}

caution <- function(kind, message, ..., env = parent.frame()) {
  cli::cli_warn(message, class = c(paste0("smnrf_warning_", kind), "smnrf_warning"), ...,
                .envir = env)
}

tell <- function(message, env = parent.frame()) {
  cli::cli_inform(message, class = "smnrf_message", .envir = env)
}

# Finds the innermost call of an exported function, so that an error names the call that the user
# wrote.
entry_call <- function() {
  exports <- getNamespaceExports("smnrf")
  for (call in rev(sys.calls())) {
    if (rlang::is_call(call, exports, ns = c("", "smnrf"))) {
      return(call[1])
    }
  }
  NULL
}

# Lists `x` as "a, b and c". A long list is cut to its first few and a count of the rest.
first_few <- function(x, most = 5) {
  x <- as.character(x)
  if (length(x) > most + 1) x <- c(x[seq_len(most)], paste(length(x) - most, "more"))
  if (length(x) < 2) x else paste(toString(x[-length(x)]), "and", x[length(x)])
}

# "row 3", or "rows 3 (Ashe) and 7 (Surry)" where the rows have `ids`.
name_rows <- function(rows, ids = NULL, noun = "row") {
  labels <- if (is.null(ids)) rows else paste0(rows, " (", ids[rows], ")")
  paste0(noun, if (length(rows) > 1) "s", " ", first_few(labels))
}

# Fails if any of the logical `bad` is TRUE. In `message`, {where} names those rows.
refuse_rows <- function(bad, ids, message, kind = "data", env = parent.frame()) {
  rows <- unname(which(if (is.matrix(bad)) rowSums(bad, na.rm = TRUE) > 0 else bad))
  if (length(rows) > 0) {
    fail(kind, message, rows = rows, env = rlang::env(env, where = name_rows(rows, ids)))
  }
}

is_available <- function(package) requireNamespace(package, quietly = TRUE)

need_package <- function(package, purpose) {
  if (!is_available(package)) {
    fail("package", c("The {.pkg {package}} package is needed {purpose}.",
                      i = "Install it with {.code install.packages(\"{package}\")}."))
  }
}
