//! The exact posterior, by Markov chains whose proposals come from the Laplace posterior.

mod anchors;
mod chains;
mod conjugate;
pub mod diagnostics;
mod ensemble;
mod interweaving;
mod options;
mod proposal;
mod record;
pub mod summary;

pub use chains::Tally;
pub use conjugate::Conjugate;
pub use proposal::Approximation;

use crate::inla::options::INTEGRATION;
use crate::inla::{self, Integration, Mode, Posterior, nearest_request};
use crate::laplace::{Evaluator, Sampler, Strategy, Wanted};
use crate::model::family::are_weighted;
use crate::model::{Family, Likelihood};
use crate::{Error, Result};
use chains::Run;
use ensemble::Ensemble;
use options::RUN_LENGTH;
use proposal::ProposalDensity;

#[derive(Clone)]
pub struct Settings {
    pub sampler: Sampler,
    pub chains: usize,
    /// The draws to keep from each chain.
    pub draws: usize,
    pub seed: u64,
    /// The outputs whose mixing decides the length of the run, beside the hyperparameters'.
    pub monitored: Vec<usize>,
    /// The free hyperparameters that are the log precisions of terms.
    pub precisions: Vec<usize>,
    /// The blocks whose hyperparameters have Gibbs steps. The Laplace fit holds those at their first start.
    pub conjugates: Vec<Conjugate>,
}

/// The draws that were kept.
pub struct Sample {
    /// For each hyperparameter and then each output: its draws, chain after chain.
    pub columns: Vec<Vec<f64>>,
    pub chains: usize,
    pub thinning: usize,
    pub tally: Tally,
}

/// Runs the chains, after a Laplace fit from `starts`, which it returns too.
pub fn sample(evaluator: &Evaluator, starts: &[Vec<f64>], settings: &Settings) -> Result<(Posterior, Sample)> {
    let system = evaluator.system();
    settings.validate(evaluator, starts)?;
    let size =
        system.size() as f64 + if settings.sampler == Sampler::AuxiliaryMixture { arrivals(evaluator)? } else { 0.0 };
    let free = system.model().free_indices().into_iter();
    let is_held = |hyper: usize| settings.conjugates.iter().any(|own| own.hypers.contains(&hyper));
    let values: Vec<Option<f64>> = free.zip(&starts[0]).map(|(k, &start)| is_held(k).then_some(start)).collect();
    let held: Vec<usize> = (0..values.len()).filter(|&k| values[k].is_some()).collect();
    let evaluator = &evaluator.holding(values);
    let unheld: Vec<Vec<f64>> = starts.iter().map(|start| evaluator.without_held(start)).collect();
    let integration =
        if evaluator.dimension() > INTEGRATION.max_dimension { Integration::Mode } else { Integration::Auto };
    let laplace_settings = inla::Settings {
        starts: &unheld,
        integration,
        strategy: Some(Strategy::Gaussian),
        defaults: &[],
        differenced: None,
    };
    let laplace = inla::fit(evaluator, &laplace_settings)?;
    let (densities, points) = (laplace.densities.clone(), laplace.points.clone());
    let approximation = Approximation { densities, points, weights: laplace.mixtures.weights() };
    let extended = needs_extended(evaluator, &approximation, &laplace.modes)?;
    let run = Run::new(evaluator, (&starts[0], held), (&laplace.modes, &approximation), settings, extended)?;
    let (mut ensemble, efficiency) = Ensemble::warmed_up(&run, approximation)?;
    ensemble.clear();

    let total = (settings.chains * settings.draws) as f64;
    let most = (RUN_LENGTH.max_row_visits / (total * size)).clamp(1.0, RUN_LENGTH.max_thinning) as usize;
    let mut thinning = ((RUN_LENGTH.target_efficiency / efficiency).min(RUN_LENGTH.max_growth) as usize).clamp(1, most);
    // A run that mixes too slowly becomes more warm-up for a thinner one.
    for run in 1..=RUN_LENGTH.max_runs {
        ensemble.run(settings.draws, thinning)?;
        let shortfall = RUN_LENGTH.target_efficiency / ensemble.efficiency();
        if shortfall <= 1.0 || thinning == most || run == RUN_LENGTH.max_runs {
            break;
        }
        ensemble.refit_proposal()?;
        thinning = (((1.3 * shortfall).min(RUN_LENGTH.max_growth) * thinning as f64).ceil() as usize).min(most);
    }
    let sample = ensemble.into_sample(settings.draws, thinning);
    Ok((laplace, sample))
}

/// When a run that refines an approximation may stop.
pub struct StoppingRule {
    /// The standard error of any mean or interval end, in posterior sds.
    pub error: f64,
    /// The work after which it stops anyway, in units of [`crate::laplace::System::cost`].
    pub budget: f64,
    /// The work after which it stops even if its error is still far above the goal.
    pub max_budget: f64,
    /// The most draws that the chains may hold at once.
    pub max_draws: usize,
}

/// A long run, of which few draws are kept.
pub struct Refinement {
    pub sample: Sample,
    /// All the draws of each hyperparameter.
    pub hypers: Vec<Vec<f64>>,
    /// For each output, [`summary::Records::tabulate`] of all its draws.
    pub table: Vec<Vec<f64>>,
    /// The standard error that was reached.
    pub error: f64,
}

