//! Summaries of the outputs' posterior marginals, which are mixtures over the integration points.

mod density;
mod mixture;
mod options;
mod response;
mod shape;
mod wide;

pub use wide::WideRow;

use crate::Result;
use crate::laplace::{Marginals, Strategy};
use crate::model::Link;
use crate::monitor::Monitor;
use crate::simd::{Job, Lanes, Plain, WIDE, dispatch, prefetch, vectorised};
use mixture::Mixture;
use options::MIXTURES;
use rayon::prelude::*;

/// The marginals at one integration point, in single precision relative to a baseline, which
/// halves the largest array of a fit and still leaves the baseline itself exact.
#[derive(Default)]
pub struct Deviations {
    moments: Vec<[f32; 2]>,
    /// Empty if they are the baseline's.
    shapes: Vec<[f32; 2]>,
    parts: Vec<(u32, [[f32; 2]; 5])>,
}

impl Deviations {
    pub fn new(marginals: &Marginals, baseline: &Marginals) -> Self {
        let count = marginals.means.len();
        let [means, sds, origins, units] =
            [&marginals.means, &marginals.sds, &baseline.means, &baseline.sds].map(|all| &all[..count]);
        let mut moments = vec![[0.0; 2]; count];
        vectorised(
            #[inline(always)]
            || {
                for i in 0..count {
                    let unit = unit(units[i]);
                    moments[i] = [((means[i] - origins[i]) / unit) as f32, (sds[i] / unit) as f32];
                }
            },
        );
        Self { moments, shapes: marginals.shapes.clone(), parts: marginals.parts.clone() }
    }

    /// The mean and the sd of each of an output's five parts in its own units, if it was given so.
    fn given_parts(&self, output: usize) -> Option<[(f64, f64); 5]> {
        let place = self.parts.binary_search_by_key(&output, |own| own.0 as usize).ok()?;
        Some(self.parts[place].1.map(|[mean, sd]| (mean.into(), sd.into())))
    }

    /// The largest root mean square distance of an output from its baseline mean, in baseline sds.
    pub fn max_rms_distance(&self) -> f64 {
        f64::from(self.moments.iter().map(|[shift, sd]| shift * shift + sd * sd).fold(0.0, f32::max)).sqrt()
    }
}

/// The unit of an output's deviations. An output that is constant has no scale of its own.
#[inline(always)]
fn unit(baseline_sd: f64) -> f64 {
    baseline_sd.max(1e-30)
}

/// The posterior marginals of all the outputs.
pub struct Mixtures {
    pub baseline: Marginals,
    /// The weight of each integration point, which sum to one, and its marginals.
    pub components: Vec<(f64, Deviations)>,
    /// The strategy that made the marginals.
    strategy: Strategy,
    /// By increasing output.
    wide_rows: Vec<WideRow>,
}

/// The mean, the standard deviation, each quantile and the mode of some outputs.
pub struct Summary {
    /// One row after another.
    pub values: Vec<f64>,
    pub columns: usize,
}

/// A probability, and its standard normal quantile.
pub type Level = (f64, f64);

impl Mixtures {
    /// The mixtures of marginals that were found by `strategy`.
    pub fn new(baseline: Marginals, components: Vec<(f64, Deviations)>, strategy: Strategy) -> Self {
        Self { baseline, components, strategy, wide_rows: Vec::new() }
    }

    /// Whether the estimate of a response is the inverse link of its predictor's, as in `glm`, and not a posterior
    /// mean.
    pub fn is_plug_in(&self) -> bool {
        self.strategy == Strategy::Mode
    }

    /// The weight of each integration point.
    pub fn weights(&self) -> Vec<f64> {
        self.components.iter().map(|component| component.0).collect()
    }

    /// The most that an output's sd exceeds its baseline's, as a ratio, from the `first` output on.
    pub fn max_sd_ratio(&self, first: usize) -> f64 {
        self.relative_variances().skip(first).fold(1.0, f64::max).sqrt()
    }

    /// The same for its sd within the points, to which a shift of its mean from one to another adds nothing.
    pub fn max_widening(&self, first: usize) -> f64 {
        let mut variances = vec![0.0; self.baseline.sds.len()];
        for (weight, deviations) in &self.components {
            for (sum, [_, sd]) in variances.iter_mut().zip(&deviations.moments) {
                *sum += weight * f64::from(*sd).powi(2);
            }
        }
        variances.into_iter().skip(first).fold(1.0, f64::max).sqrt()
    }

