//! Excess zeros, and terms in the second predictor.

use super::*;

#[test]
fn zeros_inflated_poisson_bym2() {
    Case::new(zeros(poisson(), false), bym2()).check();
}

#[test]
fn zeros_inflated_binomial_with_a_group() {
    Case::new(zeros(binomial("logit"), false), none())
        .term(group(1))
        .check();
}

#[test]
fn zeros_hurdle_suppressed_negbin_iid() {
    Case::new(suppressed(zeros(negbin(), true)), iid()).check();
}

#[test]
fn zeros_tied_suppressed_negbin_iid() {
    Case::new(suppressed(tied(negbin())), iid()).check();
}

#[test]
fn second_inflated_with_a_group() {
    let case = Case::new(suppressed(zeros(poisson(), false)), iid());
    case.second_term(group(1)).check();
}

#[test]
fn second_hurdle_with_correlated_slopes() {
    let case = Case::new(zeros(negbin(), true), none());
    case.term(ar1()).second_term(group(2)).check();
}

#[test]
fn second_tied_hurdle_with_a_walk() {
    let case = Case::new(tied(poisson()), iid());
    case.second_term(walk(1, false)).check();
}

#[test]
fn second_precision_with_a_smooth_beside_a_field() {
    let case = Case::new(beta("logit", true), bym2());
    case.second_term(smooth()).check();
}

#[test]
fn second_precision_with_a_bounded_intercept() {
    (Case::new(beta("probit", true), none()).second_term(group(1)))
        .prior("precision_1", Uniform(3.0, 4.5))
        .check();
}
