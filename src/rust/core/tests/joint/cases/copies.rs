//! Walks with a copy for each level, under each whitening that they can have, and terms that are
//! moved in turns.

use super::*;

#[test]
fn copies_dense_rw2_beside_a_field() {
    (Case::new(poisson(), bym2()).term(twice(walk(2, false)))).check();
}

#[test]
fn copies_joint_rw2_and_cyclic_walk() {
    (Case::new(fay_herriot(), leroux()).term(twice(walk(2, false))))
        .term(twice(walk(2, true)))
        .joint()
        .check();
}

#[test]
fn copies_collapsed_ar1() {
    (Case::new(poisson(), none()).term(twice(ar1())))
        .collapsed()
        .check();
}

#[test]
fn turns_copies_of_rw1_and_ar1_beside_the_modes() {
    (Case::new(poisson(), bym2()).term(twice(walk(1, false))))
        .term(twice(ar1()))
        .term(interaction("IV"))
        .in_turns()
        .check();
}

#[test]
fn turns_svc_and_group_under_area_mixing() {
    let field = bym("normal", true).mixed("student", "area", Fixed(4.0));
    (Case::new(gaussian(), field).term(svc()).term(group(1)))
        .term(smooth())
        .in_turns()
        .check();
}

#[test]
fn turns_groups_and_a_walk_beside_student_cells_and_edge_mixing() {
    let field = icar("normal").mixed("student", "edge", Fixed(3.0));
    (Case::new(negbin(), field).term(group(1)))
        .term(walk(1, false))
        .term(cells("student"))
        .in_turns()
        .check();
}
