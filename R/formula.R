# What is done to a formula before R reads it: terms that R would misread are mended or refused, and
# the values that it takes from outside the data are kept with it.

# Returns the `whole` formula, its `fixed` part, and the `calls` of its other terms.
prepare_formula <- function(formula, data, allow_terms = FALSE) {
  env <- environment(formula) %||% globalenv()
  side <- length(formula)
  if (call_name(formula[[side]]) %in% c("|", "||") && !is_logical_or(formula[[side]], data, env)) {
    fail("argument", c(
      "Put a group term in brackets, as in {.code y ~ x + (1 | g)}.",
      i = "A formula for the zeros goes in the family: {.code smnrf_zeros(zero = ~x)}."
    ))
  }
  if (side == 3) check_response_term(formula[[2]], data, env)
  formula[[side]] <- map_terms(formula[[side]], function(term, added) {
    read_term(term, added, data, env, allow_terms)
  })
  whole <- fixed <- keep_outside_values(formula, names(data))
  calls <- list()
  fixed[[side]] <- drop_terms(whole[[side]], function(term) {
    special <- is_term_call(term, data, env)
    if (special) calls <<- c(calls, term)
    special
  }) %||% 1
  list(whole = whole, fixed = fixed, calls = unique(calls))
}

is_term_call <- function(term, data, env) {
  if (call_name(term) %in% c("|", "||")) {
    return(!is_logical_or(term, data, env))
  }
  !is.null(term_kind(term)) && !is_own_function(term, env)
}

# Removes the added terms that are `unwanted` from a formula's right side. Returns NULL if no term
# is left.
drop_terms <- function(x, unwanted) {
  if (!rlang::is_call(x, c("+", "-", "(")) || rlang::is_call(x, "-", n = 1)) {
    return(if (!unwanted(x)) x)
  }
  parts <- as.list(x)[-1]
  added <- if (rlang::is_call(x, "-")) 1 else seq_along(parts)
  parts[added] <- lapply(parts[added], drop_terms, unwanted)
  parts <- Filter(Negate(is.null), parts)
  if (length(parts) == length(x) - 1 || rlang::is_call(x, "-")) {
    as.call(c(x[[1]], parts))
  } else if (length(parts) == 1) {
    parts[[1]]
  }
}

# Whether a formula has a term that needs the map's neighbours.
has_map_term <- function(formula) {
  mapped <- unlist(lapply(term_definitions(), function(x) if (x$picture == "map") x$calls))
  found <- FALSE
  map_terms(formula[[length(formula)]], function(term, added) {
    found <<- found || (call_name(term) %in% mapped && !is_own_function(term, environment(formula)))
    term
  })
  found
}

formula_operators <- c("+", "-", "*", ":", "/", "^", "%in%", "(")

# Replaces each variable of a right side by `f(variable, added)`. It is `added` if it stands by
# itself, not in an interaction and not after a minus.
map_terms <- function(x, f, added = TRUE) {
  if (!rlang::is_call(x, formula_operators)) {
    return(f(x, added))
  }
  for (k in seq_along(x)[-1]) {
    plain <- rlang::is_call(x, c("+", "(")) || (rlang::is_call(x, "-") && k < length(x))
    x[[k]] <- map_terms(x[[k]], f, added && plain)
  }
  x
}

call_name <- function(x) {
  if (!is.call(x)) {
    return("")
  }
  if (is.symbol(x[[1]])) as.character(x[[1]]) else
    if (rlang::is_call_simple(x)) rlang::call_name(x) else ""
}

read_term <- function(term, added, data, env, allow_terms) {
  name <- call_name(term)
  if (name == "offset" && added) {
    # R recognises offset() only by its bare name, and not as stats::offset().
    term[[1]] <- quote(offset)
  } else if ("offset" %in% called_functions(term) || name %in% c("=", "<-")) {
    fail("argument", c(
      "{.code {deparse1(term)}} would not be taken as an offset.",
      i = "Add an offset as a term by itself, as in {.code y ~ x + offset(log(E))}."
    ))
  } else if (is_term_call(term, data, env)) {
    if (!allow_terms) {
      fail("argument", c(
        "{.code {deparse1(term)}} cannot be inside a group term.",
        i = "A group's slopes are of plain covariates."
      ))
    }
    if (!added) {
      fail("argument", c(
        "{.code {deparse1(term)}} can only be added, by itself, to a formula.",
        i = "For a curve in each group, write {.code g + s(x, by = g)} or
             {.code g + rw1(t, by = g)}."
      ))
    }
  } else if (name == "|") {
    warn_of_logical_or(term)
  } else if (name %in% names(term_habits) && !is_own_function(term, env)) {
    fail("argument", c("{.code {deparse1(term)}} is not a term that smnrf has.",
                       i = term_habits[[name]]))
  }
  term
}

