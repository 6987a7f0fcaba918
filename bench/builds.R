# Compares this checkout's speed with another build's. The other build is an earlier commit or, with
# `kernels`, this checkout with Rust's standard library in place of its own sort, `exp` or `ln`.
# Usage: Rscript bench/builds.R [commit | kernels [sort | exp | ln]]
source("validation/maps.R")
source("validation/copy.R")

against <- c(commandArgs(TRUE), "bfa6488")[1]
cases <- list(
  "Scotland, BYM2" = list("scotland", "bym2", "normal"),
  "Germany, BYM2" = list("germany", "bym2", "normal"),
  "Germany, BYM" = list("germany", "bym", "normal"),
  "Germany, Leroux" = list("germany", "leroux", "normal"),
  "Glasgow, BYM2 with Student-t" = list("glasgow", "bym2", "student"),
  "New York, BYM2" = list("nyc", "bym2", "normal")
)
if (against == "kernels") {
  cases <- c(cases[c(2, 5)], list("Germany, negative binomial" = list("germany", "bym2", "normal",
                                                                      "negbin")))
}

kernels <- list(
  sort = c("posterior/diagnostics/sort.rs", "round_to_keys(x, keys);",
           "let mut all = Vec::from_iter(x.iter().copied().zip(0_u32..));
            all.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            if true { return (*values, *places) = all.into_iter().unzip(); }
            round_to_keys(x, keys);"),
  exp = c("numeric/simd/elementary.rs", "let bounded =",
          "if true { return x.exp(); } let bounded ="),
  ln = c("numeric/simd/elementary.rs", "let moved =", "if true { return x.ln(); } let moved =")
)

time_fit <- function(map, field, tails, family = "poisson", seed) {
  map <- read_map(map)
  fit <- fit_map(map, field = get(paste0("field_", field))(tails), family = family, seed = seed,
                 cores = 1)
  c(cpu = fit$cpu, ess = least_ess(fit))
}

compare <- function(build, library) {
  sessions <- lapply(list(character(), library), start_build, "validation/maps.R")
  on.exit(for (session in sessions) session$close())
  do.call(rbind, Map(function(name, case) {
    runs <- vapply(seq_len(if (case[[1]] == "scotland") 41 else 7), function(seed) {
      in_turn(sessions, seed, time_fit, c(case, seed = seed))
    }, numeric(4))
    data.frame(build, case = name, our_cpu = stats::median(runs[1, ]),
               its_time_over_ours = stats::median(runs[3, ] / runs[1, ]),
               its_ess_over_ours = stats::median(runs[4, ] / runs[2, ]))
  }, names(cases), cases))
}

if (against == "kernels") {
  chosen <- if (length(commandArgs(TRUE)) > 1) commandArgs(TRUE)[-1] else names(kernels)
  copy <- copy_checkout()
  measure <- function(build) {
    install_copy(copy)
    compare(build, file.path(copy, "library"))
  }
  tables <- lapply(chosen, function(k) with_change(copy, kernels[[k]], measure(k)))
  table <- do.call(rbind, tables)
  # A custom routine is worth keeping if some fit is 3% slower without it.
  finish(table, tapply(table$its_time_over_ours, table$build, max) > 1.03)
}
table <- compare(against, library_of(against))
finish(table, table$its_time_over_ours > 1 / 1.05)
