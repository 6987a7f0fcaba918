//! The formula's terms, under each whitening and each move that they can have.

use super::*;

#[test]
fn term_group_and_rw2() {
    Case::new(poisson(), bym2())
        .term(group(1))
        .term(walk(2, false))
        .check();
}

#[test]
fn term_correlated_slopes_without_a_field() {
    Case::new(binomial("logit"), none()).term(group(3)).check();
}

#[test]
fn term_smooth_ar1_and_rw1() {
    (Case::new(negbin(), leroux()).term(smooth()).term(ar1()))
        .term(walk(1, false))
        .check();
}

#[test]
fn term_svc_and_cyclic_walk_under_area_mixing() {
    let field = icar("normal").mixed("student", "area", Fixed(4.0));
    Case::new(gaussian(), field)
        .term(svc())
        .term(walk(2, true))
        .check();
}

#[test]
fn term_joint_svc_and_rw2() {
    (Case::new(poisson(), bym2())
        .term(svc())
        .term(walk(2, false)))
    .joint()
    .check();
}

#[test]
fn term_joint_slopes_and_ar1_under_area_mixing() {
    let field = bym("normal", true).mixed("slash", "area", Fixed(5.0));
    (Case::new(fay_herriot(), field).term(group(2)).term(ar1()))
        .joint()
        .check();
}

#[test]
fn term_joint_rw1_under_edge_mixing_with_flat_levels() {
    let field = icar("normal")
        .flat_islands("global")
        .mixed("student", "edge", Fixed(3.0));
    Case::new(gamma(), field)
        .term(walk(1, false))
        .joint()
        .check();
}

#[test]
fn term_joint_group_beside_a_gp() {
    Case::new(fay_herriot(), gp("exponential", 0))
        .term(group(1))
        .joint()
        .check();
}

#[test]
fn term_joint_smooth_beside_a_car() {
    Case::new(gaussian(), car()).term(smooth()).joint().check();
}

#[test]
fn term_collapsed_correlated_slopes_and_rw2() {
    (Case::new(binomial("logit"), none()).term(group(2)))
        .term(walk(2, false))
        .collapsed()
        .check();
}

#[test]
fn term_collapsed_smooth_beside_a_field() {
    Case::new(poisson(), bym2())
        .term(smooth())
        .collapsed()
        .check();
}
