//! The errors that end a task, and `Breakdown`, which a chain survives.

use std::fmt;

/// Why a task stopped.
#[derive(Debug, Clone, PartialEq)]
pub enum Error {
    /// The description of the task is malformed.
    Description(String),
    /// The model cannot be computed in floating point.
    Numerical(String),
    /// An allocation of this many bytes was refused.
    Memory(f64),
    /// A sparse factor would have this many entries, which is past the limit.
    Dense(f64),
    /// The caller asked to stop.
    Cancelled,
    /// A panic, or a failure of the operating system.
    Internal(String),
}

pub type Result<T> = std::result::Result<T, Error>;

/// A matrix was not positive definite at one value of θ, or rounding left too few digits there. The
/// chain rejects that value and goes on.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Breakdown;

impl Error {
    pub(crate) fn unknown(what: &str, name: &str) -> Self {
        Self::Description(format!("unknown {what} `{name}`"))
    }

    /// A stable word for the variant, from which a caller can make a condition class.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Description(_) => "description",
            Self::Numerical(_) => "numerical",
            Self::Memory(_) => "memory",
            Self::Dense(_) => "dense",
            Self::Cancelled => "cancelled",
            Self::Internal(_) => "internal",
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Description(text) | Self::Numerical(text) | Self::Internal(text) => {
                f.write_str(text)
            }
            Self::Memory(bytes) => write!(f, "could not allocate {:.2} GB", bytes / 1e9),
            Self::Dense(entries) => write!(f, "{:.0} million entries", entries / 1e6),
            Self::Cancelled => f.write_str("cancelled"),
        }
    }
}

impl std::error::Error for Error {}

impl From<Breakdown> for Error {
    fn from(_: Breakdown) -> Self {
        Self::Numerical("a precision matrix is not positive definite in floating point".into())
    }
}

/// Fails with the message `problem` unless `holds`, which is a condition on a description, is true.
pub(crate) fn require(holds: bool, problem: &str) -> Result<()> {
    holds
        .then_some(())
        .ok_or_else(|| Error::Description(problem.into()))
}

/// Fails unless the system would grant this many bytes now.
///
/// Rust aborts the process when an ordinary allocation is refused. So every task asks for the most
/// that it will use before it starts.
pub(crate) fn reserve(bytes: f64) -> Result<()> {
    let mut room = Vec::<u8>::new();
    (room.try_reserve_exact(bytes as usize)).map_err(|_| Error::Memory(bytes))?;
    std::hint::black_box(&mut room);
    Ok(())
}

/// A vector of zeros, or an error where `vec!` would abort the process.
pub(crate) fn zeros<T: Clone + Default>(rows: usize, columns: usize) -> Result<Vec<T>> {
    reserve(size_of::<T>() as f64 * rows as f64 * columns as f64)?;
    Ok(vec![T::default(); rows * columns])
}
