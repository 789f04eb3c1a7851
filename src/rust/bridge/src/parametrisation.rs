//! Reads the parametrisations that `R/model-tape.R`, `R/term-state.R` and `R/term-var1.R` write.

use crate::fields::{Fields, unknown};
use dynla_core::model::autoregression::AutoregressionParametrisation;
use dynla_core::model::parametrisation::{Parametrisation, Program, Step};
use dynla_core::runner::Caller;
use dynla_core::{Error, Result};
use std::collections::VecDeque;
use std::sync::{Mutex, PoisonError};

/// A call to R takes about as long as this many multiplications.
const CALL_COST: f64 = 5e5;
/// The latest answers of R that are kept, since a chain often goes back to where it was.
const REMEMBERED: usize = 96;

/// The parametrisation of block number `index`.
pub fn read(fields: &Fields, index: usize, caller: &Caller) -> Result<Box<dyn Parametrisation>> {
    let hypers = fields.integers("hypers")?.len();
    Ok(match fields.tag()? {
        "program" => Box::new(program(fields, hypers)?),
        "callback" => {
            let parameters = fields.count("parameters")?;
            Box::new(Callback { caller: caller.clone(), index, hypers, parameters, answers: Mutex::default() })
        }
        "autoregression" => Box::new(AutoregressionParametrisation {
            size: fields.texts("states")?.len(),
            steps: fields.integers("later")?.len() as f64,
            firsts: fields.integers("firsts")?.len() as f64,
        }),
        tag => return Err(unknown("parametrisation", tag)),
    })
}

/// The steps of a tape. Each has two `operands`, which count from one; zero is none.
fn program(fields: &Fields, hypers: usize) -> Result<Program> {
    let (operands, mut constants) = (fields.integers("operands")?, fields.vectors("constants")?.into_iter());
    let step = |(name, operands): (&str, &[i32])| {
        let operands: Vec<usize> = operands.iter().filter(|&&step| step > 0).map(|&step| step as usize - 1).collect();
        match (name, &operands[..]) {
            ("theta", &[k]) => Ok(Step::Theta(k)),
            ("constant", _) => {
                constants.next().map(Step::Constant).ok_or(Error::Input("A constant is missing.".into()))
            }
            _ => Step::call(name, &operands),
        }
    };
    let steps = fields.texts("calls")?.into_iter().zip(operands.chunks(2)).map(step).collect::<Result<_>>()?;
    Program::new(hypers, steps, fields.indices("results")?, fields.count("normaliser")?.saturating_sub(1))
}

/// A parametrisation that only R can compute. The host gives the log normalising constant, then the parameters.
struct Callback {
    caller: Caller,
    index: usize,
    hypers: usize,
    parameters: usize,
    answers: Mutex<VecDeque<(Vec<f64>, Vec<f64>)>>,
}

impl Parametrisation for Callback {
    fn cost(&self) -> f64 {
        CALL_COST
    }

    fn hypers(&self) -> usize {
        self.hypers
    }

    fn parameters(&self) -> usize {
        self.parameters
    }

    fn evaluate(&self, theta: &[f64], parameters: &mut [f64]) -> f64 {
        // R answers one call at a time anyway.
        let mut answers = self.answers.lock().unwrap_or_else(PoisonError::into_inner);
        let known = answers.iter().position(|(at, _)| at == theta).and_then(|k| answers.remove(k));
        let answer = known.unwrap_or_else(|| {
            let result = self.caller.call(self.index, theta).filter(|result| result.len() == 1 + parameters.len());
            (theta.to_vec(), result.unwrap_or_else(|| vec![f64::NAN; 1 + parameters.len()]))
        });
        answers.truncate(REMEMBERED - 1);
        answers.push_front(answer);
        let result = &answers[0].1;
        parameters.copy_from_slice(&result[1..]);
        result[0]
    }
}
