//! The Gaussian distribution of the separable term δ given γ, when the site precision of area i at
//! time t is approximated by a product aᵢ gₜ. The code calls a `by_area`, and g `by_time` or
//! `beta`.
//!
//! Let U diagonalise both the series' precision and the metric G = diag(g) − κgg'. With δ = Uy, y
//! splits into independent maps, the *modes*. Mode k has the eigenvalue dₖ and the precision P + dₖ
//! diag(a), where P is the term's precision over space. κ, from 0 to 1, says how far the field's
//! own effects absorb what is constant in time. The Gaussian's linear term is chosen so that its
//! gradient is exact at the sites' `centre`.

use std::ops::Range;
use std::rc::Rc;

use nalgebra::{DMatrix, DVector};

use super::basis::{Basis, Factor};
use super::design::{margins, CellSites};
use super::layout::{into_fours, out_of_fours, Order};
use super::means::AreaMeans;
use super::plan::Plan;
use crate::error::Breakdown;
use crate::model::parameter::Theta;
use crate::model::precision::Precision;
use crate::numeric::linalg::LaneFactor;
use crate::numeric::math::{axpy, dot, ln_product, update, variance};
use crate::numeric::simd::{wide, Lane, LANES};

/// By cell: given the rest, e = `on_residual` · the site's residual + `on_z` · z_e. `precision` is
/// e's prior precision.
#[derive(Default)]
pub struct CellEffects {
    pub on_residual: Vec<f64>,
    pub on_z: Vec<f64>,
    pub precision: Vec<f64>,
}

pub struct Modes<'a> {
    plan: &'a Plan<'a>,
    /// The θ and the pooled sites at which the modes were last factorised.
    made: Option<(Theta, Rc<CellSites>)>,
    basis: Basis,
    /// The g and κ from which `basis` was made.
    metric: Option<(DVector<f64>, f64)>,
    factor: LaneFactor<'a>,
    space: Precision,
    pub cells: CellEffects,
    /// The areas' precisions a, and the times' weights g, which sum to 1.
    pub by_area: Vec<f64>,
    pub by_time: DVector<f64>,
    /// The parts of y's mean. That mean is T times the difference of two vectors. The first is
    /// `projected` times (−γ, 1), over the columns by cell and r. The second is `unit` times each
    /// mode's element of `of_time` γ.
    projected: Vec<Vec<f64>>,
    unit: Vec<f64>,
    of_time: DMatrix<f64>,
    /// The quadratic form in (−γ, 1) of the part that varies in time. `gross` is its diagonal
    /// before δ was integrated out.
    pub form: DMatrix<f64>,
    pub gross: DVector<f64>,
    /// Each area's mean of (x, r) over time is `levels` times `mix`.
    pub levels: DMatrix<f64>,
    pub mix: DMatrix<f64>,
    /// The means of the sites on the areas' effects, or None if the model has no field.
    pub means: Option<AreaMeans>,
    pub ln_marginal: f64,
}

impl<'a> Modes<'a> {
    pub fn new(plan: &'a Plan<'a>) -> Self {
        Self {
            plan,
            made: None,
            basis: Basis::default(),
            metric: None,
            factor: LaneFactor::new(&plan.lanes),
            space: Precision::default(),
            cells: CellEffects::default(),
            by_area: Vec::new(),
            by_time: DVector::default(),
            projected: Vec::new(),
            unit: Vec::new(),
            of_time: DMatrix::default(),
            form: DMatrix::default(),
            gross: DVector::default(),
            levels: DMatrix::default(),
            mix: DMatrix::default(),
            means: None,
            ln_marginal: f64::NAN,
        }
    }

    pub fn pooled(&self) -> Option<&Rc<CellSites>> {
        self.made.as_ref().map(|made| &made.1)
    }

    pub fn is_at(&self, theta: &Theta, pooled: &Rc<CellSites>) -> bool {
        self.made.as_ref().is_some_and(|(old, sites)| {
            let same = self.plan.parameters.iter().all(|&h| old[h] == theta[h]);
            same && Rc::ptr_eq(sites, pooled) && old.cells == theta.cells
        })
    }

