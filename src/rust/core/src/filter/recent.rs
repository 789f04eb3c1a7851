//! The sites that later observations may still change.
//!
//! A site is right only near where its predictor was when it was matched, and after sparse counts
//! a predictor can move far. So the front holds these predictors too, as nodes after the model's.

use super::front::Front;
use super::joint::{JointSite, Point, normal_points};
use super::options::WINDOW;
use super::site::{Likelihood, Site};
use crate::model::family::{Family, Joint};
use crate::model::{Model, Observation};

pub struct Recent<'a> {
    /// The most predictors that the front must hold for them.
    pub capacity: usize,
    pub sites: Vec<Site>,
    joints: Vec<JointSite<'a>>,
    /// The number of the model's nodes, and the later nodes that are not in use.
    states: usize,
    free: Vec<usize>,
    /// How many more observations of a heavy-tailed family start all the sites again.
    restarts: usize,
    /// The most predictors that one observation has, and the points for a joint family's.
    predictors: usize,
    points: Vec<Point>,
}

impl<'a> Recent<'a> {
    /// `width` is the most states that the front holds.
    pub fn new(model: &Model, width: usize) -> Self {
        let count = |family: Family| match family {
            Family::Joint(joint) => joint.predictors,
            family => usize::from(!family.is_gaussian()),
        };
        let predictors = model.likelihoods.iter().map(|own| count(own.family)).max().unwrap_or(0);
        let capacity = (WINDOW.base_sites + width.min(WINDOW.max_extra_sites)) * predictors.min(3);
        Self {
            capacity,
            sites: Vec::new(),
            joints: Vec::new(),
            states: model.nodes,
            free: (model.nodes..model.nodes + capacity).collect(),
            restarts: 8 + 2 * width.min(WINDOW.max_extra_sites),
            predictors,
            points: if predictors > 1 { normal_points(predictors) } else { Vec::new() },
        }
    }

    /// Makes a row a node of the front. If it is flat, it is taken to be the mean and variance `guess`.
    fn hold(&mut self, front: &mut Front, terms: &[(usize, f64)], offset: f64, guess: (f64, f64)) -> usize {
        if front.predict(terms).is_none() {
            front.update(guess.0 - offset, guess.1);
        }
        let node = self.free.pop().expect("settling leaves room for an observation");
        front.define(node, terms, offset);
        node
    }

    /// Takes in an observation of a row.
    pub fn observe(
        &mut self,
        front: &mut Front,
        own: Likelihood,
        observation: Observation,
        terms: &[(usize, f64)],
        offset: f64,
    ) {
        let start = own.start(observation);
        let [_, slope, weight] = own.expansion(observation, start);
        let prior = front.predict(terms);
        if prior.map_or(weight <= 0.0, |prior| prior.1 <= 0.0 || (weight == 0.0 && slope == 0.0)) {
            return;
        }
        // A heavy-tailed likelihood is proper, and must be free to turn out an outlier.
        let (variance, site) = if prior.is_none() && !own.family.is_concave() {
            (1.0 / weight, (weight, weight * start))
        } else {
            ((WINDOW.flat_sd / own.inverse_length).powi(2), (0.0, 0.0))
        };
        let mut site = Site::new(self.hold(front, terms, offset, (start, variance)), own, observation, site);
        site.rematch(front);
        self.sites.push(site);
        // While there are few observations, each may change which of them are the outliers. The
        // worst goes first, or it could make the others seem so.
        if !own.family.is_concave() && self.restarts > 0 {
            self.restarts -= 1;
            self.sites.iter_mut().for_each(|site| site.restart(front));
            let mut order: Vec<_> = self.sites.iter().map(|site| site.misfit(front)).zip(0..).collect();
            order.sort_by(|a, b| b.0.total_cmp(&a.0));
            for (_, k) in order {
                self.sites[k].rematch(front);
            }
        }
    }

    /// Takes in an observation of a joint family, whose predictors are `rows`, each with its offset.
    pub fn observe_joint(
        &mut self,
        front: &mut Front,
        joint: Joint,
        own: &'a [Observation],
        rows: &[(Vec<(usize, f64)>, f64)],
    ) {
        let mut starts = vec![0.0; own.len()];
        joint.starts(own, &mut starts);
        let hold = |(row, start): (&(Vec<_>, f64), f64)| {
            self.hold(front, &row.0, row.1, (start, WINDOW.joint_flat_sd.powi(2)))
        };
        let nodes = rows.iter().zip(starts).map(hold).collect();
        self.joints.push(JointSite::new(front, nodes, joint, own));
    }

