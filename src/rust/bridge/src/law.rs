//! Reads the laws that `R/tape.R`, `R/special-state.R` and `R/special-var1.R` write.

use crate::fields::Fields;
use dynla_core::model::autoregression::AutoregressionLaw;
use dynla_core::model::law::{Law, Program, Step};
use dynla_core::runner::Caller;
use dynla_core::{Error, Result};

/// A call to R takes about as long as this many multiplications.
const CALL_COST: f64 = 5e5;

/// The law of block number `index`.
pub fn read(fields: &Fields, index: usize, caller: &Caller) -> Result<Box<dyn Law>> {
    let hypers = fields.integers("hypers")?.len();
    if fields.has("system") {
        return Ok(Box::new(InR { caller: caller.clone(), index, hypers, factors: fields.count("factors")? }));
    }
    if fields.has("states") {
        let [steps, firsts] =
            [fields.integers("later")?.len(), fields.integers("firsts")?.len()].map(|count| count as f64);
        return Ok(Box::new(AutoregressionLaw { size: fields.texts("states")?.len(), steps, firsts }));
    }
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
    Ok(Box::new(Program::new(
        hypers,
        steps,
        fields.indices("results")?,
        fields.count("normaliser")?.saturating_sub(1),
    )?))
}

/// A law that only R can compute. R returns the log normalising constant, then the factors.
struct InR {
    caller: Caller,
    index: usize,
    hypers: usize,
    factors: usize,
}

impl Law for InR {
    fn cost(&self) -> f64 {
        CALL_COST
    }

    fn hypers(&self) -> usize {
        self.hypers
    }

    fn factors(&self) -> usize {
        self.factors
    }

    fn evaluate(&self, theta: &[f64], factors: &mut [f64]) -> f64 {
        let result = self.caller.call(self.index, theta).filter(|result| result.len() == 1 + factors.len());
        let result = result.unwrap_or_else(|| vec![f64::NAN; 1 + factors.len()]);
        factors.copy_from_slice(&result[1..]);
        result[0]
    }
}
