//! Exact simulation of the nodes, with proposals from a Gaussian approximation. Each lane is one chain.
//!
//! A chain holds its nodes in a non-centred form, as standard normal *noise* with one value for each weighted row:
//! with `H = G'WG`, `x = mean + H^-1 G' W^(1/2) noise`. The exact posterior of the hyperparameters and the noise is
//! the Gaussian's own density times `exp(residual)`, where the *residual* is the log-likelihood less its quadratic
//! sites. A move of the hyperparameters keeps the noise, so the whole path of the states moves with them, and its
//! residual changes little however long the series.

mod auxiliary;
mod centred;
mod funnel;
mod moves;
mod options;
mod sites;

pub use centred::Direction;

use super::roots::CrossRoot;
use super::workspace::{Workspace, padded};
use super::{Request, Start};
use crate::linalg::Factor;
use crate::monitor::Monitor;
use crate::random::Generator;
use crate::simd::{Lanes, WIDE};
use crate::{Error, Result};
use options::GAUSSIAN_FIT;
use rand::RngExt;
use rand_distr::{Exp1, StandardNormal};

/// How a chain moves its nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sampler {
    /// Along Hamiltonian paths that the Gaussian approximation solves exactly.
    Block,
    /// By accept-reject Metropolis-Hastings, from the efficient importance sampler.
    EfficientImportance,
    /// Given the arrival times behind counts or the utilities behind successes, and their normal mixture's indicators.
    AuxiliaryMixture,
}

/// New hyperparameters for one chain.
pub struct Proposal<'a> {
    pub request: Request<'a>,
    /// They are taken if they raise the log density by more than this.
    pub threshold: f64,
    /// Whether they lie so far out that rounding may swamp the density, which is then checked.
    pub remote: bool,
}

/// What one sweep did to a chain.
#[derive(Clone, Copy, Default)]
pub struct Sweep {
    pub accepted: bool,
    /// Whether the proposal had no Gaussian approximation.
    pub failed: bool,
    /// The probability with which the nodes' own move was accepted.
    pub acceptance: f64,
}

/// Chains that advance together. Every slice has one entry a lane.
pub trait Paths: Send {
    /// Puts each chain at the Gaussian's mean.
    fn start(&mut self, requests: &[Request], sampler: Sampler, monitor: &Monitor) -> Result<()>;

    /// Moves the hyperparameters, unless there are no proposals, and then the nodes, in about `steps` steps.
    fn sweep(
        &mut self,
        proposals: &[Proposal],
        steps: f64,
        random: &mut [Generator],
        monitor: &Monitor,
    ) -> Result<Vec<Sweep>>;

    /// All the outputs of each chain.
    fn outputs(&mut self, random: &mut [Generator], monitor: &Monitor) -> Result<Vec<Vec<f64>>>;

    /// Moves each chain along each direction, as far as is `allowed`, with no regard to its noise. Returns the
    /// hyperparameters that it reached, which [`Self::replace`] must then give it, and each direction's chance of
    /// acceptance.
    fn shift(
        &mut self,
        directions: &[Direction],
        allowed: &dyn Fn(&[f64]) -> bool,
        random: &mut [Generator],
        monitor: &Monitor,
    ) -> Result<(Vec<Vec<f64>>, Vec<f64>)>;

    /// Gives each chain new hyperparameters, and keeps the nodes of its last outputs or shift. Returns which
    /// had a Gaussian approximation there; the others stay as they were.
    fn replace(&mut self, requests: &[Request], random: &mut [Generator], monitor: &Monitor) -> Result<Vec<bool>>;

    /// Draws the multipliers of the heavy-tailed penalties given the nodes. [`Self::replace`] must then give each chain
    /// its hyperparameters again.
    fn draw_multipliers(&mut self, random: &mut [Generator], monitor: &Monitor) -> Result<()>;

    /// For each request, the log of the efficient importance sampler's estimate of `p(y, theta)`
    /// from each of some opposite pairs of draws. The draws depend on `seed` alone.
    fn estimates(&mut self, requests: &[&Request], pairs: usize, seed: u64, monitor: &Monitor)
    -> Result<Vec<Vec<f64>>>;
}

