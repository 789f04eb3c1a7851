//! Filtering: each output's distribution given the observations up to a time.
//!
//! The rows are taken in time order into a [`dense`] Kalman filter with an exact diffuse start, whose state
//! is whatever nodes later rows still need. A likelihood that is not Gaussian is replaced by the Gaussian [`site`]
//! that matches its moments. The sites in a [`window`] of recent ones are matched again as later observations move
//! their predictors, which is expectation propagation on the past alone. What they leave out of the likelihood gives
//! each output its [`shape`]. A nonlinear predictor has a [`linearised`] site, and a heavy-tailed innovation one that
//! allows for [`jumps`]. A panel is taken apart into [`groups`], each with a [`kalman`] filter and a window of its own.

mod dense;
mod groups;
mod joint;
mod jumps;
mod kalman;
mod linearised;
mod options;
mod partition;
mod remainder;
mod schedule;
mod shape;
mod site;
mod window;

use crate::laplace::{Conditioning, Marginals, Strategy};
use crate::model::family::Family;
use crate::model::{Hyper, Model};
use crate::monitor::Monitor;
use crate::summary::{Deviations, Mixtures};
use crate::{Error, Result};
use groups::Groups;
use jumps::Innovation;
use rayon::prelude::*;
use schedule::{Action, Schedule};
use shape::{Cluster, Count};

pub use schedule::Timing;

/// The outputs' mixtures over weighted values of the free hyperparameters, and which outputs are
/// still diffuse. The predictors are one step ahead, and the other outputs filtered. Where outputs
/// may be skewed, each point has a component for each of [`shape::WEIGHTS`].
pub fn filter(
    model: &Model,
    timing: &Timing,
    points: &[Vec<f64>],
    weights: &[f64],
    monitor: &Monitor,
) -> Result<(Mixtures, Vec<bool>)> {
    let schedule = Schedule::new(model, timing)?;
    crate::error::ensure(!points.is_empty() && points.len() == weights.len(), "Each point needs one weight.")?;
    let families = || model.likelihoods.iter().map(|own| &own.family);
    let joint = timing.differences > 0 || families().any(|family| family.rows() > 1);
    // These give their predictors parts of their own.
    let split = !model.heavy_tails.is_empty() || model.composites().next().is_some();
    let shares: &[f64] =
        if joint || split || families().all(|family| family.is_gaussian()) { &[1.0] } else { &shape::WEIGHTS };
    let (mut first, diffuse) = pass(model, &schedule, &points[0], 1, monitor)?;
    let baseline = first.remove(0);
    let component = |(point, &weight): (&Vec<f64>, &f64)| {
        let parts = pass(model, &schedule, point, shares.len(), monitor)?.0;
        Ok(parts.iter().zip(shares).map(|(part, share)| (weight * share, Deviations::new(part, &baseline))).collect())
    };
    let components: Vec<Vec<_>> = points.par_iter().zip(weights).map(component).collect::<Result<_>>()?;
    Ok((Mixtures::new(baseline, components.into_iter().flatten().collect(), Strategy::Gaussian), diffuse))
}

