//! Laws: how a block's prior precision depends on its hyperparameters.

mod ar1;
mod precision;
mod proper_graph;

use crate::{Error, Result};

/// Turns hyperparameters into the factors of a block's rows.
pub trait Law: Send + Sync {
    /// The number of hyperparameters that it reads.
    fn hypers(&self) -> usize;

    /// The number of factors that it writes.
    fn factors(&self) -> usize;

    /// Writes the factors, and returns the part of the block's log normalising constant that
    /// depends on `theta`.
    fn evaluate(&self, theta: &[f64], factors: &mut [f64]) -> f64;
}

/// The law of this name. Each law's type says what its `constants` are.
pub fn new(name: &str, constants: &[f64]) -> Result<Box<dyn Law>> {
    match (name, constants) {
        ("precision", &[rank]) => Ok(Box::new(precision::Precision { rank })),
        ("ar1", &[rank, steps]) => Ok(Box::new(ar1::Ar1 { rank, steps })),
        ("proper_graph", &[rank, ref spectrum @ ..]) => Ok(Box::new(proper_graph::ProperGraph::new(rank, spectrum))),
        _ => Err(Error::Input(format!("There is no law \"{name}\" with {} constants.", constants.len()))),
    }
}
