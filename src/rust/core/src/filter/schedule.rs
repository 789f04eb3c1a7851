//! The order in which a filter takes the rows of a model.

use super::options::KALMAN;
use crate::error::ensure;
use crate::model::{Model, Scaled, Terms};
use crate::{Error, Result};

/// When each output belongs.
pub struct Timing {
    /// The time of each output; minus infinity for one that has none, such as a coefficient.
    pub times: Vec<f64>,
    /// The first so many outputs are predictors, and the last so many their differences. Those are
    /// reported before their time's observations.
    pub predictors: usize,
    pub differences: usize,
}

#[derive(Clone, Copy)]
pub enum Action {
    /// Take in a penalty.
    Impose(u32),
    /// Record an output.
    Report(u32),
    Observe {
        likelihood: u32,
        index: u32,
    },
    /// Drop a node that no later row uses.
    Marginalise(u32),
}

pub struct Schedule {
    pub actions: Vec<Action>,
    /// The most nodes that are held at once.
    pub width: usize,
    /// The first so many outputs are predictors.
    pub predictors: usize,
    /// Whether each penalty holds exactly.
    pub exact: Vec<bool>,
    outputs: Terms,
    penalties: Terms,
    /// Nodes are taken in units that give their largest coefficient in an output the size one, so
    /// that what counts as diffuse does not depend on a covariate's units.
    units: Vec<f64>,
}

/// Each argument of a nonlinear predictor and each of their differences, with that predictor.
fn arguments(model: &Model) -> impl Iterator<Item = (usize, usize)> {
    model.composites().map(|composite| &composite.nonlinear).flat_map(|own| {
        own.outputs.iter().enumerate().flat_map(|(row, &output)| own.rows(row).map(move |one| (one, output as usize)))
    })
}

impl Schedule {
    pub fn new(model: &Model, timing: &Timing) -> Result<Self> {
        model.validate()?;
        ensure(timing.times.len() + model.hidden == model.outputs.count(), "Each output needs one time.")?;
        ensure(model.constraints.count() == 0, "A filter cannot take constraints.")?;
        let mut exact = vec![false; model.penalties.count()];
        model.exact.iter().for_each(|&row| exact[row] = true);
        let (outputs, penalties) = (model.outputs.terms(), model.penalties.terms());
        let mut units = vec![0.0f64; model.nodes];
        let predictors = (0..timing.predictors.min(outputs.count())).chain(arguments(model).map(|own| own.0));
        for &(node, coefficient) in predictors.flat_map(|row| outputs.get(row)) {
            units[node as usize] = units[node as usize].max(coefficient.value.abs());
        }
        units.iter_mut().for_each(|unit| *unit = if *unit > 0.0 { 1.0 / *unit } else { 1.0 });
        let mut schedule =
            Self { actions: Vec::new(), width: 0, predictors: timing.predictors, exact, outputs, penalties, units };
        schedule.insert_marginalisations(model, schedule.in_time_order(model, timing));
        if schedule.width > KALMAN.max_states {
            let width = schedule.width;
            return Err(Error::Limit(format!(
                "Filtering would hold {width} states at once; the limit is {}.",
                KALMAN.max_states
            )));
        }
        Ok(schedule)
    }

    /// At each time: the penalties of the nodes that it brings, the predictors, the observations
    /// and then the other outputs. Ties among observations go by value, not by row.
    fn in_time_order(&self, model: &Model, timing: &Timing) -> Vec<Action> {
        let mut first_use = vec![f64::INFINITY; model.nodes];
        let mut keyed = Vec::new();
        let ahead = |row: usize| row < timing.predictors || row + timing.differences >= timing.times.len();
        let mut reports: Vec<_> =
            timing.times.iter().enumerate().map(|(row, &time)| Some((time, ahead(row)))).collect();
        reports.resize(model.outputs.count(), None);
        arguments(model).for_each(|(row, predictor)| reports[row] = reports[predictor]);
        for (row, report) in reports.into_iter().enumerate() {
            let Some((time, ahead)) = report else { continue };
            self.outputs
                .get(row)
                .iter()
                .for_each(|term| first_use[term.0 as usize] = first_use[term.0 as usize].min(time));
            keyed.push((time, if ahead { 1 } else { 3 }, 0.0, Action::Report(row as u32)));
        }
        for row in 0..self.penalties.count() {
            let times = self.penalties.get(row).iter().map(|term| first_use[term.0 as usize]);
            let time = times.filter(|&time| time < f64::INFINITY).fold(f64::NEG_INFINITY, f64::max);
            keyed.push((time, 0, 0.0, Action::Impose(row as u32)));
        }
        for (likelihood, own) in model.likelihoods.iter().enumerate() {
            let outputs: Vec<u32> = own.predictor_outputs().collect();
            for index in 0..own.rows.len() {
                // The rows of one observation stay together.
                let first = index - index % own.family.rows();
                let action = Action::Observe { likelihood: likelihood as u32, index: index as u32 };
                keyed.push((timing.times[outputs[first] as usize], 2, own.observations[first].y, action));
            }
        }
        keyed.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)).then(a.2.total_cmp(&b.2)));
        keyed.into_iter().map(|keyed| keyed.3).collect()
    }

    fn insert_marginalisations(&mut self, model: &Model, actions: Vec<Action>) {
        let mut last_use = vec![usize::MAX; model.nodes];
        for (at, &action) in actions.iter().enumerate() {
            self.terms(model, action).0.iter().for_each(|term| last_use[term.0 as usize] = at);
        }
        let (mut held, mut count) = (vec![false; model.nodes], 0);
        let (mut all, mut width) = (Vec::new(), 0);
        for (at, &action) in actions.iter().enumerate() {
            all.push(action);
            let nodes = || self.terms(model, action).0.iter().map(|term| term.0 as usize);
            count += nodes().filter(|&node| !std::mem::replace(&mut held[node], true)).count();
            width = width.max(count);
            for node in nodes().filter(|&node| last_use[node] == at && std::mem::replace(&mut held[node], false)) {
                all.push(Action::Marginalise(node as u32));
                count -= 1;
            }
        }
        (self.actions, self.width) = (all, width);
    }

    fn terms(&self, model: &Model, action: Action) -> (&[(u32, Scaled)], f64) {
        let output = |row: u32| (self.outputs.get(row as usize), model.outputs.offsets[row as usize]);
        match action {
            Action::Impose(row) => (self.penalties.get(row as usize), model.penalties.offsets[row as usize]),
            Action::Report(row) => output(row),
            Action::Observe { likelihood, index } => {
                output(model.likelihoods[likelihood as usize].rows[index as usize])
            }
            Action::Marginalise(_) => (&[], 0.0),
        }
    }

    /// Writes the nodes and coefficients of an action's row, and returns its offset.
    pub fn row(&self, model: &Model, action: Action, parameters: &[f64], terms: &mut Vec<(usize, f64)>) -> f64 {
        let (own, offset) = self.terms(model, action);
        terms.clear();
        terms.extend(own.iter().map(|&(node, Scaled { value, parameter })| {
            (node as usize, value * parameters[parameter as usize] * self.units[node as usize])
        }));
        offset
    }
}
