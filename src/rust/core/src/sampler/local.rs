//! The chain's move of local mixing variables. It works on u and b themselves, and then whitens
//! them again under the new ψ.

use super::chain::Chain;
use super::pooled::Pooled;
use crate::field::Precision;
use crate::math::axpy;
use crate::mixing::{AreaState, Mixing};

impl Chain<'_> {
    pub fn retilt(&mut self) {
        if let (Mixing::Area(mixing), Some(fit)) = (&self.model.mixing, &self.tilt_fit) {
            self.spare.theta.clone_from(&self.current.theta);
            self.spare.pooled = self.current.pooled.clone();
            mixing.retilt(fit, &mut self.spare.theta, &self.current.ln_psi);
            if self.work_out_candidate().is_finite() {
                self.adopt();
            }
        }
    }

    pub fn move_mixing(&mut self) {
        let (model, mut theta) = (self.model, self.current.theta.clone());
        if matches!(model.mixing, Mixing::None) {
            return;
        }
        let mut precision = Precision::default();
        self.current.factor.prior_precision(&theta, &mut precision);
        let (trial, pooled) = (&mut self.trial, &*self.current.pooled);
        trial.copy_from(&self.state);

        if let Mixing::Edge(mixing) = &model.mixing {
            theta.local =
                (mixing.draw(&trial.structured, &precision.off_diagonal, &mut self.rng)).into();
        } else if let Mixing::Area(mixing) = &model.mixing {
            let mut residual = vec![0.0; model.areas];
            for (k, weight) in Pooled::contrast(&trial.gamma).enumerate() {
                axpy(weight, pooled.mean(k), &mut residual);
            }
            self.current.regression(&trial.gamma, &mut trial.eta);
            let (mut ln_psi, mut loading) =
                (self.current.ln_psi.clone(), self.current.loading.clone());
            let mut state = AreaState {
                model,
                theta: &theta,
                precision: &precision,
                iid_variance: model.field.iid_variance(&theta),
                weight: &pooled.weight,
                residual: &residual,
                eta: &trial.eta,
                ln_psi: &mut ln_psi,
                loading: &mut loading,
                structured: &mut trial.structured,
                effect: &mut trial.effect,
            };
            mixing.pass(&mut state, &mut self.rng);
            if let Some(fit) = &mut self.tilt_fit {
                mixing.observe(fit, &state);
            }
            mixing.store(
                &model.parameters,
                &mut theta,
                &ln_psi,
                &loading,
                &mut self.rng,
            );
        }

        (self.spare.theta, self.spare.pooled) = (theta, self.current.pooled.clone());
        if self.spare.factorise().is_ok() {
            self.spare.whiten(&mut self.trial, &mut self.rng);
            if self.trial.remainder.is_finite() {
                return self.adopt();
            }
        }
        self.rounding_rejections += 1;
    }
}
