//! Heavy tails by area and by edge.

use super::*;

#[test]
fn area_student_bym2() {
    Case::new(poisson(), bym2().mixed("student", "area", Gamma(12.0, 2.0))).check();
}

#[test]
fn area_slash_bym() {
    let field = bym("normal", false).mixed("slash", "area", Gamma(8.0, 1.5));
    Case::new(binomial("logit"), field).check();
}

#[test]
fn area_slash_icar() {
    Case::new(
        poisson(),
        icar("normal").mixed("slash", "area", Gamma(16.0, 2.0)),
    )
    .check();
}

#[test]
fn area_student_icar_with_small_nu() {
    Case::new(
        fay_herriot(),
        icar("normal").mixed("student", "area", Uniform(0.9, 3.0)),
    )
    .check();
}

#[test]
fn area_student_icar_with_large_counts() {
    Case::new(
        large_counts(),
        icar("normal").mixed("student", "area", Gamma(12.0, 2.0)),
    )
    .check();
}

#[test]
fn area_slash_icar_with_large_counts() {
    Case::new(
        large_counts(),
        icar("normal").mixed("slash", "area", Gamma(16.0, 2.0)),
    )
    .check();
}

#[test]
fn area_slash_leroux() {
    Case::new(
        binomial("logit"),
        leroux().mixed("slash", "area", Fixed(3.0)),
    )
    .check();
}

#[test]
fn area_student_iid() {
    Case::new(gaussian(), iid().mixed("student", "area", Gamma(12.0, 2.0))).check();
}

#[test]
fn area_student_gp() {
    Case::new(
        fay_herriot(),
        gp("exponential", 0).mixed("student", "area", Gamma(12.0, 2.0)),
    )
    .check();
}

#[test]
fn area_slash_vecchia() {
    Case::new(
        fay_herriot(),
        gp("matern32", 2).mixed("slash", "area", Gamma(12.0, 2.0)),
    )
    .check();
}

#[test]
fn edge_student_bym() {
    Case::new(
        binomial("logit"),
        bym("normal", true).mixed("student", "edge", Fixed(2.0)),
    )
    .check();
}

#[test]
fn edge_slash_icar() {
    Case::new(poisson(), icar("normal").mixed("slash", "edge", Fixed(6.0))).check();
}

#[test]
fn flat_islands_under_area_mixing() {
    let field = icar("normal").flat_islands("component");
    (Case::new(fay_herriot(), field.mixed("student", "area", Fixed(4.0))))
        .prior("sigma2_u", InvGamma(3.0, 0.05))
        .check();
}

#[test]
fn flat_levels_under_area_mixing() {
    let field = bym("normal", false).flat_islands("global");
    Case::new(gamma(), field.mixed("slash", "area", Gamma(16.0, 2.0))).check();
}

#[test]
fn flat_levels_under_edge_mixing() {
    let field = icar("normal").flat_islands("global");
    Case::new(fay_herriot(), field.mixed("student", "edge", Fixed(3.0))).check();
}
