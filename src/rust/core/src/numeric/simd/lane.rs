//! A `Lane` holds four numbers, which one vector instruction works on together. Each of the four
//! positions is also called a lane.

use std::ops::{Add, Mul, Sub};

use pulp::bytemuck::{cast_slice, cast_slice_mut, Pod, Zeroable};

pub const LANES: usize = 4;

#[derive(Clone, Copy, Default)]
#[repr(transparent)]
pub struct Lane(pub [f64; LANES]);

macro_rules! by_lane {
    ($name:ident, $method:ident) => {
        impl $name for Lane {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                let ([a, b, c, d], [e, f, g, h]) = (self.0, other.0);
                Self([a.$method(e), b.$method(f), c.$method(g), d.$method(h)])
            }
        }
    };
}
by_lane!(Add, add);
by_lane!(Sub, sub);
by_lane!(Mul, mul);

impl Lane {
    #[inline(always)]
    pub fn all(x: f64) -> Self {
        Self([x; LANES])
    }

    #[inline(always)]
    pub fn map(self, f: impl Fn(f64) -> f64) -> Self {
        Self([f(self.0[0]), f(self.0[1]), f(self.0[2]), f(self.0[3])])
    }

    #[inline(always)]
    pub fn widen([a, b, c, d]: [f32; LANES]) -> Self {
        Self([a.into(), b.into(), c.into(), d.into()])
    }

    pub fn view(x: &[f64]) -> &[Self] {
        cast_slice(x)
    }

    pub fn view_mut(x: &mut [f64]) -> &mut [Self] {
        cast_slice_mut(x)
    }
}

// SAFETY: a `Lane` is a transparent wrapper of an array of `f64`.
unsafe impl Zeroable for Lane {}
unsafe impl Pod for Lane {}

/// One number, or a `Lane` of four.
pub trait Number:
    Copy + Default + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self>
{
    fn recip(self) -> Self;
}

impl Number for f64 {
    #[inline(always)]
    fn recip(self) -> Self {
        1.0 / self
    }
}

impl Number for Lane {
    #[inline(always)]
    fn recip(self) -> Self {
        self.map(f64::recip)
    }
}
