# Puts deliberate faults (mutants) into a copy of the sampler, and shows that the tests notice each
# fault. One build holds all the faults, and the environment variable SMNRF_MUTANT turns on one.
# Usage: Rscript validation/mutants.R [pattern of the mutants' names]
source("validation/copy.R")

# A mutant names a file of the Rust core, a right expression in that file, the wrong expression to
# put in its place, and the Rust tests or the R test file that should then fail.
mutant <- function(...) stats::setNames(list(...), c("file", "right", "wrong", "tests"))

# These mutants must also fail the quadrature tests in R and the simulation-based calibration.
core <- list(
  "m/2 in place of r/2" = mutant("model/field/intrinsic.rs", "field.pattern.rank() as f64",
                                 "field.pattern.nodes() as f64", "bym_normal"),
  "rate nu in place of nu/2 for psi" = mutant("model/prior/tails.rs", "half * psi.value",
                                              "nu * psi.value", "bym_student"),
  "no Hastings correction" = mutant("sampler/moves/hyper/proposal.rs",
                                    "self.mixture.ln_density(&y)", "0.0_f64", "bym_normal"),
  "no determinant for the constraint" = mutant("numeric/linalg/constrained.rs",
                                               "(h.abs() * root).ln()", "0.0", "bym_normal")
)

others <- list(
  "term: a group's determinant lacks a level" = mutant(
    "model/term/group.rs", "self.levels as f64", "(self.levels - 1) as f64", "term_correlated"
  ),
  "term: a walk is not scaled" = mutant("model/term/walk.rs", "walk.mean_ln_variance().exp()",
                                        "1.0", "term_group_and_rw2"),
  "term: a walk's rank ignores its constraints" = mutant(
    "model/term/mod.rs", "self.constraints.len()", "0", "term_group_and_rw2"
  ),
  "term: ar1's determinant is wrong" = mutant(
    "model/term/autoregression.rs", "n as f64 * ln_tau + ln_innovation", "n as f64 * ln_tau",
    "term_smooth_ar1"
  ),
  "term: a smooth's prior is on its sd, not its variance" = mutant(
    "model/prior/mod.rs", "spec.flag(\"squared\")?", "false", "term_joint_smooth"
  ),
  "term: a varying slope is not scaled" = mutant(
    "model/term/slope.rs", "field.scale(context.monitor)?", "()", "term_joint_svc"
  ),
  "term: no determinant for a large one's constraints" = mutant(
    "numeric/linalg/projected.rs", "square.ln()", "0.0", "term_joint_svc"
  ),
  "glide: no determinant for v" = mutant("sampler/moves/area/glide.rs", "ln(share)", "0.0",
                                         "area_slash_bym"),
  "glide: no Hastings ratio for nu" = mutant(
    "sampler/moves/area/glide.rs", "0.5 * (there * there - here * here)", "0.0", "glide_alone"
  ),
  "proposal: no Jacobian for its scales" = mutant("sampler/moves/hyper/proposal.rs", "stretch.ln()",
                                                  "0.0", "a_block_alone"),
  "ellipse: its scale ignores the point" = mutant(
    "sampler/moves/hyper/mixture.rs", "squares / chi_squared(c.df + x.len() as f64, rng)", "1.0",
    "a_block_alone"
  ),
  "second: it keeps a stale eta" = mutant("sampler/moves/second.rs", "self.take_eta(first)", "()",
                                          "second_precision"),
  "differences: no cross terms on the diagonal" = mutant(
    "model/term/differences.rs", "if i == j { 1.0 } else { 2.0 }", "1.0", "time_type_4_and_student"
  ),
  "collapsed: it never refuses" = mutant(
    "sampler/moves/collapsed.rs", "acceptance(chain.trial.remainder - chain.state.remainder)",
    "1.0", "exact-terms"
  ),
  "copies: one copy's determinant" = mutant("model/term/copies.rs", "self.count as f64", "1.0",
                                            "copies_joint"),
  "turns: the held field is left out" = mutant(
    "whitening/partition.rs", "predictor.add_areas(effects.areas, &mut sum)", "()", "turns_svc"
  ),
  "expansion: no correction" = mutant("numeric/linalg/constrained.rs", "squares - self.quadratic()",
                                      "0.0", "expanded_bym2")
)
mutants <- c(core, others)
mutants <- mutants[grepl(c(commandArgs(TRUE), "")[1], names(mutants))]

copy <- copy_checkout()
in_core <- function(file) file.path(copy, "src/rust/core/src", file)
cat(file = in_core("lib.rs"), append = TRUE, "
static MUTANT: std::sync::LazyLock<usize> =
    std::sync::LazyLock::new(|| std::env::var(\"SMNRF_MUTANT\").unwrap().parse().unwrap());
")
for (k in seq_along(mutants)) {
  change <- mutants[[k]]
  lines <- readLines(in_core(change$file))
  stopifnot(sum(grepl(change$right, lines, fixed = TRUE)) == 1)
  either <- sprintf("(if *crate::MUTANT == %d { %s } else { %s })", k, change$wrong, change$right)
  writeLines(sub(change$right, either, lines, fixed = TRUE), in_core(change$file))
}
is_in_r <- function(mutant) startsWith(mutant$tests, "exact-")
if (any(names(mutants) %in% names(core), vapply(mutants, is_in_r, NA))) install_copy(copy)

count <- function(lines, pattern) {
  as.integer(sub(pattern, "\\1", utils::tail(grep(pattern, lines, value = TRUE), 1)))
}

joint_failures <- function(tests) {
  lines <- run_in(copy, paste("SMNRF_DATA_SETS=2500 cargo test --release --manifest-path",
                              "src/rust/Cargo.toml --workspace --lib --test joint --", tests))
  c(joint_failures = count(lines, "^test result.* ([0-9]+) failed.*"))
}

quadrature_failures <- function(file) {
  lines <- run_in(copy, paste0(
    "Rscript -e 'testthat::test_dir(\"tests/testthat\", \"", file, "\", \"check\",",
    "package = \"smnrf\", load_package = \"installed\")'"
  ))
  c(quadrature_failures = count(lines, ".*FAIL ([0-9]+) .*"))
}

other_failures <- function() {
  ranks <- run_in(copy, "Rscript validation/sbc.R 200 'poisson, BYM, Student-t.*global'")
  c(quadrature_failures("exact-quadrature"),
    calibration_fails = any(ranks == "FAILED."),
    its_smallest_p = as.double(sub(".* ", "", ranks[length(ranks) - 1])))
}

try_mutant <- function(k) {
  withr::local_envvar(SMNRF_MUTANT = k)
  failures <- if (is_in_r(mutants[[k]])) quadrature_failures else joint_failures
  found <- c(failures(mutants[[k]]$tests),
             if (names(mutants)[k] %in% names(core)) other_failures())
  cat(names(mutants)[k], "\n", paste(names(found), found), "\n")
  length(found) > 0 && all(utils::head(found, 3) > 0)
}

quit(status = as.integer(!all(vapply(seq_along(mutants), try_mutant, NA))))
