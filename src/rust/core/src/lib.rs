//! The numerical core of dynla. It knows nothing of R.
//!
//! Layers, each using only those above it in this list:
//! - [`simd`]: numbers that hold one value a lane;
//! - [`linalg`]: sparse factorisation and selected inversion;
//! - [`model`]: rows, families, parametrisations and priors;
//! - [`laplace`]: the Gaussian approximation at given hyperparameters;
//! - [`summary`]: summaries of mixtures of those approximations;
//! - [`inla`]: integration over the hyperparameters;
//! - [`mcmc`], [`estimate`]: Markov chains, and point estimates of the hyperparameters;
//! - [`filter`]: the same outputs given only the past;
//! - [`observation_driven`]: observation-driven models, which have no latent field.
//!
//! The tuning constants of a layer are in its `options.rs`, in one struct for each algorithm.

// Kernels index several arrays by one counter, as their equations do.
#![allow(clippy::needless_range_loop)]

pub mod error;
pub mod estimate;
pub mod filter;
pub mod inla;
pub mod laplace;
pub mod linalg;
pub mod mcmc;
pub mod model;
pub mod monitor;
pub mod observation_driven;
mod options;
mod parallel;
pub mod random;
pub mod runner;
pub mod simd;
pub mod summary;

pub use error::{Error, Result};
