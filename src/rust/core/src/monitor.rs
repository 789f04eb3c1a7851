//! The link between a running fit and the thread that waits for it.

use crate::{Error, Result};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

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

    /// Runs work that cannot check for itself on a thread of its own. If the job is cancelled, this
    /// returns at once, and the thread ends when the work does.
    pub fn detached<T: Send + 'static>(&self, work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
        let (sender, receiver) = channel();
        let thread = std::thread::Builder::new().spawn(move || drop(sender.send(work())));
        let thread = thread.map_err(|cause| Error::Limit(format!("Could not start a thread: {cause}.")))?;
        loop {
            match receiver.recv_timeout(Duration::from_millis(50)) {
                Ok(result) => return result,
                Err(RecvTimeoutError::Timeout) => self.check()?,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(thread
                        .join()
                        .map_or_else(|payload| Error::from_panic(payload.as_ref()), |()| Error::Interrupted));
                }
            }
        }
    }
}
