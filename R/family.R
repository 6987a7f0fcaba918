# A fit stores its family as plain data: a name, a link and options. The behaviour is looked up by
# name, in a list with these entries:
#
#   label       the name that is printed
#   links       the links allowed
#   read        function(y, rows, family): checks the response, given `rows$offset` and `rows$ids`.
#               Returns a list of vectors by row: those that the core reads, and
#                 observed  whether the row has a likelihood
#                 escape    -1 or 1 if that likelihood stays positive as eta goes to -Inf or Inf
#                 raw       the unsmoothed estimate
#                 weight    the row's share in an average of estimates, such as its exposure
#   parameters  function(family, response): the family's own parameters
family_definition <- function(name) {
  switch(name,
    poisson = poisson_definition
  )
}

as_family <- function(family) {
  if (rlang::is_string(family)) family <- switch(family, poisson = stats::poisson, family)
  if (is.function(family)) family <- tryCatch(family(), error = function(e) family)
  name <- if (inherits(family, "family")) family$family
  definition <- if (rlang::is_string(name)) family_definition(name)
  if (is.null(definition)) refuse_argument(name %||% family, "family", "poisson()")
  link <- check_choice(family$link, definition$links, "link")
  structure(list(name = name, link = link), class = "smnrf_family")
}

inverse_link <- function(family) {
  switch(family$link,
    log = exp
  )
}

describe_family <- function(family, response, offset) {
  by_row <- c(response[setdiff(names(response), c("observed", "escape", "raw", "weight"))],
              list(offset = offset))
  c(family[c("name", "link")], lapply(by_row, `[`, response$observed))
}

#' @export
format.smnrf_family <- function(x, ...) {
  paste0(family_definition(x$name)$label, ", ", x$link, " link")
}
