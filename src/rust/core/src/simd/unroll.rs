//! Short loops that are compiled once for each length.
//!
//! A column of a state-space factor has about ten entries, so a triangular loop over it spends more on counting than on
//! arithmetic. With its length known, it becomes straight code that keeps the column in registers.

/// The length of a loop: [`Fixed`], or a `usize` if it is too long for that.
pub trait Length: Copy {
    const FIXED: bool;

    fn get(self) -> usize;

    /// Calls `body` with each index in turn.
    fn each(self, body: impl FnMut(usize));
}

#[derive(Clone, Copy)]
pub struct Fixed<const N: usize>;

impl<const N: usize> Length for Fixed<N> {
    const FIXED: bool = true;

    #[inline(always)]
    fn get(self) -> usize {
        N
    }

    /// The calls are written out, since the compiler seldom unrolls a loop that holds another.
    #[inline(always)]
    fn each(self, mut body: impl FnMut(usize)) {
        macro_rules! calls {
            ($($index:literal)*) => {$(if const { $index < N } { body($index) })*};
        }
        calls!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
    }
}

impl Length for usize {
    const FIXED: bool = false;

    #[inline(always)]
    fn get(self) -> usize {
        self
    }

    #[inline(always)]
    fn each(self, mut body: impl FnMut(usize)) {
        for index in 0..self {
            body(index);
        }
    }
}

/// Evaluates `$fixed` with the constant `$n` set to `$length`, if that is from one to the constant `$limit`, which is at
/// most 16; and otherwise `$any`.
macro_rules! by_length {
    ($length:expr, $limit:expr, $n:ident => $fixed:expr, _ => $any:expr) => {
        by_length!($length, $limit, $n, $fixed, $any; 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16)
    };
    ($length:expr, $limit:expr, $n:ident, $fixed:expr, $any:expr; $($value:literal)*) => {
        match $length {
            $($value if const { $value <= $limit } => {
                const $n: usize = $value;
                $fixed
            })*
            _ => $any,
        }
    };
}
pub(crate) use by_length;