pub(super) struct Path<'s, V: Lanes, F> {
    work: Workspace<'s, V, F>,
    sampler: Sampler,
    /// Each chain's free hyperparameters.
    thetas: Vec<Vec<f64>>,
    /// For each chain, the nodes at which the approximation for those hyperparameters was expanded.
    kept_nodes: Vec<V>,
    /// The same for the approximation that is now in the workspace, which may be that of a proposal.
    expansion_nodes: Vec<V>,
    /// Whether the workspace holds something other than the approximation at `thetas`.
    stale: bool,
    /// The chains' log densities, less that of their noise.
    density: V,
    /// For the approximation in the workspace: `log p(y, theta)` if its sites were the likelihood.
    gaussian: V,
    /// The sum of the log sites at the predictors where they were expanded.
    site_value: V,
    /// By weighted row: the noise, the weight's square root, and room for a right-hand side.
    noise: Vec<V>,
    root_weights: Vec<V>,
    row_slopes: Vec<V>,
    cross_roots: Vec<CrossRoot<V>>,
    /// By observed row: the predictor's distance from its mean.
    deviations: Vec<V>,
    /// The length of `deviations` at the first Hamiltonian move, against which later step sizes are scaled.
    first_width: Option<f64>,
}

/// One value from `distribution` for each lane.
#[inline(always)]
fn sample<V: Lanes>(random: &mut [Generator], distribution: impl rand_distr::Distribution<f64> + Copy) -> V {
    V::from_fn(|lane| random[lane].sample(distribution))
}

fn inner_product<V: Lanes>(a: &[V], b: &[V]) -> V {
    V::run(
        #[inline(always)]
        || {
            let (mut even, mut odd) = (V::zero(), V::zero());
            for (&a, &b) in a.iter().zip(b) {
                (even, odd) = (odd, even.plus_product(a, b));
            }
            even + odd
        },
    )
}

/// Copies the lanes in which `chosen` is one.
fn blend<V: Lanes>(chosen: V, from: &[V], into: &mut [V]) {
    V::run(
        #[inline(always)]
        || {
            for (into, &from) in into.iter_mut().zip(from) {
                *into = V::zero().if_less(chosen, from, *into);
            }
        },
    );
}

/// One in each lane that accepts a move with this log ratio, and the probability that it would.
fn accept<V: Lanes>(log_ratio: V, random: &mut [Generator]) -> (V, V) {
    let acceptance = |ratio: f64| if ratio.is_finite() { ratio.min(0.0).exp() } else { 0.0 };
    let taken = |ratio: f64, exponential: f64| f64::from(ratio.is_finite() && ratio > -exponential);
    let accepted = V::from_fn(|lane| taken(log_ratio.lane(lane), random[lane].sample(Exp1)));
    (accepted, V::from_fn(|lane| acceptance(log_ratio.lane(lane))))
}

impl<'s, V: Lanes, F: Factor<V>> Path<'s, V, F> {
    pub fn new(work: Workspace<'s, V, F>) -> Self {
        let rows = vec![V::zero(); work.system.weighted];
        Self {
            sampler: Sampler::Block,
            thetas: Vec::new(),
            kept_nodes: work.x.clone(),
            expansion_nodes: work.x.clone(),
            stale: true,
            density: V::zero(),
            gaussian: V::zero(),
            site_value: V::zero(),
            noise: rows.clone(),
            root_weights: rows.clone(),
            row_slopes: rows,
            cross_roots: Vec::new(),
            deviations: work.predictors.clone(),
            first_width: None,
            work,
        }
    }

    /// Sets the workspace's hyperparameters, and its nodes to the kept ones.
    fn set_thetas(&mut self, thetas: &[Vec<f64>]) -> V {
        let requests: Vec<Request> = thetas.iter().map(|theta| Request::new(theta.clone(), Start::Cold)).collect();
        let from_hypers = self.work.set_hypers(&requests.iter().collect::<Vec<_>>());
        self.work.x.copy_from_slice(&self.kept_nodes);
        V::from_fn(|lane| from_hypers[lane])
    }

    /// The log density of some hyperparameters and of `nodes` times `scale`, which it leaves in the workspace's `x`.
    fn joint_density(&mut self, thetas: &[Vec<f64>], nodes: &[V], scale: V) -> V {
        let from_hypers = self.set_thetas(thetas);
        V::run(
            #[inline(always)]
            || {
                for (x, &node) in self.work.x.iter_mut().zip(nodes) {
                    *x = scale * node;
                }
            },
        );
        from_hypers + self.work.expand_at_x().0
    }

