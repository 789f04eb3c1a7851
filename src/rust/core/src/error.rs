//! The ways in which a fit can fail.

use std::fmt;

/// The result of anything that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a fit failed.
#[derive(Clone, Debug, PartialEq)]
pub enum Error {
    /// The model is malformed.
    Input(String),
    /// The posterior precision is singular, in a direction that involves `node`.
    Singular { node: usize },
    /// Newton's method found no finite mode; the predictor `row` was still moving.
    NoMode { row: usize },
    /// The posterior of the hyperparameters could not be explored.
    Numerical(String),
    /// The model is past a stated limit.
    Limit(String),
    /// The caller asked the fit to stop.
    Interrupted,
    /// A panic: a fault of this crate's, not of the model's.
    Internal(String),
}

impl Error {
    /// The error for a caught panic.
    pub fn from_panic(payload: &(dyn std::any::Any + Send)) -> Self {
        let text = payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref::<&str>().copied());
        Self::Internal(text.unwrap_or("unknown panic").to_owned())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Input(text) | Self::Numerical(text) | Self::Limit(text) | Self::Internal(text) => f.write_str(text),
            Self::Singular { node } => write!(f, "The posterior precision is singular at node {node}."),
            Self::NoMode { row } => write!(f, "The predictor of row {row} has no finite mode."),
            Self::Interrupted => f.write_str("The fit was interrupted."),
        }
    }
}

impl std::error::Error for Error {}

/// Fails with an input error unless `holds`.
pub fn ensure(holds: bool, message: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::Input(message.to_owned())) }
}
