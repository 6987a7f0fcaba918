#' Fields over space and time
#'
#' These fields are for a fit with `time` in [smnrf_fit()]. They give each area a trend of its own,
#' which borrows information from neighbouring areas and from the times before and after. A *cell*
#' is one area at one time. A cell can have many rows of data, or none.
#'
#' `field_spacetime()` is the model of Knorr-Held (2000), and the default. The effect of a cell is
#' the sum of these parts:
#'
#' | part | what it is | parameters |
#' |---|---|---|
#' | `space` | an effect of each area, the same at all times | those of the field in `space` |
#' | `trend` | the trend that all areas share: see [smnrf_terms] | `sd_time`, `ar_time` |
#' | `interaction` | each area's departure from that trend | `sd_interaction` |
#' | `cells` | an independent effect for each cell | `sd_cell`, `nu_cell` |
#'
#' The interaction has four types, which differ in how the departures are correlated. In a
#' first-order random walk, each value is the value before it plus a normal step. In an intrinsic
#' autoregression, each value is centred on the mean of its neighbours: see [smnrf_fields].
#'
#' | `interaction` | over time | over the map |
#' |---|---|---|
#' | `"I"` | independent | independent |
#' | `"II"` | a first-order walk | independent |
#' | `"III"` | independent | an intrinsic autoregression |
#' | `"IV"` | a first-order walk | an intrinsic autoregression |
#'
#' An interaction that is a walk sums to zero over the times, in each area. An interaction that is
#' an intrinsic autoregression sums to zero at each time, over each connected piece of the map. Both
#' are scaled to a typical variance of 1, and then multiplied by `sd_interaction`.
#'
#' By default, each standard deviation in the first table has the prior `prior_pc_sd(1, 0.01)`.
#' `ar_time`, the autocorrelation of an `"ar1"` trend, has `prior_uniform(-1, 1)`. `nu_cell`, which
#' sets the tails of heavy-tailed `cells`, has `prior_exponential(0.1)`. Heavy-tailed `cells` keep
#' an area's single unusual year from being smoothed away, and [smnrf_outliers()] then finds it.
#'
#' `field_ar()` is the model of Rushworth, Lee and Mitchell (2014). It is the model of `ST.CARar()`
#' in CARBayesST, except that the effects are not centred. The effects at the first time are a draw
#' of the field `space`. The effects at each later time are `ar` times the effects at the time
#' before, plus a new draw of `space`. The default prior on `ar` is `prior_uniform(0, 1)`, and `ar`
#' can also be fixed at 1.
#'
#' If you give `time` with any other field, each area has the same effect at all times.
#'
#' @section Times:
#' Times can be numbers, dates, or labels such as `"2019Q3"` and `"2019/20"`: see [smnrf_tables].
#' They are placed on a regular grid, so a year that is absent from the middle of the data still has
#' its effects in the model. [predict()][predict.smnrf_fit] forecasts at times after the last. There
#' can be up to 500 times, and 2,000,000 cells.
#'
#' @param space A field on a map: see [smnrf_fields], which also explains heavy tails and flat
#'   levels. In `field_ar()` the field cannot have heavy tails or flat levels, but it can be
#'   [field_gp()].
#' @param trend A string: `"rw1"`, `"rw2"`, `"ar1"` or `"none"`.
#' @param interaction A string: `"I"`, `"II"`, `"III"`, `"IV"` or `"none"`.
#' @param cells A string: `"none"` for no independent effects of the cells, or else the tails of
#'   those effects, which are `"normal"`, `"student"` or `"slash"`.
#' @return A list of class `smnrf_field`, for the `field` argument of [smnrf_fit()].
#' @references
#' Knorr-Held (2000). Bayesian modelling of inseparable space-time variation in disease risk.
#' *Statistics in Medicine* 19, 2555-2567.
#'
#' Rushworth, Lee and Mitchell (2014). A spatio-temporal model for estimating the long-term effects
#' of air pollution on respiratory hospital admissions in Greater London. *Spatial and
#' Spatio-temporal Epidemiology* 10, 29-38.
#' @examples
#' nc <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' periods <- data.frame(NAME = nc$NAME, year = rep(c(1974, 1979), each = 100),
#'                       deaths = c(nc$SID74, nc$SID79), births = c(nc$BIR74, nc$BIR79))
#' fit <- smnrf_fit(deaths ~ offset(log(births)), periods, graph = nc, area = "NAME", time = "year",
#'                  seed = 1)
#' plot(fit)
#' predict(fit, data.frame(NAME = "Wake", year = c(1979, 1984, 1989)))
#'
#' field_spacetime(field_leroux(), trend = "rw2", interaction = "II", cells = "student")
#' field_ar()
#' @export
field_spacetime <- function(space = field_bym2(), trend = "rw1", interaction = "IV",
                            cells = "none") {
  space <- check_space(space)
  trend <- check_choice(trend, c("rw1", "rw2", "ar1", "none"))
  interaction <- check_choice(interaction, c("I", "II", "III", "IV", "none"))
  cells <- check_choice(cells, c("none", "normal", "student", "slash"))
  if (interaction == "I" && cells == "normal") {
    fail("argument", c("An interaction of type I and normal {.arg cells} are the same term twice.",
                       i = "Set one of them to {.val none}."))
  }
  parts <- c(format(space), if (trend != "none") paste(trend, "trend"),
             if (interaction != "none") paste("type", interaction, "interaction"),
             if (cells != "none") paste(sub("student", "Student-t", cells), "cells"))
  new_field("spacetime", paste0("space-time (", paste(parts, collapse = " + "), ")"), list(),
            space = space, trend = trend, interaction = interaction, cells = cells)
}

