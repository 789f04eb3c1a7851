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
//! Words that recur:
//! - a *node* is one variable of the latent Gaussian field, and a *row* is a sparse linear form in the nodes;
//! - an *output* is a row whose marginal is wanted, such as a linear predictor or a state;
//! - a *lane* is one element of a SIMD vector, which holds one value of the hyperparameters, or one chain;
//! - a *site* is the Gaussian that stands in for an observation's likelihood, and its *cavity* is the
//!   distribution of its predictor without it, as in expectation propagation;
//! - a family's *length scale* is the change in a predictor that alters the likelihood's curvature markedly;
//! - a *factor* is a Cholesky factor, and a *front* is the dense matrix in which one of its columns is eliminated.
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
