//! Sorts a variable's draws: by radix on their rounded values, then by comparison within ties.

const BITS: u32 = 10;
const DIGITS: usize = 1 << BITS;

/// Scratch space that one thread reuses.
#[derive(Default)]
pub struct Sorter {
    /// The rounded value in the high half, and the index in the low one.
    keys: Vec<u64>,
    spare: Vec<u64>,
}

impl Sorter {
    /// Replaces `sorted` with each finite value of `x` and its index, in increasing order.
    pub fn sort(&mut self, x: &[f64], sorted: &mut Vec<(f64, u32)>) {
        let widen = |(low, high): (f64, f64), &x: &f64| {
            (
                if x < low { x } else { low },
                if x > high { x } else { high },
            )
        };
        let (low, high) = x.iter().fold((f64::MAX, f64::MIN), widen);
        let top = (DIGITS * DIGITS - 1) as u32;
        let scale = f64::from(top) / (high - low);
        let digit = |key: u64, pass: u32| (key >> (32 + BITS * pass)) as usize % DIGITS;
        let mut starts = [[0_u32; DIGITS]; 2];
        self.keys.clear();
        self.keys.extend(x.iter().enumerate().map(|(k, x)| {
            let key = u64::from((((x - low) * scale) as u32).min(top)) << 32 | k as u64;
            starts[0][digit(key, 0)] += 1;
            starts[1][digit(key, 1)] += 1;
            key
        }));
        self.spare.resize(x.len(), 0);
        for (pass, starts) in (0..).zip(&mut starts) {
            let mut before = 0;
            (starts.iter_mut()).for_each(|n| (*n, before) = (before, before + *n));
            for &key in &self.keys {
                let next = &mut starts[digit(key, pass)];
                self.spare[*next as usize] = key;
                *next += 1;
            }
            std::mem::swap(&mut self.keys, &mut self.spare);
        }
        sorted.clear();
        sorted.extend(
            self.keys
                .iter()
                .map(|&key| (x[key as u32 as usize], key as u32)),
        );
        let mut k = 1;
        while k < sorted.len() {
            if sorted[k].0 < sorted[k - 1].0 {
                let rounded = self.keys[k] >> 32;
                let first = self.keys.partition_point(|key| key >> 32 < rounded);
                k = self.keys.partition_point(|key| key >> 32 <= rounded);
                sorted[first..k].sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            }
            k += 1;
        }
    }
}

/// Hyndman and Fan's seventh definition, which is R's default.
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
            let mut sorted = Vec::new();
            Sorter::default().sort(&x, &mut sorted);
            assert!(sorted.iter().all(|&(value, k)| x[k as usize] == value));
            x.sort_by(f64::total_cmp);
            assert!(sorted.iter().map(|pair| pair.0).eq(x));
        }
    }
}
