//! The tuning of the ordering and of the factorisations.

use crate::options::options;

options! {
    /// Which columns share a dense block.
    SUPERNODES: SupernodesOptions {
        /// The multiplications that take as long as setting up one block.
        call_cost: f64 = 15_000.0,
        /// Those that take as long as moving one entry of its front.
        entry_cost: f64 = 15.0,
        /// Wider blocks gain nothing, and their triangles are slower than their rectangles.
        max_width: usize = 96,
    }
}

options! {
    /// The fronts of the lane kernel.
    FRONTS: FrontsOptions {
        /// The most slots that a front may have, since it takes their square in memory. Slots must fit 16 bits.
        max_slots: usize = 2048,
        /// The most columns in the separator of a bisection, which the fronts of both threads have to hold.
        max_separator: i64 = 192,
    }
}

options! {
    /// The echelon form of the constraints.
    ECHELON: EchelonOptions {
        /// A difference that is this small a share of its two parts is what rounding left of zero.
        cancelled: f64 = 1e-11,
    }
}