    /// The standard deviation of each output.
    pub fn sds(&self) -> Vec<f64> {
        self.relative_variances().zip(&self.baseline.sds).map(|(ratio, &sd)| unit(sd) * ratio.max(0.0).sqrt()).collect()
    }

    /// The variance of each output over that of its baseline.
    fn relative_variances(&self) -> impl Iterator<Item = f64> {
        let mut sums = vec![[0.0; 2]; self.baseline.sds.len()];
        for (weight, deviations) in &self.components {
            for (sum, moments) in sums.iter_mut().zip(&deviations.moments) {
                let [shift, sd] = moments.map(f64::from);
                *sum = [sum[0] + weight * shift, sum[1] + weight * (shift * shift + sd * sd)];
            }
        }
        sums.into_iter().map(|[first, second]| second - first * first)
    }

    /// The mean and the standard deviation of one output at each integration point. Those of
    /// a wide row are all its [`WideRow::matched_normal`].
    pub fn components_of(&self, output: usize) -> impl Iterator<Item = (f64, f64)> {
        let (mean, unit) = (self.baseline.means[output], unit(self.baseline.sds[output]));
        let deviations = self.components.iter().map(move |(_, deviations)| deviations.moments[output]);
        let matched = self.wide_row(output).map(WideRow::matched_normal);
        deviations.map(move |[shift, sd]| matched.unwrap_or((mean + f64::from(shift) * unit, f64::from(sd) * unit)))
    }

    /// Whether some outputs are given in five parts, as nonlinear or heavy-tailed predictors are.
    pub fn has_given_parts(&self) -> bool {
        !self.baseline.parts.is_empty()
    }

    /// [`Self::components_of`], with each point split into those five parts, in the order of their nodes.
    pub fn split_components_of(&self, output: usize) -> impl Iterator<Item = (f64, f64)> {
        self.components_of(output).zip(&self.components).flat_map(move |((mean, sd), (_, deviations))| {
            let parts = deviations.given_parts(output).unwrap_or([(0.0, 1.0); 5]);
            [0, 1, 4, 2, 3].map(|k| (mean + sd * parts[k].0, sd * parts[k].1))
        })
    }

    fn is_shaped(&self) -> bool {
        !self.baseline.shapes.is_empty() || self.has_given_parts()
    }

    /// The weight of each normal in a marginal: one a point, or five if the marginals have shapes.
    fn part_weights(&self) -> impl Iterator<Item = f64> {
        let parts: &[f64] = if self.is_shaped() { &shape::WEIGHTS } else { &[1.0] };
        self.components.iter().flat_map(move |component| parts.iter().map(move |part| part * component.0))
    }

    /// The mean and the standard deviation of those normals, in the units of the deviations.
    fn parts_of(&self, output: usize) -> Vec<(f64, f64)> {
        let usual = self.baseline.shapes.get(output).map(|&own| shape::parts(own));
        let mut all = Vec::new();
        for (_, deviations) in &self.components {
            let [mean, sd] = deviations.moments[output].map(f64::from);
            let shaped = || deviations.shapes.get(output).map(|&own| shape::parts(own)).or(usual);
            let parts = deviations.given_parts(output).or_else(shaped).unwrap_or([(0.0, 1.0); 5]);
            let count = if self.is_shaped() { parts.len() } else { 1 };
            all.extend(parts[..count].iter().map(|part| (mean + sd * part.0, sd * part.1)));
        }
        all
    }

    /// Gives a `mixture` the normals of one output in each lane.
    #[inline(always)]
    fn load_normals<V: Lanes>(&self, outputs: &[usize], mixture: &mut Mixture<V>) {
        let adjacent = outputs.iter().enumerate().all(|(lane, &output)| output == outputs[0] + lane);
        let mut pairs = [[0.0f32; 2]; WIDE];
        for (component, (_, deviations)) in mixture.components.iter_mut().zip(&self.components) {
            if adjacent {
                // Each point has its own array, and they are too many for the processor to follow.
                prefetch(&deviations.moments, outputs[0] + 2 * V::WIDTH);
                pairs[..V::WIDTH].copy_from_slice(&deviations.moments[outputs[0]..][..V::WIDTH]);
            } else {
                pairs.iter_mut().zip(outputs).for_each(|(pair, &output)| *pair = deviations.moments[output]);
            }
            component.set(V::from_fn(|lane| pairs[lane][0].into()), V::from_fn(|lane| pairs[lane][1].into()));
        }
    }

