//! The whitening of a field, a separable term δ and independent cell effects e, with no joint
//! factor.
//!
//! z whitens δ given γ (see `modes`), then the field given both, and then e given the rest. The
//! first step is approximate. Any invertible map from z is valid, so long as R makes up the
//! difference between z'z and the priors' own sum of squares. `apply` leaves that difference in
//! `Latent::surplus`.

mod basis;
mod design;
mod layout;
mod means;
mod modes;
mod plan;

pub use plan::Plan;

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use nalgebra::{DMatrix, DVector};

use super::areas::AreaGaussian;
use super::interface::{AreaSites, Form, Latent, Whitening};
use super::partition::Partition;
use super::sites::SitesAt;
use crate::error::Breakdown;
use crate::model::parameter::Theta;
use crate::model::precision::Precision;
use crate::model::Model;
use crate::numeric::math::{axpy, dot, sum_pairs, update};
use crate::numeric::simd::LANES;
use design::CellSites;
use modes::Modes;

/// Above this weighted sum of squares, rounding would swamp R.
const LARGEST_SQUARES: f64 = 1e13;

/// Two sets of modes, which a chain's two whitenings share. A move of the field alone then reuses
/// the modes and need not factorise them again.
struct Shared<'a> {
    modes: [RefCell<Modes<'a>>; 2],
    /// The index of the set of modes that each whitening uses.
    used: [Cell<usize>; 2],
}

pub struct ByModes<'a> {
    model: &'a Model,
    partition: &'a Partition,
    plan: &'a Plan<'a>,
    shared: Rc<Shared<'a>>,
    side: usize,
    areas: AreaGaussian<'a>,
    /// By area: the loading s times the precision c, as `AreaGaussian` defines them.
    reach: Vec<f64>,
    by_mode: Vec<f64>,
}

impl<'a> ByModes<'a> {
    pub fn pair(model: &'a Model, partition: &'a Partition, plan: &'a Plan<'a>) -> [Self; 2] {
        let shared = Rc::new(Shared {
            modes: [0, 1].map(|_| RefCell::new(Modes::new(plan))),
            used: [0, 1].map(Cell::new),
        });
        [0, 1].map(|side| Self {
            model,
            partition,
            plan,
            shared: Rc::clone(&shared),
            side,
            areas: AreaGaussian::new(&*model.field, model.areas()),
            reach: Vec::new(),
            by_mode: vec![0.0; plan.term.modes().next_multiple_of(LANES) * plan.term.nodes],
        })
    }

    fn slot(&self) -> usize {
        self.shared.used[self.side].get()
    }

    /// Selects a set of modes that is up to date. If there is none, it factorises the set that the
    /// other whitening is not using.
    fn refresh(&self, theta: &Theta, sites: &Rc<SitesAt>) -> Result<(), Breakdown> {
        let Shared { modes, used } = &*self.shared;
        let known = Vec::from_iter(modes.iter().filter_map(|x| x.borrow().pooled().cloned()));
        let same = known.iter().find(|x| Rc::ptr_eq(&x.sites, sites));
        let pooled = same.cloned().unwrap_or_else(|| {
            let (whole, known) = ((self.model, self.partition), known.iter().map(|x| &**x));
            Rc::new(CellSites::new(whole, &self.plan.design, sites, known))
        });
        let ready = modes
            .iter()
            .position(|modes| modes.borrow().is_at(theta, &pooled));
        used[self.side].set(ready.unwrap_or(1 - used[1 - self.side].get()));
        match ready {
            Some(_) => Ok(()),
            None => modes[self.slot()].borrow_mut().factorise(theta, pooled),
        }
    }

    /// Returns the indices at which z_u, z_v and z_e begin, counted from the end of γ's
    /// coordinates. z_δ begins at 0.
    fn starts(&self) -> [usize; 3] {
        let (first, m) = (
            self.plan.term.modes() * self.plan.term.nodes,
            self.model.areas(),
        );
        [first, first + m, first + 2 * m]
    }

