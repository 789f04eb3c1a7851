//! The chains of one batch: their proposals, their tuning and their records.

use super::Settings;
use super::anchors::Anchors;
use super::interweaving::Interweaving;
use super::options::HYPER_MOVES;
use super::proposal::{Approximation, Place, ProposalDensity};
use super::record::Record;
use crate::Result;
use crate::inla::options::INTEGRATION;
use crate::inla::{Dynamics, Mode, Position};
use crate::laplace::{Direction, Evaluator, Paths, Proposal, Request, Sampler, Sweep};
use crate::linalg::dense::{add_scaled, gather, largest};
use crate::model::{Family, Hyper};
use crate::monitor::Monitor;
use crate::random::Generator;
use rand::{RngExt, SeedableRng};
use rand_distr::Exp1;
use std::sync::Arc;

/// Sums over the sweeps since the warm-up.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub sweeps: f64,
    /// The hyperparameters' accepted moves, and the nodes' chances.
    pub hypers: f64,
    pub nodes: f64,
    /// Plausible proposals at which there was no Gaussian approximation.
    pub failures: f64,
}

/// What all the chains of a run share.
pub struct Run<'a, 's> {
    /// It holds the hyperparameters that have Gibbs steps, which start as in `start`.
    pub evaluator: &'a Evaluator<'s>,
    pub start: &'a [f64],
    pub modes: &'a [Mode],
    /// The first proposal, and anchors drawn from it.
    pub proposer: Arc<ProposalDensity>,
    anchors: Anchors<'a>,
    pub settings: &'a Settings,
    pub extended: bool,
    /// The places of the held hyperparameters among the free ones.
    pub held: Vec<usize>,
}

impl<'a, 's> Run<'a, 's> {
    pub fn new(
        evaluator: &'a Evaluator<'s>,
        (start, held): (&'a [f64], Vec<usize>),
        (modes, approximation): (&'a [Mode], &Approximation),
        settings: &'a Settings,
        extended: bool,
    ) -> Result<Self> {
        let proposer = Arc::new(ProposalDensity::new(approximation, &modes[0].curvature.inverse())?);
        // Otherwise the latent mode depends on more than the proposed hyperparameters.
        let useful = held.is_empty() && evaluator.system().model().heavy_tails.is_empty();
        let anchors = Anchors::new(evaluator, modes, proposer.clone(), useful)?;
        Ok(Self { evaluator, start, modes, proposer, anchors, settings, extended, held })
    }

    /// The chains in a batch.
    pub fn width(&self) -> usize {
        self.evaluator.chain_width(self.extended, self.settings.chains)
    }

    /// If so, the Laplace posterior is that of normal penalties, and only a first guess.
    pub fn has_heavy_tails(&self) -> bool {
        !self.evaluator.system().model().heavy_tails.is_empty()
    }

    /// The request at a place, with the held hyperparameters of `theta`.
    fn request(&self, place: &Place, theta: &[f64]) -> Request<'_> {
        let mut theta = theta.to_vec();
        self.evaluator.write_unheld(&place.theta, &mut theta);
        Request { theta, ..self.anchors.request(place.theta.clone()) }
    }
}

pub struct Chains<'a, 's> {
    paths: Box<dyn Paths + 's>,
    run: &'a Run<'a, 's>,
    proposer: Arc<ProposalDensity>,
    random: Vec<Generator>,
    places: Vec<Place>,
    /// All the free hyperparameters of each chain.
    thetas: Vec<Vec<f64>>,
    interweaving: Interweaving,
    /// What proposes the hyperparameters, if they are too many for independent draws.
    dynamics: Option<Dynamics<'a, 's>>,
    /// A running mean of the independent draws' acceptance.
    independence_rate: f64,
    /// The logarithms of the random walk's length, and of the number of steps along a path.
    log_length: f64,
    log_steps: f64,
    /// The directions of the centred moves, if it makes any.
    directions: Vec<Direction>,
    pub tally: Tally,
    pub record: Record,
}

impl<'a, 's> Chains<'a, 's> {
    /// Chains that start at draws from the proposal. Chain `first` of a run has the first lane.
    pub fn new(run: &'a Run<'a, 's>, first: usize, monitor: &Monitor) -> Result<Self> {
        let proposer = run.proposer.clone();
        let mut paths = run.evaluator.paths(run.extended, run.width());
        let seeds = (first..first + run.width()).map(|chain| run.settings.seed ^ ((chain as u64) << 40));
        let mut random: Vec<Generator> = seeds.map(Generator::seed_from_u64).collect();
        let moderate = |random: &mut Generator| {
            proposer.place(proposer.draw(random).u.iter().map(|u| u.clamp(-2.0, 2.0)).collect())
        };
        let places: Vec<Place> = random.iter_mut().map(moderate).collect();
        let requests: Vec<_> = places.iter().map(|place| run.request(place, run.start)).collect();
        paths.start(&requests, run.settings.sampler, monitor)?;
        let thetas = requests.into_iter().map(|request| request.theta).collect();
        Ok(Self {
            paths,
            run,
            proposer,
            random,
            places,
            thetas,
            interweaving: Interweaving::new(run.held.clone()),
            dynamics: (run.evaluator.dimension() > INTEGRATION.max_dimension)
                .then(|| Dynamics::new(run.evaluator, &run.modes[0])),
            independence_rate: 0.5,
            log_length: 0.0,
            log_steps: 0.0,
            directions: Vec::new(),
            tally: Tally::default(),
            record: Record::default(),
        })
    }

