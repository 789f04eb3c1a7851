//! Runs a job on threads of its own, while the calling thread watches.

use crate::monitor::Monitor;
use crate::{Error, Result};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

const POLL_EVERY: Duration = Duration::from_millis(100);

/// Runs `job` on a pool of `threads` threads (0: one for each core), and calls `keep_going` with
/// the evaluations so far about ten times a second. A panic on any thread becomes an error.
///
/// The pool lasts for this call only, so a process may fork between calls.
pub fn run<T: Send>(
    threads: usize,
    job: impl FnOnce(&Monitor) -> Result<T> + Send,
    mut keep_going: impl FnMut(usize) -> bool,
) -> Result<T> {
    let threads = if threads > 0 { threads } else { std::thread::available_parallelism().map_or(1, usize::from) };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    let pool = pool.map_err(|cause| Error::Limit(format!("Could not start {threads} threads: {cause}.")))?;
    let monitor = &Monitor::default();
    let (sender, receiver) = channel();
    pool.in_place_scope(|scope| {
        scope.spawn(move |_| {
            let outcome = catch_unwind(AssertUnwindSafe(|| job(monitor)));
            // The receiver outlives this scope, so the send cannot fail.
            let _ = sender.send(outcome.unwrap_or_else(|payload| Err(Error::from_panic(payload.as_ref()))));
        });
        loop {
            match receiver.recv_timeout(POLL_EVERY) {
                Ok(outcome) => return monitor.check().and(outcome),
                Err(RecvTimeoutError::Disconnected) => return Err(Error::Interrupted),
                Err(RecvTimeoutError::Timeout) if monitor.check().is_ok() && !keep_going(monitor.evaluations()) => {
                    monitor.cancel();
                }
                Err(RecvTimeoutError::Timeout) => {}
            }
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use rayon::prelude::*;

    #[test]
    fn a_panic_on_a_worker_becomes_an_error() {
        let job = |_: &Monitor| {
            Ok((0..64).into_par_iter().map(|k| if k == 40 { panic!("lane {k}") } else { k }).sum::<i32>())
        };
        assert_eq!(run(2, job, |_| true), Err(Error::Internal("lane 40".to_owned())));
    }

    #[test]
    fn the_watcher_can_stop_a_job() {
        let job = |monitor: &Monitor| -> Result<()> {
            loop {
                monitor.check()?;
                std::thread::yield_now();
            }
        };
        assert_eq!(run(1, job, |_| false), Err(Error::Interrupted));
    }
}
