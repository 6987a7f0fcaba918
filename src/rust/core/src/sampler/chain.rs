//! The state of one chain, and the *candidate*, which is the state that a move is considering.

use std::mem::swap;
use std::rc::Rc;

use crate::model::mixing::Mixing;
use crate::model::parameter::Theta;
use crate::model::Model;
use crate::numeric::math::Random;
use crate::whitening::{Centre, Conditional, Expansion, Latent, Partition, Scheme, Site, SitesAt};

/// Above this z'z, rounding would decide a Metropolis test, so the moves of z and of the active
/// parameters reject every candidate.
pub const LARGEST_SQUARE: f64 = 1e12;

pub struct Chain<'a> {
    pub model: &'a Model,
    pub partition: &'a Partition,
    pub rng: Random,
    pub sites: Vec<Site>,
    pub current: Conditional<'a>,
    pub state: Latent,
    /// The candidate's counterparts of `current` and `state` are `spare` and `trial`.
    pub spare: Conditional<'a>,
    pub trial: Latent,
    /// The number of moves that were rejected because rounding hid the density, which may have been
    /// high.
    pub rounding_rejections: usize,
    /// Whether the whitening is approximate, in which case the sites need a centre.
    pub approximate: bool,
    /// The mean of z that the start of the chain assumes. It is zero unless the whitening is
    /// approximate.
    pub origin: Vec<f64>,
    /// Whether the sites change with θ.
    sites_vary: bool,
    /// Whether the field's factor is replaced by its expansion in θ.
    pub expanded: bool,
}

/// A saved state, to which `restore` can return the chain.
pub struct Saved {
    theta: Theta,
    sites: Vec<Site>,
    at_theta: Rc<SitesAt>,
    z: Vec<f64>,
}

impl<'a> Chain<'a> {
    /// Makes a chain. It has no valid state until a candidate has been adopted.
    pub fn new(scheme: &'a Scheme<'a>, mut rng: Random) -> Self {
        let (model, mut theta) = (scheme.model, scheme.model.parameters.origin());
        let sites: Vec<Site> = (0..model.rows()).map(|j| Site::rough(model, j)).collect();
        let at_origin = Rc::new(SitesAt::new(model, &sites, (None, Rc::default()), &theta));
        match &model.mixing {
            Mixing::None => {}
            Mixing::Area(mixing) => mixing.initialise(&mut theta, &mut rng),
            Mixing::Edge(_) => theta.local = vec![0.7; model.mixing.count()].into(),
        }
        theta.cells = vec![-0.2; model.mixed_cells()].into();
        let [current, spare] = scheme.new_conditionals(&theta, &at_origin);
        Self {
            model,
            partition: &scheme.partition,
            rng,
            sites,
            origin: current.new_latent().z,
            state: current.new_latent(),
            trial: current.new_latent(),
            current,
            spare,
            approximate: scheme.is_approximate(),
            rounding_rejections: 0,
            expanded: false,
            sites_vary: model.rows_vary(),
        }
    }

    /// Whether R is constant, so that z is standard normal.
    pub fn is_exact(&self) -> bool {
        self.model.is_gaussian() && !self.approximate && !self.expanded
    }

    /// The log-density of θ given z, up to a constant.
    pub fn ln_target(&self) -> f64 {
        self.current.ln_marginal + self.state.remainder
    }

    /// Computes the candidate at `theta`, with z held. Returns the candidate's `ln_target`, or −∞
    /// if that cannot be computed.
    pub fn consider(&mut self, theta: Theta) -> f64 {
        let sites = if self.sites_vary {
            self.sites_at(&theta)
        } else {
            Rc::clone(&self.current.sites)
        };
        self.consider_with(theta, sites)
    }

    pub fn sites_at(&self, theta: &Theta) -> Rc<SitesAt> {
        self.sites_holding(theta, Rc::clone(&self.current.sites.held))
    }

    fn sites_holding(&self, theta: &Theta, held: Rc<[f64]>) -> Rc<SitesAt> {
        let centre = self.current.sites.centre.clone();
        Rc::new(SitesAt::new(self.model, &self.sites, (centre, held), theta))
    }

