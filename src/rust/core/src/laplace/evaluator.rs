//! Spreads evaluations over lanes and threads.

use super::batch::Batch;
use super::options::PRECISION;
use super::workspace::Workspace;
use super::{Evaluation, Paths, Request, StandIn, Strategy, System, Wanted};
use crate::Result;
use crate::linalg::{Frontal, FrontalPlan, Supernodal};
use crate::model::Prior;
use crate::monitor::Monitor;
use crate::simd::{DoubleDouble, Job, NARROW, Plain, WIDE, dispatch, dispatch_fewest, dispatch_wide};
use rayon::prelude::*;
use std::sync::{Arc, Mutex, PoisonError};

type Pool<'s> = Arc<Mutex<Vec<Box<dyn Batch<'s> + 's>>>>;

/// Evaluates the Laplace approximation of one system, on the current rayon pool.
///
/// Requests are batched in the order given, and a batch's results depend on nothing outside it,
/// so the number of threads changes no result.
#[derive(Clone)]
pub struct Evaluator<'s> {
    strategy: Strategy,
    system: &'s System<'s>,
    monitor: &'s Monitor,
    /// For each of the system's free hyperparameters, its value if requests leave it out.
    held: Vec<Option<f64>>,
    /// Some of them, each with a prior to use instead of the model's. Chains do not read these.
    substitutes: Vec<(usize, Prior)>,
    /// What gives the log density and its gradient instead, and nothing else.
    stand_in: Option<StandIn<'s>>,
    /// Idle workspaces, in ordinary and in extended precision.
    ordinary: Pool<'s>,
    extended: Pool<'s>,
}

struct NewWorkspace<'s, const EXTENDED: bool>(&'s System<'s>, &'s FrontalPlan);

impl<'s> Job for NewWorkspace<'s, false> {
    type Output = Box<dyn Batch<'s> + 's>;

    fn run<V: Plain>(self) -> Self::Output {
        Box::new(Workspace::new(self.0, Frontal::<V>::new(self.1)))
    }
}

impl<'s> Job for NewWorkspace<'s, true> {
    type Output = Box<dyn Batch<'s> + 's>;

    fn run<V: Plain>(self) -> Self::Output {
        Box::new(Workspace::new(self.0, Frontal::<DoubleDouble<V>>::new(self.1)))
    }
}

impl<'s> Evaluator<'s> {
    pub fn new(system: &'s System<'s>, monitor: &'s Monitor) -> Self {
        let held = vec![None; system.dimension()];
        Self {
            strategy: Strategy::Gaussian,
            system,
            monitor,
            held,
            substitutes: Vec::new(),
            stand_in: None,
            ordinary: Pool::default(),
            extended: Pool::default(),
        }
    }

    /// An evaluator with the same workspaces and another strategy, unless the model needs none
    /// or, with a joint family, can take none.
    pub fn with_strategy(&self, strategy: Strategy) -> Self {
        let plain = self.system.is_gaussian() || (self.system.is_joint() && strategy != Strategy::Mode);
        Self { strategy: if plain { Strategy::Gaussian } else { strategy }, ..self.clone() }
    }

    /// An evaluator that holds some of the free hyperparameters at these values.
    pub fn holding(&self, held: Vec<Option<f64>>) -> Self {
        Self { held, ..self.clone() }
    }

    /// An evaluator that also holds one of those that this one leaves free.
    pub fn holding_also(&self, axis: usize, value: f64) -> Self {
        let mut held = self.held.clone();
        if let Some(own) = held.iter_mut().filter(|own| own.is_none()).nth(axis) {
            *own = Some(value);
        }
        self.holding(held)
    }

    /// An evaluator that gives some of the free hyperparameters these priors.
    pub fn with_priors(&self, substitutes: &[(usize, Prior)]) -> Self {
        Self { substitutes: substitutes.to_vec(), ..self.clone() }
    }

