//! The plain data that tasks take and return.

use std::borrow::BorrowMut;

use crate::error::{require, Error, Result};

/// A tree of numbers and text. Matrices are column-major, indices start at 0, and flags are 0 or 1.
#[derive(Debug, Clone, PartialEq)]
pub enum Value {
    Numbers(Vec<f64>),
    /// A matrix, as its numbers and its number of rows.
    Matrix(Vec<f64>, usize),
    /// A matrix in single precision.
    Singles(Vec<f32>, usize),
    Text(Vec<String>),
    Record(Vec<(String, Value)>),
}

impl Value {
    pub fn record<'a>(entries: impl IntoIterator<Item = (&'a str, Value)>) -> Self {
        Self::Record(entries.into_iter().map(|(k, v)| (k.into(), v)).collect())
    }

    /// The entries of a record; none for any other value.
    pub fn entries(&self) -> &[(String, Value)] {
        match self {
            Self::Record(entries) => entries,
            _ => &[],
        }
    }

    /// A record with the entries of both.
    pub fn joined(self, other: Self) -> Self {
        let entries = |x: Self| {
            if let Self::Record(entries) = x {
                entries
            } else {
                Vec::new()
            }
        };
        Self::Record([self, other].into_iter().flat_map(entries).collect())
    }

    /// Removes an entry from a record.
    pub fn take(&mut self, key: &str) -> Option<Value> {
        let Self::Record(entries) = self else {
            return None;
        };
        let place = entries.iter().position(|entry| entry.0 == key)?;
        Some(entries.remove(place).1)
    }

    pub fn find(&self, key: &str) -> Option<&Value> {
        self.entries()
            .iter()
            .find_map(|(k, v)| (k == key).then_some(v))
    }

    pub fn get(&self, key: &str) -> Result<&Value> {
        self.find(key).ok_or_else(|| expected(key, "present"))
    }

    pub fn numbers(&self, key: &str) -> Result<&[f64]> {
        match self.get(key)? {
            Self::Numbers(x) | Self::Matrix(x, _) => Ok(x),
            _ => Err(expected(key, "numeric")),
        }
    }

    /// Returns the matrix at `key`, in either precision. An absent matrix is empty.
    pub fn columns(&self, key: &str) -> Result<Columns<'_>> {
        match self.find(key) {
            None => Ok(Columns::Doubles(&[])),
            Some(value) => value.as_columns().ok_or_else(|| expected(key, "numeric")),
        }
    }

    pub fn as_columns(&self) -> Option<Columns<'_>> {
        match self {
            Self::Numbers(x) | Self::Matrix(x, _) => Some(Columns::Doubles(x)),
            Self::Singles(x, _) => Some(Columns::Singles(x)),
            _ => None,
        }
    }

    /// Returns the numbers at `key`, of which there must be exactly `len`.
    pub fn column(&self, key: &str, len: usize) -> Result<&[f64]> {
        let x = self.numbers(key)?;
        (x.len() == len)
            .then_some(x)
            .ok_or_else(|| expected(key, &format!("of length {len}")))
    }

    pub fn number(&self, key: &str) -> Result<f64> {
        Ok(self.column(key, 1)?[0])
    }

    pub fn positive(&self, key: &str) -> Result<f64> {
        let x = self.number(key)?;
        (x > 0.0 && x.is_finite())
            .then_some(x)
            .ok_or_else(|| expected(key, "positive"))
    }

    pub fn count(&self, key: &str) -> Result<usize> {
        let x = self.number(key)?;
        (x >= 0.0 && x.fract() == 0.0)
            .then_some(x as usize)
            .ok_or_else(|| expected(key, "a count"))
    }

    /// Returns the flag at `key`, which is false when absent.
    pub fn flag(&self, key: &str) -> Result<bool> {
        Ok(self.find(key).is_some() && self.number(key)? != 0.0)
    }

    /// Returns the indices at `key`, each of which must be a whole number from 0 to `len` − 1.
    pub fn indices(&self, key: &str, len: usize) -> Result<Vec<usize>> {
        let x = self.numbers(key)?;
        let valid = |&i: &f64| i >= 0.0 && i < len as f64 && i.fract() == 0.0;
        require(x.iter().all(valid), &format!("`{key}` is out of range"))?;
        Ok(x.iter().map(|&i| i as usize).collect())
    }

    pub fn texts(&self, key: &str) -> Result<&[String]> {
        match self.get(key)? {
            Self::Text(x) => Ok(x),
            _ => Err(expected(key, "text")),
        }
    }

    /// What the string at `key` stands for among `choices`. Any other word is an error.
    pub(crate) fn choose<T: Copy>(&self, key: &str, choices: &[(&str, T)]) -> Result<T> {
        let word = self.text(key)?;
        let found = choices.iter().find(|choice| choice.0 == word);
        found
            .map(|choice| choice.1)
            .ok_or_else(|| Error::unknown(key, word))
    }

    /// As `choose`, but returns the first choice when `key` is absent.
    pub(crate) fn choose_or_first<T: Copy>(&self, key: &str, choices: &[(&str, T)]) -> Result<T> {
        self.find(key)
            .map_or(Ok(choices[0].1), |_| self.choose(key, choices))
    }

    pub fn text(&self, key: &str) -> Result<&str> {
        match self.texts(key)? {
            [x] => Ok(x),
            _ => Err(expected(key, "one string")),
        }
    }
}

