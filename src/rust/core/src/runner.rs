//! Runs a job on threads of its own, while the calling thread watches.

use crate::monitor::Monitor;
use crate::{Error, Result};
use rayon::{ThreadBuilder, ThreadPool, ThreadPoolBuilder};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

const POLL_EVERY: Duration = Duration::from_millis(100);

/// The calling thread's side of a job: the only thread that may use the host language.
pub trait Host {
    /// Called about ten times a second with the evaluations so far; false stops the job.
    fn keep_going(&mut self, evaluations: usize) -> bool;

    /// The result of the host's function number `function`; `None` stops the job.
    fn call(&mut self, function: usize, arguments: &[f64]) -> Option<Vec<f64>>;
}

enum Message {
    Call { function: usize, arguments: Vec<f64>, reply: Sender<Vec<f64>> },
    Done,
}

/// Lets any thread of a job call a function of the [`Host`].
#[derive(Clone)]
pub struct Caller(Sender<Message>);

impl Caller {
    /// `None` if the job is being stopped.
    pub fn call(&self, function: usize, arguments: &[f64]) -> Option<Vec<f64>> {
        let (reply, answer) = channel();
        self.0.send(Message::Call { function, arguments: arguments.to_vec(), reply }).ok()?;
        answer.recv().ok()
    }
}

/// Runs one job.
pub struct Runner {
    caller: Caller,
    messages: Receiver<Message>,
}

impl Default for Runner {
    fn default() -> Self {
        let (sender, messages) = channel();
        Self { caller: Caller(sender), messages }
    }
}

impl Runner {
    pub fn caller(&self) -> Caller {
        self.caller.clone()
    }

    /// Runs `job` on a pool of `threads` threads (0: one for each core), while this thread serves
    /// `host`. A panic on any of them becomes an error.
    ///
    /// Every thread has ended by the time that it returns, even after an interrupt. So between calls a
    /// process may fork, or unload this library.
    pub fn run<T: Send>(
        self,
        threads: usize,
        host: &mut impl Host,
        job: impl FnOnce(&Monitor) -> Result<T> + Send,
    ) -> Result<T> {
        let threads = if threads > 0 { threads } else { std::thread::available_parallelism().map_or(1, usize::from) };
        // Locals are dropped in reverse order: the pool tells its threads to stop, and then they are joined.
        let mut workers = Workers(Vec::new());
        let pool = workers.start(threads)?;
        let (monitor, mut outcome) = (Monitor::default(), Err(Error::Interrupted));
        let Self { caller, messages } = self;
        pool.in_place_scope(|scope| {
            scope.spawn(|_| {
                let caught = catch_unwind(AssertUnwindSafe(|| job(&monitor)));
                outcome = caught.unwrap_or_else(|payload| Err(Error::from_panic(payload.as_ref())));
                // This fails only if the host has panicked, and is no longer listening.
                let _ = caller.0.send(Message::Done);
            });
            serve(messages, host, &monitor);
        });
        monitor.check().and(outcome)
    }
}

/// The threads of a pool, which are joined when this is dropped. Dropping the pool only asks them to stop.
struct Workers(Vec<JoinHandle<()>>);

impl Workers {
    fn start(&mut self, threads: usize) -> Result<ThreadPool> {
        let spawn = |worker: ThreadBuilder| {
            self.0.push(std::thread::Builder::new().spawn(|| worker.run())?);
            Ok(())
        };
        let pool = ThreadPoolBuilder::new().num_threads(threads).spawn_handler(spawn).build();
        pool.map_err(|cause| Error::Limit(format!("Could not start {threads} threads: {cause}.")))
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        for worker in self.0.drain(..) {
            // A job's panic has already been caught, and has become its error.
            let _ = worker.join();
        }
    }
}

/// Answers the job's calls and polls the host, until the job is done.
fn serve(messages: Receiver<Message>, host: &mut impl Host, monitor: &Monitor) {
    let mut polled = Instant::now();
    loop {
        match messages.recv_timeout(POLL_EVERY) {
            Ok(Message::Done) => return,
            Ok(Message::Call { function, arguments, reply }) => {
                let result = monitor.check().ok().and_then(|()| host.call(function, &arguments));
                if result.is_none_or(|result| reply.send(result).is_err()) {
                    monitor.cancel();
                }
            }
            Err(_) => {}
        }
        if polled.elapsed() >= POLL_EVERY && monitor.check().is_ok() {
            if !host.keep_going(monitor.evaluations()) {
                monitor.cancel();
            }
            polled = Instant::now();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rayon::prelude::*;

    /// Doubles its arguments and carries on, or else refuses everything.
    struct Willing(bool);

    impl Host for Willing {
        fn keep_going(&mut self, _: usize) -> bool {
            self.0
        }

        fn call(&mut self, _: usize, arguments: &[f64]) -> Option<Vec<f64>> {
            self.0.then(|| arguments.iter().map(|x| 2.0 * x).collect())
        }
    }

    #[test]
    fn workers_can_call_the_host_and_a_refusal_stops_them() {
        for (willing, expected) in [(true, Ok(90.0)), (false, Err(Error::Interrupted))] {
            let runner = Runner::default();
            let caller = runner.caller();
            let double = |k: i32| caller.call(0, &[f64::from(k)]).map_or(f64::NAN, |result| result[0]);
            assert_eq!(
                runner.run(2, &mut Willing(willing), |_| Ok((0..10).into_par_iter().map(double).sum::<f64>())),
                expected
            );
        }
    }

    #[test]
    fn a_panic_on_a_worker_becomes_an_error() {
        let job = |_: &Monitor| {
            Ok((0..64).into_par_iter().map(|k| if k == 40 { panic!("lane {k}") } else { k }).sum::<i32>())
        };
        assert_eq!(Runner::default().run(2, &mut Willing(true), job), Err(Error::Internal("lane 40".to_owned())));
    }

    #[test]
    fn no_thread_outlives_a_job_whether_or_not_it_is_stopped() {
        use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
        static ENDED: AtomicUsize = AtomicUsize::new(0);
        /// Counts its thread as ended, some time after that thread has left the pool.
        struct Witness;
        impl Drop for Witness {
            fn drop(&mut self) {
                std::thread::sleep(Duration::from_millis(20));
                ENDED.fetch_add(1, SeqCst);
            }
        }
        thread_local!(static WITNESS: Witness = const { Witness });
        for willing in [true, false] {
            let job = |monitor: &Monitor| {
                rayon::broadcast(|_| WITNESS.with(|_| ()));
                while !willing && monitor.check().is_ok() {
                    std::thread::yield_now();
                }
                Ok(())
            };
            assert_eq!(Runner::default().run(3, &mut Willing(willing), job).is_ok(), willing);
            assert_eq!(ENDED.swap(0, SeqCst), 3);
        }
    }

    #[test]
    fn the_watcher_can_stop_a_job() {
        let job = |monitor: &Monitor| -> Result<()> {
            loop {
                monitor.check()?;
                std::thread::yield_now();
            }
        };
        assert_eq!(Runner::default().run(1, &mut Willing(false), job), Err(Error::Interrupted));
    }
}
