//! The families for surveys and their clusters.

use super::*;

#[test]
fn survey_share_icar() {
    Case::new(survey(), icar("normal")).check();
}

#[test]
fn survey_logit_normal_iid() {
    Case::new(transformed("logit"), iid()).check();
}

#[test]
fn survey_log_normal_none() {
    Case::new(transformed("log"), none()).check();
}

#[test]
fn betabinomial_bym2() {
    Case::new(betabinomial("logit"), bym2()).check();
}

#[test]
fn betabinomial_probit_none() {
    Case::new(betabinomial("probit"), none()).check();
}
