//! R's names for the core's choices.

use crate::fields::{Fields, unknown};
use dynla_core::Result;
use dynla_core::inla::Integration;
use dynla_core::laplace::{Kernel, Sampler, Strategy};
use dynla_core::observation_driven::Kind;

/// What a kind of choice is called, and each choice with its name.
pub struct Names<T: 'static>(&'static str, &'static [(&'static str, T)]);

pub const KERNELS: Names<Kernel> = Names(
    "kernel",
    &[
        ("auto", Kernel::Auto),
        ("lanes", Kernel::Lanes),
        ("portable", Kernel::Portable),
        ("supernodal", Kernel::Supernodal),
    ],
);
pub const STRATEGIES: Names<Option<Strategy>> = Names(
    "strategy",
    &[
        ("auto", None),
        ("mode", Some(Strategy::Mode)),
        ("gaussian", Some(Strategy::Gaussian)),
        ("simplified", Some(Strategy::Simplified)),
        ("laplace", Some(Strategy::Laplace)),
    ],
);
pub const INTEGRATIONS: Names<Integration> = Names(
    "integration",
    &[
        ("auto", Integration::Auto),
        ("grid", Integration::Grid),
        ("qmc", Integration::QuasiMonteCarlo),
        ("quick", Integration::Quick),
        ("hmc", Integration::Hamiltonian),
        ("eb", Integration::Mode),
    ],
);
pub const SAMPLERS: Names<Sampler> = Names(
    "sampler",
    &[("block", Sampler::Block), ("eis", Sampler::EfficientImportance), ("auxmix", Sampler::AuxiliaryMixture)],
);
pub const RECURSIONS: Names<Kind> = Names(
    "recursion",
    &[
        ("multiplicative", Kind::Multiplicative),
        ("pearson", Kind::Residual(0.5)),
        ("score", Kind::Residual(1.0)),
        ("additive", Kind::Additive),
    ],
);

impl<T: Copy + PartialEq> Names<T> {
    /// The choice that a field names.
    pub fn read(&self, fields: &Fields, field: &str) -> Result<T> {
        let name = fields.text(field)?;
        let found = self.1.iter().find(|pair| pair.0 == name);
        found.map(|pair| pair.1).ok_or_else(|| unknown(self.0, name))
    }

    pub fn name(&self, choice: T) -> Option<&'static str> {
        self.1.iter().find(|pair| pair.1 == choice).map(|pair| pair.0)
    }
}