    /// Takes its proposals from another density, to which it must be tuned.
    pub fn set_proposal(&mut self, proposer: Arc<ProposalDensity>) {
        self.places.iter_mut().for_each(|place| *place = proposer.locate(&place.theta));
        self.proposer = proposer;
    }

    /// Adds the centred moves to every sweep, if the model can take them: one for each hyperparameter, and
    /// two that scale the nodes with their sds.
    pub fn add_centred_moves(&mut self) {
        let (system, settings) = (self.run.evaluator.system(), self.run.settings);
        let (d, free) = (system.dimension(), system.model().multipliers == 0 && self.run.held.is_empty());
        let useful = system.is_adjusted() || (d > 0 && !system.is_gaussian());
        // Given its multipliers, a negative binomial's size hardly moves.
        let sized = system.model().likelihoods.iter().any(|own| matches!(own.family, Family::NegativeBinomial(_)));
        let serves = settings.sampler == Sampler::Block || (settings.sampler == Sampler::AuxiliaryMixture && sized);
        if !free || !useful || !serves || !self.directions.is_empty() {
            return;
        }
        let along = |axes: &[usize], size: f64| (0..d).map(|k| size * f64::from(axes.contains(&k))).collect();
        let scaling = Direction { theta: along(&settings.precisions, -0.4), log_scale: 0.2 };
        let axes = if self.dynamics.is_some() { 0 } else { d };
        self.directions.extend((0..axes).map(|axis| Direction { theta: along(&[axis], 0.4), log_scale: 0.0 }));
        self.directions.extend([scaling.clone(), scaling]);
    }

    /// The number of centred moves in a sweep.
    pub fn centred_moves(&self) -> usize {
        self.directions.len()
    }

    /// Whether those come with moves through the funnel of a concentration or a dispersion.
    pub fn has_funnel_moves(&self) -> bool {
        !self.directions.is_empty() && self.run.evaluator.system().is_adjusted()
    }

    fn move_centred(&mut self, tuning: f64, monitor: &Monitor) -> Result<()> {
        let (proposer, centre) = (&self.proposer, &self.run.modes[0].theta);
        let allowed = |theta: &[f64]| {
            proposer.covers(theta) && largest(&add_scaled(theta, -1.0, centre)) < INTEGRATION.max_distance
        };
        let (thetas, acceptances) = self.paths.shift(&self.directions, &allowed, &mut self.random, monitor)?;
        for (direction, acceptance) in self.directions.iter_mut().zip(acceptances) {
            // No direction grows past a length of about three.
            let by = (tuning * (acceptance - HYPER_MOVES.centred_rate))
                .exp()
                .min(3.0 / largest(&direction.theta).max(direction.log_scale));
            direction.theta.iter_mut().chain([&mut direction.log_scale]).for_each(|change| *change *= by);
        }
        let requests: Vec<Request> = thetas.iter().map(|theta| self.run.anchors.request(theta.clone())).collect();
        let taken = self.paths.replace(&requests, &mut self.random, monitor)?;
        for (lane, theta) in thetas.into_iter().enumerate() {
            self.tally.failures += f64::from(!taken[lane]);
            if taken[lane] && theta != self.thetas[lane] {
                (self.places[lane], self.thetas[lane]) = (self.proposer.locate(&theta), theta);
            }
        }
        Ok(())
    }

    /// The evaluations that a proposal of the hyperparameters takes, beyond the sweep's own.
    pub fn proposal_evaluations(&self) -> f64 {
        self.dynamics.as_ref().map_or(0.0, |dynamics| 2.0 * (1.0 + dynamics.steps()))
    }

    /// The mean number of steps along a path.
    pub fn steps(&self) -> f64 {
        self.log_steps.exp()
    }