    /// Approximates at the requests, and returns the log density there with the chains' noise.
    fn approximate_at(&mut self, requests: &[&Request], effort: sites::Effort, monitor: &Monitor) -> Result<V> {
        let from_hypers = self.work.set_hypers(requests);
        self.work.set_start(requests);
        self.approximate(V::from_fn(|lane| from_hypers[lane]), effort, monitor)?;
        Ok(self.gaussian + self.residual_of_noise())
    }

    /// Brings the workspace back to the chains' own hyperparameters.
    fn refresh(&mut self, monitor: &Monitor) -> Result<()> {
        if std::mem::take(&mut self.stale) {
            self.restore_gaussian(monitor)?;
            self.density = self.gaussian + self.residual_of_noise();
        }
        Ok(())
    }

    /// The kept nodes are where Newton's steps ended, so one solve gives the chains' own Gaussian again.
    fn restore_gaussian(&mut self, monitor: &Monitor) -> Result<()> {
        let from_hypers = self.set_thetas(&self.thetas.clone());
        self.approximate(from_hypers, self.effort().in_one_step(), monitor)
    }

    /// Which lanes take their proposal, given how much it gains.
    fn decide(&mut self, proposals: &[Proposal], gain: V) -> Vec<Sweep> {
        let doubtful = |lane: usize| proposals[lane].remote && gain.lane(lane) > proposals[lane].threshold;
        let rounding = if (0..proposals.len()).any(doubtful) { self.work.take_variances(false) } else { V::zero() };
        let sweep = |(lane, proposal): (usize, &Proposal)| {
            let spoilt = doubtful(lane) && rounding.lane(lane) > GAUSSIAN_FIT.max_rounding;
            let failed = spoilt || self.work.failures[lane].is_some() || !self.gaussian.lane(lane).is_finite();
            let accepted = !failed && gain.lane(lane).is_finite() && gain.lane(lane) > proposal.threshold;
            Sweep { accepted, failed, acceptance: 1.0 }
        };
        proposals.iter().enumerate().map(sweep).collect()
    }

    fn move_hypers(&mut self, proposals: &[Proposal], monitor: &Monitor) -> Result<Vec<Sweep>> {
        let requests: Vec<&Request> = proposals.iter().map(|proposal| &proposal.request).collect();
        let density = self.approximate_at(&requests, self.effort(), monitor)?;
        let sweeps = self.decide(proposals, density - self.density);
        let accepted = V::from_fn(|lane| f64::from(sweeps[lane].accepted));
        self.density = V::zero().if_less(accepted, density, self.density);
        blend(accepted, &self.expansion_nodes, &mut self.kept_nodes);
        for lane in (0..V::WIDTH).filter(|&lane| sweeps[lane].accepted) {
            self.thetas[lane].clone_from(&requests[lane].theta);
        }
        self.stale = sweeps.iter().any(|sweep| !sweep.accepted);
        Ok(sweeps)
    }

    /// Sets the workspace's `trial` to the chains' nodes, and its table to their coefficients.
    fn place_nodes(&mut self, random: &mut [Generator], monitor: &Monitor) -> Result<()> {
        if self.sampler == Sampler::AuxiliaryMixture {
            self.set_thetas(&self.thetas.clone());
            self.work.trial.copy_from_slice(&self.kept_nodes);
            return Ok(());
        }
        self.refresh(monitor)?;
        if self.work.system.is_gaussian() {
            self.stale = true;
            return self.work.draw_nodes(|| sample(random, StandardNormal));
        }
        self.transform_noise();
        self.work.add_mean();
        Ok(())
    }

    /// Refuses a prior that is no sum of squares, since its noise would have no meaning.
    fn check_squares(&self) -> Result<()> {
        match self.work.system.is_gaussian() || self.work.has_squares() {
            true => Ok(()),
            false => Err(Error::Limit("Simulation needs each structure matrix as a sum of squares.".to_owned())),
        }
    }
}

