//! All the chains of a run, in batches that advance on their own threads.

use super::Sample;
use super::chains::{Chains, Run, Tally};
use super::options::{RUN_LENGTH, WARM_UP};
use super::proposal::{Approximation, ProposalDensity};
use super::record::Records;
use crate::Result;
use rayon::prelude::*;
use std::sync::Arc;

pub struct Ensemble<'a, 's> {
    run: &'a Run<'a, 's>,
    approximation: Approximation,
    batches: Vec<Chains<'a, 's>>,
    /// Whether [`Self::refit_proposal`] has run.
    pub has_refitted: bool,
}

impl<'a, 's> Ensemble<'a, 's> {
    /// Chains that are tuned, and the share of their sweeps that seems effective. They hold the draws of a trial that
    /// they passed.
    pub fn warmed_up(run: &'a Run<'a, 's>, approximation: Approximation) -> Result<(Self, f64)> {
        let (evaluator, monitor) = (run.evaluator, run.evaluator.monitor());
        let begin = |first: usize| {
            let mut chains = Chains::new(run, first, monitor)?;
            let stages = if run.held.is_empty() { 1 } else { WARM_UP.gibbs_stages };
            (0..stages).try_for_each(|_| chains.warm_up(WARM_UP.sweeps, monitor)).map(|()| chains)
        };
        let firsts: Vec<usize> = (0..run.settings.chains).step_by(run.width()).collect();
        evaluator.release();
        evaluator
            .system()
            .model()
            .check_memory(firsts.len() as f64 * evaluator.system().workspace_bytes(), "chains")?;
        let batches = firsts.into_par_iter().map(begin).collect::<Result<_>>()?;
        let (mut ensemble, mut efficiency) = (Self { run, approximation, batches, has_refitted: false }, 1.0);
        for sweeps in WARM_UP.trials {
            let needed = run.has_heavy_tails() && !ensemble.has_refitted;
            if !needed && (sweeps * run.settings.chains) as f64 * ensemble.sweep_cost() > WARM_UP.max_trial_work {
                break;
            }
            ensemble.run(sweeps, 1)?;
            efficiency = ensemble.efficiency();
            if !needed && efficiency >= RUN_LENGTH.target_efficiency / 2.0 {
                break;
            }
            ensemble.refit_proposal()?;
        }
        Ok((ensemble, efficiency))
    }

    /// Forgets the draws so far.
    pub fn clear(&mut self) {
        self.batches.iter_mut().for_each(Chains::clear);
    }

    /// Gives each chain `draws` more, each `thinning` sweeps after the last.
    pub fn run(&mut self, draws: usize, thinning: usize) -> Result<()> {
        let monitor = self.run.evaluator.monitor();
        self.batches.par_iter_mut().try_for_each(|batch| batch.run(draws, thinning, monitor))
    }

    /// Fits the proposal to the draws so far, adds the centred moves, and tunes the chains again. The draws are
    /// discarded.
    pub fn refit_proposal(&mut self) -> Result<()> {
        let (evaluator, d) = (self.run.evaluator, self.run.evaluator.system().dimension());
        let columns: Vec<Vec<f64>> = self.read(|all| (0..d).map(|k| all.column(k)).collect());
        let draw = |k: usize| evaluator.without_held(&columns.iter().map(|own| own[k]).collect::<Vec<_>>());
        let draws: Vec<Vec<f64>> = (0..self.draws() * self.run.settings.chains).map(draw).collect();
        (self.approximation, self.has_refitted) = (self.approximation.refitted(&draws), true);
        let proposer = Arc::new(ProposalDensity::new(&self.approximation, &self.run.modes[0].curvature.inverse())?);
        self.batches.par_iter_mut().try_for_each(|batch| {
            batch.set_proposal(proposer.clone());
            batch.add_centred_moves();
            batch.warm_up(WARM_UP.sweeps, evaluator.monitor())
        })
    }

    /// About the work of one chain's sweep.
    pub fn sweep_cost(&self) -> f64 {
        let (system, precision) = (self.run.evaluator.system(), if self.run.extended { 5.0 } else { 1.0 });
        let steps = self.batches.iter().map(Chains::steps).sum::<f64>() / self.batches.len() as f64;
        let centred =
            0.5 * self.batches[0].centred_moves() as f64 + if self.batches[0].has_funnel_moves() { 8.0 } else { 0.0 };
        let own = if system.is_gaussian() { 1.0 } else { 2.0 + steps / 2.0 + centred };
        let further = self.batches[0].proposal_evaluations() + 2.0 * f64::from(self.run.has_heavy_tails());
        precision * system.step_cost() * (own + further)
    }

    /// The draws that each chain holds.
    pub fn draws(&self) -> usize {
        self.batches[0].record.draws()
    }

    /// What `reader` makes of the draws so far.
    pub fn read<T>(&self, reader: impl FnOnce(Records) -> T) -> T {
        let batches: Vec<_> = self.batches.iter().map(|batch| &batch.record).collect();
        reader(Records { batches: &batches, chains: self.run.settings.chains })
    }

    /// The columns of the hyperparameters and the monitored outputs.
    fn monitored(&self) -> Vec<usize> {
        let hypers = self.run.evaluator.system().dimension();
        (0..hypers).chain(self.run.settings.monitored.iter().map(|output| hypers + output)).collect()
    }

    /// The least share of the draws that is effective for any of those.
    pub fn efficiency(&self) -> f64 {
        self.read(|all| all.least_effective(&self.monitored())) / (self.draws() * self.run.settings.chains) as f64
    }

    /// [`Records::error`] of those.
    pub fn error(&self) -> f64 {
        self.read(|all| all.error(&self.monitored(), self.run.evaluator.system().dimension()))
    }

    /// Keeps `count` evenly spaced draws of each chain.
    fn keep(&mut self, count: usize) {
        self.batches.par_iter_mut().for_each(|batch| batch.record.keep(count));
    }

    /// Keeps every other draw.
    pub fn thin_by_two(&mut self) {
        self.keep(self.draws() / 2);
    }

    /// The end of a run whose draws were `thinning` sweeps apart, with `count` of each chain's.
    pub fn into_sample(mut self, count: usize, thinning: usize) -> Sample {
        let thinning = thinning * self.draws() / count;
        self.keep(count);
        let tally = self.batches.iter().fold(Tally::default(), |sum, Chains { tally, .. }| Tally {
            sweeps: sum.sweeps + tally.sweeps,
            hypers: sum.hypers + tally.hypers,
            nodes: sum.nodes + tally.nodes,
            failures: sum.failures + tally.failures,
        });
        let width = self.run.evaluator.system().dimension() + self.run.evaluator.system().outputs();
        let columns = self.read(|all| (0..width).into_par_iter().map(|k| all.column(k)).collect());
        Sample { columns, chains: self.run.settings.chains, thinning, tally }
    }
}