    /// Sweeps while it tunes the moves, which stay as they are from then on.
    pub fn warm_up(&mut self, sweeps: usize, monitor: &Monitor) -> Result<()> {
        self.interweaving.fit();
        (0..sweeps).try_for_each(|sweep| self.sweep(2.0 / (4.0 + sweep as f64).powf(0.7), monitor))?;
        self.clear();
        Ok(())
    }

    /// Forgets its draws.
    pub fn clear(&mut self) {
        let system = self.run.evaluator.system();
        (self.tally, self.record) =
            (Tally::default(), Record::new(self.places.len(), system.dimension() + system.outputs()));
    }

    /// Records `draws` more, each `thinning` sweeps after the last.
    pub fn run(&mut self, draws: usize, thinning: usize, monitor: &Monitor) -> Result<()> {
        self.record.reserve(draws);
        for _ in 0..draws {
            (0..thinning).try_for_each(|_| self.sweep(0.0, monitor))?;
            let outputs = self.paths.outputs(&mut self.random, monitor)?;
            self.record.push(&self.thetas, &outputs);
        }
        Ok(())
    }

    /// A chain's proposal, whether it is a step of the random walk, and the least gain in log density for which it is
    /// accepted. That is `log(uniform) + log q(to) - log q(from)`, where `q` is the proposal's density in `theta`.
    fn propose(&mut self, lane: usize) -> (Place, bool, f64) {
        let (from, random) = (&self.places[lane], &mut self.random[lane]);
        let walk = random.random_bool(HYPER_MOVES.walk_share) == (self.independence_rate > HYPER_MOVES.poor_rate);
        let to =
            if walk { self.proposer.step(from, self.log_length.exp(), random) } else { self.proposer.draw(random) };
        let proposed = if walk { 0.0 } else { to.log_density - from.log_density };
        let threshold = proposed + from.log_volume - to.log_volume - random.sample::<f64, _>(Exp1);
        match threshold.is_finite()
            && largest(&add_scaled(&to.theta, -1.0, &self.run.modes[0].theta)) < INTEGRATION.max_distance
        {
            true => (to, walk, threshold),
            false => (from.clone(), walk, f64::INFINITY),
        }
    }

    /// Each chain's proposal, as [`Self::propose`] gives it. A move that is reversible under the Laplace posterior is
    /// judged as an independent draw from that posterior would be (Liu 2001, section 9.4).
    fn propose_all(&mut self, tuning: f64) -> Result<Vec<(Place, bool, f64)>> {
        let Some(dynamics) = &mut self.dynamics else {
            return Ok((0..if self.places[0].u.is_empty() { 0 } else { self.places.len() })
                .map(|k| self.propose(k))
                .collect());
        };
        let from = dynamics.locate(self.places.iter().map(|place| place.theta.clone()))?;
        let mut to = from.clone();
        dynamics.advance(&mut to, tuning, &mut self.random)?;
        let proposal = |((from, to), random): ((&Position, &Position), &mut Generator)| {
            let threshold = to.log_density - from.log_density - random.sample::<f64, _>(Exp1);
            (self.proposer.locate(&to.theta), false, if to.theta == from.theta { f64::INFINITY } else { threshold })
        };
        Ok(from.iter().zip(&to).zip(&mut self.random).map(proposal).collect())
    }

    /// The Gibbs step of the multipliers of heavy-tailed penalties.
    fn draw_multipliers(&mut self, monitor: &Monitor) -> Result<()> {
        self.paths.draw_multipliers(&mut self.random, monitor)?;
        let requests: Vec<_> =
            self.places.iter().zip(&self.thetas).map(|(place, theta)| self.run.request(place, theta)).collect();
        let taken = self.paths.replace(&requests, &mut self.random, monitor)?;
        self.tally.failures += taken.iter().filter(|&&taken| !taken).count() as f64;
        Ok(())
    }

    fn draw_conjugates(&mut self, monitor: &Monitor) -> Result<()> {
        let (run, outputs) = (self.run, self.paths.outputs(&mut self.random, monitor)?);
        let model = run.evaluator.system().model();
        let draw = |lane: usize| {
            let mut all = Hyper::complete(&model.hypers, &self.thetas[lane]);
            run.settings.conjugates.iter().for_each(|own| own.update(&mut all, &outputs[lane], &mut self.random[lane]));
            run.request(&self.places[lane], &gather(&all, &model.free_indices()))
        };
        let requests: Vec<Request> = (0..outputs.len()).map(draw).collect();
        let taken = self.paths.replace(&requests, &mut self.random, monitor)?;
        for ((theta, request), taken) in self.thetas.iter_mut().zip(requests).zip(taken) {
            self.tally.failures += f64::from(!taken);
            if taken {
                *theta = request.theta;
            }
            self.interweaving.record(theta);
        }
        Ok(())
    }

