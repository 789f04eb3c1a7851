//! The link between a running fit and the thread that waits for it.

use crate::{Error, Result};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

/// Lets another thread follow a fit and stop it.
#[derive(Debug, Default)]
pub struct Monitor {
    cancelled: AtomicBool,
    evaluations: AtomicUsize,
}

impl Monitor {
    /// Asks the fit to stop at its next check.
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// Fails once [`Self::cancel`] has been called.
    pub fn check(&self) -> Result<()> {
        if self.cancelled.load(Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
    }

    /// Records finished evaluations of the Laplace approximation.
    pub fn count(&self, evaluations: usize) {
        self.evaluations.fetch_add(evaluations, Relaxed);
    }

    /// How many evaluations have finished.
    pub fn evaluations(&self) -> usize {
        self.evaluations.load(Relaxed)
    }
}