#' @rdname field_spacetime
#' @export
field_ar <- function(space = field_leroux()) {
  space <- check_space(space, points = TRUE)
  if (space$tails != "normal" || space$name == "none") {
    fail("argument", c("{.fn field_ar} needs a {.arg space} with effects, and with normal tails.",
                       i = "For heavy tails over time, use {.fn field_spacetime}."))
  }
  new_field("ar", paste0("autoregression in time (", format(space), ")"), list(), space = space)
}

check_space <- function(space, points = FALSE) {
  if (is.function(space)) space <- tryCatch(space(), error = function(e) space)
  check_class(space, "smnrf_field", "a field on a map, such as field_bym2()")
  if ((on_points(space) && !points) || is_over_time(space)) {
    fail("argument", "{.arg space} must be a field on a map, such as {.fn field_bym2}, and not
                      {space$label}.")
  }
  space
}

is_over_time <- function(field) field_definition(field)$support == "cells"

# The part of a field that is the same at all times.
lasting_field <- function(field) {
  if (is_over_time(field)) field_definition(field)$lasting(field) else field
}

# The field as the user gave it. For a field over time, that includes the parts that became terms.
whole_field <- function(model) {
  if (has_field(model) && !is_over_time(model$given_field)) model$field else model$given_field
}

needs_neighbours <- function(field) {
  uses_graph(field$space %||% field) || isTRUE(field$interaction %in% c("III", "IV"))
}

spacetime_terms <- function(field, model) {
  c(if (field$trend != "none") list(trend_term(field$trend, model$time)),
    if (field$interaction != "none") list(interaction_term(field$interaction, model)),
    if (field$cells != "none") list(cells_term(field$cells, model)))
}

trend_term <- function(form, time) {
  if (form == "rw2" && length(unique(time$node)) < 3) {
    fail("data", c("{.code trend = \"rw2\"} needs at least 3 times, and there are only
                    {first_few(format(time$grid$values[sort(unique(time$node))]))}.",
                   i = "Use {.val rw1}."))
  }
  code <- as.symbol(time$column)
  c(new_walk(form, "trend", code, time$grid, time$node, suffixes = c("time", "time")),
    list(call = call(form, code)))
}

spacetime_definition <- list(
  support = "cells", lasting = function(field) field$space, terms = spacetime_terms,
  words = "Each area has a lasting effect, and the map changes over time"
)

ar_definition <- list(
  support = "cells", lasting = function(field) field_none(),
  terms = function(field, model) list(field_on_cells(field$space, model)),
  words = "Each area's effect at each time carries over part of its effect at the time before"
)