    /// The move of `interweaving.rs`, which keeps the noise. Returns what the sweep that made it did.
    fn move_noncentred(&mut self, tuning: f64, steps: f64, monitor: &Monitor) -> Result<Vec<Sweep>> {
        let (run, hypers) = (self.run, &self.run.evaluator.system().model().hypers);
        let prior = |theta: &[f64]| -> f64 {
            run.settings.conjugates.iter().map(|own| own.log_prior(&Hyper::complete(hypers, theta))).sum()
        };
        let propose = |((theta, place), random): ((&Vec<f64>, &Place), &mut Generator)| {
            let step =
                self.interweaving.step(theta, random).map(|(to, proposed)| (prior(theta) - prior(&to) + proposed, to));
            let (threshold, to) = step.filter(|step| step.0.is_finite()).unwrap_or((f64::INFINITY, theta.clone()));
            Proposal {
                request: run.request(place, &to),
                threshold: threshold - random.sample::<f64, _>(Exp1),
                remote: false,
            }
        };
        let proposals: Vec<Proposal> =
            self.thetas.iter().zip(&self.places).zip(&mut self.random).map(propose).collect();
        let sweeps = self.paths.sweep(&proposals, steps, &mut self.random, monitor)?;
        for ((theta, proposal), sweep) in self.thetas.iter_mut().zip(proposals).zip(&sweeps) {
            self.interweaving.tune(tuning, f64::from(sweep.accepted));
            if sweep.accepted {
                *theta = proposal.request.theta;
                self.tally.hypers += f64::from(self.places[0].u.is_empty());
            }
        }
        Ok(sweeps)
    }

    /// The Metropolis-Hastings move of the hyperparameters that have no Gibbs step. Returns what the sweep did.
    fn move_hypers(&mut self, tuning: f64, steps: f64, monitor: &Monitor) -> Result<Vec<Sweep>> {
        let moves = self.propose_all(tuning)?;
        let proposal = |((to, _, threshold), theta): (&(Place, bool, f64), &Vec<f64>)| Proposal {
            request: self.run.request(to, theta),
            threshold: *threshold,
            remote: largest(&to.u) > HYPER_MOVES.plausible_distance,
        };
        let proposals: Vec<Proposal> = moves.iter().zip(&self.thetas).map(proposal).collect();
        let sweeps = self.paths.sweep(&proposals, steps, &mut self.random, monitor)?;
        for (lane, ((to, walk, _), proposal)) in moves.into_iter().zip(proposals).enumerate() {
            let accepted = f64::from(sweeps[lane].accepted);
            if walk {
                self.log_length =
                    (self.log_length + tuning * (accepted - HYPER_MOVES.walk_rate)).min(HYPER_MOVES.max_walk_step.ln());
            } else {
                self.independence_rate += 0.2 * tuning * (accepted - self.independence_rate);
            }
            let plausible = largest(&to.u) < HYPER_MOVES.plausible_distance.max(largest(&self.places[lane].u) + 0.5);
            self.tally.failures += f64::from(sweeps[lane].failed && plausible);
            self.tally.hypers += accepted;
            if sweeps[lane].accepted {
                (self.places[lane], self.thetas[lane]) = (to, proposal.request.theta);
            }
        }
        Ok(sweeps)
    }

    fn sweep(&mut self, tuning: f64, monitor: &Monitor) -> Result<()> {
        // Now and then the steps are far shorter, for a chain that is where the likelihood is steep.
        let steps = self.log_steps.exp() * if self.random[0].random_bool(0.05) { 4.0 } else { 1.0 };
        let (lanes, mut sweeps) = (self.places.len(), Vec::new());
        if self.run.held.is_empty() || !self.places[0].u.is_empty() {
            sweeps = self.move_hypers(tuning, steps, monitor)?;
        }
        if !self.run.held.is_empty() {
            sweeps = self.move_noncentred(tuning, steps, monitor)?;
            self.draw_conjugates(monitor)?;
        }
        if !self.directions.is_empty() {
            self.move_centred(tuning, monitor)?;
        }
        if self.run.has_heavy_tails() {
            self.draw_multipliers(monitor)?;
        }
        let acceptances: f64 = sweeps.iter().map(|sweep| sweep.acceptance).sum();
        let most = if self.has_funnel_moves() { HYPER_MOVES.max_funnel_steps } else { HYPER_MOVES.max_leapfrog_steps };
        self.log_steps = (self.log_steps + tuning * (HYPER_MOVES.hamiltonian_rate - acceptances / lanes as f64))
            .clamp(-1.0, most.ln());
        self.tally.sweeps += lanes as f64;
        self.tally.nodes += acceptances;
        Ok(())
    }
}