    /// An evaluator of a stand-in for the likelihood, which has no outputs.
    pub fn with_stand_in<'t>(&self, stand_in: StandIn<'t>) -> Evaluator<'t>
    where
        's: 't,
    {
        Evaluator { stand_in: Some(stand_in), ..Evaluator::new(self.system, self.monitor) }
    }

    /// The work of one evaluation by a stand-in, if there is one.
    pub fn stand_in_cost(&self) -> Option<f64> {
        self.stand_in.as_ref().map(|own| own.series.cost())
    }

    /// The number of hyperparameters in a request.
    pub fn dimension(&self) -> usize {
        self.held.iter().filter(|held| held.is_none()).count()
    }

    /// Of values for all the free hyperparameters, those that are not held.
    pub fn without_held(&self, values: &[f64]) -> Vec<f64> {
        values.iter().zip(&self.held).filter(|(_, held)| held.is_none()).map(|(&value, _)| value).collect()
    }

    /// The values of all the free hyperparameters, given those of a request.
    pub fn with_held(&self, theta: &[f64]) -> Vec<f64> {
        let mut all: Vec<f64> = self.held.iter().map(|held| held.unwrap_or(f64::NAN)).collect();
        self.write_unheld(theta, &mut all);
        all
    }

    /// Writes a request's hyperparameters among all the free ones.
    pub fn write_unheld(&self, theta: &[f64], all: &mut [f64]) {
        let places = all.iter_mut().zip(&self.held).filter(|(_, held)| held.is_none());
        places.zip(theta).for_each(|((place, _), &value)| *place = value);
    }

    pub fn strategy(&self) -> Strategy {
        self.strategy
    }

    pub fn system(&self) -> &'s System<'s> {
        self.system
    }

    pub fn monitor(&self) -> &'s Monitor {
        self.monitor
    }

    /// Evaluates every request. Fails as a whole only if the fit is interrupted.
    pub fn evaluate(&self, requests: &[Request], wanted: Wanted) -> Result<Vec<Result<Evaluation>>> {
        self.evaluate_into(requests, wanted, |evaluation| evaluation)
    }

    /// Evaluates one request. The outer error is an interrupt, and the inner one the request's own failure.
    pub fn evaluate_one(&self, request: Request, wanted: Wanted) -> Result<Result<Evaluation>> {
        Ok(self.evaluate(&[request], wanted)?.remove(0))
    }

    /// Like [`Self::evaluate`], but keeps only `digest` of each result.
    pub fn evaluate_into<'r, T: Send>(
        &self,
        requests: &[Request<'r>],
        wanted: Wanted,
        digest: impl Fn(Evaluation) -> T + Sync,
    ) -> Result<Vec<Result<T>>> {
        let (width, threads_per_workspace) =
            if self.stand_in.is_some() { (1, 1) } else { (self.width(false), self.system.threads_per_workspace()) };
        let batch = |requests: &[Request<'r>]| -> Result<Vec<Result<T>>> {
            let complete = |request: &Request<'r>| Request { theta: self.with_held(&request.theta), ..request.clone() };
            let finish = |own: Evaluation| digest(Evaluation { gradient: self.without_held(&own.gradient), ..own });
            let results = self.batch(&requests.iter().map(complete).collect::<Vec<_>>(), wanted)?;
            let results = results.into_par_iter().with_min_len(width.div_ceil(threads_per_workspace));
            Ok(results.map(|result| result.map(finish)).collect())
        };
        // A thread that waits within a batch must not begin another, which would need a workspace too.
        let queue = Mutex::new(requests.chunks(width).enumerate());
        let worker = |_| -> Result<Vec<_>> {
            let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
            std::iter::from_fn(next).map(|(k, requests)| Ok((k, batch(requests)?))).collect()
        };
        let workers = rayon::current_num_threads().div_ceil(threads_per_workspace).min(requests.len().div_ceil(width));
        let batches: Result<Vec<_>> = (0..workers).into_par_iter().with_max_len(1).map(worker).collect();
        let mut batches: Vec<_> = batches?.into_iter().flatten().collect();
        batches.sort_by_key(|batch| batch.0);
        Ok(batches.into_iter().flat_map(|batch| batch.1).collect())
    }

    fn batch(&self, requests: &[Request], wanted: Wanted) -> Result<Vec<Result<Evaluation>>> {
        self.monitor.check()?;
        let mut results = match &self.stand_in {
            Some(stand_in) => requests.iter().map(|request| stand_in.evaluate(self.system, &request.theta)).collect(),
            None => self.factorised_batch(requests, wanted)?,
        };
        for (result, request) in results.iter_mut().zip(requests) {
            result.iter_mut().for_each(|evaluation| self.substitute_priors(evaluation, &request.theta));
        }
        self.monitor.count(requests.len());
        Ok(results)
    }

    /// Evaluates one batch, and then again in extended precision whatever has failed.
    fn factorised_batch(&self, requests: &[Request], wanted: Wanted) -> Result<Vec<Result<Evaluation>>> {
        let mut results = Vec::new();
        for extended in [false, true] {
            let open: Vec<usize> = (0..requests.len()).filter(|&k| results.get(k).is_none_or(Result::is_err)).collect();
            let pool = if extended { &self.extended } else { &self.ordinary };
            if open.is_empty() {
                break;
            }
            let idle = pool.lock().unwrap_or_else(PoisonError::into_inner).pop();
            let Some(mut workspace) = idle.or_else(|| self.new_workspace(extended, self.width(extended))) else {
                break;
            };
            let chosen: Vec<&Request> = open.iter().map(|&k| &requests[k]).collect();
            let mut fresh = Vec::new();
            for chosen in chosen.chunks(self.width(extended)) {
                fresh.extend(workspace.evaluate(chosen, wanted, self.strategy, self.monitor)?);
            }
            pool.lock().unwrap_or_else(PoisonError::into_inner).push(workspace);
            if extended {
                open.into_iter().zip(fresh).for_each(|(k, result)| results[k] = result);
            } else {
                results = fresh;
            }
        }
        Ok(results)
    }

    fn substitute_priors(&self, evaluation: &mut Evaluation, theta: &[f64]) {
        for (axis, prior) in &self.substitutes {
            let gain = |at: f64| prior.log_density(at) - self.system.prior(*axis).log_density(at);
            evaluation.log_density += gain(theta[*axis]);
            evaluation.gradient[*axis] += (gain(theta[*axis] + PRECISION.difference)
                - gain(theta[*axis] - PRECISION.difference))
                / (2.0 * PRECISION.difference);
        }
    }

    /// Frees the idle workspaces.
    pub fn release(&self) {
        for pool in [&self.ordinary, &self.extended] {
            pool.lock().unwrap_or_else(PoisonError::into_inner).clear();
        }
    }

    /// The lanes of a batch, in extended precision if that is wanted and affordable.
    pub fn width(&self, extended: bool) -> usize {
        if extended && self.system.frontal().is_some() { NARROW } else { self.system.lanes }
    }

    /// The chains that fill the lanes of two threads.
    pub fn full_chains(&self, extended: bool) -> usize {
        2 * self.width(extended) / self.system.threads_per_workspace()
    }

    /// The lanes of a batch in a run of so many `chains`. A few are better spread over the threads.
    pub fn chain_width(&self, extended: bool, chains: usize) -> usize {
        self.width(extended).min(if chains > WIDE { WIDE } else { NARROW })
    }

    /// A batch of `width` chains, in extended precision if that is wanted and affordable.
    pub fn paths(&self, extended: bool, width: usize) -> Box<dyn Paths + 's> {
        let workspace = self.new_workspace(extended, width).or_else(|| self.new_workspace(false, width));
        workspace.expect("a system has a kernel in ordinary precision").into_paths()
    }

    fn new_workspace(&self, extended: bool, width: usize) -> Option<Box<dyn Batch<'s> + 's>> {
        let system = self.system;
        match &system.supernodal {
            Some(plan) if !extended => Some(Box::new(Workspace::new(system, Supernodal::new(plan)))),
            _ if extended => Some(dispatch(NewWorkspace::<true>(system, system.frontal()?), system.portable)),
            _ if width < NARROW => Some(dispatch_fewest(NewWorkspace::<false>(system, system.frontal()?))),
            _ if width > NARROW => Some(dispatch_wide(NewWorkspace::<false>(system, system.frontal()?))),
            _ => Some(dispatch(NewWorkspace::<false>(system, system.frontal()?), system.portable)),
        }
    }
}
