//! The chains of one batch: their proposals, their tuning and their records.

use super::guide::{Guide, Place};
use crate::Result;
use crate::inla::{Peak, nearest_request};
use crate::laplace::{Paths, Proposal, Sampler};
use crate::linalg::dense::{add_scaled, largest};
use crate::monitor::Monitor;
use rand::{RngExt, SeedableRng, rngs::StdRng};
use rand_distr::Exp1;

/// The share of proposals that are a random walk's. The others are independent draws.
const WALK_SHARE: f64 = 0.2;
/// The rates of acceptance that tuning aims at.
const WALK_RATE: f64 = 0.3;
const PATH_RATE: f64 = 0.8;
const MAX_STEPS: f64 = 32.0;
/// No chain goes further than this from the mode, in any hyperparameter.
const MAX_DISTANCE: f64 = 80.0;

/// Sums over the sweeps since the warm-up.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub sweeps: f64,
    /// The hyperparameters' accepted moves, and the nodes' chances.
    pub hypers: f64,
    pub nodes: f64,
    /// Steps of the random walk to where there was no Gaussian approximation.
    pub failures: f64,
}

pub struct Chains<'a> {
    paths: Box<dyn Paths + 'a>,
    guide: &'a Guide,
    peaks: &'a [Peak],
    random: Vec<StdRng>,
    places: Vec<Place>,
    /// The logarithms of the random walk's length, and of the number of steps along a path.
    log_length: f64,
    log_steps: f64,
    pub tally: Tally,
    /// For each chain, its draws one after another: the hyperparameters, and then the outputs.
    pub records: Vec<Vec<f64>>,
}

impl<'a> Chains<'a> {
    /// Chains that start at draws from the guide. Chain `first` of a run has the first lane.
    pub fn new(
        mut paths: Box<dyn Paths + 'a>,
        (guide, peaks): (&'a Guide, &'a [Peak]),
        sampler: Sampler,
        (seed, first): (u64, usize),
        monitor: &Monitor,
    ) -> Result<Self> {
        let seeds = (first..first + paths.width()).map(|chain| seed ^ ((chain as u64) << 40));
        let mut random: Vec<StdRng> = seeds.map(StdRng::seed_from_u64).collect();
        let moderate =
            |random: &mut StdRng| guide.place(guide.draw(random).u.iter().map(|u| u.clamp(-2.0, 2.0)).collect());
        let places: Vec<Place> = random.iter_mut().map(moderate).collect();
        let requests: Vec<_> = places.iter().map(|place| nearest_request(peaks, place.theta.clone())).collect();
        paths.start(&requests, sampler, monitor)?;
        let log_length = -0.5 * (places[0].u.len().max(1) as f64).ln();
        let (tally, records) = (Tally::default(), Vec::new());
        Ok(Self { paths, guide, peaks, random, places, log_length, log_steps: 0.0, tally, records })
    }

    /// Sweeps while it tunes the moves, which stay as they are from then on.
    pub fn warm_up(&mut self, sweeps: usize, monitor: &Monitor) -> Result<()> {
        (0..sweeps).try_for_each(|sweep| self.sweep(2.0 / (4.0 + sweep as f64).powf(0.7), monitor))
    }

    /// Replaces the records by `draws` new ones, each `thinning` sweeps after the last.
    pub fn run(&mut self, draws: usize, thinning: usize, monitor: &Monitor) -> Result<()> {
        (self.tally, self.records) = (Tally::default(), vec![Vec::new(); self.places.len()]);
        for draw in 0..draws {
            (0..thinning).try_for_each(|_| self.sweep(0.0, monitor))?;
            let outputs = self.paths.outputs(&mut self.random, monitor)?;
            for ((record, place), outputs) in self.records.iter_mut().zip(&self.places).zip(outputs) {
                record.reserve_exact((draws - draw) * (place.theta.len() + outputs.len()));
                record.extend(place.theta.iter().chain(&outputs));
            }
        }
        Ok(())
    }

    /// A chain's next place, whether it is a step of the walk, and the gain that would take it there.
    fn propose(&mut self, lane: usize) -> (Place, bool, f64) {
        let (from, random) = (&self.places[lane], &mut self.random[lane]);
        let walk = random.random_bool(WALK_SHARE);
        let to = if walk { self.guide.step(from, self.log_length.exp(), random) } else { self.guide.draw(random) };
        let proposed = if walk { 0.0 } else { to.log_density - from.log_density };
        let threshold = proposed + from.log_volume - to.log_volume - random.sample::<f64, _>(Exp1);
        match threshold.is_finite() && largest(&add_scaled(&to.theta, -1.0, &self.peaks[0].theta)) < MAX_DISTANCE {
            true => (to, walk, threshold),
            false => (from.clone(), walk, f64::INFINITY),
        }
    }

    fn sweep(&mut self, tuning: f64, monitor: &Monitor) -> Result<()> {
        let lanes = self.places.len();
        let moves: Vec<_> = (0..if self.places[0].u.is_empty() { 0 } else { lanes }).map(|k| self.propose(k)).collect();
        let proposal = |(to, _, threshold): &(Place, bool, f64)| Proposal {
            request: nearest_request(self.peaks, to.theta.clone()),
            threshold: *threshold,
        };
        // Now and then the steps are far shorter, for a chain that is where the likelihood is steep.
        let luck: [f64; 2] = self.random[0].random();
        let steps = (self.log_steps.exp() + luck[0]) as usize * if luck[1] < 0.05 { 4 } else { 1 };
        let sweeps =
            self.paths.sweep(&moves.iter().map(proposal).collect::<Vec<_>>(), steps, &mut self.random, monitor)?;
        for ((place, (to, walk, _)), sweep) in self.places.iter_mut().zip(moves).zip(&sweeps) {
            if walk {
                self.log_length += tuning * (f64::from(sweep.accepted) - WALK_RATE);
                self.tally.failures += f64::from(sweep.failed);
            }
            if sweep.accepted {
                *place = to;
                self.tally.hypers += 1.0;
            }
        }
        let chances: f64 = sweeps.iter().map(|sweep| sweep.chance).sum();
        self.log_steps = (self.log_steps + tuning * (PATH_RATE - chances / lanes as f64)).clamp(0.0, MAX_STEPS.ln());
        self.tally.sweeps += lanes as f64;
        self.tally.nodes += chances;
        Ok(())
    }
}
