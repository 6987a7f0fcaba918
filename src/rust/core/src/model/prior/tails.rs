//! The distributions of ψ that turn a normal into a heavy-tailed scale mixture.

use super::{Point, Prior, Support};
use crate::numeric::math::ln_gamma;

/// The distribution of a mixing variable ψ. When it is used as a `Prior`, the parent is ν.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Tails {
    /// ψ ~ Gamma(ν/2, ν/2)
    Student,
    /// ψ ~ Beta(ν/2, 1)
    Slash,
}

impl Tails {
    /// The word for each kind of tails in a description. None stands for normal tails.
    pub const WORDS: [(&'static str, Option<Self>); 3] = [
        ("normal", None),
        ("student", Some(Self::Student)),
        ("slash", Some(Self::Slash)),
    ];

    /// The mean of ψ.
    pub fn mean(self, nu: f64) -> f64 {
        match self {
            Self::Student => 1.0,
            Self::Slash => 1.0 / (1.0 + 2.0 / nu),
        }
    }
}

impl Prior for Tails {
    fn support(&self) -> Support {
        match self {
            Self::Student => Support::Positive,
            Self::Slash => Support::Between(0.0, 1.0),
        }
    }

    fn ln_density(&self, psi: &Point, nu: f64) -> f64 {
        let half = 0.5 * nu;
        match self {
            Self::Student => {
                half * half.ln() - ln_gamma(half) + (half - 1.0) * psi.ln - half * psi.value
            }
            Self::Slash => half.ln() + (half - 1.0) * psi.ln,
        }
    }
}