    pub fn factorise(&mut self, theta: &Theta, pooled: Rc<CellSites>) -> Result<(), Breakdown> {
        let (plan, term) = (self.plan, self.plan.term);
        self.made = None;
        let (c, ln_cells) = self.integrate_cells(theta, &pooled.weight);
        (self.by_area, self.by_time) = margins(&c, term.times);
        self.by_time.add_scalar_mut(1e-300);
        self.by_time /= self.by_time.sum();
        let kappa = pooled
            .sites
            .centre
            .as_ref()
            .map_or(1.0, |centre| self.taken_up(&centre.effect));
        let kappa = if plan.has_field { kappa } else { 0.0 };
        let factors = term.series.varies().then(|| self.factors(theta, kappa));
        let made_with = Some((self.by_time.clone(), kappa));
        if factors.is_some() || made_with != self.metric {
            self.metric = None;
            let factors = factors.unwrap_or_else(|| self.factors(theta, kappa));
            self.basis.update(factors)?;
            self.metric = made_with;
        }
        let ln_prior;
        (self.space, ln_prior) = term.in_space(theta)?;
        let matrix = (&self.space.diagonal[..], &self.space.off_diagonal[..]);
        let ln_det = self
            .factor
            .factorise(matrix, &self.by_area, &self.basis.values)?;
        self.ln_marginal = ln_cells + 0.5 * (term.modes() as f64 * ln_prior - ln_det);
        self.project(&pooled, &c, kappa);
        self.means = (plan.has_field).then(|| AreaMeans::new(&plan.design, &pooled, c));
        self.made = Some((theta.clone(), pooled));
        Ok(())
    }

    /// Integrates out any independent cell effects e. Returns the precision that each cell's site
    /// has left, and what the integral adds to ln Z.
    fn integrate_cells(&mut self, theta: &Theta, weight: &[f64]) -> (Vec<f64>, f64) {
        let Some((_, cells)) = self.plan.cells else {
            return (weight.to_vec(), 0.0);
        };
        let variances = cells.variances(theta);
        let each = |f: fn(f64, f64) -> f64| {
            Vec::from_iter(variances.iter().zip(weight).map(|(&v, &w)| f(v, w)))
        };
        self.cells = CellEffects {
            on_residual: each(|v, w| v * w / (1.0 + v * w)),
            on_z: each(|v, w| (v / (1.0 + v * w)).sqrt()),
            precision: each(|v, _| 1.0 / v),
        };
        (
            each(|v, w| w / (1.0 + v * w)),
            -0.5 * ln_product(&each(|v, w| 1.0 + v * w)),
        )
    }

    fn taken_up(&self, effects: &[f64]) -> f64 {
        let spread = variance(effects).max(0.0);
        let shares = self
            .by_area
            .iter()
            .map(|a| a * a * spread / (1.0 + a * spread));
        shares.sum::<f64>() / self.by_area.iter().sum::<f64>().max(f64::MIN_POSITIVE)
    }

    /// Returns the Kronecker factors of the basis. With several outcomes the model has no other
    /// field, so κ is not needed, and g is itself replaced by a product over outcomes and times.
    fn factors(&mut self, theta: &Theta, kappa: f64) -> Vec<Factor> {
        let series = &self.plan.term.series;
        let metrics = if series.outcomes.is_some() {
            let (by_outcome, by_time) = margins(self.by_time.as_slice(), series.times);
            let both = [DVector::from(by_outcome), by_time];
            self.by_time = both[0].kronecker(&both[1]);
            both.iter().map(DMatrix::from_diagonal).collect()
        } else {
            vec![self.times_metric(kappa, &DMatrix::identity(series.times, series.times))]
        };
        let roots = series.roots(theta).into_iter().zip(metrics);
        roots
            .map(|((root, inverse), metric)| [root, inverse, metric])
            .collect()
    }

    /// Returns G x.
    fn times_metric(&self, kappa: f64, x: &DMatrix<f64>) -> DMatrix<f64> {
        let (mut product, beta) = (x.clone(), self.by_time.as_slice());
        for x in product.as_mut_slice().chunks_mut(beta.len()) {
            let level = kappa * dot(x, beta);
            update(x, beta, |x, beta| beta * (x - level));
        }
        product
    }

