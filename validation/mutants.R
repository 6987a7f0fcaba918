# Makes the sampler wrong on purpose, in a copy, and shows that the tests notice.
# Usage: Rscript validation/mutants.R [part of a mutant's name]

mutants <- list(
  "m/2 in place of r/2" = c("field/intrinsic.rs", "pattern.rank() as f64 * ln_tau",
                            "pattern.nodes() as f64 * ln_tau"),
  "rate nu in place of nu/2 for psi" = c("prior/mixing.rs", "- half * psi.value",
                                         "- nu * psi.value"),
  "no Hastings correction" = c("sampler/proposal.rs", "(to, here - there +", "(to, 0.0 * there +"),
  "no determinant for the constraint" = c("linalg/constrained.rs", "ln_det += 2.0 *",
                                          "ln_det += 0.0 *")
)
mutants <- mutants[grepl(c(commandArgs(TRUE), "")[1], names(mutants), fixed = TRUE)]

copy <- tempfile()
dir.create(file.path(copy, "library"), recursive = TRUE)
files <- system2("git", "ls-files", stdout = TRUE)
system2("tar", c("cf - ", shQuote(files), "| tar xmf - -C", shQuote(copy)))
setwd(copy)
Sys.setenv(CARGO_TARGET_DIR = Sys.getenv("CARGO_TARGET_DIR", file.path(copy, "target")),
           R_LIBS = paste(c(file.path(copy, "library"), .libPaths()), collapse = ":"))

run <- function(command) suppressWarnings(system(paste(command, "2>&1"), intern = TRUE))

try_mutant <- function(mutant) {
  path <- file.path("src/rust/core/src", mutant[1])
  source <- readLines(path)
  stopifnot(sum(grepl(mutant[2], source, fixed = TRUE)) == 1)
  writeLines(sub(mutant[2], mutant[3], source, fixed = TRUE), path)
  on.exit(writeLines(source, path))
  stopifnot(is.null(attr(run("R CMD INSTALL --library=library ."), "status")))
  joint <- run(paste("cargo test --release --manifest-path src/rust/Cargo.toml --workspace",
                     "--test joint -- bym_normal bym_student bym2_with_pc"))
  exact <- run(paste(
    "Rscript -e 'testthat::test_dir(\"tests/testthat\", \"exact-quadrature\", \"check\",",
    "package = \"smnrf\", load_package = \"installed\")'"
  ))
  ranks <- run("Rscript validation/sbc.R 500 'poisson, BYM, Student-t.*global'")
  count <- function(lines, pattern) {
    as.integer(sub(pattern, "\\1", utils::tail(grep(pattern, lines, value = TRUE), 1)))
  }
  c(joint_failures = count(joint, "^test result.* ([0-9]+) failed.*"),
    quadrature_failures = count(exact, ".*FAIL ([0-9]+) .*"),
    calibration_fails = any(ranks == "FAILED."),
    its_smallest_p = as.double(sub(".* ", "", ranks[length(ranks) - 1])))
}

table <- t(vapply(mutants, try_mutant, numeric(4)))
print(table)
quit(status = as.integer(any(table[, 1:3] == 0)))
