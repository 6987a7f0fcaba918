//! The R bindings: convert values, and start, poll and end jobs.
//!
//! No call here blocks for long. R waits in a loop of its own, so that it sees interrupts on its
//! main thread with no Rust frame on the stack.
//!
//! When R cannot allocate, it jumps over the Rust frames without running their destructors. So the
//! handle owns a result's numbers until they have been copied, and R takes them one array a call.

mod allocator;

use std::time::Duration;

use extendr_api::prelude::*;
use smnrf_core::{Error as CoreError, Job, Result as CoreResult, Value};

#[derive(Default)]
struct Handle {
    /// None once the job has been collected or cancelled.
    job: Option<CoreResult<Job>>,
    /// The result's numbers.
    arrays: Vec<Value>,
}

fn copy<T>(numbers: impl ExactSizeIterator<Item = T>) -> CoreResult<Vec<T>> {
    let (mut copy, len) = (Vec::new(), numbers.len());
    (copy.try_reserve_exact(len)).map_err(|_| CoreError::Memory((size_of::<T>() * len) as f64))?;
    copy.extend(numbers);
    Ok(copy)
}

/// Reads a number in single precision from its bits. R has no such type, so it holds the bits in an
/// integer.
fn from_bits(bits: &i32) -> f32 {
    f32::from_bits(*bits as u32)
}

fn from_r(x: &Robj) -> CoreResult<Value> {
    if let Some(numbers) = x.as_real_slice() {
        copy(numbers.iter().copied()).map(Value::Numbers)
    } else if let Some(integers) = x.as_integer_slice() {
        copy(integers.iter().map(|&i| i.into())).map(Value::Numbers)
    } else if let Some(flags) = x.as_logical_slice() {
        copy(flags.iter().map(|flag| flag.is_true().into())).map(Value::Numbers)
    } else if x.inherits("smnrf_singles") {
        let bits = x
            .as_list()
            .and_then(|list| list.elt(0).ok())
            .unwrap_or_default();
        let numbers = copy(
            bits.as_integer_slice()
                .unwrap_or_default()
                .iter()
                .map(from_bits),
        )?;
        Ok(Value::Singles(numbers, bits.nrows()))
    } else if let Some(texts) = x.as_str_iter() {
        Ok(Value::Text(texts.map(String::from).collect()))
    } else if let Some(list) = x.as_list() {
        let present = list.iter().filter(|(_, entry)| !entry.is_null());
        let entries = present.map(|(name, entry)| Ok((name.to_owned(), from_r(&entry)?)));
        entries.collect::<CoreResult<_>>().map(Value::Record)
    } else {
        Err(CoreError::Description("not plain data".into()))
    }
}

impl Handle {
    /// Moves the numbers of `value` into the handle, and leaves each array's index in its place.
    fn keep_arrays(&mut self, value: Value) -> Value {
        self.arrays.push(match value {
            Value::Numbers(_) | Value::Matrix(..) | Value::Singles(..) => value,
            Value::Text(_) => return value,
            Value::Record(entries) => {
                let kept = entries.into_iter().map(|(k, v)| (k, self.keep_arrays(v)));
                return Value::Record(kept.collect());
            }
        });
        ((self.arrays.len() - 1) as f64).into()
    }
}

fn to_r(value: Value) -> Robj {
    match value {
        Value::Numbers(numbers) | Value::Matrix(numbers, _) => numbers.into(),
        Value::Singles(..) => unreachable!("`job_take` hands these over"),
        Value::Text(texts) => Strings::from_values(texts).into(),
        Value::Record(entries) => {
            let pairs = entries.into_iter().map(|(name, entry)| (name, to_r(entry)));
            List::from_pairs(pairs.collect::<Vec<_>>()).into()
        }
    }
}

/// Starts a task on `threads` background threads. The task fails unless `bytes` more of memory can
/// be allocated.
#[extendr]
fn job_start(task: &str, input: Robj, threads: i32, bytes: f64) -> ExternalPtr<Handle> {
    let mut handle = ExternalPtr::new(Handle::default());
    let start = |input| Job::start(task.into(), input, threads.max(1) as usize, bytes);
    handle.job = Some(from_r(&input).and_then(start));
    handle
}

