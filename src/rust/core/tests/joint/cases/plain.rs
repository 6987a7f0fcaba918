//! Each family and each field, with the priors that they can have.

use super::*;

#[test]
fn bym_normal() {
    Case::new(poisson(), bym("normal", false)).check();
}

#[test]
fn bym_scaled() {
    Case::new(poisson(), bym("normal", true)).check();
}

#[test]
fn bym_student() {
    Case::new(poisson(), bym("student", false)).check();
}

#[test]
fn bym_slash() {
    Case::new(poisson(), bym("slash", false)).check();
}

#[test]
fn bym_student_with_fixed_nu_and_a_bounded_variance() {
    (Case::new(poisson(), bym("student", false)))
        .prior("nu", Fixed(4.0))
        .prior("sigma2_u", Uniform(0.0, 1.5))
        .check();
}

#[test]
fn bym_slash_with_a_tight_prior_on_the_variance() {
    (Case::new(poisson(), bym("slash", false)))
        .prior("sigma2_u", Gamma(30.0, 100.0))
        .check();
}

#[test]
fn bym2_with_pc_priors() {
    Case::new(poisson(), bym2()).check();
}

#[test]
fn bym2_with_other_priors() {
    (Case::new(poisson(), bym2()))
        .prior("sigma", HalfNormal(0.7))
        .prior("phi", Beta(0.5, 0.5))
        .prior("x", Uniform(-0.2, 0.8))
        .check();
}

#[test]
fn hierarchical_priors() {
    (Case::new(poisson(), bym("normal", false)))
        .prior("df", Gamma(8.0, 2.0))
        .prior("x", Student("df", 0.2, 0.2))
        .prior("lambda", Gamma(6.0, 2.0))
        .prior("sigma2_u", Exponential("lambda"))
        .check();
}

#[test]
fn negbin_bym2() {
    Case::new(negbin(), bym2()).check();
}

#[test]
fn negbin_icar_student() {
    Case::new(negbin(), icar("student")).check();
}

#[test]
fn binomial_logit_icar() {
    Case::new(binomial("logit"), icar("normal")).check();
}

#[test]
fn binomial_probit_leroux() {
    Case::new(binomial("probit"), leroux()).check();
}

#[test]
fn binomial_cloglog_iid() {
    Case::new(binomial("cloglog"), iid()).check();
}

#[test]
fn suppressed_poisson_car() {
    Case::new(suppressed(poisson()), car()).check();
}

#[test]
fn suppressed_negbin_none() {
    Case::new(suppressed(negbin()), none()).check();
}

#[test]
fn suppressed_binomial_iid() {
    Case::new(suppressed(binomial("logit")), iid()).check();
}

#[test]
fn fay_herriot_constant_car() {
    Case::new(fay_herriot(), constant_car()).check();
}

#[test]
fn gaussian_bym2() {
    Case::new(gaussian(), bym2()).check();
}

#[test]
fn gaussian_leroux() {
    Case::new(gaussian(), leroux()).check();
}

#[test]
fn gamma_icar_slash() {
    Case::new(gamma(), icar("slash")).check();
}

#[test]
fn beta_bym2() {
    Case::new(beta("logit", false), bym2()).check();
}

#[test]
fn beta_with_varying_precision_none() {
    Case::new(beta("probit", true), none()).check();
}

#[test]
fn beta_gp() {
    Case::new(beta("logit", false), gp("exponential", 0)).check();
}

#[test]
fn beta_with_varying_precision_gp() {
    Case::new(beta("logit", true), gp("spherical", 0)).check();
}

#[test]
fn poisson_vecchia() {
    Case::new(poisson(), gp("matern32", 2)).check();
}

#[test]
fn negbin_bym2_with_phi_fixed_at_one() {
    Case::new(negbin(), bym2()).prior("phi", Fixed(1.0)).check();
}

#[test]
fn car_with_negative_rho() {
    Case::new(fay_herriot(), car())
        .prior("rho", Uniform(-1.0, 1.0))
        .check();
}

#[test]
fn expanded_bym2() {
    Case::new(poisson(), bym2()).expanded().check();
}

#[test]
fn expanded_negbin_vecchia() {
    Case::new(negbin(), gp("matern32", 2)).expanded().check();
}
