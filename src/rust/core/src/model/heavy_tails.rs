//! Penalties that are Student's t, so that a state can jump.
//!
//! Such a penalty is normal given a gamma multiplier `lambda` of its weight, with mean one and shape `nu / 2`. The
//! model holds it as the normal penalty with the same sd, and each method reads it in its own way:
//! - a chain draws the multipliers (`laplace/scale_mixture.rs`);
//! - a point estimate integrates them out, as observations of zero ([`Model::with_student_rows`]);
//! - the filter gives each a site.

use super::family::Student;
use super::{Entry, Family, Likelihood, Model, Observation, Scaled};
use std::ops::Range;

pub struct HeavyTails {
    /// The penalties, whose weight is the exponential of the first of `hypers`.
    pub rows: Range<usize>,
    /// Those of [`Student`].
    pub hypers: [usize; 2],
    pub student: Student,
}

impl HeavyTails {
    /// The degrees of freedom, and the precision of the t's scale as a multiple of the penalty's weight.
    pub fn shape(&self, theta: &[f64]) -> (f64, f64) {
        self.student.shape(theta[self.hypers[1]])
    }
}

impl Model {
    /// The same model, in which each of those penalties is an observation of a hidden output. The penalty stays, with
    /// no weight, so that the others keep their numbers.
    pub fn with_student_rows(mut self) -> Self {
        for HeavyTails { rows, hypers, student } in std::mem::take(&mut self.heavy_tails) {
            let first = self.outputs.count();
            let own = self.penalties.entries.iter().filter(|entry| rows.contains(&(entry.row as usize)));
            let moved = |entry: &Entry| Entry { row: (entry.row as usize - rows.start + first) as u32, ..*entry };
            self.outputs.entries.extend(own.map(moved));
            self.outputs.offsets.extend(&self.penalties.offsets[rows.clone()]);
            self.weights[rows.clone()].fill(Scaled::constant(0.0));
            self.hidden += rows.len();
            self.likelihoods.push(Likelihood {
                family: Family::Student(Student { relative: true, ..student }),
                hypers: hypers.to_vec(),
                rows: (first as u32..self.outputs.count() as u32).collect(),
                observations: vec![Observation::new(0.0, 1.0); rows.len()],
                exact: None,
            });
        }
        self
    }
}