/// One run through time, which gives each output as so many `parts`.
fn pass(
    model: &Model,
    schedule: &Schedule,
    free: &[f64],
    parts: usize,
    monitor: &Monitor,
) -> Result<(Vec<Marginals>, Vec<bool>)> {
    let theta = Hyper::complete(&model.hypers, free);
    let mut parameters = vec![1.0; model.parameters()];
    model.evaluate_parametrisations(&theta, &mut parameters);
    let family_parameters: Vec<_> = model.likelihoods.iter().map(|likelihood| likelihood.parameters(&theta)).collect();
    let zeros = || vec![0.0; model.outputs.count()];
    let blank = |_| Marginals { means: zeros(), sds: zeros(), corrections: zeros(), ..Marginals::default() };
    let mut marginals: Vec<_> = (0..parts).map(blank).collect();
    let mut diffuse = vec![false; model.outputs.count()];
    let (mut groups, mut terms, mut clusters, mut last_group) = (Groups::new(model, schedule), Vec::new(), None, 0);
    let innovations: Vec<_> = model.heavy_tails.iter().map(|tails| Innovation::new(tails, &theta)).collect();
    let jumps = !innovations.is_empty()
        && model.likelihoods.iter().all(|own| own.family.rows() == 1 && own.family.composite().is_none());
    let families = || model.likelihoods.iter().map(|own| &own.family).filter(|family| !family.is_gaussian());
    let limited = families().all(|family| matches!(family, Family::Binomial(_)));
    let counted =
        limited || families().all(|family| matches!(family, Family::Poisson(_) | Family::NegativeBinomial(_)));
    for (done, &(group, action)) in schedule.actions.iter().enumerate() {
        if done % 256 == 0 {
            monitor.check()?;
        }
        let offset = schedule.row(model, action, &parameters, &mut terms);
        let (kalman, window) = groups.enter(group as usize);
        if std::mem::replace(&mut last_group, group) != group {
            clusters = None;
        }
        match action {
            Action::Marginalise(node) => kalman.marginalise(node as usize),
            Action::Impose(row) => {
                if let Some(k) = model.heavy_tails.iter().position(|tails| tails.rows.contains(&(row as usize))) {
                    window.impose(kalman, &innovations[k], &terms, offset);
                    groups.iterate_sites();
                    continue;
                }
                let weight = model.weights[row as usize];
                match weight.value * parameters[weight.parameter as usize] {
                    _ if schedule.exact[row as usize] => kalman.impose(&terms, -offset, 0.0),
                    0.0 => {}
                    precision => kalman.impose(&terms, -offset, 1.0 / precision),
                }
            }
            Action::Report(row) => match kalman.predict(&terms) {
                Some((mean, variance)) if !(mean.is_finite() && variance.is_finite()) => {
                    return Err(Error::Numerical("The filter overflowed.".to_owned()));
                }
                Some((mean, variance)) if jumps && (row as usize) < schedule.predictors => {
                    let parts = jumps::parts(kalman, &window.sites, offset + mean, variance);
                    marginals[0].set_parts(row as usize, parts);
                }
                Some((mean, variance)) => {
                    let sd = variance.max(0.0).sqrt();
                    let shape = if parts > 1 && schedule.shaped[row as usize] {
                        let counted = counted && (row as usize) < schedule.predictors;
                        let count = counted.then_some(Count { mean: offset + mean, limited });
                        let clusters = clusters.get_or_insert_with(|| Cluster::gather(kalman, &window.sites));
                        shape::parts(kalman, clusters, &mut window.sites, sd, count)
                    } else {
                        shape::NORMAL
                    };
                    for (own, (shift, scale)) in marginals.iter_mut().zip(shape) {
                        (own.means[row as usize], own.sds[row as usize]) = (offset + mean + shift * sd, scale * sd);
                    }
                }
                None => diffuse[row as usize] = true,
            },
            Action::Observe { likelihood, index } => {
                let (own, family_parameters) =
                    (&model.likelihoods[likelihood as usize], &family_parameters[likelihood as usize]);
                let observation = own.observations[index as usize];
                let mut rows = || {
                    let row = |k: u32| {
                        let action = Action::Observe { likelihood, index: index + k };
                        let offset = schedule.row(model, action, &parameters, &mut terms);
                        (terms.clone(), offset)
                    };
                    (0..own.family.predictors() as u32).map(row).collect::<Vec<_>>()
                };
                match &own.family {
                    Family::Gaussian(_) => {
                        let variance =
                            if own.exact.is_some() { 0.0 } else { 1.0 / (family_parameters[0] * observation.size) };
                        kalman.predict(&terms);
                        kalman.update(observation.y - offset, variance);
                    }
                    family if family.is_gaussian() => {
                        kalman.predict(&terms);
                        kalman.update(
                            observation.y - offset,
                            1.0 / family.derivatives(observation, family_parameters, 0.0).1,
                        );
                    }
                    // An observation with several rows is taken whole, at the first.
                    family if index as usize % family.rows() > 0 => continue,
                    Family::Joint(joint) => {
                        let observations = &own.observations[index as usize..][..joint.rows()];
                        window.observe_joint(kalman, *joint, observations, &rows());
                    }
                    Family::Composite(composite) => {
                        window.observe_nonlinear(kalman, (composite, *family_parameters), observation, &rows());
                    }
                    family => window.observe(
                        kalman,
                        site::Likelihood::new(family.clone(), family_parameters),
                        observation,
                        &terms,
                        offset,
                    ),
                }
                groups.iterate_sites();
                clusters = None;
            }
        }
    }
    let [means, sds] = [&marginals[0].means, &marginals[0].sds].map(Vec::clone);
    let moments = |output: usize| [means[output], means[output], sds[output] * sds[output]];
    marginals[0].fill_nonlinear(model, &theta, Conditioning::Past, &moments);
    for own in model.composites().map(|composite| &composite.nonlinear) {
        for (row, &output) in own.outputs.iter().enumerate() {
            let open = own.arguments(row).any(|argument| diffuse[argument]);
            diffuse[output as usize] =
                open || !(marginals[0].means[output as usize] + marginals[0].sds[output as usize]).is_finite();
        }
    }
    if let Some(rotation) = &model.rotation {
        for own in &mut marginals {
            rotation.restore_values(&mut own.means);
            rotation.restore_sds(&mut own.sds);
        }
    }
    Ok((marginals, diffuse))
}
