test_that("all counts zero are refused under a flat intercept only", {
  data <- transform(island_counts(), y = 0)
  expect_rows(quick_fit(data = data), "improper", 1:9, "All counts are zero")
  fit <- quick_fit(data = data, priors = list(coef = prior_normal(0, 1)))
  expect_lt(max(smnrf_estimates(fit)$estimate), 0.2)
  expect_error(quick_fit(data = transform(data, y = NA)), "No row", class = "smnrf_error_data")
})

test_that("a factor level with no case is refused, the reference level too", {
  for (level in c("a", "b")) {
    data <- transform(island_counts(), y = ifelse(group == level, 0, y))
    expect_rows(quick_fit(y ~ group + x, data), "improper", which(data$group == level))
  }
})

test_that("one case pins a slope only if there are zeros on both sides of it", {
  only <- function(row) transform(island_counts(), y = 5 * (1:9 == row))
  expect_rows(quick_fit(y ~ x, only(9)), "improper", 1:8)
  expect_s3_class(quick_fit(y ~ x, only(1)), "smnrf_fit")
})

test_that("aliased columns are named", {
  expect_error(quick_fit(y ~ x + I(2 * x + 1)), "I(2 * x + 1)", fixed = TRUE,
               class = "smnrf_error_improper")
  expect_error(quick_fit(y ~ I(0 * x + 0.1)), class = "smnrf_error_improper")
  data <- transform(island_counts(), y = ifelse(group == "c", NA, y))
  expect_error(quick_fit(y ~ group, data), "`group` is \"c\"", class = "smnrf_error_improper")
})

test_that("the search for an escape agrees with a search over all edges of the cone", {
  withr::local_seed(1)
  found <- replicate(300, {
    x <- cbind(1, matrix(rnorm(16), 8))
    escape <- sample(c(-1, 1), 8, TRUE)
    a <- escape * x
    edge_escapes <- function(pair) {
      along <- a %*% svd(a[pair, ], nv = 3)$v[, 3]
      all(along > -1e-10) || all(along < 1e-10)
    }
    c(!is.null(escaping_direction(x, escape)), any(utils::combn(8, 2, edge_escapes)))
  })
  expect_identical(found[1, ], found[2, ])
  expect_setequal(found[1, ], c(TRUE, FALSE))
})

test_that("complete separation is refused", {
  data <- transform(mixed_data(), high = x > 0)
  expect_error(fit_mixed(high ~ x, binomial(), data), "separation", class = "smnrf_error_improper")
  fit <- fit_mixed(high ~ x, binomial(), data, priors = list(coef = prior_student(3, 0, 2.5)))
  expect_gt(min(as.matrix(fit)[, "x"]), 0)
})

test_that("a flat island needs a case", {
  with_count <- function(rows, value) transform(island_counts(), y = replace(y, rows, value))
  flat <- field_bym(islands = "flat")
  expect_rows(quick_fit(data = with_count(6, 0), field = flat), "improper", 6, "level of area 6")
  expect_error(quick_fit(data = with_count(9, NA), field = flat), "no response in area 9",
               class = "smnrf_error_improper")
  # The lone areas 6 and 9 get zero counts too. If either had cases, the sum-to-zero constraint over
  # the whole map would fix the level of the pair 3 and 7.
  expect_rows(quick_fit(data = with_count(c(3, 7, 6, 9), 0),
                        field = field_bym2(constraint = "global")), "improper", c(3, 6, 7, 9))
  expect_error(field_bym(scale = TRUE, islands = "flat"), class = "smnrf_error_argument")
})

test_that("two variances that the data cannot tell apart give a warning", {
  class <- "smnrf_warning_identification"
  expect_warning(quick_fit(x ~ 1, family = gaussian()), "sigma_y", class = class)
  expect_warning(quick_fit(x > 0 ~ 1, family = binomial(), field = field_iid()), class = class)
  expect_silent(quick_fit(x ~ 1, family = gaussian(), field = field_icar()))
  expect_silent(quick_fit(x ~ 1, family = gaussian(), priors = list(sigma_y = prior_fixed(1))))
  expect_silent(fit_mixed(real ~ 1, gaussian()))
})
