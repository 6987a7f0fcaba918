//! Joint-distribution tests of the whole sampler, with its start-up and tuning.
//!
//! Parameters are drawn from the prior by dense algebra that shares no code with the sampler, and
//! data from the parameters. A posterior draw then has the same joint distribution with the data as
//! the true parameters have. So for any statistic, the posterior mean minus the true value has mean
//! zero over independent data sets, however the chain is autocorrelated.

mod cells;
mod families;
mod fields;
mod harness;
mod priors;
mod terms;

use cells::*;
use families::*;
use fields::*;
use harness::Case;
use priors::Prior::*;
use terms::*;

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
fn expanded_bym2() {
    Case::new(poisson(), bym2()).expanded().check();
}

#[test]
fn expanded_negbin_vecchia() {
    Case::new(negbin(), gp("matern32", 2)).expanded().check();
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

/// The noise stays off zero, where the modes cannot move in an empty cell and are not chosen.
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
