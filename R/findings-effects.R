# What a report says of a fit's covariates.

# A data frame with a row for each coefficient of a covariate. It has the coefficient's `name`, what
# it is compared `against`, and its `estimate`, `lower` and `upper` as in smnrf_effects(). `plain`
# is FALSE if the coefficient cannot be read alone, because its variable is the outcome, is in an
# interaction, or is spread over several columns.
covariate_effects <- function(fit, level = 0.95) {
  design <- fit$design
  labels <- attr(design$terms, "term.labels")
  coding <- attr(design$terms, "factors")
  shown <- which(design$term_of > 0)
  if (length(shown) == 0) {
    return(NULL)
  }
  variables <- lapply(labels, function(label) all.vars(str2lang(label)))
  others <- lapply(Filter(function(term) {
    term_definition(term)$picture == "curve" && !has_copies(term)
  }, fit$terms), function(term) all.vars(term$call))
  described <- do.call(rbind, lapply(shown, function(k) {
    term <- design$term_of[k]
    alone <- sum(coding[, term] > 0) == 1 &&
      !any(variables[[term]] %in% unlist(c(variables[-term], others, fit[["outcome"]]$column)))
    describe_coefficient(design, k, labels[term], alone)
  }))
  effects <- effect_tables(fit, colnames(design$x)[shown], level)[[1]]
  cbind(described, effects[c("estimate", "lower", "upper")])
}

# Names the `k`-th column of a design, which belongs to the term `label`, and says what it is
# compared against. `alone` says that no other term reads its variable.
describe_coefficient <- function(design, k, label, alone) {
  own <- design$x[, design$term_of == design$term_of[k], drop = FALSE]
  name <- colnames(design$x)[k]
  bare <- gsub("^`|`$", "", label)
  levels <- design$levels[[bare]] %||% if (bare %in% names(design$contrasts)) c("FALSE", "TRUE")
  level <- levels[paste0(label, levels) == name]
  reference <- levels[!paste0(label, levels) %in% colnames(own)]
  if (length(level) == 1 && length(reference) == 1 && all(own %in% 0:1)) {
    return(data.frame(name = sprintf("`%s` = %s", bare, level), plain = alone,
                      against = sprintf("`%s` = %s", bare, reference)))
  }
  single <- is.null(levels) && ncol(own) == 1
  data.frame(name = paste0("`", if (single) bare else name, "`"), plain = alone && single,
             against = if (single) "one unit less" else "")
}

# The most covariates' effects that the findings list.
most_effects <- 12

effect_findings <- function(fit, level) {
  effects <- covariate_effects(fit, level)
  plain <- effects[effects$plain, ]
  scale <- effect_scale(fit)
  what <- switch(scale$name, ratio = paste("the", tolower(quantity_name(fit)), "is"),
                 "odds ratio" = "the odds are",
                 paste0("the ", if (fit$family$link == "identity") "mean" else fit$family$link,
                        " differs by"))
  sentence <- function(k) {
    row <- plain[k, ]
    unit <- row$against == "one unit less"
    subject <- if (unit) paste("With one unit more of", row$name) else paste("For", row$name)
    unclear <- row$lower <= scale$ratios && row$upper >= scale$ratios
    paste0(subject, ", ", what, " ", effect_interval(row), if (scale$ratios) " times as high",
           if (!unit) paste(if (scale$ratios) " as for" else " from that for", row$against),
           if (unclear) ", which is no clear difference", ".")
  }
  listed <- seq_len(min(NROW(plain), most_effects))
  if (length(listed) > 0) {
    list(list(heading = "Covariates", text = c(
      vapply(listed, sentence, ""),
      paste("Each effect holds the rest of the model constant. It is an",
            "association, and need not be a cause.",
            if (length(listed) < nrow(effects)) "The others are under \"Technical details\".")
    )))
  }
}

# Writes an estimate and its interval with enough digits to tell the ends apart, since a ratio for
# one unit can be as close to 1 as 1.0004.
effect_interval <- function(row) {
  values <- c(row$estimate, row$lower, row$upper)
  digits <- Find(function(k) {
    all(abs(signif(values, k) - values) <= 0.1 * (row$upper - row$lower))
  }, 3:8) %||% 8
  text <- break_text(signif(values, digits))
  sprintf("%s (%s to %s)", text[1], text[2], text[3])
}