/// Runs the chains from an approximate posterior with these `starts`, until they reach a goal. The draws that
/// `settings` asks for are shared among more chains, if that fills the lanes.
pub fn refine(
    evaluator: &Evaluator,
    starts: &[Vec<f64>],
    approximation: Approximation,
    settings: &Settings,
    rule: &StoppingRule,
) -> Result<Refinement> {
    settings.validate(evaluator, starts)?;
    let (system, modes) = (evaluator.system(), inla::all_modes(evaluator, starts)?);
    let extended = needs_extended(evaluator, &approximation, &modes)?;
    let chains = settings.chains.max(evaluator.full_chains(extended));
    let draws = (settings.draws * settings.chains).div_ceil(chains).max(4);
    let settings = &Settings { chains, draws, ..settings.clone() };
    let run = Run::new(evaluator, (&starts[0], Vec::new()), (&modes, &approximation), settings, extended)?;
    let (mut ensemble, _) = Ensemble::warmed_up(&run, approximation)?;
    let (error, thinning) = loop {
        match run_to_stop(&mut ensemble, settings, rule)? {
            Some(reached) => break reached,
            None => ensemble.refit_proposal()?,
        }
    };
    let (d, outputs) = (system.dimension(), system.outputs());
    let (hypers, table) = ensemble.read(|all| ((0..d).map(|k| all.column(k)).collect(), all.tabulate(d..d + outputs)));
    Ok(Refinement { sample: ensemble.into_sample(settings.draws, thinning), hypers, table, error })
}

/// Runs until the goal is met or the work is spent, and returns the error and the thinning. Chains can pass their
/// short trials and later stick in a tail; if they do so before they have refitted their proposal, it gives up and
/// returns `None`.
fn run_to_stop(ensemble: &mut Ensemble, settings: &Settings, rule: &StoppingRule) -> Result<Option<(f64, usize)>> {
    let (max_draws, mut thinning) = ((rule.max_draws / settings.chains).max(2 * settings.draws), 1);
    let afforded = |work: f64| (work / (ensemble.sweep_cost() * settings.chains as f64)).max(settings.draws as f64);
    let (usual, most_sweeps) = (afforded(rule.budget), afforded(rule.max_budget));
    let mut sweeps = (2.0 * settings.draws as f64).min(usual).max(ensemble.draws() as f64);
    loop {
        while sweeps / thinning as f64 > max_draws as f64 {
            ensemble.thin_by_two();
            thinning *= 2;
        }
        ensemble.run(((sweeps / thinning as f64).ceil() as usize).saturating_sub(ensemble.draws()), thinning)?;
        let error = ensemble.error();
        let (aim, most) =
            if sweeps < usual { (rule.error, usual) } else { (RUN_LENGTH.max_error_ratio * rule.error, most_sweeps) };
        // Once the draws that it has room for are nearly independent, more sweeps would gain nothing.
        if error <= aim || sweeps >= most || (thinning > 1 && ensemble.efficiency() > RUN_LENGTH.max_efficiency) {
            return Ok(Some((error, thinning)));
        }
        if !ensemble.has_refitted && ensemble.efficiency() < RUN_LENGTH.min_efficiency * thinning as f64 {
            return Ok(None);
        }
        sweeps = (sweeps * (error / aim).powi(2).clamp(1.25, RUN_LENGTH.max_growth / 2.0)).min(most);
    }
}

impl Settings {
    fn validate(&self, evaluator: &Evaluator, starts: &[Vec<f64>]) -> Result<()> {
        let known = self.monitored.iter().all(|&k| k < evaluator.system().outputs());
        let valid = known && !starts.is_empty() && self.chains > 0 && self.draws > 3;
        crate::error::ensure(valid, "The sampler's settings are malformed.")
    }
}

/// The number of waiting times or utilities behind the data, if the auxiliary mixture sampler can take them.
fn arrivals(evaluator: &Evaluator) -> Result<f64> {
    let mut counted = evaluator.system().model().likelihoods.iter().filter(|own| !own.family.is_gaussian());
    let of_likelihood = |own: &Likelihood| -> f64 {
        let binary = matches!(own.family, Family::Binomial(_));
        own.observations.iter().map(|observation| if binary { observation.size } else { observation.y + 1.0 }).sum()
    };
    let count: f64 = counted.clone().map(of_likelihood).sum();
    crate::error::ensure(
        count > 0.0 && counted.all(|own| own.family.has_gumbel_form() && !are_weighted(&own.observations)),
        "The sampler \"auxmix\" is for linear predictors of counts under the log link, or of successes under the \
         logit, with no weights, censoring or extra zeros. \"block\" serves every model.",
    )?;
    if count > RUN_LENGTH.max_arrivals {
        return Err(Error::Limit(format!(
            "The sampler \"auxmix\" would draw {count:.0} waiting times at every sweep; the limit is {}. \
             Use \"block\", whose cost does not grow with the counts.",
            RUN_LENGTH.max_arrivals
        )));
    }
    Ok(count)
}

/// Whether ordinary precision fails as far out as the chains will often go.
fn needs_extended(evaluator: &Evaluator, approximation: &Approximation, modes: &[Mode]) -> Result<bool> {
    let (d, proposer) = (evaluator.dimension(), ProposalDensity::new(approximation, &modes[0].curvature.inverse())?);
    let far = |k: usize| proposer.place((0..d).map(|axis| f64::from(axis == k / 2) * [3.0, -3.0][k % 2]).collect());
    let requests: Vec<_> = (0..=2 * d).map(|k| nearest_request(modes, far(k).theta)).collect();
    Ok(evaluator.evaluate(&requests, Wanted::density(0.1))?.iter().flatten().any(|evaluation| evaluation.extended))
}