    /// Matches the sites until none has moved, and leaves room for another observation.
    pub fn settle(&mut self, front: &mut Front) {
        for _ in 0..WINDOW.max_rounds {
            let mut changed = false;
            self.joints.iter_mut().rev().for_each(|site| changed |= site.rematch(front, &self.points));
            self.sites.iter_mut().rev().for_each(|site| changed |= site.rematch(front));
            if !changed {
                break;
            }
        }
        if let Some((_, pair)) = self
            .nearest_pair(front, self.sites.len().saturating_sub(1))
            .filter(|own| own.0 < WINDOW.negligible_variance)
        {
            self.merge(front, pair);
        }
        while let Some((cost, faded, place)) = self.least_movable(front) {
            if !faded && self.free.len() >= self.predictors {
                break;
            }
            match if faded { None } else { self.nearest_pair(front, 0) } {
                Some((own, pair)) if own < cost => self.merge(front, pair),
                _ if place < self.sites.len() => {
                    let node = self.sites.remove(place).node;
                    self.release(front, node);
                }
                _ => self
                    .joints
                    .remove(place - self.sites.len())
                    .nodes
                    .into_iter()
                    .for_each(|node| self.release(front, node)),
            }
        }
    }

    fn release(&mut self, front: &mut Front, node: usize) {
        front.forget(node);
        self.free.push(node);
    }

    /// Lets the first of a pair of sites serve the observations of the second.
    fn merge(&mut self, front: &mut Front, (kept, lost): (usize, usize)) {
        let site = self.sites.remove(lost);
        let node = site.node;
        self.sites[kept - usize::from(lost < kept)].absorb(site, front);
        self.release(front, node);
    }

    /// The pair of sites, of which one is at `from` or later, that costs the least to merge, and that
    /// cost: the variance of the second's predictor given the first's, for each of its observations.
    fn nearest_pair(&self, front: &Front, from: usize) -> Option<(f64, (usize, usize))> {
        let cost = |(a, b): (usize, usize)| {
            let (kept, lost) =
                if self.sites[a].observations() < self.sites[b].observations() { (b, a) } else { (a, b) };
            let (own, other) = (self.sites[kept].node, &self.sites[lost]);
            let share = front.squared_correlation(own, other.node);
            let rest = front.moments(other.node).1 * (1.0 - share) * other.inverse_length().powi(2);
            (share > 0.5).then_some((rest * other.observations() as f64, (kept, lost)))
        };
        let pairs = (from..self.sites.len()).flat_map(|later| (0..later).map(move |earlier| (earlier, later)));
        pairs.filter_map(cost).min_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// The site that later data could move the least: by how much, whether its link with the present
    /// has faded, and its place, where the joint sites follow the others.
    fn least_movable(&self, front: &Front) -> Option<(f64, bool, usize)> {
        let states: Vec<usize> = front.nodes().filter(|&node| node < self.states).collect();
        let newest = self.sites.last().map(|site| site.node);
        let judge = |node: usize, inverse_length: f64, count: usize| {
            let others = states.iter().copied().chain(newest.filter(|&newest| newest != node));
            let share = others.map(|other| front.squared_correlation(node, other)).fold(0.0, f64::max);
            let cost = share * front.moments(node).1 * inverse_length * inverse_length * count as f64;
            (cost, share < 0.02 && cost < WINDOW.negligible_variance)
        };
        let single = self.sites.iter().map(|site| judge(site.node, site.inverse_length(), site.observations()));
        let joint = self.joints.iter().map(|site| {
            site.nodes.iter().map(|&node| judge(node, 1.0, 1)).fold((0.0, true), |a, b| (a.0 + b.0, a.1 && b.1))
        });
        let all = single.chain(joint).enumerate().map(|(place, (cost, faded))| (cost, faded, place));
        all.min_by(|a, b| b.1.cmp(&a.1).then(a.0.total_cmp(&b.0)))
    }
}
