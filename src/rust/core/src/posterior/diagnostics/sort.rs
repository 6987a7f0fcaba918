//! Sorts a variable's draws: by radix on their rounded values, then by comparison within ties.

use crate::numeric::simd::wide;

const BITS: u32 = 10;
const DIGITS: usize = 1 << BITS;

/// A variable's values in increasing order, and where each came from.
#[derive(Default)]
pub struct Sorted {
    pub values: Vec<f64>,
    pub places: Vec<u32>,
    /// The rounded values. `spare` holds the order after the first pass of the radix sort.
    keys: Vec<u32>,
    spare: Vec<u32>,
}

impl Sorted {
    /// `x` must hold no NaN.
    pub fn sort(&mut self, x: &[f64]) {
        let Self {
            values,
            places,
            keys,
            spare,
        } = self;
        for all in [&mut *places, keys, spare] {
            all.resize(x.len(), 0);
        }
        values.resize(x.len(), 0.0);
        round_to_keys(x, keys);
        let digits = |key: u32| [key as usize % DIGITS, (key >> BITS) as usize % DIGITS];
        let mut starts = [[0_u32; DIGITS]; 2];
        for [low, high] in keys.iter().map(|&key| digits(key)) {
            starts[0][low] += 1;
            starts[1][high] += 1;
        }
        for starts in &mut starts {
            let mut before = 0;
            (starts.iter_mut()).for_each(|n| (*n, before) = (before, before + *n));
        }
        for (k, &key) in (0..).zip(&*keys) {
            let next = &mut starts[0][digits(key)[0]];
            (spare[*next as usize], *next) = (k, *next + 1);
        }
        let (keys, places, values) = (&keys[..x.len()], &mut places[..], &mut values[..x.len()]);
        for &k in &*spare {
            let next = &mut starts[1][digits(keys[k as usize])[1]];
            (places[*next as usize], values[*next as usize]) = (k, x[k as usize]);
            *next += 1;
        }
        let mut from = 0;
        while let Some(k) = next_pair(values, from, |a, b| a > b) {
            let key = keys[places[k] as usize];
            let same = |place: &&u32| keys[**place as usize] == key;
            let first = k - places[..k].iter().rev().take_while(same).count();
            from = k + places[k..].iter().take_while(same).count();
            places[first..from].sort_unstable_by(|&a, &b| x[a as usize].total_cmp(&x[b as usize]));
            (first..from).for_each(|k| values[k] = x[places[k] as usize]);
        }
    }
}

/// Rounds the values to integer keys, which never fall as the values rise.
fn round_to_keys(x: &[f64], keys: &mut [u32]) {
    let (mut low, mut high) = ([f64::MAX; 8], [f64::MIN; 8]);
    let mut widen = |k: usize, x: f64| {
        low[k] = if x < low[k] { x } else { low[k] };
        high[k] = if x > high[k] { x } else { high[k] };
    };
    let whole = x.chunks_exact(8);
    whole.remainder().iter().for_each(|&x| widen(0, x));
    whole.for_each(|x| (0..8).for_each(|k| widen(k, x[k])));
    let (low, high) = (
        low.into_iter().fold(f64::MAX, f64::min),
        high.into_iter().fold(f64::MIN, f64::max),
    );
    let top = (DIGITS * DIGITS - 1) as f64;
    let scale = top / (high - low);
    wide!(for (key, x) in keys.iter_mut().zip(x) {
        // After 2⁵² is added, the low bits hold the number rounded to an integer.
        let place = (x - low) * scale;
        *key = (if place < top { place } else { top } + (1_u64 << 52) as f64).to_bits() as u32;
    });
}

/// Writes a `score` for each of the sorted `values` to its place in `out`. The argument of `score`
/// is twice the value's index, so that ties can share their mean index.
pub fn scatter(values: &[f64], places: &[u32], out: &mut [f64], score: impl Fn(usize) -> f64) {
    (places.iter().enumerate()).for_each(|(k, &place)| out[place as usize] = score(2 * k));
    let mut from = 0;
    while let Some(first) = next_pair(values, from, |a, b| a == b) {
        from = first
            + values[first..]
                .iter()
                .take_while(|&&x| x == values[first])
                .count();
        let shared = score(first + from - 1);
        places[first..from]
            .iter()
            .for_each(|&k| out[k as usize] = shared);
    }
}

/// Returns the first k, from `from` on, for which elements k and k + 1 of `x` pass the `test`. It
/// is fast when few pairs pass.
fn next_pair(x: &[f64], from: usize, test: impl Fn(f64, f64) -> bool) -> Option<usize> {
    wide!({
        let mut k = from;
        while let Some(block) = x.get(k..k + 17) {
            let mut passed = 0_u64;
            for k in 0..16 {
                passed += u64::from(test(block[k], block[k + 1]));
            }
            if passed > 0 {
                break;
            }
            k += 16;
        }
        (k..x.len().saturating_sub(1)).find(|&k| test(x[k], x[k + 1]))
    })
}

/// The sample quantile by Hyndman and Fan's seventh definition, which is R's default.
pub fn quantile(len: usize, p: f64, mut order_statistic: impl FnMut(usize) -> f64) -> f64 {
    let place = (len - 1) as f64 * p;
    let (below, share) = (order_statistic(place as usize), place.fract());
    let above = order_statistic(place.ceil() as usize);
    if above == below {
        below
    } else {
        (1.0 - share) * below + share * above
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_sorts_ties_constants_and_heavy_tails() {
        let shapes: [fn(f64) -> f64; 5] = [
            f64::sin,
            |k| (3.0 * k.sin()).round(),
            |k| (600.0 * k.sin()).exp(),
            |k| f64::MAX * k.sin(),
            |_| 2.0,
        ];
        for shape in shapes {
            let mut x: Vec<f64> = (0..5000).map(|k| shape(f64::from(k))).collect();
            let mut sorted = Sorted::default();
            sorted.sort(&x);
            assert!(sorted
                .places
                .iter()
                .map(|&k| &x[k as usize])
                .eq(&sorted.values));
            x.sort_by(f64::total_cmp);
            assert_eq!(sorted.values, x);
        }
    }
}
