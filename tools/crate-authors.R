# Lists the authors and licences of vendored crates.
# Usage: Rscript tools/crate-authors.R vendor > inst/AUTHORS

describe <- function(manifest) {
  text <- paste(readLines(manifest, encoding = "UTF-8"), collapse = "\n")
  package <- sub("(?s).*?\\n\\[package\\](.*?)(\\n\\[.*|$)", "\\1", text, perl = TRUE)
  strings <- function(key) {
    pattern <- paste0("\\n", key, ' = (\\[[^]]*\\]|"[^"]*")')
    entry <- regmatches(package, regexpr(pattern, package, perl = TRUE))
    quoted <- unlist(regmatches(entry, gregexpr('"[^"]*"', entry)))
    Filter(nzchar, trimws(gsub('"|<[^>]*>', "", quoted)))
  }
  authors <- strings("authors")
  if (length(authors) == 0) authors <- paste("the authors of", strings("name"))
  stopifnot(length(strings("license")) == 1)
  c("", paste(strings("name"), strings("version")),
    strwrap(c(paste("Authors:", toString(authors)), paste("Licence:", strings("license"))), 100,
            indent = 2, exdent = 4))
}

manifests <- sort(Sys.glob(file.path(commandArgs(TRUE), "*", "Cargo.toml")), method = "radix")
stopifnot(length(manifests) > 0)
writeLines(useBytes = TRUE, c(
  "smnrf is by the smnrf authors. Its source package bundles these Rust crates, whose own",
  "copyright and licence files are with their sources in src/rust/vendor.tar.xz.",
  unlist(lapply(manifests, describe))
))
