# The ids of areas, and how they are compared.

# Numbers stay numbers, and everything else becomes text.
plain_ids <- function(id, what) {
  if (!is.atomic(id) || !is.null(dim(id))) refuse_argument(id, what, "a vector of ids")
  if (is.numeric(id)) as.vector(id) else enc2utf8(as.character(id))
}

check_ids <- function(id, n) {
  id <- plain_ids(id, "id")
  if (length(id) != n) fail("graph", "{.arg id} has {length(id)} element{?s} for {n} area{?s}.")
  refuse_rows(is.na(id), NULL, "{.arg id} is missing in {where}.", kind = "graph")
  refuse_rows(duplicated(id), id, kind = "graph", c(
    "{.arg id} repeats an earlier id in {where}.", i = "Each area needs an id of its own."
  ))
  id
}

# 100000 reads "100000", never "1e+05".
id_text <- function(id) if (is.numeric(id)) ifelse(is.na(id), NA, sprintf("%.15g", id)) else id

match_ids <- function(x, ids) match(id_text(x), id_text(ids))
