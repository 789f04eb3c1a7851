//! Runs a job on a model while R's own thread stays free for R.

use crate::fields::Fields;
use crate::model;
use crate::names::{KERNELS, STRATEGIES};
use dynla_core::Result;
use dynla_core::laplace::{Evaluator, Kernel, Strategy, System};
use dynla_core::model::Model;
use dynla_core::monitor::Monitor;
use dynla_core::runner::{Host, Runner};
use extendr_api::prelude::*;

/// The functions of `new_watcher()`. An error in either, such as an interrupt, stops the job.
struct Watcher {
    poll: Function,
    law: Function,
}

impl Host for Watcher {
    fn keep_going(&mut self, evaluations: usize) -> bool {
        self.poll.call(pairlist!(evaluations as f64)).is_ok_and(|go| go.as_bool() == Some(true))
    }

    fn call(&mut self, function: usize, arguments: &[f64]) -> Option<Vec<f64>> {
        self.law.call(pairlist!(function as f64 + 1.0, arguments.to_vec())).ok()?.as_real_vector()
    }
}

/// Runs `job` on the model, with the `threads` and the watcher of `settings`.
pub fn with_model<T: Send>(
    model: &Robj,
    settings: &Fields,
    job: impl FnOnce(Model, &Monitor) -> Result<T> + Send,
) -> Result<T> {
    let runner = Runner::default();
    // Diagnostics are of the real observations, and a chosen kernel means the general path.
    let shortcut =
        KERNELS.read(settings, "kernel")? == Kernel::Auto && !settings.has("criteria") && !settings.has("blocks");
    let mut model = model::read(&Fields::new(model)?, &runner.caller(), shortcut)?;
    model.memory_limit = Some(settings.number("memory")? * 1e9);
    let mut watcher = Watcher { poll: settings.function("poll")?, law: settings.function("law")? };
    runner.run(settings.count("threads")?, &mut watcher, |monitor| job(model, monitor))
}

/// Runs `job` on the model's Laplace approximation, with the `kernel` and `strategy` of `settings`.
pub fn with_evaluator<T: Send>(
    model: &Robj,
    settings: &Fields,
    job: impl FnOnce(&Evaluator) -> Result<T> + Send,
) -> Result<T> {
    let kernel = KERNELS.read(settings, "kernel")?;
    let strategy = STRATEGIES.read(settings, "strategy")?.unwrap_or(Strategy::Gaussian);
    with_model(model, settings, |model, monitor| {
        let mut model = model.with_multipliers()?;
        job(&Evaluator::new(&System::consuming_rows(&mut model, kernel, monitor)?, monitor).with_strategy(strategy))
    })
}
