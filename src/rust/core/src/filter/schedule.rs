//! The order in which a filter takes the rows of a model.

use super::options::KALMAN;
use super::partition::Partition;
use crate::error::ensure;
use crate::linalg::Pattern;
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
    /// The outputs whose skew is wanted. It costs more than all the rest.
    pub shaped: Vec<usize>,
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
    /// Drop a node that no later row uses, given its number in its group.
    Marginalise(u32),
}

pub struct Schedule {
    /// Each with the group that takes it.
    pub actions: Vec<(u32, Action)>,
    pub partition: Partition,
    /// For each group: the most of its own nodes that are held at once, and the number of its rows.
    pub widths: Vec<usize>,
    pub lengths: Vec<usize>,
    /// The first so many outputs are predictors.
    pub predictors: usize,
    /// Whether each penalty holds exactly.
    pub exact: Vec<bool>,
    /// Whether each output is among the timing's `shaped`.
    pub shaped: Vec<bool>,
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
        let (partition, predictors, (actions, widths, lengths)) =
            (Partition::whole(model.nodes), timing.predictors, Default::default());
        let mut shaped = vec![false; outputs.count()];
        ensure(timing.shaped.iter().all(|&output| output < shaped.len()), "An output is unknown.")?;
        timing.shaped.iter().for_each(|&output| shaped[output] = true);
        let mut schedule =
            Self { actions, partition, widths, lengths, predictors, exact, shaped, outputs, penalties, units };
        let actions = schedule.in_time_order(model, timing);
        schedule.insert_marginalisations(model, &actions);
        if let Some(partition) = schedule.split(model, &actions) {
            schedule.partition = partition;
            schedule.insert_marginalisations(model, &actions);
        }
        let width = schedule.partition.border + schedule.widths.iter().max().unwrap_or(&0);
        if width > KALMAN.max_states {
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

    /// The groups into which a wide filter can be taken apart. The sites of several predictors need it whole.
    fn split(&self, model: &Model, actions: &[Action]) -> Option<Partition> {
        let single = model.likelihoods.iter().all(|own| own.family.rows() == 1 && own.family.composite().is_none());
        (single && self.widths[0] >= KALMAN.min_split_states).then_some(())?;
        let mut rows = Pattern::default();
        for &action in actions {
            rows.items.extend(self.terms(model, action).0.iter().map(|term| term.0));
            rows.close();
        }
        Partition::narrowest(model.nodes, &rows, self.widths[0])
    }

    /// Gives each action its group, and drops each node but the border's after its last use.
    fn insert_marginalisations(&mut self, model: &Model, actions: &[Action]) {
        let mut last_use = vec![usize::MAX; model.nodes];
        for (at, &action) in actions.iter().enumerate() {
            self.terms(model, action).0.iter().for_each(|term| last_use[term.0 as usize] = at);
        }
        let (partition, mut held, mut all) = (&self.partition, vec![false; model.nodes], Vec::new());
        let [mut counts, mut widths, mut lengths] = [(); 3].map(|()| vec![0; partition.sizes.len()]);
        for (at, &action) in actions.iter().enumerate() {
            let nodes = self.terms(model, action).0.iter().map(|term| term.0 as usize);
            let nodes = nodes.filter(|&node| !partition.is_shared(node));
            let group = nodes.clone().next().map_or(0, |node| partition.groups[node] as usize);
            all.push((group as u32, action));
            counts[group] += nodes.clone().filter(|&node| !std::mem::replace(&mut held[node], true)).count();
            (widths[group], lengths[group]) = (widths[group].max(counts[group]), lengths[group] + 1);
            for node in nodes.filter(|&node| last_use[node] == at && std::mem::replace(&mut held[node], false)) {
                all.push((group as u32, Action::Marginalise(partition.numbers[node])));
                counts[group] -= 1;
            }
        }
        (self.actions, self.widths, self.lengths) = (all, widths, lengths);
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

    /// Writes the nodes and coefficients of an action's row, by their numbers in its group, and returns its offset.
    pub fn row(&self, model: &Model, action: Action, parameters: &[f64], terms: &mut Vec<(usize, f64)>) -> f64 {
        let (own, offset) = self.terms(model, action);
        terms.clear();
        terms.extend(own.iter().map(|&(node, Scaled { value, parameter })| {
            (
                self.partition.numbers[node as usize] as usize,
                value * parameters[parameter as usize] * self.units[node as usize],
            )
        }));
        offset
    }
}