    /// Moves to the θ and the latent vector of another turn's chain. Returns false, and stays where
    /// it is, if rounding prevents that.
    pub fn take_over(&mut self, theta: &Theta, latent: &Latent) -> bool {
        let held = self.partition.held_sum(self.model, latent.effects());
        self.trial.copy_from(latent);
        let adopted = self.adopt_rewhitened(theta.clone(), self.sites_holding(theta, held.into()));
        self.rounding_rejections += usize::from(!adopted);
        // No move writes the held parts of the latent vector, so the candidate needs a copy of them
        // too.
        self.trial.copy_from(&self.state);
        adopted
    }

    fn consider_with(&mut self, theta: Theta, sites: Rc<SitesAt>) -> f64 {
        (self.spare.theta, self.spare.sites) = (theta, sites);
        if self.spare.factorise().is_err() {
            let possible = self
                .model
                .parameters
                .ln_prior(&self.spare.theta)
                .is_finite();
            self.rounding_rejections += usize::from(possible);
            return f64::NEG_INFINITY;
        }
        self.trial.z.copy_from_slice(&self.state.z);
        self.spare.evaluate(&mut self.trial);
        self.rounding_rejections += usize::from(self.trial.swamped);
        Some(self.spare.ln_marginal + self.trial.remainder)
            .filter(|x| x.is_finite())
            .unwrap_or(f64::NEG_INFINITY)
    }

    /// Moves to the last candidate.
    pub fn adopt(&mut self) {
        swap(&mut self.current, &mut self.spare);
        swap(&mut self.state, &mut self.trial);
    }

    /// Moves to `theta` and to the latent vector in `trial`, and finds the z of that vector.
    pub fn adopt_latent(&mut self, theta: Theta) {
        let adopted = self.adopt_rewhitened(theta, Rc::clone(&self.current.sites));
        self.rounding_rejections += usize::from(!adopted);
    }

    /// Does what `adopt_latent` does, under these `sites`. Returns false, and stays where it is, if
    /// the new state cannot be computed.
    pub fn adopt_rewhitened(&mut self, theta: Theta, sites: Rc<SitesAt>) -> bool {
        (self.spare.theta, self.spare.sites) = (theta, sites);
        if self.spare.factorise().is_err() {
            return false;
        }
        self.spare.whiten(&mut self.trial, &mut self.rng);
        let sound = self.trial.remainder.is_finite();
        if sound {
            self.adopt();
        }
        sound
    }

    /// Sets or removes the expansion of the field's factor. The change applies from the next
    /// candidate on.
    pub fn set_expansion(&mut self, expansion: Option<Rc<Expansion>>) {
        self.expanded = expansion.is_some();
        self.current.set_expansion(expansion.clone());
        self.spare.set_expansion(expansion);
    }

    /// Appends the `coefficients`, and then the other parameters that users see.
    pub fn report(&self, coefficients: &[String], out: &mut Vec<f64>) {
        let (model, theta) = (self.model, &self.current.theta);
        (model.coefficients).report(theta, &model.coefficients.latent(&self.state.gamma), out);
        let restated = Vec::from_iter(model.terms.iter().flat_map(|term| term.restate(theta)));
        out.extend(model.others(coefficients).map(|(_, handle)| {
            let found = restated.iter().find(|x| x.0 == handle);
            found.map_or(theta[handle], |x| x.1)
        }));
    }

    pub fn save(&self) -> Saved {
        Saved {
            theta: self.current.theta.clone(),
            sites: self.sites.clone(),
            at_theta: Rc::clone(&self.current.sites),
            z: self.state.z.clone(),
        }
    }

    pub fn restore(&mut self, saved: Saved) {
        (self.sites, self.state.z) = (saved.sites, saved.z);
        self.consider_with(saved.theta, saved.at_theta);
        self.adopt();
    }

    /// Replaces the sites, unless the resulting state cannot be computed. θ is held. So is the
    /// latent vector if `hold_latent` is true, and otherwise z is.
    pub fn replace_sites(
        &mut self,
        (sites, centre): (Vec<Site>, Option<Centre>),
        hold_latent: bool,
    ) {
        let theta = self.current.theta.clone();
        let at_theta = Rc::new(SitesAt::new(
            self.model,
            &sites,
            (centre.map(Rc::new), Rc::clone(&self.current.sites.held)),
            &theta,
        ));
        if hold_latent {
            self.trial.copy_from(&self.state);
            if self.adopt_rewhitened(theta, at_theta) {
                self.sites = sites;
            }
        } else if self.consider_with(theta, at_theta).is_finite() {
            self.sites = sites;
            self.adopt();
        }
    }
}
