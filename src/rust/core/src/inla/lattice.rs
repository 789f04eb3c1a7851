//! The adaptive grid: a lattice that spreads from the mode as far as the posterior has mass.
//!
//! The trapezoid rule on a lattice converges geometrically for a smooth density. Its error shows
//! in Stein's identities, and the lattice is refined, under a transport map adapted to what it has found,
//! until they hold.

use super::adapt::adapted_transport;
use super::options::LATTICE;
use super::region::Region;
use super::rule::{Layout, Point, Rule};
use super::transport::TransportMap;
use crate::Result;
use crate::linalg::dense::dot;
use std::collections::BTreeSet;

/// A lattice: the whole vectors times `spacing`, or only those with an even sum.
struct Lattice {
    dimension: usize,
    spacing: f64,
    /// Halves the points for the same accuracy, from three dimensions up.
    checkerboard: bool,
    /// It stops spreading at this many points.
    most: usize,
}

/// Integrates by lattices of at most about `most` points, and says whether the last was accurate.
pub fn integrate(region: &Region, transport: TransportMap, most: usize) -> Result<(Rule, bool)> {
    let dimension = transport.dimension();
    let spacing = [0.6, 1.1, 1.1, 1.3][dimension.min(4) - 1];
    let mut lattice = Lattice { dimension, spacing, checkerboard: dimension > 2, most };
    let mut rule = lattice.fill(region, transport)?;
    let accurate = |rule: &Rule| rule.error <= LATTICE.target_error * region.tolerance_scale();
    for _ in 0..4 {
        if accurate(&rule) || rule.points.len() as f64 / LATTICE.refinement.powi(dimension as i32) > most as f64 {
            break;
        }
        lattice.spacing *= LATTICE.refinement;
        let transport = adapted_transport(&rule);
        rule.points.clear();
        rule = lattice.fill(region, transport)?;
    }
    let accurate = accurate(&rule);
    Ok((rule, accurate))
}

impl Lattice {
    /// How far below the top the log density is followed. A normal has about 0.1% of its mass beyond.
    fn depth(&self) -> f64 {
        6.5 + 0.5 * self.dimension as f64
    }

    fn z(&self, site: &[i32]) -> Vec<f64> {
        site.iter().map(|&k| f64::from(k) * self.spacing).collect()
    }

    /// The steps from a site to its nearest neighbours.
    fn moves(&self) -> Vec<Vec<i32>> {
        let d = self.dimension;
        let unit = |k: usize| (0..d).map(|i| if i == k / 2 { [1, -1][k % 2] } else { 0 }).collect::<Vec<i32>>();
        if !self.checkerboard {
            return (0..2 * d).map(unit).collect();
        }
        let pairs = (0..2 * d).flat_map(|a| (0..a / 2 * 2).map(move |b| (a, b)));
        pairs.map(|(a, b)| shifted(&unit(a), &unit(b))).collect()
    }

    /// The sites at which a standard normal is within `depth` of its top.
    fn ball(&self, moves: &[Vec<i32>], depth: f64) -> Vec<Vec<i32>> {
        let mut sites = vec![vec![0; self.dimension]];
        let mut seen: BTreeSet<_> = sites.iter().cloned().collect();
        let mut next = 0;
        while next < sites.len() {
            for step in moves {
                let site = shifted(&sites[next], step);
                if dot(&self.z(&site), &self.z(&site)) <= 2.0 * depth && seen.insert(site.clone()) {
                    sites.push(site);
                }
            }
            next += 1;
        }
        sites
    }

    /// Evaluates the core of the lattice, and then round after round of the neighbours that the
    /// values and gradients so far predict to matter.
    fn fill(&self, region: &Region, transport: TransportMap) -> Result<Rule> {
        let moves = self.moves();
        let steps: Vec<Vec<f64>> = moves.iter().map(|step| self.z(step)).collect();
        let mut frontier = self.ball(&moves, self.depth() - 1.5);
        let mut seen: BTreeSet<_> = frontier.iter().cloned().collect();
        let (mut points, mut top) = (Vec::<Point>::new(), f64::NEG_INFINITY);
        while !frontier.is_empty() && seen.len() <= self.most {
            // Neighbours share a batch, so that its lanes need the same number of Newton steps.
            frontier.sort();
            let evaluated =
                region.evaluate(&transport, &frontier.iter().map(|site| self.z(site)).collect::<Vec<_>>())?;
            top = evaluated.iter().flatten().map(|point| point.log_weight).fold(top, f64::max);
            for (site, point) in std::mem::take(&mut frontier).into_iter().zip(evaluated) {
                let Some(point) = point else { continue };
                // Far points count for more than their mass in a variance.
                let floor = top - self.depth() - (dot(&point.z, &point.z) / (2.0 * self.depth())).max(1.0).ln();
                for (whole, step) in moves.iter().zip(&steps).filter(|_| point.log_weight > floor - 1.0) {
                    if point.log_weight + dot(&point.score, step) - dot(step, step) / 2.0 > floor {
                        let neighbour = shifted(&site, whole);
                        if seen.insert(neighbour.clone()) {
                            frontier.push(neighbour);
                        }
                    }
                }
                points.push(point);
            }
        }
        if points.is_empty() {
            return Err(Region::unusable());
        }
        let volume = self.spacing.powi(self.dimension as i32) * if self.checkerboard { 2.0 } else { 1.0 };
        points.iter_mut().for_each(|point| point.log_weight += volume.ln());
        let mut rule = Rule { transport, points, layout: Layout::Lattice(self.spacing), error: 0.0 };
        // A lattice that was still spreading has missed mass that no identity would show.
        rule.error = if frontier.is_empty() { super::stein::error(&rule) } else { 1.0 };
        Ok(rule)
    }
}

fn shifted(site: &[i32], step: &[i32]) -> Vec<i32> {
    site.iter().zip(step).map(|(a, b)| a + b).collect()
}
