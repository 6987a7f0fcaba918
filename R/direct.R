#' Direct estimates from a survey
#'
#' A *direct estimate* is an area's weighted mean, from the people who were sampled in it and from
#' no others. This function makes a table of them that [smnrf_fit()] can smooth: a share with
#' [smnrf_survey()], and the mean of a measurement with `smnrf_normal(se = ~se_pooled)`. It needs
#' the survey package, which works out the estimates and their standard errors.
#'
#' People whose response or area is missing are left out, and a message says how many they are.
#' An area with no sample gets a row only if it is a level of a factor. So make the column of areas
#' a factor with all the map's areas as its levels, before you make the design.
#'
#' @section The effective sample size:
#' An area's own variance is too noisy to use when it has few clusters, and is zero when it has one
#' cluster or no case. So all areas share one *design effect*, which says how much less precise the
#' design is than a sample of independent people with the same weights.
#'
#' Take one area, with the weights `w`. Let `s2` be the weighted variance of its responses, `V` the
#' variance of its estimate, and `k = sum(w)^2 / sum(w^2)` its Kish sample size. The design effect
#' is `sum(V * k) / sum(s2 + V)`, over the areas that have two or more clusters and a positive `V`.
#' If there is no such area it is 1, with a warning. An area's effective size is its `k` over the
#' design effect.
#'
#' The survey package's `V` is biased in an area with few clusters, so it is corrected for that sum.
#' If the area has `m` clusters, which are a small part of their strata, `V` is multiplied by
#' `m / (m - 1)`. An area that is made of whole strata needs no correction. With replicate weights
#' the bias depends on the method, and is worked out from the weights.
#'
#' @param formula A one-sided formula with one response, such as `~ diabetes` or `~ I(bmi > 30)`.
#'   It can be numeric or logical. For a factor with two levels, the share of the second is given.
#' @param design A design from [survey::svydesign()] or [survey::svrepdesign()], which may have been
#'   calibrated or subsetted.
#' @param by A one-sided formula of the design's columns, such as `~ county` or `~ county + year`.
#' @return A data frame with a row for each combination of the values of `by`, in their order. If
#'   every county lies in one region, `~ region + county` has just one row for each county, and a
#'   county with no sample has the region `NA` for you to fill in. After the columns of `by` come:
#'   * `estimate`, `se`: the direct estimate and its standard error, as [survey::svyby()] has them.
#'   * `n`: the number of people who responded.
#'   * `size`: the effective sample size.
#'   * `se_pooled`: the standard error `sqrt(s2 / size)`, where the variance `s2` of the responses
#'     is averaged over all the areas.
#'   * `population`: the sum of the respondents' weights, by which areas are pooled.
#'
#'   Where nobody responded, `n` is 0 and the rest are `NA`. The attribute `design_effect` holds the
#'   design effect.
#' @examples
#' if (requireNamespace("survey", quietly = TRUE)) {
#'   data(api, package = "survey")
#'   design <- survey::svydesign(~1, strata = ~stype, weights = ~pw, data = apistrat)
#'   head(smnrf_direct(~ I(api00 > 700), design, by = ~cname))
#' }
#' @export
smnrf_direct <- function(formula, design, by) {
  need_package("survey", "for direct estimates")
  if (missing(by)) fail("argument", "{.arg by} must name the areas, as in {.code by = ~county}.")
  check_class(design, c("survey.design2", "pps", "svyrep.design"),
              "a design from survey::svydesign() or survey::svrepdesign()")
  data <- check_class(design$variables, "data.frame", "a design that holds its data", "design")
  weight <- as.vector(stats::weights(design, "sampling"))
  refuse_rows(!is.finite(weight) | weight < 0, NULL, c(
    "The design's weights are negative, infinite or missing in {where}.",
    i = "If they come from {.fn survey::calibrate}, give it {.arg bounds} or
         {.code calfun = \"raking\"}."
  ))
  response <- design_columns(formula, data, "formula")
  columns <- design_columns(by, data, "by")
  # A subset of a calibrated design keeps its other rows, with no weight.
  sampled <- weight > 0
  y <- direct_response_values(response[[1]], names(response), sampled)
  located <- Reduce(`&`, lapply(columns, Negate(is.na)), sampled)
  tell_of_missing(c(response, columns), sampled)
  used <- located & !is.na(y)
  if (!any(used)) fail("data", "Nobody in {.arg design} has both a response and an area.")
  table <- direct_cells(lapply(columns, `[`, located))
  cell <- replace(match_values(columns, table, c(nrow(data), nrow(table))), !used, NA)
  found <- direct_estimates(design, y, weight, cell)
  rows <- match(seq_len(nrow(table)), found$table$cell)
  results <- found$table[rows, c("estimate", "se", "n", "size", "se_pooled", "population")]
  results$n[is.na(rows)] <- 0L
  structure(add_columns(table, results), design_effect = found$design_effect)
}

# A named list with the value of each variable of a one-sided formula.
design_columns <- function(formula, data, arg) {
  variables <- explain_failure(attr(stats::terms(check_formula(formula, arg, 1)), "variables"),
                               "{.arg {arg}} must name its columns.", "argument")
  variables <- as.list(variables)[-1]
  if (length(variables) == 0 || (arg == "formula" && length(variables) > 1)) {
    fail("argument", "{.arg {arg}} must name {if (arg == 'by') 'a column' else 'one response'}.")
  }
  lapply(stats::setNames(variables, vapply(variables, deparse1, "")), function(code) {
    if (is.symbol(code)) check_column(as.character(code), data, arg)
    x <- explain_failure(plain_column(eval(code, data, environment(formula))),
                         "{.code {deparse1(code)}} cannot be evaluated in the design's data.")
    if (!is.atomic(x) || !is.null(dim(x)) || length(x) != nrow(data)) {
      fail("data", "{.code {deparse1(code)}} must give one value for each person.")
    }
    if (inherits(x, "AsIs")) class(x) <- setdiff(class(x), "AsIs")
    x
  })
}

direct_response_values <- function(y, name, sampled) {
  if (is.factor(y) && nlevels(y) == 2) {
    tell("The estimates are the share in which {.var {name}} is {.val {levels(y)[2]}}.")
    y <- y == levels(y)[2]
  }
  values <- sort(unique(y[sampled]))
  if (!is.numeric(y) && !is.logical(y)) {
    fail("data", c("{.var {name}} must be numeric, logical, or a factor with two levels.",
                   i = "Its values are {first_few(dQuote(values, FALSE))}.",
                   i = "Say which are cases, as in {.code ~ I({name} == \"{values[1]}\")}."))
  }
  refuse_rows(is.infinite(y) & sampled, NULL, "{.var {name}} is infinite in {where}.")
  if (all(1:2 %in% values) && all(values %in% c(1, 2, 7:9, 77, 88, 98, 99))) {
    caution("data", c(
      "{.var {name}} has only the values {first_few(values)}, which look like codes. Their mean was
       taken.",
      i = "For a share, set the codes for no answer to {.code NA}, and write
           {.code ~ I({name} == 1)}."
    ))
  }
  as.double(y)
}

tell_of_missing <- function(columns, sampled) {
  for (name in unique(names(columns))) {
    missing <- sum(is.na(columns[[name]]) & sampled)
    if (missing > 0) {
      tell("{.var {name}} is missing for {big(missing)} of the {big(sum(sampled))} people, who are
            left out.")
    }
  }
}

# A data frame of the combinations of the `columns`, with the unused levels of factors.
direct_cells <- function(columns) {
  for (name in names(columns)) warn_of_spellings(columns[[name]], name)
  values <- lapply(columns, function(x) {
    if (is.factor(x)) factor(levels(x), levels(x), ordered = is.ordered(x)) else
      sort(unique(x), method = "radix")
  })
  source <- deciding_columns(columns)
  crossed <- which(source == seq_along(source))
  check_memory(200 * prod(lengths(values[crossed])), "The table", "Give `by` fewer columns.")
  index <- rev(expand.grid(rev(lapply(values[crossed], seq_along))))
  list2DF(Map(function(x, from) {
    own <- values[[from]][index[[match(from, crossed)]]]
    if (identical(x, columns[[from]])) own else x[match(own, columns[[from]])]
  }, columns, source))
}

# For each of the `columns`, the number of a finer column that determines it, as a county does its
# region, or else its own number. Times are never determined, so a survey that visits each area in
# one year still gets a row for every area in every year.
deciding_columns <- function(columns) {
  source <- seq_along(columns)
  dated <- as.logical(Map(is_time_column, columns, names(columns)))
  for (k in rev(which(!dated & vapply(columns, count_distinct, 0L) > 1))) {
    others <- setdiff(which(source == seq_along(source)), k)
    finer <- Find(function(j) is_function_of(columns[[k]], columns[[j]]), others)
    if (!is.null(finer)) source[source == k] <- finer
  }
  source
}

# A `table` with a row for each `cell` that has respondents, and the `design_effect`. `cell` is NA
# for the people who are left out.
direct_estimates <- function(design, y, weight, cell) {
  table <- design_means(design, y, cell)
  group <- match(cell, table$cell)
  table$n <- tabulate(group)
  table$population <- group_sums(weight, group)
  kish <- table$population^2 / group_sums(weight^2, group)
  spread <- group_sums(weight * (y - table$estimate[group])^2, group) / table$population
  replicated <- inherits(design, "svyrep.design")
  shortfall <- if (replicated) replicate_shortfall(design, weight, group) else
    variance_shortfall(design, group)
  # The variance of one cluster, or of equal responses, is zero but for rounding.
  informative <- which(shortfall > 1e-12 & table$se^2 > 1e-20 * (spread + table$estimate^2))
  variance <- table$se^2 / shortfall
  effect <- sum((variance * kish)[informative]) / sum((spread + variance)[informative])
  if (length(informative) == 0) {
    caution("data", c(
      "No area has two clusters whose responses differ, so the design effect is taken as 1.",
      i = "If people in a cluster are alike, the intervals of a fit will be too narrow. Fit the
           clusters with {.fn smnrf_betabinomial}, or use larger areas."
    ))
    effect <- 1
  }
  table$size <- kish / effect
  table$se_pooled <- sqrt(stats::weighted.mean(spread, kish) / table$size)
  list(table = table, design_effect = effect)
}

# Each `cell` with its `estimate` and `se`.
design_means <- function(design, y, cell) {
  design$variables <- data.frame(y = replace(y, is.na(cell), 0),
                                 cell = replace(cell, is.na(cell), 0))
  found <- explain_failure(withCallingHandlers(
    survey::svyby(~y, ~cell, design[!is.na(cell), ], survey::svymean),
    # A replicate that drops an area's only cluster has no estimate for it, as is expected.
    warning = function(w) if (grepl("replicates gave NA", w$message)) invokeRestart("muffleWarning")
  ), c("The survey package could not work out the estimates.",
       i = "For a stratum with one cluster, set {.code options(survey.lonely.psu = \"adjust\")}."))
  table <- data.frame(cell = found$cell, estimate = unname(stats::coef(found)),
                      se = as.vector(survey::SE(found)))
  table[table$cell > 0, ]
}

# For each `group`, the expected value of the design's variance estimate divided by the true
# variance, if the clusters' residuals are independent and have equal variances. It is 0 for a group
# with one cluster.
#
# A group's m residuals are centred, so each has the variance 1 - 1/m. If a of them lie in a stratum
# of n clusters, their sum has the variance a (1 - a/m), and the stratum's term in the design's
# variance has the expectation (a (1 - 1/m) - a (1 - a/m) / n) n / (n - 1).
variance_shortfall <- function(design, group) {
  stratum <- design$strata[[1]]
  first <- !is.na(group) &
    !duplicated(number_rows(list(group, stratum, design$cluster[[1]]), length(group)))
  group <- group[first]
  part <- number_rows(list(group, stratum[first]), length(group))
  m <- tabulate(group)[group]
  a <- tabulate(part)[part]
  n <- design$fpc$sampsize[first, 1]
  each <- ifelse(n > 1, (1 - 1 / m - (1 - a / m) / n) * n / (n - 1), 1 - 1 / m)
  group_sums(each, group) / tabulate(group)
}

# Does what variance_shortfall() does for replicate weights, whose variance estimate can be twice or
# half the true variance in a group of two clusters. A replicate's estimate is the sum of the
# responses, each times its share of the group's weight. So for independent responses, its expected
# squared error is the sum of the squared changes in those shares.
replicate_shortfall <- function(design, weight, group) {
  used <- !is.na(group)
  group <- group[used]
  shares <- function(x) x / rowsum(x, group)[group, , drop = FALSE]
  own <- shares(cbind(weight[used]))[, 1]
  replicates <- shares(as.matrix(stats::weights(design, "analysis"))[used, , drop = FALSE])
  centre <- if (isTRUE(design$mse)) own else rowMeans(replicates, na.rm = TRUE)
  squares <- rowsum((replicates - centre)^2, group, na.rm = TRUE)
  design$scale * drop(squares %*% rep_len(design$rscales, ncol(squares))) / group_sums(own^2, group)
}

check_direct_family <- function(model) {
  direct <- all(c("size", "se_pooled") %in% names(model$data)) &&
    identical(model$design$formula[[2]], quote(estimate))
  if (direct && model$family$name %in% c("poisson", "negbin", "binomial", "betabinomial")) {
    fail("argument", c(
      "Direct estimates are not counts, which the family {.val {format(model$family)}} needs.",
      i = "Use {.code family = smnrf_survey()} for a share, or
           {.code smnrf_normal(se = ~se_pooled)}."
    ))
  }
}

# A table of direct estimates lacks an area with no sample, unless that is a level of a factor.
tell_of_unsampled_areas <- function(model) {
  absent <- setdiff(seq_len(model$graph$n), model$area)
  if (length(absent) > 0 && all(c("size", "se_pooled") %in% names(model$data))) {
    tell(c("The table has no row for {first_few(area_labels(model$graph)[absent])}, so the results
            will have none.",
           i = "To estimate an area with no sample, make the design's column of areas a factor with
                all the map's areas as its levels."))
  }
}
