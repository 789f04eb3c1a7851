//! Runs a job on a model while R's own thread stays free for R.

use crate::fields::Fields;
use crate::model;
use crate::names::{KERNELS, STRATEGIES};
use crate::value::Value;
use dynla_core::Result;
use dynla_core::laplace::{Evaluator, Kernel, Strategy, System};
use dynla_core::model::Model;
use dynla_core::monitor::Monitor;
use dynla_core::runner::{Host, Runner};
use extendr_api::prelude::*;

/// The functions of `new_watcher()`. An error in either, such as an interrupt, stops the job.
struct Watcher {
    poll: Function,
    evaluate: Function,
}

impl Host for Watcher {
    fn keep_going(&mut self, evaluations: usize) -> bool {
        self.poll.call(pairlist!(Value::from(evaluations).to_r())).is_ok_and(|go| go.as_bool() == Some(true))
    }

    fn call(&mut self, block: usize, theta: &[f64]) -> Option<Vec<f64>> {
        let arguments = pairlist!(block as f64 + 1.0, Value::from(theta.to_vec()).to_r());
        let answer = Fields::new(&self.evaluate.call(arguments).ok()?).ok()?;
        Some([answer.numbers("log_constant").ok()?, answer.numbers("parameters").ok()?].concat())
    }
}

/// Whether a model on a graph may be rotated to the graph's eigenvectors, which mixes its observations.
#[derive(Clone, Copy, PartialEq)]
pub enum Rotation {
    Allowed,
    Forbidden,
}

/// Runs `job` on the `model` of a request, with its `threads`, `memory` and `watcher`. With `student_rows`, its
/// heavy-tailed penalties become observations.
pub fn with_model<T: Send>(
    request: &Fields,
    rotation: Rotation,
    job: impl FnOnce(Model, &Monitor) -> Result<T> + Send,
) -> Result<T> {
    let runner = Runner::default();
    // A chosen kernel means the general path.
    let rotate = rotation == Rotation::Allowed && KERNELS.read(request, "kernel")? == Kernel::Auto;
    let mut model = model::read(&request.list("model")?, &runner.caller(), rotate)?;
    if request.optional("student_rows", Fields::flag)?.unwrap_or(false) {
        model = model.with_student_rows();
    }
    model.memory_limit = Some(request.number("memory")? * 1e9);
    let watcher = request.list("watcher")?;
    let mut watcher = Watcher { poll: watcher.function("poll")?, evaluate: watcher.function("evaluate")? };
    runner.run(request.count("threads")?, &mut watcher, |monitor| job(model, monitor))
}

/// Runs `job` on the model's Laplace approximation, with the request's `kernel` and `strategy`.
pub fn with_evaluator<T: Send>(
    request: &Fields,
    rotation: Rotation,
    job: impl FnOnce(&Evaluator) -> Result<T> + Send,
) -> Result<T> {
    let kernel = KERNELS.read(request, "kernel")?;
    let strategy = STRATEGIES.read(request, "strategy")?.unwrap_or(Strategy::Gaussian);
    with_model(request, rotation, |model, monitor| {
        let mut model = model.with_multipliers()?;
        job(&Evaluator::new(&System::consuming_rows(&mut model, kernel, monitor)?, monitor).with_strategy(strategy))
    })
}