    /// Returns the means ρ of the sites on b given γ and δ, and the vector Tᵀ s c ρ.
    fn area_means(&mut self, modes: &Modes<'_>, latent: &Latent) -> (Vec<f64>, Vec<f64>) {
        let means = match &modes.means {
            Some(means) => {
                let delta = &latent.terms[self.plan.nodes.clone()];
                means.at(&self.plan.design, &latent.gamma, delta)
            }
            None => vec![0.0; self.model.areas()],
        };
        let mut projected = means.clone();
        update(&mut projected, &self.reach, |x, reach| x * reach);
        self.areas.factor.apply_transpose(&mut projected);
        (means, projected)
    }

    /// The mean of each cell's e given the rest.
    fn cell_means(&self, modes: &Modes<'_>, latent: &Latent) -> Vec<f64> {
        let pooled = modes.pooled().expect("`factorise` comes first");
        let mut means = self.plan.design.times_gamma(pooled, &latent.gamma);
        (self.plan).add_effects(
            &latent.effect,
            &latent.terms[self.plan.nodes.clone()],
            &mut means,
        );
        update(&mut means, &pooled.mean, |fitted, r| r - fitted);
        update(&mut means, &modes.cells.on_residual, |x, share| x * share);
        means
    }
}

impl Whitening for ByModes<'_> {
    fn dimension(&self) -> usize {
        self.starts()[2] + self.plan.cells.as_ref().map_or(0, |cells| cells.0.len())
    }

    fn factorise(
        &mut self,
        theta: &Theta,
        sites: &Rc<SitesAt>,
        loading: &[f64],
        form: &mut Form,
    ) -> Result<f64, Breakdown> {
        self.refresh(theta, sites)?;
        let modes = self.shared.modes[self.slot()].borrow();
        self.areas.weigh(theta, &modes.by_area, loading);
        self.reach = self
            .areas
            .c
            .iter()
            .zip(loading)
            .map(|(c, s)| c * s)
            .collect();
        let weighted = |by: &[f64]| {
            let mut x = modes.levels.clone();
            (x.as_mut_slice().chunks_mut(by.len())).for_each(|x| update(x, by, |x, w| x * w));
            x
        };
        let (gross, mut projected) = (
            modes.levels.tr_mul(&weighted(&self.areas.c)),
            weighted(&self.reach),
        );
        let ln_areas = self.areas.factorise(theta, projected.as_mut_slice())?;
        let mixed = |x: &DMatrix<f64>| modes.mix.transpose() * (x * &modes.mix);
        form.matrix = &modes.form + mixed(&(&gross - projected.tr_mul(&projected)));
        form.cancelled = &modes.gross + mixed(&gross).diagonal();
        Ok(modes.ln_marginal + ln_areas)
    }

    fn apply(&mut self, latent: &mut Latent) {
        let (shared, [u, v, e]) = (Rc::clone(&self.shared), self.starts());
        let (modes, p) = (shared.modes[self.slot()].borrow(), latent.gamma.len());
        latent.kept.resize(self.by_mode.len(), 0.0);
        let out = (
            &mut latent.terms[self.plan.nodes.clone()],
            &mut latent.kept[..],
        );
        let mut squares = modes.apply(&latent.z[p..p + u], &latent.gamma, &mut self.by_mode, out);

        // The field's whitening is exact, so its part of the surplus follows from its sites.
        let (means, projected) = self.area_means(&modes, latent);
        latent.structured.copy_from_slice(&latent.z[p + u..p + v]);
        axpy(1.0, &projected, &mut latent.structured);
        self.areas.factor.apply(&mut latent.structured);
        latent.effect.copy_from_slice(&means);
        (self.areas).draw(
            &latent.structured,
            &latent.z[p + v..p + e],
            &mut latent.effect,
        );
        let gross = sum_pairs(&means, &self.areas.c, |x, c| c * x * x);
        let misfit = means.iter().zip(&latent.effect).zip(&modes.by_area);
        squares += misfit.map(|((x, b), a)| a * (x - b).powi(2)).sum::<f64>();
        squares -= gross - dot(&projected, &projected);
        latent.kept.extend(means.into_iter().chain(projected));

        if let Some((nodes, _)) = &self.plan.cells {
            let (means, z) = (self.cell_means(&modes, latent), &latent.z[p + e..]);
            let effects = &mut latent.terms[nodes.clone()];
            for ((x, mean), (z, sd)) in effects
                .iter_mut()
                .zip(means)
                .zip(z.iter().zip(&modes.cells.on_z))
            {
                *x = mean + sd * z;
            }
            squares += dot(z, z) - sum_pairs(effects, &modes.cells.precision, |x, q| x * q * x);
        }
        latent.surplus = Some(if gross < LARGEST_SQUARES {
            squares
        } else {
            f64::NAN
        });
    }

    fn apply_transpose(&mut self, latent: &Latent, by_z: &mut [f64], by_gamma: &mut [f64]) {
        let (shared, [u, v, e]) = (Rc::clone(&self.shared), self.starts());
        let (modes, z) = (
            shared.modes[self.slot()].borrow(),
            &latent.z[by_gamma.len()..],
        );
        let (design, mut by_cell) = (
            &self.plan.design,
            self.plan.design.sum_by_cell(&latent.slope),
        );
        if let Some((nodes, _)) = &self.plan.cells {
            let (cells, mut through) = (&modes.cells, latent.terms[nodes.clone()].to_vec());
            for (k, (x, out)) in through.iter_mut().zip(&mut by_z[e..]).enumerate() {
                let g = by_cell[k] - *x * cells.precision[k];
                (*out, *x) = (cells.on_z[k] * g + z[e + k], -cells.on_residual[k] * g);
            }
            design.collect(
                modes.pooled().expect("`factorise` comes first"),
                &through,
                by_gamma,
            );
            axpy(1.0, &through, &mut by_cell);
        }

        let (pull, rest) = latent.kept.split_at(self.by_mode.len());
        let (means, projected) = rest.split_at(design.areas);
        let ((by_u, by_v), mut by_mean) =
            (by_z[u..e].split_at_mut(v - u), DVector::zeros(design.areas));
        for (a, series) in by_cell.chunks(design.times).enumerate() {
            let misfit = modes.by_area[a] * (means[a] - latent.effect[a]);
            by_u[a] = series.iter().sum::<f64>() - misfit;
            by_mean[a] = misfit - self.areas.c[a] * means[a] + self.areas.on_residual[a] * by_u[a];
        }
        let by_b = by_u.to_vec();
        self.areas.draw_transpose(&by_b, by_u, by_v);
        self.areas.factor.apply_transpose(by_u);
        let mut through = projected.to_vec();
        axpy(1.0, by_u, &mut through);
        self.areas.factor.apply(&mut through);
        update(&mut through, &self.reach, |x, reach| x * reach);
        axpy(1.0, &through, by_mean.as_mut_slice());
        if let Some(means) = &modes.means {
            means.add_transpose(design, by_mean.as_slice(), (by_gamma, &mut by_cell));
        }
        modes.apply_transpose(
            (&z[..u], pull),
            &by_cell,
            &mut self.by_mode,
            (&mut by_z[..u], by_gamma),
        );
    }

    fn invert(&mut self, latent: &mut Latent, unused: &mut dyn FnMut() -> f64) {
        let (shared, [u, v, e], p) = (Rc::clone(&self.shared), self.starts(), latent.gamma.len());
        let modes = shared.modes[self.slot()].borrow();
        let (delta, z) = (
            &latent.terms[self.plan.nodes.clone()],
            &mut latent.z[p..p + u],
        );
        modes.invert(delta, &latent.gamma, &mut self.by_mode, z, unused);
        let (means, projected) = self.area_means(&modes, latent);
        let (z_u, z_v) = latent.z[p + u..p + e].split_at_mut(v - u);
        z_u.copy_from_slice(&latent.structured);
        self.areas.factor.invert(z_u, unused);
        axpy(-1.0, &projected, z_u);
        z_v.copy_from_slice(&means);
        (self.areas).invert(&latent.structured, &latent.effect, z_v, unused);
        if let Some((nodes, _)) = &self.plan.cells {
            let (means, z) = (self.cell_means(&modes, latent), &mut latent.z[p + e..]);
            z.copy_from_slice(&latent.terms[nodes.clone()]);
            axpy(-1.0, &means, z);
            update(z, &modes.cells.on_z, |x, sd| x / sd);
        }
        self.apply(latent);
    }

    fn field_precision(&mut self, theta: &Theta, out: &mut Precision) {
        self.areas.factor.prior_precision(theta, out);
    }

    fn area_sites(&self, sites: &SitesAt, _gamma: &DVector<f64>, rest: &[f64]) -> AreaSites {
        AreaSites::pool(sites, &self.model.predictor.area, self.model.areas(), rest)
    }
}
