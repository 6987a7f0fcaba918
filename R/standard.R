#' Standard populations
#'
#' A population to standardise rates to, for `standard` in [smnrf_rates()], the maps and the report.
#'
#' | `name` | population | finest groups | source |
#' |---|---|---|---|
#' | `"who2000"` | WHO world, 2000-2025 | 0, 1-4, then fives to 100+ | Ahmad et al. (2001) |
#' | `"segi1960"` | Segi's world, 1960 | 0, 1-4, then fives to 85+ | Segi (1960) |
#' | `"esp2013"` | European, 2013 | 0, 1-4, then fives to 95+ | Eurostat (2013) |
#' | `"us2000"` | United States, 2000 | 0, 1-4, then fives to 85+ | Klein and Schoenborn (2001) |
#'
#' The WHO's and the US figures are the standard millions of the US National Cancer Institute's SEER
#' programme. Segi's are those that cancer registries use. They were checked against NORDCAN's world
#' standard, which is `stdpop18` in the popEpi package, and whose group of ages 0 to 4 we split by
#' years of age, as one fifth and four fifths.
#'
#' @section Age groups:
#' The standard is added up over the data's own groups, whose labels are read as in [smnrf_tables].
#' If your groups are finer than the standard's, they are pooled. Where the data cover only some
#' ages, the weights are those of these ages, rescaled to add up to 1. Plain numbers are the first
#' year of each group, and a message says how the last was read. Groups that cannot be matched are
#' an error that lists them.
#'
#' @param name A string from the table.
#' @param age A string: the column of the data that holds the age groups.
#' @return A data frame of class `smnrf_standard`, with each group's first year `from` and its
#'   `weight`.
#' @references
#' Ahmad, Boschi-Pinto, Lopez, Murray, Lozano and Inoue (2001). *Age standardization of rates: a new
#' WHO standard.* GPE Discussion Paper 31. World Health Organization.
#'
#' Eurostat (2013). *Revision of the European Standard Population.*
#'
#' Segi (1960). *Cancer mortality for selected sites in 24 countries (1950-57).* Tohoku University.
#'
#' Klein and Schoenborn (2001). *Age adjustment using the 2000 projected U.S. population.* Healthy
#' People 2010 Statistical Notes 20. National Center for Health Statistics.
#' @examples
#' smnrf_standard("esp2013", age = "age_group")
#' @export
smnrf_standard <- function(name, age = "age") {
  name <- check_choice(name, names(standard_populations))
  people <- standard_populations[[name]]$people
  structure(data.frame(from = c(0, 1, 5 * seq_len(length(people) - 2)),
                       weight = proportions(people)),
            name = name, age = check_string(age), class = c("smnrf_standard", "data.frame"))
}

standard_populations <- list(
  who2000 = list(words = "the WHO world standard population", people = c(
    17917, 70652, 86870, 85970, 84670, 82171, 79272, 76073, 71475, 65877, 60379, 53681, 45484,
    37187, 29590, 22092, 15195, 9097, 4398, 1500, 400, 50
  )),
  esp2013 = list(words = "the European standard population of 2013", people = c(
    1000, 4000, 5500, 5500, 5500, 6000, 6000, 6500, 7000, 7000, 7000, 7000, 6500, 6000, 5500, 5000,
    4000, 2500, 1500, 800, 200
  )),
  segi1960 = list(words = "Segi's world standard population", people = c(
    2400, 9600, 10000, 9000, 9000, 8000, 8000, 6000, 6000, 6000, 6000, 5000, 4000, 4000, 3000, 2000,
    1000, 500, 500
  )),
  us2000 = list(words = "the US standard population of 2000", people = c(
    13818, 55317, 72533, 73032, 72169, 66478, 64529, 71044, 80762, 81851, 72118, 62716, 48454,
    38793, 34264, 31773, 26999, 17842, 15508
  ))
)
