# Flags that control the false discovery rate.

least_hot_spot <- 0.8

flag_hot_spots <- function(probability, fdr, map) {
  flag_by_fdr(probability, fdr, least_hot_spot, map)
}

# Within each `map`, flags as many of the highest `probability` as it can while their mean chance of
# being false is at most `fdr`. Very sure flags would make room for unlikely ones, so a flag also
# needs a probability of `least`.
flag_by_fdr <- function(probability, fdr, least, map = 1) {
  in_run <- function(probability) {
    sorted <- sort(probability, decreasing = TRUE)
    last <- max(0, which(cumsum(1 - sorted) / seq_along(sorted) <= fdr))
    # Tied probabilities at the cut-off are treated alike, so the order of the rows decides nothing.
    probability > c(sorted, -1)[last + 1]
  }
  map <- rep_len(map, length(probability))
  (unsplit(lapply(split(probability, map), in_run), map) & probability >= least) %in% TRUE
}
