//! Typed access to the fields of an R list.

use dynla_core::{Error, Result};
use extendr_api::SEXP;
use extendr_api::prelude::*;
use std::borrow::Cow;

/// A named R list. A field that is missing or of the wrong type is an input error.
pub struct Fields {
    entries: Vec<(&'static str, Robj)>,
    /// The names point into this, and so live only while it is kept from R's collector.
    _list: Robj,
}

fn malformed(name: &str) -> Error {
    Error::Input(format!("The field \"{name}\" is missing or malformed."))
}

/// The error for a `tag` that names none of the variants of `what`.
pub fn unknown(what: &str, tag: &str) -> Error {
    Error::Input(format!("There is no {what} \"{tag}\"."))
}

impl Fields {
    pub fn new(object: &Robj) -> Result<Self> {
        Ok(Self { entries: object.as_list().ok_or_else(|| malformed("list"))?.iter().collect(), _list: object.clone() })
    }

    fn get(&self, name: &str) -> Option<&Robj> {
        self.entries.iter().find(|(key, value)| *key == name && !value.is_null()).map(|(_, value)| value)
    }

    fn typed<'a, T>(&'a self, name: &str, convert: impl FnOnce(&'a Robj) -> Option<T>) -> Result<T> {
        self.get(name).and_then(convert).ok_or_else(|| malformed(name))
    }

    /// What `read` makes of a field that may be `NULL`.
    pub fn optional<'a, T>(&'a self, name: &str, read: impl FnOnce(&'a Self, &str) -> Result<T>) -> Result<Option<T>> {
        self.get(name).map(|_| read(self, name)).transpose()
    }

    /// The name of the variant that this list is.
    pub fn tag(&self) -> Result<&str> {
        self.text("tag")
    }

    pub fn numbers(&self, name: &str) -> Result<Cow<'_, [f64]>> {
        self.typed(name, numbers)
    }

    pub fn integers(&self, name: &str) -> Result<Cow<'_, [i32]>> {
        // SAFETY: the accessors are those of the vector's type.
        let read = |value| unsafe { elements(value, INTEGER_OR_NULL, INTEGER_GET_REGION) };
        self.typed(name, |value| value.is_integer().then(|| read(value)))
    }

    /// Numbers that another thread can own.
    pub fn vector(&self, name: &str) -> Result<Vec<f64>> {
        self.numbers(name).map(Cow::into_owned)
    }

    pub fn number(&self, name: &str) -> Result<f64> {
        self.typed(name, |value| value.as_real().or(value.as_integer().map(f64::from)))
    }

    pub fn flag(&self, name: &str) -> Result<bool> {
        self.typed(name, Robj::as_bool)
    }

    pub fn count(&self, name: &str) -> Result<usize> {
        let number = self.number(name)?;
        if (0.0..=f64::from(i32::MAX)).contains(&number) { Ok(number as usize) } else { Err(malformed(name)) }
    }

    pub fn seed(&self, name: &str) -> Result<u64> {
        Ok(self.number(name)? as u64)
    }

    /// R's indices, counted from zero.
    pub fn indices(&self, name: &str) -> Result<Vec<usize>> {
        let from_zero = |&index: &i32| if index > 0 { Ok(index as usize - 1) } else { Err(malformed(name)) };
        self.integers(name)?.iter().map(from_zero).collect()
    }

    /// The same in 32 bits, which hold any of them.
    pub fn short_indices(&self, name: &str) -> Result<Vec<u32>> {
        Ok(self.indices(name)?.into_iter().map(|index| index as u32).collect())
    }

    pub fn text(&self, name: &str) -> Result<&str> {
        self.typed(name, Robj::as_str)
    }

    pub fn texts(&self, name: &str) -> Result<Vec<&str>> {
        self.typed(name, Robj::as_str_vector)
    }

    /// A list of numeric vectors.
    pub fn vectors(&self, name: &str) -> Result<Vec<Vec<f64>>> {
        let values = self.typed(name, Robj::as_list)?.values();
        values.map(|value| numbers(&value).map(Cow::into_owned).ok_or_else(|| malformed(name))).collect()
    }

    pub fn function(&self, name: &str) -> Result<Function> {
        self.typed(name, Robj::as_function)
    }

    pub fn list(&self, name: &str) -> Result<Self> {
        self.typed(name, |value| Self::new(value).ok())
    }

    /// A list of lists.
    pub fn lists(&self, name: &str) -> Result<Vec<Self>> {
        self.typed(name, Robj::as_list)?.values().map(|value| Self::new(&value)).collect()
    }

    /// The rows of a numeric matrix.
    pub fn rows(&self, name: &str) -> Result<Vec<Vec<f64>>> {
        let (count, values) = (self.typed(name, |value| Some(value.nrows()))?, self.numbers(name)?);
        Ok((0..count).map(|row| values.iter().skip(row).step_by(count).copied().collect()).collect())
    }
}

fn numbers(value: &Robj) -> Option<Cow<'_, [f64]>> {
    // SAFETY: the accessors are those of the vector's type.
    value.is_real().then(|| unsafe { elements(value, REAL_OR_NULL, REAL_GET_REGION) })
}

/// The elements of a vector. One that R stores compactly, as it does `1:n`, is copied here: to expand it R would
/// allocate, and a failure would jump across Rust's frames.
///
/// # Safety
/// `start` and `copy` must be the accessors of the vector's type.
unsafe fn elements<T: Copy + Default>(
    vector: &Robj,
    start: unsafe extern "C" fn(SEXP) -> *const T,
    copy: unsafe extern "C" fn(SEXP, isize, isize, *mut T) -> isize,
) -> Cow<'_, [T]> {
    let (length, sexp) = (vector.len(), unsafe { vector.get() });
    let start = unsafe { start(sexp) };
    if length > 0 && !start.is_null() {
        return Cow::Borrowed(unsafe { std::slice::from_raw_parts(start, length) });
    }
    let mut values = vec![T::default(); length];
    if length > 0 {
        unsafe { copy(sexp, 0, length as isize, values.as_mut_ptr()) };
    }
    Cow::Owned(values)
}

#[allow(improper_ctypes, reason = "a SEXP is an opaque pointer")]
unsafe extern "C" {
    fn REAL_OR_NULL(vector: SEXP) -> *const f64;
    fn INTEGER_OR_NULL(vector: SEXP) -> *const i32;
    fn REAL_GET_REGION(vector: SEXP, from: isize, count: isize, into: *mut f64) -> isize;
    fn INTEGER_GET_REGION(vector: SEXP, from: isize, count: isize, into: *mut i32) -> isize;
}

/// `count` values from a vector that has that many, or just one.
pub fn recycled<T: Copy>(values: &[T], count: usize) -> Result<impl Iterator<Item = T>> {
    if values.len() != count && values.len() != 1 {
        return Err(Error::Input(format!("A vector has {} values, not 1 or {count}.", values.len())));
    }
    Ok(values.iter().copied().cycle().take(count))
}