# Whether a call is to a function of the user's own. It is not if no such function exists, or if it
# belongs to a modelling package.
is_own_function <- function(call, env) {
  owners <- c("mgcv", "INLA", "brms", "gam", "gamm4", "rstanarm", "smnrf", "glmmTMB")
  if (!is.symbol(call[[1]])) {
    return(!rlang::call_ns(call) %in% owners)
  }
  found <- get0(as.character(call[[1]]), env, mode = "function")
  !is.null(found) && !environmentName(environment(found) %||% baseenv()) %in% owners
}

called_functions <- function(x) {
  if (is.call(x)) unique(c(call_name(x), unlist(lapply(as.list(x)[-1], called_functions))))
}

is_logical_or <- function(term, data, env) {
  logical <- function(side) {
    is.logical(tryCatch(suppressWarnings(eval(side, plain_table(data), env)), error = identity))
  }
  call_name(term) == "|" && logical(term[[2]]) && logical(term[[3]])
}

warn_of_logical_or <- function(term) {
  caution("formula", c("{.code {deparse1(term)}} is read as a logical \"or\".",
                       i = "To say so, write {.code I({deparse1(term)})}."))
}

check_response_term <- function(response, data, env) {
  while (rlang::is_call(response, "(")) response <- response[[2]]
  if (call_name(response) %in% c("|", "||")) {
    if (is_logical_or(response, data, env)) {
      return(warn_of_logical_or(response))
    }
    known <- intersect(c(called_functions(response[[3]]), "trials"),
                       c("trials", "rate", "se", "cens"))
    fail("argument", c("The response cannot be {.code {deparse1(response)}}.",
                       i = term_habits[[known[1]]]))
  }
}

# Gives the formula a small environment of its own. That holds copies of the values that the formula
# reads from anywhere but the data's `columns`.
keep_outside_values <- function(formula, columns) {
  env <- environment(formula) %||% globalenv()
  environment(formula) <- frozen_environment(formula, env, columns)
  formula
}

# An environment with copies of the objects that `code` finds in `env`, except for the functions of
# base R and stats. Each of the user's functions gets such an environment too, to `depth` levels of
# calls.
frozen_environment <- function(code, env, local, depth = 4) {
  variables <- setdiff(all.vars(code), c(local, "", "..."))
  functions <- setdiff(all.names(code), c(all.vars(code), "", "..."))
  find <- function(names, mode) {
    lapply(rlang::set_names(names), function(name) {
      tryCatch(get0(name, env, mode), error = function(e) NULL)
    })
  }
  standard <- function(name, value) {
    # A package such as Matrix can make a generic of mean(), whose default is base R's function.
    generic <- isS4(value) && isTRUE(attr(value, "package") %in% c("base", "stats"))
    is.null(value) || generic ||
      identical(value, get0(name, asNamespace("stats"), inherits = FALSE)) ||
      identical(value, get0(name, baseenv()))
  }
  found <- c(find(variables, "any"), find(functions, "function"))
  found <- found[!as.logical(unlist(Map(standard, names(found), found)))]
  if (length(found) == 0) {
    return(globalenv())
  }
  list2env(lapply(found, freeze, depth), parent = globalenv())
}

freeze <- function(x, depth) {
  if (rlang::is_closure(x) && !isS4(x) && !isNamespace(environment(x)) && depth > 0) {
    x <- utils::removeSource(x)
    code <- as.call(c(quote(list), body(x), as.list(formals(x))))
    environment(x) <- frozen_environment(code, environment(x), names(formals(x)), depth - 1)
  }
  if (is.data.frame(x)) own_copy(x) else if (is.atomic(x)) rlang::duplicate(x) else x
}

# The names in `code` whose values the formula keeps in its own environment.
outside_names <- function(formula, code = formula) {
  env <- environment(formula)
  if (identical(env, globalenv())) character() else intersect(all.names(code), names(env))
}
