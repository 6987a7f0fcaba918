#' Check a fit
#'
#' Looks for common faults, and gives a remedy for each that it finds.
#'
#' * `convergence`: see [smnrf_convergence].
#' * `dispersion`: are the squared Pearson residuals larger, or smaller, than in data simulated from
#'   the fit?
#' * `zeros`: are there more zero counts, or fewer, than in those simulations?
#' * `spatial`: are the residuals of neighbours alike? See [smnrf_moran()].
#' * `priors`: is any coefficient's posterior more than 70% as wide as its prior, is its median
#'   outside the prior's central 99%, or do normal priors pull it by half a posterior standard
#'   deviation?
#' * `temporal`: in a fit with `time`, are an area's residuals at successive times alike? If the fit
#'   has no `time` but some column looks like one, do the areas' trends in that column differ?
#'
#' A check fails at a tail probability under 0.025. The simulations reuse the fitted field, which
#' absorbs much misfit, so passing is weak evidence for a model.
#'
#' @param fit A fit from [smnrf_fit()].
#' @return A data frame of class `smnrf_check`, with a row for each `check`: whether it is `ok`
#'   (`NA` where it does not apply), its `finding`, and its `remedy`. With several outcomes, the
#'   checks of the data have a row for each `outcome`.
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' smnrf_check(smnrf_fit(SID74 ~ offset(log(BIR74)), nc, field = field_none(), seed = 1))
#' @export
smnrf_check <- function(fit) {
  fit <- check_has_data(check_fit(fit))
  rows <- function(findings) data.frame(check = names(findings), do.call(rbind, findings))
  residuals <- residual_parts(fit)
  of_data <- function(outcome) {
    kept <- is_of_outcome(fit, outcome)
    parts <- lapply(residuals, replace, !kept, NA)
    rows(Filter(length, c(
      predictive_findings(fit, which(kept)),
      list(spatial = spatial_finding(fit, parts), temporal = temporal_finding(fit, parts))
    )))
  }
  table <- rows(list(convergence = convergence_finding(fit), priors = prior_finding(fit)))
  table <- if (has_outcome(fit)) {
    rbind(cbind(table, outcome = NA), table_by_outcome(fit, of_data))
  } else {
    rbind(table, of_data(NULL))
  }
  checks <- c("convergence", "dispersion", "zeros", "spatial", "priors", "temporal")
  structure(data.frame(table[order(match(table$check, checks)), ], row.names = NULL),
            class = c("smnrf_check", "data.frame"))
}

finding <- function(ok, finding, remedy = "") {
  data.frame(ok, finding, remedy = if (isFALSE(ok)) remedy else "")
}

# The checks of dispersion and of zeros, which compare the rows numbered `k` with simulated data.
predictive_findings <- function(fit, k) {
  if (!has_joint_draws(fit)) {
    skipped <- finding(NA, "This needs the draws that keep = \"summaries\" discarded.")
    return(list(dispersion = skipped, zeros = skipped))
  }
  exact <- intersect(k, exact_rows(fit))
  replicated <- if (length(exact) > 0) with_seed(fit$settings$seed, discrepancies(fit, exact))
  list(dispersion = dispersion_finding(fit, replicated), zeros = zeros_finding(fit, k, replicated))
}

# Returns a row for each of up to 1,000 draws. Its columns are the sum of squared Pearson residuals
# of the data, the same sum for a simulated data set, and the number of zeros in that data set.
discrepancies <- function(fit, k) {
  draws <- draw_rows(fit)
  kept <- some_draws(draws, min(1000, count_draws(draws)))
  sums <- by_row_blocks(draws, k, kept = kept, function(at) {
    new <- family_value(fit, "simulate", at)
    mean <- family_value(fit, "mean", at)
    variance <- family_value(fit, "variance", at)
    square <- function(y) rowSums((y - mean)^2 / variance, na.rm = TRUE)
    c(square(to_bounds(at$y, at$bounds)), square(new), rowSums(new == 0))
  })
  matrix(rowSums(sums), ncol = 3, dimnames = list(NULL, c("data", "simulated", "zeros")))
}

convergence_finding <- function(fit) {
  problems <- convergence_problems(fit)
  text <- if (length(problems) > 0) problems else convergence_lines(fit, problems)
  finding(length(problems) == 0, paste(text, collapse = " "),
          convergence_remedy(fit))
}

dispersion_finding <- function(fit, replicated) {
  if (is.null(replicated)) {
    return(finding(NA, "This cannot be checked, because every count is a range."))
  }
  p <- mean(replicated[, "simulated"] >= replicated[, "data"])
  ratio <- mean(replicated[, "data"]) / mean(replicated[, "simulated"])
  finding(
    min(p, 1 - p) >= 0.025,
    sprintf("The residual variance is %.2f times that of simulated data (p = %.3f).", ratio, p),
    if (p < 0.5) {
      variation_remedy(fit)
    } else {
      "The data are smoother than the family allows. Check for repeated or already smoothed rows."
    }
  )
}

