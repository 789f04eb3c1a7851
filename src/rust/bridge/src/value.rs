//! An answer as plain Rust data, and the one place where R allocates for it.
//!
//! R reports a failed allocation by a long jump, which must not cross a frame that owns anything. So an answer is
//! first built whole as a [`Value`], and then copied by functions that only borrow it, in a context where R ends any jump.

use extendr_api::{Robj, SEXP};
use std::ffi::{c_char, c_int, c_uint, c_void};

pub enum Value {
    Null,
    Flags(Vec<bool>),
    Integers(Vec<i32>),
    Numbers(Vec<f64>),
    Text(String),

    Matrix(Matrix),
    List(Vec<Value>),
    /// A named list.
    Record(Vec<(&'static str, Value)>),
}

/// It has exactly `rows * columns` values, column after column.
pub struct Matrix {
    rows: usize,
    columns: usize,
    values: Vec<f64>,
}

/// A [`Value::Record`], written as R writes a list.
macro_rules! record {
    ($($name:ident = $value:expr),* $(,)?) => {
        $crate::value::Value::Record(vec![$((stringify!($name), $crate::value::Value::from($value))),*])
    };
}
pub(crate) use record;

macro_rules! conversions {
    ($($from:ty => $make:expr),* $(,)?) => {
        $(impl From<$from> for Value {
            fn from(value: $from) -> Self {
                $make(value)
            }
        })*
    };
}
conversions! {
    bool => |flag| Value::Flags(vec![flag]),
    f64 => |number| Value::Numbers(vec![number]),
    usize => |count| Value::Numbers(vec![count as f64]),
    &str => |text: &str| Value::Text(text.to_owned()),
    String => Value::Text,
    Vec<bool> => Value::Flags,
    Vec<i32> => Value::Integers,
    Vec<f64> => Value::Numbers,
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}

impl FromIterator<Value> for Value {
    fn from_iter<I: IntoIterator<Item = Value>>(values: I) -> Self {
        Self::List(values.into_iter().collect())
    }
}

impl Value {
    /// The matrix whose entry in row `i` and column `j` is `entry(i, j)`.
    pub fn matrix(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut values = Vec::with_capacity(rows * columns);
        for j in 0..columns {
            values.extend((0..rows).map(|i| entry(i, j)));
        }
        Self::from_columns(columns, rows, values)
    }

    /// The matrix with these `values`, column after column.
    pub fn from_columns(columns: usize, rows: usize, values: Vec<f64>) -> Self {
        assert_eq!(rows.checked_mul(columns), Some(values.len()), "A matrix has the wrong number of values.");
        Self::Matrix(Matrix { rows, columns, values })
    }

    /// The matrix with these rows, which are equally long.
    pub fn from_rows<'a>(rows: impl Iterator<Item = &'a [f64]>) -> Self {
        let rows: Vec<&[f64]> = rows.collect();
        Self::matrix(rows.len(), rows.first().map_or(0, |row| row.len()), |i, j| rows[i][j])
    }

    /// The same in R, or `NULL` if R has no room. Only R's own thread may call this.
    pub fn to_r(&self) -> Robj {
        unsafe extern "C" fn body(job: *mut c_void) {
            // SAFETY: the pointer is to the pair that `to_r` holds.
            unsafe {
                let (value, result) = &mut *job.cast::<(&Value, SEXP)>();
                *result = value.allocate();
            }
        }
        // SAFETY: any jump ends within `R_ToplevelExec`, and the frames that it crosses own nothing. R allocates
        // nothing between the end of `body` and the protection of its result.
        unsafe {
            let mut job = (self, R_NilValue);
            R_ToplevelExec(body, (&raw mut job).cast());
            Robj::from_sexp(job.1)
        }
    }

    /// # Safety
    /// This may jump, so it must run under `R_ToplevelExec`, and must hold nothing that needs dropping.
    unsafe fn allocate(&self) -> SEXP {
        // SAFETY: each vector is filled within its own length, and is protected while others are allocated.
        unsafe {
            match self {
                Self::Null => R_NilValue,
                Self::Flags(flags) => filled(Rf_allocVector(LGLSXP, length(flags)), LOGICAL, flags, c_int::from),
                Self::Integers(values) => filled(Rf_allocVector(INTSXP, length(values)), INTEGER, values, |x| x),
                Self::Numbers(values) => filled(Rf_allocVector(REALSXP, length(values)), REAL, values, |x| x),
                Self::Matrix(Matrix { rows, columns, values }) => {
                    let [rows, columns] = [rows, columns].map(|&count| c_int::try_from(count).unwrap_or(-1));
                    filled(Rf_allocMatrix(REALSXP, rows, columns), REAL, values, |x| x)
                }
                Self::Text(text) => Rf_ScalarString(string(text)),
                Self::List(values) => {
                    let list = Rf_protect(Rf_allocVector(VECSXP, length(values)));
                    for (k, value) in values.iter().enumerate() {
                        SET_VECTOR_ELT(list, k as isize, value.allocate());
                    }
                    Rf_unprotect(1);
                    list
                }
                Self::Record(fields) => {
                    let list = Rf_protect(Rf_allocVector(VECSXP, length(fields)));
                    let names = Rf_protect(Rf_allocVector(STRSXP, length(fields)));
                    for (k, (name, value)) in fields.iter().enumerate() {
                        SET_STRING_ELT(names, k as isize, string(name));
                        SET_VECTOR_ELT(list, k as isize, value.allocate());
                    }
                    Rf_setAttrib(list, R_NamesSymbol, names);
                    Rf_unprotect(2);
                    list
                }
            }
        }
    }
}

fn length<T>(values: &[T]) -> isize {
    values.len() as isize
}

/// # Safety
/// `vector` must be as long as `values`, and `start` must be the accessor of its type.
unsafe fn filled<T: Copy, U>(
    vector: SEXP,
    start: unsafe extern "C" fn(SEXP) -> *mut U,
    values: &[T],
    convert: impl Fn(T) -> U,
) -> SEXP {
    let start = unsafe { start(vector) };
    for (k, &value) in values.iter().enumerate() {
        unsafe { start.add(k).write(convert(value)) };
    }
    vector
}

/// # Safety
/// As for [`Value::allocate`].
unsafe fn string(text: &str) -> SEXP {
    unsafe { Rf_mkCharLenCE(text.as_ptr().cast(), text.len() as c_int, CE_UTF8) }
}

const LGLSXP: c_uint = 10;
const INTSXP: c_uint = 13;
const REALSXP: c_uint = 14;
const STRSXP: c_uint = 16;
const VECSXP: c_uint = 19;
const CE_UTF8: c_uint = 1;

// From R's API, as "Writing R Extensions" describes it.
#[allow(improper_ctypes, reason = "a SEXP is an opaque pointer")]
unsafe extern "C" {
    static R_NilValue: SEXP;
    static R_NamesSymbol: SEXP;
    fn R_ToplevelExec(body: unsafe extern "C" fn(*mut c_void), data: *mut c_void) -> c_int;
    fn Rf_allocVector(kind: c_uint, length: isize) -> SEXP;
    fn Rf_allocMatrix(kind: c_uint, rows: c_int, columns: c_int) -> SEXP;
    fn Rf_mkCharLenCE(text: *const c_char, length: c_int, encoding: c_uint) -> SEXP;
    fn Rf_ScalarString(string: SEXP) -> SEXP;
    fn Rf_setAttrib(object: SEXP, name: SEXP, value: SEXP) -> SEXP;
    fn Rf_protect(object: SEXP) -> SEXP;
    fn Rf_unprotect(count: c_int);
    fn SET_VECTOR_ELT(list: SEXP, index: isize, value: SEXP) -> SEXP;
    fn SET_STRING_ELT(strings: SEXP, index: isize, value: SEXP);
    fn LOGICAL(vector: SEXP) -> *mut c_int;
    fn INTEGER(vector: SEXP) -> *mut c_int;
    fn REAL(vector: SEXP) -> *mut f64;
}
