//! Reads the arithmetic on rows that `R/model-arithmetic.R` records, and the nonlinear predictors that it makes.

use crate::fields::Fields;
use crate::output::answer;
use crate::value::{Value, record};
use dynla_core::error::ensure;
use dynla_core::model::arithmetic::Arithmetic;
use dynla_core::model::nonlinear::Nonlinear;
use dynla_core::{Error, Result};
use extendr_api::prelude::{Robj, extendr, extendr_module};

/// A program whose first inputs are so many `predictors`. Each step has two `operands`, which count from one; zero is
/// none.
pub fn read(fields: &Fields, predictors: usize) -> Result<Arithmetic> {
    let mut program = Arithmetic::new(predictors, fields.count("inputs")?);
    let (operands, mut constants) = (fields.integers("operands")?, fields.vector("constants")?.into_iter());
    // The program may add steps of its own, so it numbers them afresh.
    let mut steps: Vec<usize> = Vec::new();
    let malformed = || Error::Input("Some arithmetic is malformed.".to_owned());
    let step = |steps: &[usize], own: usize| steps.get(own.wrapping_sub(1)).copied().ok_or_else(malformed);
    for (name, operands) in fields.texts("calls")?.into_iter().zip(operands.chunks(2)) {
        let earlier = operands.iter().filter(|&&own| own > 0).map(|&own| step(&steps, own as usize));
        steps.push(match name {
            "theta" => program.input((operands[0] as usize).wrapping_sub(1))?,
            "constant" => program.constant(constants.next().ok_or_else(malformed)?),
            _ => program.call(name, &earlier.collect::<Result<Vec<_>>>()?)?,
        });
    }
    program.finish(step(&steps, fields.count("result")?)?)
}

/// One entry of a model's `nonlinear`, with the `arithmetic`, `hypers` and `columns` that `function` has.
pub fn nonlinear(fields: &Fields, function: &Fields) -> Result<Nonlinear> {
    let (outputs, starts) = (fields.short_indices("outputs")?, fields.rows("starts")?);
    Ok(Nonlinear {
        arithmetic: read(&function.list("arithmetic")?, starts.first().map_or(0, Vec::len))?,
        hypers: function.indices("hypers")?,
        columns: function.optional("columns", Fields::rows)?.unwrap_or_else(|| vec![Vec::new(); outputs.len()]),
        first_argument: fields.count("before")?,
        first_difference: 0,
        outputs,
        starts,
    })
}

/// The `value` of some `arithmetic` at each row of `inputs`, with its `gradient` and `hessian` in the first so many,
/// its `predictors`.
#[extendr]
fn jets_(request: Robj) -> Robj {
    answer(&request, |request| {
        let program = read(&request.list("arithmetic")?, request.count("predictors")?)?;
        let inputs = request.numbers("inputs")?;
        ensure(program.inputs > 0 && inputs.len() % program.inputs == 0, "The inputs do not fit their arithmetic.")?;
        let rows = inputs.len() / program.inputs;
        let jets: Vec<_> = (0..rows).map(|row| program.tangent(&|k| inputs[k * rows + row])).collect();
        Ok(record!(
            value = jets.iter().map(|jet| jet.value).collect::<Vec<f64>>(),
            gradient = Value::from_rows(jets.iter().map(|jet| &jet.gradient[..])),
            hessian = Value::from_rows(jets.iter().map(|jet| &jet.hessian[..]))
        ))
    })
}

extendr_module! {
    mod arithmetic;
    fn jets_;
}