# Suggests ways to allow more variation, among those that the model can take and does not yet have.
variation_remedy <- function(fit) {
  family <- fit$family
  field <- fit$given_field
  changes <- c(
    if (field$name == "none") "a field",
    if (family$name == "poisson") "smnrf_negbin()",
    if (family$name == "binomial" && !has_zeros(family)) "smnrf_betabinomial()",
    if (field$name == "spacetime" && field$cells == "none") "`cells` in field_spacetime()",
    if (has_field(fit) && mixing_of(fit$field) == "none") "heavy tails in the field",
    "a covariate or a group term for what sets the rows apart"
  )
  paste0("Allow more variation, with ", paste(changes, collapse = ", or "), ".",
         if (family$name %in% c("normal", "survey")) {
           " Check the standard errors or sample sizes that you gave."
         })
}

zeros_remedy <- function(fit) {
  family <- fit$family
  paste("Set to NA any zero that means 'not reported'.", if (has_zeros(family)) {
    "Or add covariates to the formula `zero`."
  } else if (family$name != "betabinomial") {
    paste0("Or try smnrf_zeros()", if (family$name == "poisson") " or smnrf_negbin()", ".")
  })
}

spatial_remedy <- function(fit) {
  space <- fit$given_field$space %||% fit$given_field
  if (uses_graph(space) || on_points(space)) {
    "Look for a covariate that explains the spatial pattern, or widen the field's priors."
  } else {
    "Use a spatial field such as field_bym2(), or look for a covariate that explains the pattern."
  }
}

zeros_finding <- function(fit, k, replicated) {
  if (is.null(replicated) || !is_counted(fit)) {
    return(finding(NA, "This check is only for a response of exact counts."))
  }
  if (!all(intersect(k, observed_rows(fit)) %in% exact_rows(fit))) {
    return(finding(NA, "This cannot be checked, because some counts are ranges."))
  }
  zeros <- sum(response_values(fit)[k] == 0, na.rm = TRUE)
  tails <- c(mean(replicated[, "zeros"] >= zeros), mean(replicated[, "zeros"] <= zeros))
  finding(
    min(tails) >= 0.025,
    sprintf("There are %d zeros, and a mean of %.1f in simulated data (p = %.3f).", zeros,
            mean(replicated[, "zeros"]), min(tails)),
    if (tails[1] < tails[2]) {
      zeros_remedy(fit)
    } else {
      "Check whether rows with no case were left out or recoded."
    }
  )
}

# `parts` come from residual_parts(), and are NA in the rows that are not to be judged.
spatial_finding <- function(fit, parts) {
  residuals <- rep(NA_real_, fit$graph$n)
  residuals[unique(fit$area)] <- area_residuals(fit, parts = parts)
  test <- moran_test(residuals, neighbours_of(fit))
  if (is.null(test) || is.na(test$p.value)) {
    return(finding(NA, "There are too few neighbours to test."))
  }
  finding(test$p.value >= 0.025,
          sprintf("Moran's I of the residuals is %.3f (p = %.3f).", test$estimate[[1]],
                  test$p.value),
          spatial_remedy(fit))
}

prior_finding <- function(fit) {
  dominated <- prior_decides(fit, c(colnames(fit$design$x), colnames(fit$response$values$z)))
  if (length(dominated) == 0) {
    return(finding(TRUE, "No coefficient is decided by its prior."))
  }
  finding(FALSE, paste0("The prior dominates, or conflicts with the data, for ",
                        first_few(dominated), "."),
          "Check that the prior suits the covariate's unit, and widen it unless you mean it.")
}

#' @export
print.smnrf_check <- function(x, ...) {
  if (!all(c("check", "ok", "finding", "remedy") %in% names(x))) {
    return(NextMethod())
  }
  warn_dots(...)
  status <- format(ifelse(is.na(x$ok), "-", ifelse(x$ok, "ok", "PROBLEM")))
  whose <- ifelse(is.na(x$outcome %||% NA), "", paste0(x$outcome, ": "))
  text <- paste(paste0(whose, x$finding), ifelse(nzchar(x$remedy), paste("Remedy:", x$remedy), ""))
  heads <- paste0(status, " ", format(x$check), "  ")
  for (k in seq_along(text)) {
    writeLines(strwrap(text[k], getOption("width") - nchar(heads[k]), initial = heads[k],
                       prefix = strrep(" ", nchar(heads[k]))))
  }
  invisible(x)
}
