# Makes the sampler wrong on purpose, in a copy, and shows that the tests notice.
# Usage: Rscript validation/mutants.R [pattern of the mutants' names]
source("validation/copy.R")

# The file, the right code and the wrong. These meet the quadrature tests and the calibration too.
core <- list(
  "m/2 in place of r/2" = c("model/field/intrinsic.rs", "pattern.rank() as f64 * ln_tau",
                            "pattern.nodes() as f64 * ln_tau"),
  "rate nu in place of nu/2 for psi" = c("model/prior/tails.rs", "- half * psi.value",
                                         "- nu * psi.value"),
  "no Hastings correction" = c("sampler/moves/hyper/proposal.rs", "(to, here - there +",
                               "(to, 0.0 * there +"),
  "no determinant for the constraint" = c("numeric/linalg/constrained.rs", "ln_det += 2.0 *",
                                          "ln_det += 0.0 *")
)

# These end with the joint-distribution tests to run.
terms <- list(
  "term: a group's determinant lacks a level" = c(
    "model/term/group.rs", "-2.0 * self.levels as f64", "-2.0 * (self.levels - 1) as f64",
    "term_correlated"
  ),
  "term: a walk is not scaled" = c("model/term/walk.rs", "walk.mean_ln_variance().exp()", "1.0",
                                   "term_group_and_rw2"),
  "term: a walk's rank ignores its constraints" = c(
    "model/term/mod.rs", " - self.constraints.len())", ")", "term_group_and_rw2"
  ),
  "term: ar1's determinant is wrong" = c("model/term/autoregression.rs", "ln_tau + ln_innovation",
                                         "ln_tau", "term_smooth_ar1"),
  "term: a smooth's prior is on its sd, not its variance" = c(
    "model/prior/mod.rs", "spec.flag(\"squared\")?", "false", "term_joint_smooth"
  ),
  "term: a varying slope is not scaled" = c("model/term/slope.rs", "field.scale(context.monitor)?;",
                                            "", "term_joint_svc"),
  "term: no determinant for a large one's constraints" = c(
    "numeric/linalg/projected.rs", "ln_det += square.ln()", "ln_det += 0.0", "term_joint_svc"
  )
)

copy <- copy_checkout()

count <- function(lines, pattern) {
  as.integer(sub(pattern, "\\1", utils::tail(grep(pattern, lines, value = TRUE), 1)))
}

joint_failures <- function(tests) {
  lines <- run_in(copy, paste("SMNRF_DATA_SETS=2500 cargo test --release --manifest-path",
                              "src/rust/Cargo.toml --workspace --test joint --", tests))
  c(joint_failures = count(lines, "^test result.* ([0-9]+) failed.*"))
}

other_failures <- function() {
  install_copy(copy)
  exact <- run_in(copy, paste(
    "Rscript -e 'testthat::test_dir(\"tests/testthat\", \"exact-quadrature\", \"check\",",
    "package = \"smnrf\", load_package = \"installed\")'"
  ))
  ranks <- run_in(copy, "Rscript validation/sbc.R 500 'poisson, BYM, Student-t.*global'")
  c(quadrature_failures = count(exact, ".*FAIL ([0-9]+) .*"),
    calibration_fails = any(ranks == "FAILED."),
    its_smallest_p = as.double(sub(".* ", "", ranks[length(ranks) - 1])))
}

try_mutant <- function(name, mutant) {
  found <- with_change(copy, mutant, if (name %in% names(terms)) joint_failures(mutant[4]) else
    c(joint_failures("bym_normal bym_student bym2_with_pc"), other_failures()))
  cat(name, "\n", paste(names(found), found), "\n")
  all(utils::head(found, 3) > 0)
}

mutants <- c(core, terms)
mutants <- mutants[grepl(c(commandArgs(TRUE), "")[1], names(mutants))]
quit(status = as.integer(!all(mapply(try_mutant, names(mutants), mutants))))