impl<V: Lanes, F: Factor<V> + Send> Paths for Path<'_, V, F> {
    fn start(&mut self, requests: &[Request], sampler: Sampler, monitor: &Monitor) -> Result<()> {
        (self.sampler, self.stale) = (sampler, false);
        self.thetas = requests.iter().map(|request| request.theta.clone()).collect();
        self.density = self.approximate_at(&requests.iter().collect::<Vec<_>>(), self.effort(), monitor)?;
        self.check_squares()?;
        self.kept_nodes.copy_from_slice(&self.expansion_nodes);
        self.work.failures.iter().flatten().next().cloned().map_or(Ok(()), Err)
    }

    fn sweep(
        &mut self,
        proposals: &[Proposal],
        steps: f64,
        random: &mut [Generator],
        monitor: &Monitor,
    ) -> Result<Vec<Sweep>> {
        monitor.check()?;
        monitor.count(V::WIDTH);
        if self.sampler == Sampler::AuxiliaryMixture {
            return self.sweep_with_arrivals(proposals, random);
        }
        let still = vec![Sweep { acceptance: 1.0, ..Sweep::default() }; V::WIDTH];
        let deviations = self.deviations.clone();
        let mut sweeps = if proposals.is_empty() { still } else { self.move_hypers(proposals, monitor)? };
        if !self.work.system.is_gaussian() {
            // Each chain's density and deviations are known already, from its proposal or from before.
            if !proposals.is_empty() && std::mem::take(&mut self.stale) {
                blend(V::from_fn(|lane| f64::from(!sweeps[lane].accepted)), &deviations, &mut self.deviations);
                self.restore_gaussian(monitor)?;
            }
            self.refresh(monitor)?;
            let acceptance = match self.sampler {
                Sampler::EfficientImportance => self.accept_reject(random, monitor)?,
                _ => self.hamiltonian_move(steps, random, monitor)?,
            };
            sweeps.iter_mut().enumerate().for_each(|(lane, sweep)| sweep.acceptance = acceptance.lane(lane));
        }
        Ok(sweeps)
    }

    fn outputs(&mut self, random: &mut [Generator], monitor: &Monitor) -> Result<Vec<Vec<f64>>> {
        self.place_nodes(random, monitor)?;
        let system = self.work.system;
        let mut lanes = vec![Vec::new(); V::WIDTH];
        lanes.iter_mut().for_each(|own| own.reserve_exact(system.outputs()));
        self.work.push_outputs(&mut lanes, [true; WIDE]);
        if let Some(rotation) = &system.model.rotation {
            lanes.iter_mut().for_each(|own| rotation.restore_values(own));
        }
        Ok(lanes)
    }

    fn shift(
        &mut self,
        directions: &[Direction],
        allowed: &dyn Fn(&[f64]) -> bool,
        random: &mut [Generator],
        monitor: &Monitor,
    ) -> Result<(Vec<Vec<f64>>, Vec<f64>)> {
        self.centred_moves(directions, allowed, random, monitor)
    }

    fn replace(&mut self, requests: &[Request], random: &mut [Generator], monitor: &Monitor) -> Result<Vec<bool>> {
        if self.sampler == Sampler::AuxiliaryMixture {
            self.thetas = requests.iter().map(|request| request.theta.clone()).collect();
            self.kept_nodes.copy_from_slice(&self.work.trial);
            return Ok(vec![true; V::WIDTH]);
        }
        let nodes = self.work.trial.clone();
        let always = requests.iter().map(|request| Proposal {
            request: request.clone(),
            threshold: f64::NEG_INFINITY,
            remote: false,
        });
        // What the old noise makes of the new Gaussian does not matter.
        self.noise.fill(V::zero());
        self.density = V::zero();
        let sweeps = self.move_hypers(&always.collect::<Vec<_>>(), monitor)?;
        self.refresh(monitor)?;
        if !self.work.system.is_gaussian() {
            self.condition_noise(&nodes, random);
            self.density = self.gaussian + self.residual_of_noise();
        }
        Ok(sweeps.iter().map(|sweep| sweep.accepted).collect())
    }

    fn draw_multipliers(&mut self, random: &mut [Generator], monitor: &Monitor) -> Result<()> {
        self.place_nodes(random, monitor)?;
        let (system, thetas) = (self.work.system, self.work.thetas.clone());
        let value =
            |work: &Workspace<V, F>, _, row| system.matrix(&work.table).value(system.observed + row, &work.trial);
        self.work.draw_scores(&thetas, value, random);
        Ok(())
    }

    fn estimates(
        &mut self,
        requests: &[&Request],
        pairs: usize,
        seed: u64,
        monitor: &Monitor,
    ) -> Result<Vec<Vec<f64>>> {
        self.approximate_at(&padded(requests, V::WIDTH), sites::SMOOTH, monitor)?;
        self.check_squares()?;
        if let Some(error) = self.work.failures.iter().flatten().next() {
            return Err(error.clone());
        }
        let mut lanes = self.antithetic_log_weights(pairs, seed, monitor)?;
        lanes.truncate(requests.len());
        Ok(lanes)
    }
}
