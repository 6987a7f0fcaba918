//! The move of the local mixing variables ψ. It works on u and b themselves, and then finds their z
//! again under the new ψ.

use super::area::{AreaPass, AreaState, Glide, TiltFit};
use super::cells::move_cells;
use super::edge::draw_psi;
use crate::model::mixing::{AreaMixing, Mixing};
use crate::model::parameter::{Parameters, Theta};
use crate::numeric::math::Random;
use crate::numeric::slice::slice;
use crate::sampler::chain::Chain;

pub fn move_mixing(
    chain: &mut Chain<'_>,
    pass: Option<&AreaPass<'_>>,
    glide: Option<Glide>,
    tilts: Option<&mut TiltFit>,
) {
    let model = chain.model;
    move_cells(chain);
    if matches!(model.mixing, Mixing::None) {
        return;
    }
    let (mut theta, precision) = (chain.current.theta.clone(), chain.current.field_precision());
    let (trial, rng) = (&mut chain.trial, &mut chain.rng);
    trial.copy_from(&chain.state);

    if let Mixing::Edge(mixing) = &model.mixing {
        theta.local = draw_psi(mixing, &trial.structured, &precision.off_diagonal, rng).into();
    } else if let Some(pass) = pass {
        let sites = chain.current.area_sites(trial);
        let (mut ln_psi, mut loading) =
            (chain.current.ln_psi.clone(), chain.current.loading.clone());
        let mut state = AreaState {
            model,
            theta: &theta,
            precision: &precision,
            iid_variance: model.field.iid_variance(&theta),
            weight: &sites.weight,
            residual: &sites.residual,
            eta: &trial.eta,
            ln_psi: &mut ln_psi,
            loading: &mut loading,
            structured: &mut trial.structured,
            effect: &mut trial.effect,
        };
        pass.run(&mut state, rng);
        pass.recall_strays(&mut state, rng);
        if !model.field.parts().iid {
            pass.trade(&mut state, rng);
        }
        if let Some(tilts) = tilts {
            tilts.observe(pass, &state);
        }
        if let Some(glide) = glide {
            theta = glide.run(pass.mixing, &mut state, rng);
        }
        draw_nu(
            pass.mixing,
            &model.parameters,
            &mut theta,
            (&ln_psi, &loading),
            rng,
        );
        pass.mixing.restate(&mut theta, &ln_psi);
    }

    chain.adopt_latent(theta);
}

/// Draws ν given ψ, which is the centred update.
fn draw_nu(
    mixing: &AreaMixing,
    table: &Parameters,
    theta: &mut Theta,
    (ln_psi, loading): (&[f64], &[f64]),
    rng: &mut Random,
) {
    if table.is_free(mixing.nu) {
        let (ln_prior, width) = (
            mixing.ln_prior_of(ln_psi, loading),
            4.0 / (mixing.areas as f64).sqrt(),
        );
        let drawn = slice(theta.coordinate(mixing.nu), width, rng, |x| {
            table.set(theta, mixing.nu, x);
            table.ln_prior_around(theta, mixing.nu) + ln_prior(theta)
        });
        table.set(theta, mixing.nu, drawn);
    }
}
