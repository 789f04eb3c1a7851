//! The entry points of the samplers.

use crate::fields::Fields;
use crate::host::with_evaluator;
use crate::names::SAMPLERS;
use crate::output::{self, answer, matrix_of_rows};
use dynla_core::Result;
use dynla_core::error::ensure;
use dynla_core::inla::Density;
use dynla_core::mcmc::diagnostics::{Diagnostics, describe};
use dynla_core::mcmc::summary::{SCORE_COUNT, SCORE_STEP};
use dynla_core::mcmc::{self, Approximation, Conjugate, Sample, Settings, StoppingRule};
use extendr_api::prelude::*;

fn conjugate(fields: &Fields) -> Result<Conjugate> {
    let wishart = || Ok((fields.number("df")?, fields.rows("inverse_scale")?));
    Ok(Conjugate {
        hypers: fields.indices("hypers")?,
        states: fields.indices("outputs")?,
        later: fields.indices("later")?,
        firsts: fields.indices("firsts")?,
        stationary: fields.has("stationary"),
        means: fields.numbers("mean")?.to_vec(),
        sds: fields.numbers("sd")?.to_vec(),
        wishart: fields.has("df").then(wishart).transpose()?,
    })
}

fn read_settings(settings: &Fields) -> Result<Settings> {
    Ok(Settings {
        sampler: SAMPLERS.read(settings, "sampler")?,
        chains: settings.count("chains")?,
        draws: settings.count("draws")?,
        seed: settings.number("seed")? as u64,
        monitored: settings.indices("watched")?,
        precisions: settings.indices("precisions")?,
        conjugates: settings.lists("conjugates")?.iter().map(conjugate).collect::<Result<_>>()?,
    })
}

/// A sample's `values` have one row a draw, chain after chain: the hyperparameters, then the outputs.
fn write_sample(sample: &Sample, draws: usize) -> List {
    let tally = sample.tally;
    list!(
        values = matrix_of_rows(sample.chains.iter().flat_map(|chain| chain.chunks(chain.len() / draws))),
        thinning = sample.thinning as f64,
        rates = [tally.hypers, tally.nodes, tally.failures].map(|sum| sum / tally.sweeps).to_vec()
    )
}

/// Runs the chains, after a Laplace fit from `starts`.
#[extendr]
fn sample_(model: Robj, settings: Robj) -> Robj {
    answer(|| {
        let settings = Fields::new(&settings)?;
        let (own, starts) = (read_settings(&settings)?, settings.rows("starts")?);
        let (laplace, sample) = with_evaluator(&model, &settings, |evaluator| mcmc::sample(evaluator, &starts, &own))?;
        let posterior = output::posterior(&laplace, sample.tally.sweeps as usize);
        Ok(list!(posterior = posterior, sample = write_sample(&sample, own.draws)))
    })
}

/// Runs the chains from the `modes`, `densities`, `points` and `weights` of a Laplace fit, until they reach a goal.
#[extendr]
fn refine_(model: Robj, settings: Robj) -> Robj {
    answer(|| {
        let settings = Fields::new(&settings)?;
        let (own, modes) = (read_settings(&settings)?, settings.rows("modes")?);
        let density = |own: &Fields| Ok(Density { x: own.numbers("x")?.to_vec(), y: own.numbers("y")?.to_vec() });
        let outline = Approximation {
            densities: settings.lists("densities")?.iter().map(density).collect::<Result<_>>()?,
            points: settings.rows("points")?,
            weights: settings.numbers("weights")?.to_vec(),
        };
        let goal = StoppingRule {
            error: settings.number("error")?,
            budget: settings.number("budget")?,
            max_budget: settings.number("reserve")?,
            max_draws: settings.count("room")?,
        };
        let run = with_evaluator(&model, &settings, |evaluator| mcmc::refine(evaluator, &modes, outline, &own, &goal))?;
        Ok(list!(
            sample = write_sample(&run.sample, own.draws),
            hypers = matrix_of_rows(run.hypers.iter().map(Vec::as_slice)),
            table = matrix_of_rows(run.table.iter().map(Vec::as_slice)),
            scores = (-SCORE_COUNT..=SCORE_COUNT).map(|k| f64::from(k) * SCORE_STEP).collect::<Vec<_>>(),
            standard_error = run.error
        ))
    })
}

/// For each of the `columns` of `values`: its mean, sd and quantiles at `probs`; and, given the
/// number of `chains`, its R-hat, effective size and Monte Carlo error.
#[extendr]
fn describe_(draws: Robj) -> Robj {
    answer(|| {
        let draws = Fields::new(&draws)?;
        let (values, rows, probs) = (draws.numbers("values")?, draws.count("rows")?, draws.numbers("probs")?);
        let (columns, chains) = (draws.indices("columns")?, draws.has("chains").then(|| draws.count("chains")));
        ensure(rows > 3 && columns.iter().all(|column| (column + 1) * rows <= values.len()), "A column is unknown.")?;
        let diagnostics = chains.transpose()?.map(|chains| Diagnostics::new(rows, chains));
        let of_column = |column: &usize| {
            let own = &values[column * rows..][..rows];
            describe(own, probs).into_iter().chain(diagnostics.iter().flat_map(|all| all.of(own))).collect()
        };
        let table: Vec<Vec<f64>> = columns.iter().map(of_column).collect();
        Ok(list!(table = matrix_of_rows(table.iter().map(Vec::as_slice))))
    })
}

extendr_module! {
    mod chains;
    fn sample_;
    fn refine_;
    fn describe_;
}
