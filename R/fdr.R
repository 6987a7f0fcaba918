# Flags at a false discovery rate.

least_hot_spot <- 0.8

flag_hot_spots <- function(probability, fdr, map) {
  flag_by_fdr(probability, fdr, least_hot_spot, map)
}

# Within each `map`, the longest run of the highest `probability` whose mean chance of being false
# is at most `fdr`. Sure flags make room in that run for unlikely ones, so those under `least` go.
flag_by_fdr <- function(probability, fdr, least, map = 1) {
  in_run <- function(probability) {
    sorted <- sort(probability, decreasing = TRUE)
    last <- max(0, which(cumsum(1 - sorted) / seq_along(sorted) <= fdr))
    # Equal probabilities at the end of the run go together, so the order of rows decides nothing.
    probability > c(sorted, -1)[last + 1]
  }
  map <- rep_len(map, length(probability))
  (unsplit(lapply(split(probability, map), in_run), map) & probability >= least) %in% TRUE
}