/// Waits briefly. Returns the share that is done, or -1 once the job has ended.
#[extendr]
fn job_wait(handle: ExternalPtr<Handle>) -> f64 {
    match &handle.job {
        Some(Ok(job)) if !job.wait(Duration::from_millis(50)) => job.progress(),
        _ => -1.0,
    }
}

/// Returns `list(value =)`, with an index for `job_take` in place of each array, or else
/// `list(kind =, message =)`.
#[extendr]
fn job_collect(mut handle: ExternalPtr<Handle>) -> Robj {
    let job = handle.job.take().unwrap_or(Err(CoreError::Cancelled));
    to_r(match job.and_then(Job::finish) {
        Ok(value) => Value::record([("value", handle.keep_arrays(value))]),
        Err(error) => Value::record([
            ("kind", error.kind().into()),
            ("message", error.to_string().as_str().into()),
        ]),
    })
}

/// Copies `numbers` to R's `array`. It works from the end and frees memory as it goes, so that the
/// draws are never held twice.
fn hand_over<T, U>(numbers: &mut Vec<T>, array: Option<&mut [U]>, convert: impl Fn(&T) -> U) {
    let array = array.unwrap_or_default();
    allocator::offer_huge_pages(array.as_mut_ptr(), size_of_val(array));
    for (k, part) in array.chunks_mut(1 << 20).enumerate().rev() {
        (part.iter_mut().zip(&numbers[k << 20..])).for_each(|(out, x)| *out = convert(x));
        numbers.truncate(k << 20);
        numbers.shrink_to_fit();
    }
}

/// Hands one array of the result over to R. An array in single precision is handed over as the
/// integers that hold its bits.
#[extendr]
fn job_take(mut handle: ExternalPtr<Handle>, index: f64) -> Robj {
    let (numbers, mut array): (_, Robj) = match &mut handle.arrays[index as usize] {
        Value::Singles(numbers, rows) => {
            let mut array: Robj = RMatrix::<i32>::new(*rows, numbers.len() / *rows).into();
            hand_over(numbers, array.as_integer_slice_mut(), |x| {
                x.to_bits() as i32
            });
            return array;
        }
        Value::Matrix(numbers, rows) => {
            let array = RMatrix::<f64>::new(*rows, numbers.len() / (*rows).max(1));
            (numbers, array.into())
        }
        Value::Numbers(numbers) => {
            let array = Doubles::new(numbers.len());
            (numbers, array.into())
        }
        _ => unreachable!("only arrays are kept"),
    };
    hand_over(numbers, array.as_real_slice_mut(), |&x| x);
    array
}

/// Converts numbers in single precision, given as their `bits`, to doubles.
#[extendr]
fn widen(bits: &[i32]) -> Robj {
    let mut numbers: Robj = Doubles::new(bits.len()).into();
    let all = numbers
        .as_real_slice_mut()
        .unwrap_or_default()
        .iter_mut()
        .zip(bits);
    all.for_each(|(x, bits)| *x = from_bits(bits).into());
    numbers
}

/// Returns `start` plus the chosen `columns` of a single-precision matrix, which is given as its
/// `bits`. Columns are numbered from 1. Returns NULL if the matrix lacks any of them.
#[extendr]
fn add_widened(start: RMatrix<f64>, bits: &[i32], columns: &[i32]) -> Robj {
    let (rows, mut sums) = (
        start.nrows(),
        RMatrix::<f64>::new(start.nrows(), start.ncols()),
    );
    let starts = start.data().chunks(rows.max(1));
    for ((sums, start), &k) in (sums.data_mut().chunks_mut(rows.max(1)).zip(starts)).zip(columns) {
        let Some(column) = bits.chunks_exact(rows).nth((k as usize).wrapping_sub(1)) else {
            return ().into();
        };
        (sums.iter_mut().zip(start).zip(column))
            .for_each(|((sum, start), bits)| *sum = start + f64::from(from_bits(bits)));
    }
    sums.into()
}

/// Stops the job, joins its threads and frees its memory.
#[extendr]
fn job_cancel(mut handle: ExternalPtr<Handle>) {
    *handle = Handle::default();
}

extendr_module! {
    mod smnrf;
    fn job_start;
    fn job_wait;
    fn job_collect;
    fn job_take;
    fn job_cancel;
    fn widen;
    fn add_widened;
}
