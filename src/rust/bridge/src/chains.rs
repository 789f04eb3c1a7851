//! The entry points of the samplers.

use crate::fields::Fields;
use crate::host::{Rotation, with_evaluator};
use crate::names::SAMPLERS;
use crate::output::{self, answer, column};
use crate::value::{Value, record};
use dynla_core::Result;
use dynla_core::error::ensure;
use dynla_core::inla::Density;
use dynla_core::mcmc::diagnostics::{Diagnostics, describe};
use dynla_core::mcmc::summary::{SCORE_COUNT, SCORE_STEP};
use dynla_core::mcmc::{self, Approximation, Conjugate, Sample, Settings, StoppingRule};
use extendr_api::prelude::*;

fn conjugate(fields: &Fields) -> Result<Conjugate> {
    let prior = fields.list("prior")?;
    let wishart = |own: Fields| Ok((own.number("df")?, own.rows("inverse_scale")?));
    Ok(Conjugate {
        hypers: fields.indices("hypers")?,
        states: fields.indices("outputs")?,
        later: fields.indices("later")?,
        firsts: fields.indices("firsts")?,
        sources: fields.indices("sources")?,
        earlier: fields.indices("earlier")?,
        stationary: prior.flag("stationary")?,
        means: prior.vector("mean")?,
        sds: prior.vector("sd")?,
        wishart: prior.optional("wishart", Fields::list)?.map(wishart).transpose()?,
    })
}

fn read_settings(settings: &Fields) -> Result<Settings> {
    Ok(Settings {
        sampler: SAMPLERS.read(settings, "sampler")?,
        chains: settings.count("chains")?,
        draws: settings.count("draws")?,
        seed: settings.seed("seed")?,
        monitored: settings.indices("monitored")?,
        precisions: settings.indices("precisions")?,
        conjugates: settings.lists("conjugates")?.iter().map(conjugate).collect::<Result<_>>()?,
    })
}

/// The draws of the `hypers` free hyperparameters and of the outputs, each with one row a draw, chain after chain.
fn write_sample(sample: &Sample, hypers: usize) -> Value {
    let matrix = |own: &[Vec<f64>]| Value::from_columns(own.len(), sample.columns[0].len(), own.concat());
    let tally = sample.tally;
    let [hyperparameters, states, failures] = [tally.hypers, tally.nodes, tally.failures].map(|sum| sum / tally.sweeps);
    record!(
        theta = matrix(&sample.columns[..hypers]),
        outputs = matrix(&sample.columns[hypers..]),
        chains = sample.chains,
        thinning = sample.thinning,
        rates = record!(hyperparameters = hyperparameters, states = states, failures = failures)
    )
}

/// Runs the chains, after a Laplace fit from `starts`.
#[extendr]
fn sample_(request: Robj) -> Robj {
    answer(&request, |request| {
        let (settings, starts) = (read_settings(&request.list("settings")?)?, request.rows("starts")?);
        let (laplace, sample) =
            with_evaluator(request, Rotation::Allowed, |evaluator| mcmc::sample(evaluator, &starts, &settings))?;
        Ok(record!(
            posterior = output::posterior(&laplace, sample.tally.sweeps as usize),
            sample = write_sample(&sample, starts[0].len())
        ))
    })
}

/// Runs the chains from an approximate `posterior`, until a `rule` stops them.
#[extendr]
fn refine_(request: Robj) -> Robj {
    answer(&request, |request| {
        let settings = read_settings(&request.list("settings")?)?;
        let (posterior, rule) = (request.list("posterior")?, request.list("rule")?);
        let density = |own: &Fields| Ok(Density { x: own.vector("x")?, y: own.vector("y")? });
        let approximation = Approximation {
            densities: posterior.lists("densities")?.iter().map(density).collect::<Result<_>>()?,
            points: posterior.rows("points")?,
            weights: posterior.vector("weights")?,
        };
        let rule = StoppingRule {
            error: rule.number("error")?,
            budget: rule.number("budget")?,
            max_budget: rule.number("max_budget")?,
            max_draws: rule.count("max_draws")?,
        };
        let modes = posterior.rows("modes")?;
        let run = with_evaluator(request, Rotation::Allowed, |evaluator| {
            mcmc::refine(evaluator, &modes, approximation, &settings, &rule)
        })?;
        let scores: Vec<f64> = (-SCORE_COUNT..=SCORE_COUNT).map(|k| f64::from(k) * SCORE_STEP).collect();
        let table: Vec<&[f64]> = run.table.iter().map(Vec::as_slice).collect();
        let count = run.hypers.first().map_or(0, Vec::len);
        Ok(record!(
            sample = write_sample(&run.sample, run.hypers.len()),
            hypers = (count > 0).then(|| Value::matrix(count, run.hypers.len(), |i, j| run.hypers[j][i])),
            table = Value::Record(output::summary(&table, scores.len())),
            scores = scores,
            standard_error = run.error
        ))
    })
}

/// For each of the `columns` of `values`: its mean, sd and quantiles at `probs`; and, given the number of `chains`,
/// its R-hat, effective size and Monte Carlo error. What is undefined is `NA`.
#[extendr]
fn describe_(request: Robj) -> Robj {
    answer(&request, |draws| {
        let (values, rows, probs) = (draws.numbers("values")?, draws.count("rows")?, draws.numbers("probs")?);
        let (columns, chains) = (draws.indices("columns")?, draws.optional("chains", Fields::count)?);
        ensure(rows > 3 && columns.iter().all(|column| (column + 1) * rows <= values.len()), "A column is unknown.")?;
        let diagnostics = chains.map(|chains| Diagnostics::new(rows, chains));
        let of_column = |column: &usize| {
            let own = &values[column * rows..][..rows];
            let row = describe(own, &probs).into_iter().chain(diagnostics.iter().flat_map(|all| all.of(own)));
            row.map(|value| if value.is_nan() { f64::na() } else { value }).collect()
        };
        let table: Vec<Vec<f64>> = columns.iter().map(of_column).collect();
        let table: Vec<&[f64]> = table.iter().map(Vec::as_slice).collect();
        let checks = ["rhat", "ess", "mcse"].into_iter().zip(2 + probs.len()..).filter(|_| chains.is_some());
        let checks = checks.map(|(name, j)| (name, column(&table, j)));
        Ok(Value::Record(output::summary(&table, probs.len()).into_iter().chain(checks).collect()))
    })
}

extendr_module! {
    mod chains;
    fn sample_;
    fn refine_;
    fn describe_;
}