    /// The number of modes, padded to a multiple of `LANES`.
    pub fn width(&self) -> usize {
        self.basis.vectors.ncols()
    }

    /// Returns each area's mean over time, with the weights g.
    fn time_means(&self, by_cell: &[f64]) -> Vec<f64> {
        let series = by_cell.chunks(self.by_time.len()).take(self.by_area.len());
        series.map(|x| dot(x, self.by_time.as_slice())).collect()
    }

    fn by_node(&self) -> Order<'a> {
        Order::Nodes(self.plan.lanes.order())
    }

    fn z_to_modes(&self, z: &[f64], y: &mut [f64]) {
        match self.plan.steady {
            true => into_fours(z, self.basis.values.len(), y),
            false => Order::Steps(self.plan.term.nodes).to_modes(&self.basis.rotation_back, z, y),
        }
    }

    fn modes_to_z(&self, y: &[f64], z: &mut [f64]) {
        match self.plan.steady {
            true => out_of_fours(y, self.basis.values.len(), z),
            false => Order::Steps(self.plan.term.nodes).to_series(&self.basis.rotation, y, z),
        }
    }

    /// Returns the index of each group of four modes, and the group's range in a vector of all the
    /// modes.
    fn fours(&self) -> impl Iterator<Item = (usize, Range<usize>)> {
        let len = LANES * self.plan.term.nodes;
        (0..self.width() / LANES).map(move |k| (k, k * len..(k + 1) * len))
    }

    /// Returns Tᵀ Uᵀ x, for an x with an entry for each cell.
    fn whiten_force(&self, x: &[f64]) -> Vec<f64> {
        let mut y = vec![0.0; self.width() * self.plan.term.nodes];
        self.by_node().to_modes(&self.basis.vectors_back, x, &mut y);
        self.fours()
            .for_each(|(k, four)| self.factor.apply_transpose(k, &mut y[four]));
        y
    }

    /// Adds aᵢ G xᵢ to `force`, for the series xᵢ of each area i.
    fn add_force(&self, kappa: f64, x: &[f64], force: &mut [f64]) {
        let beta = self.by_time.as_slice();
        let areas = force.chunks_mut(beta.len()).zip(x.chunks(beta.len()));
        for ((force, x), a) in areas.zip(&self.by_area) {
            let level = kappa * dot(x, beta);
            (force.iter_mut().zip(x).zip(beta)).for_each(|((f, x), b)| *f += a * b * (x - level));
        }
    }

    /// Computes the parts of y's mean, and the form, from the cells' precisions `c`.
    fn project(&mut self, pooled: &CellSites, c: &[f64], kappa: f64) {
        let (plan, design, width) = (self.plan, &self.plan.design, self.width());
        let (m, times, p) = (design.areas, design.times, design.by_time.ncols());
        let taken = f64::from(plan.has_field);
        self.of_time = self.times_metric(taken, &self.basis.vectors).transpose() * &design.by_time;
        let weight = |&node: &usize| [*self.by_area.get(node).unwrap_or(&0.0); LANES];
        let unit = Vec::from_iter(plan.lanes.order().iter().flat_map(weight));
        self.unit.resize(width * plan.term.nodes, 0.0);
        for (k, four) in self.fours() {
            self.unit[four.clone()].copy_from_slice(&unit);
            self.factor.apply_transpose(k, &mut self.unit[four]);
        }

        // r is replaced by the values that give the sites' true gradient at the centre, when the
        // precisions are taken to be the product.
        let (mut fitted, mut gradient) = (pooled.mean.clone(), vec![0.0; c.len()]);
        let mut load = vec![0.0; c.len()];
        let mut central = vec![0.0; m];
        if let Some(centre) = &pooled.sites.centre {
            let delta = &centre.terms[plan.nodes.start..][..m * times];
            fitted = design.times_gamma(pooled, &centre.gamma);
            self.add_force(taken, &fitted, &mut load);
            self.add_force(kappa, delta, &mut load);
            plan.add_effects(&centre.effect, delta, &mut fitted);
            for (((g, c), r), x) in gradient.iter_mut().zip(c).zip(&pooled.mean).zip(&fitted) {
                *g = c * (r - x);
            }
            axpy(1.0, &gradient, &mut load);
            if plan.has_field {
                central = self.time_means(delta);
            }
        } else {
            self.add_force(taken, &fitted, &mut load);
        }
        let column = |x: &Vec<f64>| {
            let mut load = vec![0.0; c.len()];
            self.add_force(taken, x, &mut load);
            load
        };
        let loads = pooled.columns.iter().map(column).chain([load]);
        self.projected = loads.map(|x| self.whiten_force(&x)).collect();

        let places = Vec::from_iter(design.by_cell.iter().copied().chain([p]));
        let (mut gross, mut lost) = (pooled.within.clone(), DMatrix::zeros(p + 1, p + 1));
        let total: f64 = self.by_area.iter().sum();
        let of_time = design.by_time.transpose() * self.times_metric(1.0, &design.by_time) * total;
        gross
            .view_mut((0, 0), (p, p))
            .zip_apply(&of_time, |x, y| *x += y);
        let squares = DMatrix::from_diagonal(&self.along_unit(&self.unit));
        (lost.view_mut((0, 0), (p, p)))
            .copy_from(&(self.of_time.transpose() * (squares * &self.of_time)));
        let mut levels = vec![1.0; m];
        design.by_area.iter().for_each(|(_, x)| levels.extend(x));
        for (j, (&l, x)) in places
            .iter()
            .zip(pooled.columns.iter().chain([&fitted]))
            .enumerate()
        {
            let (force, mut level) = self.split(x, (l == p).then_some(&gradient));
            let on_time = design.by_time.tr_mul(&margins(&force, times).1);
            let through_modes = self.of_time.tr_mul(&self.along_unit(&self.projected[j]));
            let mut add = |k: usize, x: f64, y: f64| {
                for at in [(k, l), (l, k)].into_iter().take(1 + usize::from(k != l)) {
                    gross[at] += x;
                    lost[at] += y;
                }
            };
            (0..p).for_each(|k| add(k, on_time[k], through_modes[k]));
            for (i, other) in pooled.columns.iter().enumerate().take(j + 1) {
                add(
                    places[i],
                    dot(other, &force),
                    dot(&self.projected[i], &self.projected[j]),
                );
            }
            axpy(-f64::from(l == p), &central, &mut level);
            levels.extend(level);
        }
        (self.gross, self.form) = (gross.diagonal(), gross - lost);
        self.levels = DMatrix::from_vec(m, levels.len() / m, levels);
        self.mix = DMatrix::zeros(self.levels.ncols(), p + 1);
        (self.mix.view_mut((0, 0), (1, p))).copy_from(&self.by_time.tr_mul(&design.by_time));
        let own = design.by_area.iter().map(|x| x.0).chain(places);
        own.zip(1..).for_each(|(k, j)| self.mix[(j, k)] = 1.0);
    }

    /// Splits a g x + `extra`, by cell, into a part that sums to zero over each area's times, and a
    /// g times a level for each area. Returns that part and the levels.
    fn split(&self, x: &[f64], extra: Option<&Vec<f64>>) -> (Vec<f64>, Vec<f64>) {
        let (mut force, beta) = (
            extra.cloned().unwrap_or_else(|| vec![0.0; x.len()]),
            self.by_time.as_slice(),
        );
        let areas = force
            .chunks_mut(beta.len())
            .zip(x.chunks(beta.len()))
            .zip(&self.by_area);
        let level = |((force, x), &a): ((&mut [f64], &[f64]), &f64)| {
            (force.iter_mut().zip(x).zip(beta)).for_each(|((f, x), b)| *f += a * b * x);
            let total: f64 = force.iter().sum();
            force
                .iter_mut()
                .zip(beta)
                .for_each(|(f, b)| *f -= b * total);
            total / a.max(f64::MIN_POSITIVE)
        };
        let levels = areas.map(level).collect();
        (force, levels)
    }

    /// Returns the dot product of `unit` and `x`, in each mode of one group of four.
    fn along_four(&self, four: Range<usize>, x: &[f64]) -> [f64; LANES] {
        let (pairs, mut sum) = (
            Lane::view(&self.unit[four]).iter().zip(Lane::view(x)),
            Lane::default(),
        );
        wide!(lanes: for (&unit, &x) in pairs {
            sum = sum + unit * x;
        });
        sum.0
    }

    /// Returns the dot product of `unit` and `x` in every mode.
    fn along_unit(&self, x: &[f64]) -> DVector<f64> {
        let sums = self
            .fours()
            .flat_map(|(_, four)| self.along_four(four.clone(), &x[four]));
        DVector::from_iterator(self.width(), sums)
    }

    /// Adds `sign` times T⁻¹ times the mean of y to `y`, for the `k`-th group of four modes.
    fn add_mean(
        &self,
        sign: f64,
        gamma: &DVector<f64>,
        (k, four): (usize, Range<usize>),
        y: &mut [f64],
    ) {
        let weights = self.plan.design.by_cell.iter().map(|&k| -gamma[k]);
        for (weight, x) in weights.chain([1.0]).zip(&self.projected) {
            axpy(sign * weight, &x[four.clone()], y);
        }
        let along = |lane: usize| sign * self.of_time.row(LANES * k + lane).tr_dot(gamma);
        let (along, unit) = (
            Lane(std::array::from_fn(along)),
            Lane::view(&self.unit[four]),
        );
        wide!(lanes: for (y, &unit) in Lane::view_mut(y).iter_mut().zip(unit) {
            *y = *y - unit * along;
        });
    }

    /// Maps z to δ, and writes P y to `pull`. Returns z'z over the coordinates in use, less y'Py.
    pub fn apply(
        &self,
        z: &[f64],
        gamma: &DVector<f64>,
        y: &mut [f64],
        (delta, pull): (&mut [f64], &mut [f64]),
    ) -> f64 {
        let (modes, mut squares) = (self.basis.values.len(), dot(z, z));
        let space = (&self.space.diagonal[..], &self.space.off_diagonal[..]);
        self.z_to_modes(z, y);
        for (k, four) in self.fours() {
            let (y, pull) = (&mut y[four.clone()], &mut pull[four.clone()]);
            self.add_mean(1.0, gamma, (k, four), y);
            self.factor.apply(k, y);
            self.plan.lanes.times(space, y, pull);
            squares -= dot(y, pull);
        }
        self.by_node().to_series(&self.basis.vectors, y, delta);
        let unused = self.plan.lanes.unused().map(|k| &z[k * modes..][..modes]);
        squares - unused.map(|z| dot(z, z)).sum::<f64>()
    }

    /// Writes the gradient in z of half the value that `apply` returns, plus the gradient that
    /// reaches z from the gradient `by_cell` in δ. Adds the corresponding gradient in γ to
    /// `by_gamma`.
    pub fn apply_transpose(
        &self,
        (z, pull): (&[f64], &[f64]),
        by_cell: &[f64],
        y: &mut [f64],
        (by_z, by_gamma): (&mut [f64], &mut [f64]),
    ) {
        let (modes, mut along) = (self.basis.values.len(), Vec::new());
        self.by_node()
            .to_modes(&self.basis.vectors_back, by_cell, y);
        for (k, four) in self.fours() {
            let y = &mut y[four.clone()];
            update(y, &pull[four.clone()], |g, pull| g - pull);
            self.factor.apply_transpose(k, y);
            for (&k, x) in self.plan.design.by_cell.iter().zip(&self.projected) {
                by_gamma[k] -= dot(&x[four.clone()], y);
            }
            along.extend(self.along_four(four, y));
        }
        axpy(
            -1.0,
            self.of_time.tr_mul(&DVector::from(along)).as_slice(),
            by_gamma,
        );
        self.modes_to_z(y, by_z);
        axpy(1.0, z, by_z);
        (self.plan.lanes.unused()).for_each(|k| by_z[k * modes..][..modes].fill(0.0));
    }

    pub fn invert(
        &self,
        delta: &[f64],
        gamma: &DVector<f64>,
        y: &mut [f64],
        z: &mut [f64],
        unused: &mut dyn FnMut() -> f64,
    ) {
        self.by_node().to_modes(&self.basis.inverse, delta, y);
        for (k, four) in self.fours() {
            let y = &mut y[four.clone()];
            self.factor.invert(k, y, unused);
            self.add_mean(-1.0, gamma, (k, four), y);
        }
        self.modes_to_z(y, z);
    }
}