/// Rows are read and written this many at a time, so that each column is visited less often.
pub const BLOCK: usize = 16;

/// The values of a column-major matrix.
#[derive(Clone, Copy)]
pub enum Columns<'a> {
    Doubles(&'a [f64]),
    Singles(&'a [f32]),
}

impl Columns<'_> {
    pub fn len(self) -> usize {
        match self {
            Self::Doubles(x) => x.len(),
            Self::Singles(x) => x.len(),
        }
    }

    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    /// Adds `weight` times column `k`, which is as long as `out`.
    pub fn add(self, k: usize, weight: f64, out: &mut [f64]) {
        fn add<V: Copy + Into<f64>>(x: &[V], weight: f64, out: &mut [f64]) {
            (out.iter_mut().zip(x)).for_each(|(out, &x)| *out += weight * x.into());
        }
        let column = k * out.len()..(k + 1) * out.len();
        match self {
            Self::Doubles(x) => add(&x[column], weight, out),
            Self::Singles(x) => add(&x[column], weight, out),
        }
    }

    /// Appends one row of the matrix to each vector in `out`, starting at the row `first`. `rows`
    /// is the matrix's number of rows.
    pub fn append_rows(self, first: usize, rows: usize, out: &mut [impl BorrowMut<Vec<f64>>]) {
        fn append<V: Copy + Into<f64>>(x: &[V], rows: usize, out: &mut Vec<f64>) {
            out.extend(x.chunks(rows).map(|column| column[0].into()));
        }
        // A few columns are read at a time, so that their cache lines are reused from one row to
        // the next.
        for start in (0..self.len()).step_by(BLOCK * rows) {
            let end = self.len().min(start + BLOCK * rows);
            for (row, out) in (start + first..).zip(&mut *out) {
                match self {
                    Self::Doubles(x) => append(&x[row..end], rows, out.borrow_mut()),
                    Self::Singles(x) => append(&x[row..end], rows, out.borrow_mut()),
                }
            }
        }
    }
}

fn expected(key: &str, what: &str) -> Error {
    Error::Description(format!("`{key}` must be {what}"))
}

impl From<f64> for Value {
    fn from(x: f64) -> Self {
        Self::Numbers(vec![x])
    }
}

impl From<Vec<f64>> for Value {
    fn from(x: Vec<f64>) -> Self {
        Self::Numbers(x)
    }
}

impl From<&str> for Value {
    fn from(x: &str) -> Self {
        Self::Text(vec![x.into()])
    }
}
