age_weights <- function(labels, name = "esp2013") {
  keys <- value_text(labels)
  standard <- age_standard(smnrf_standard(name), list(columns = "age", keys = keys, all = keys))
  proportions(standard$weight)[standard$stratum]
}

test_that("the standards add up", {
  expect_equal(vapply(standard_populations, function(x) sum(x$people), 0),
               c(who2000 = 1e6, esp2013 = 1e5, segi1960 = 1e5, us2000 = 1e6))
  expect_equal(age_weights(c("0-4", "5-14", "15-44", "45-64", "65-84", "85+"), "segi1960"),
               c(12, 19, 43, 19, 6.5, 0.5) / 100)
})

test_that("agencies' labels for the same ages get the same weights", {
  same <- list(
    c("<1", "1-4", "5-39", "40.84", "85+"),
    c("0", "01-04", "5 to 39 years", "40\u201384", "85 and over"),
    c("Under 1", "[1,5)", "[5,40)", "[40,85)", "[85,Inf)"),
    levels(cut(1, c(-1, 0, 4, 39, 84, Inf))),
    levels(cut(1, c(0, 1, 5, 40, 85, 120), right = FALSE, include.lowest = TRUE)),
    c("0-1", "1-5", "5-40", "40-85", ">=85"), c("0", "1-4", "5-39", "40-84", "\u226585"),
    c("Y_LT1", "Y1-4", "Y5-39", "Y40-84", "Y_GE85"),
    c("Less than 1 year", "From 1 to 4 years", "From 5 to 39 years", "From 40 to 84 years",
      "85 years or over"),
    c("< 1 year", "1-4", "5-39", "40-84", "over 84"), c("<1", "1-4", "5-39", "40-84", "over 85"),
    c("1", "1-4", "5-39", "40-84", "85+"), c("0", "1-4", "5-39", "40-84", "85"),
    c("0", "1-4", "5-39", "40-84", "85-"), c("X0", "X1.4", "X5.39", "X40.84", "X85."),
    c("00 years", "01-04 years", "05-39 years", "40-84 years", "85+ years"),
    c("0-11 months", "1-4 years", "5-39 years", "40-84 years", "85 years and older"),
    c("<1", "1 to <5", "5 to <40", "40 to <85", "85 or more"),
    c("age_0", "age_1_4", "age_5_39", "age_40_84", "age_85_plus"),
    c("1: <1", "2: 1-4", "3: 5-39", "4: 40-84", "5: 85+"),
    c("A00", "A01-A04", "A05-A39", "A40-A84", "A85+"),
    c("unter 1 Jahr", "1 bis unter 5 Jahre", "5 bis unter 40 Jahre", "40 bis unter 85 Jahre",
      "85 Jahre und \u00e4lter"),
    c("unter 1", "1 bis 4", "5 bis 39", "40 bis 84", "ab 85"),
    c("alle 1", "1-4", "5-39", "40-84", "yli 84"),
    c("Moins de 1 an", "1 \u00e0 4 ans", "5 \u00e0 39 ans", "40 \u00e0 84 ans", "85 ans ou plus"),
    c("Menores de 1 a\u00f1o", "De 1 a 4 a\u00f1os", "De 5 a 39 a\u00f1os", "De 40 a 84 a\u00f1os",
      "85 y m\u00e1s a\u00f1os"),
    c("Menor 1 ano", "1 a 4 anos", "5 a 39 anos", "40 a 84 anos", "85 anos e mais"),
    c("0 anni", "1-4 anni", "5-39 anni", "40-84 anni", "85 anni e pi\u00f9"),
    c("0 jaar", "1 tot 5 jaar", "5 tot 40 jaar", "40 tot 85 jaar", "85 jaar of ouder")
  )
  for (labels in same) {
    expect_equal(age_weights(labels), c(0.01, 0.04, 0.42, 0.505, 0.025), label = toString(labels))
    expect_identical(reading_order(read_labels(rev(labels))), 5:1, label = toString(labels))
  }
  for (young in c("14 and under", "bis 14", "<=14", "hasta 14 a\u00f1os", "14 ans ou moins",
                  "<15")) {
    expect_equal(age_weights(c(young, "15+")), c(0.16, 0.84), label = young)
  }
  expect_equal(age_weights(c("45-54", "35-44")), c(0.5, 0.5))
  expect_equal(age_weights(c("80-84", "85-89", "90+"), "us2000"), c(17842, 15508, 15508) / 33350)
  expect_message(expect_equal(age_weights(c(0, 40, 85)), c(0.47, 0.505, 0.025)), "85 and over")
  expect_warning(age_weights(1:19), "codes", class = "smnrf_warning_data")
})

test_that("groups that cannot be matched are named, with the cause", {
  cases <- list(c("0-17", "18+"), c("0-39", "40+", "TOTAL"), c("0-39", "20-59"),
                c("0-59 months", "60+"), c("18-19", "20-24"), c("0-4", "05-Sep", "Oct-14", "15+"),
                c("0-64", "65+", "Not Stated"), sprintf("%02d", 0:18))
  expect_snapshot(for (labels in cases) {
    writeLines(conditionMessage(expect_error(quietly(age_weights(labels)), class = "smnrf_error")))
  })
})