    /// Summarises `outputs` on their own scale and, unless `link` is the identity, through its
    /// inverse as well. There the mean follows [`Self::is_plug_in`], and a wide row has its own moments.
    pub fn summarise(&self, outputs: &[u32], levels: &[Level], link: Link, monitor: &Monitor) -> Result<[Summary; 2]> {
        let chunks = outputs.par_chunks(MIXTURES.chunk).map(|outputs| {
            monitor.check()?;
            Ok(dispatch(Summarise { mixtures: self, outputs, levels, link }, false))
        });
        let chunks: Vec<[Vec<f64>; 2]> = chunks.collect::<Result<_>>()?;
        let join = |scale: usize| chunks.iter().flat_map(|chunk| &chunk[scale]).copied().collect();
        Ok([0, 1].map(|scale| Summary { values: join(scale), columns: levels.len() + 3 }))
    }
}

struct Summarise<'a> {
    mixtures: &'a Mixtures,
    outputs: &'a [u32],
    levels: &'a [Level],
    link: Link,
}

impl Job for Summarise<'_> {
    type Output = [Vec<f64>; 2];

    fn run<V: Plain>(self) -> Self::Output {
        let Self { mixtures, outputs, levels, link } = self;
        let mut mixture = Mixture::<V>::new(mixtures.part_weights());
        let mut tables = [Vec::new(), Vec::new()];
        let mut row = vec![V::zero(); levels.len() + 3];
        V::run(
            #[inline(always)]
            || {
                for group in outputs.chunks(V::WIDTH) {
                    let at: [usize; WIDE] = std::array::from_fn(|lane| group[lane.min(group.len() - 1)] as usize);
                    let origin = V::from_fn(|lane| mixtures.baseline.means[at[lane]]);
                    let unit = V::from_fn(|lane| unit(mixtures.baseline.sds[at[lane]]));
                    if !mixtures.is_shaped() {
                        mixtures.load_normals(&at[..V::WIDTH], &mut mixture);
                    } else {
                        let parts = at.map(|output| mixtures.parts_of(output));
                        for (k, component) in mixture.components.iter_mut().enumerate() {
                            component.set(V::from_fn(|lane| parts[lane][k].0), V::from_fn(|lane| parts[lane][k].1));
                        }
                    }
                    let shape = mixture.shape();
                    let last = row.len() - 1;
                    row[0] = origin + unit * shape.mean;
                    row[1] = unit * shape.sd;
                    for (cell, &level) in row[2..].iter_mut().zip(levels) {
                        *cell = origin + unit * mixture.quantile(&shape, level);
                    }
                    let mode = mixture.mode(&shape, shape.near_mode(), Link::Identity, origin, unit);
                    row[last] = origin + unit * mode;
                    push_rows(&mut tables[0], &row, group.len());
                    if link != Link::Identity {
                        let (mean, sd) = response::moments(&mixture, &shape, link, origin, unit);
                        (row[0], row[1]) = (if mixtures.is_plug_in() { link.inverse(row[0]) } else { mean }, sd);
                        row[last] = origin + unit * mixture.mode(&shape, mode, link, origin, unit);
                        // A falling link takes each quantile from the other tail.
                        for (cell, &(p, z)) in row[2..].iter_mut().zip(levels).filter(|_| link.is_falling()) {
                            *cell = origin + unit * mixture.quantile(&shape, (1.0 - p, -z));
                        }
                        for cell in &mut row[2..] {
                            *cell = link.inverse(*cell);
                        }
                        push_rows(&mut tables[1], &row, group.len());
                    }
                }
            },
        );
        if link == Link::Log {
            for (cells, &output) in tables[1].chunks_mut(row.len()).zip(outputs) {
                if let Some(wide) = mixtures.wide_row(output as usize) {
                    (cells[0], cells[1]) = (wide.mean, wide.sd);
                }
            }
        }
        tables
    }
}

#[inline(always)]
fn push_rows<V: Lanes>(table: &mut Vec<f64>, row: &[V], lanes: usize) {
    for lane in 0..lanes {
        table.extend(row.iter().map(|cell| cell.lane(lane)));
    }
}
