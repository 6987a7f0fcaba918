//! Fields over time and for several outcomes.

use super::*;

#[test]
fn time_type_1_by_modes() {
    (Case::new(binomial("logit"), icar("normal")).term(interaction("I")))
        .by_modes()
        .check();
}

#[test]
fn time_type_2_and_normal_cells_by_modes() {
    let case = Case::new(suppressed(poisson()), iid()).term(interaction("II"));
    case.term(cells("normal")).by_modes().check();
}

/// The prior keeps the noise away from zero. With little noise the modes cannot move in an empty
/// cell, and the sampler would not choose them.
#[test]
fn time_type_3_under_area_mixing_by_modes() {
    let field = leroux().mixed("student", "area", Fixed(4.0));
    (Case::new(gaussian(), field).term(interaction("III")))
        .prior("sigma_y", Gamma(8.0, 20.0))
        .by_modes()
        .check();
}

#[test]
fn time_type_4_and_trend_by_modes() {
    (Case::new(poisson(), bym2())
        .term(trend())
        .term(interaction("IV")))
    .by_modes()
    .check();
}

#[test]
fn time_type_4_and_slash_cells_by_modes() {
    let case = Case::new(poisson(), none()).term(interaction("IV"));
    case.term(cells("slash")).by_modes().check();
}

#[test]
fn time_type_4_and_student_cells_jointly() {
    let case = Case::new(fay_herriot(), icar("normal")).term(interaction("IV"));
    case.term(cells("student")).joint().check();
}

#[test]
fn time_ar_leroux_by_modes() {
    (Case::new(negbin(), none()).term(autoregression(leroux(), false)))
        .by_modes()
        .check();
}

#[test]
fn time_ar_bym2_by_modes() {
    (Case::new(fay_herriot(), none()).term(autoregression(bym2(), true)))
        .by_modes()
        .check();
}

#[test]
fn time_ar_bym_jointly() {
    let term = autoregression(bym("normal", false), true);
    Case::new(fay_herriot(), none()).term(term).joint().check();
}

#[test]
fn outcomes_bym2_by_modes() {
    Case::new(poisson(), none())
        .term(outcomes(bym2(), true, 1))
        .by_modes()
        .check();
}

#[test]
fn outcomes_over_time_jointly() {
    Case::new(fay_herriot(), none())
        .term(outcomes(leroux(), false, 2))
        .joint()
        .check();
}

#[test]
fn time_type_2_jointly() {
    let case = Case::new(poisson(), iid()).term(interaction("II"));
    case.joint().check();
}

#[test]
fn time_type_3_jointly() {
    let case = Case::new(poisson(), none()).term(interaction("III"));
    case.joint().check();
}
