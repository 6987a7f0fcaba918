//! The R bindings: convert values, and start, poll and end jobs.
//!
//! No call here blocks for long. R waits in a loop of its own, so that it sees interrupts on its
//! main thread with no Rust frame on the stack.
//!
//! When R cannot allocate, it jumps over the Rust frames without running their destructors. So the
//! handle owns a result's numbers until they have been copied, and R takes them one array a call.

use std::time::Duration;

use extendr_api::prelude::*;
use smnrf_core::{Error as CoreError, Job, Result as CoreResult, Value};

#[derive(Default)]
struct Handle {
    /// None once the job has been collected or cancelled.
    job: Option<CoreResult<Job>>,
    /// The result's numbers, and their rows if they are a matrix.
    arrays: Vec<(Vec<f64>, Option<usize>)>,
}

fn copy(numbers: impl ExactSizeIterator<Item = f64>) -> CoreResult<Value> {
    let (mut copy, len) = (Vec::new(), numbers.len());
    (copy.try_reserve_exact(len)).map_err(|_| CoreError::Memory(8.0 * len as f64))?;
    copy.extend(numbers);
    Ok(Value::Numbers(copy))
}

fn from_r(x: &Robj) -> CoreResult<Value> {
    if let Some(numbers) = x.as_real_slice() {
        copy(numbers.iter().copied())
    } else if let Some(integers) = x.as_integer_slice() {
        copy(integers.iter().map(|&i| i.into()))
    } else if let Some(flags) = x.as_logical_slice() {
        copy(flags.iter().map(|flag| flag.is_true().into()))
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
            Value::Numbers(numbers) => (numbers, None),
            Value::Matrix(numbers, rows) => (numbers, Some(rows)),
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
        Value::Text(texts) => Strings::from_values(texts).into(),
        Value::Record(entries) => {
            let pairs = entries.into_iter().map(|(name, entry)| (name, to_r(entry)));
            List::from_pairs(pairs.collect::<Vec<_>>()).into()
        }
    }
}

/// Starts a task on `threads` background threads, if `bytes` more can be had.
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

/// Hands one array of the result over to R.
#[extendr]
fn job_take(mut handle: ExternalPtr<Handle>, index: f64) -> Robj {
    let (numbers, rows) = &mut handle.arrays[index as usize];
    let mut array: Robj = match *rows {
        Some(rows) => RMatrix::<f64>::new(rows, numbers.len() / rows.max(1)).into(),
        None => Doubles::new(numbers.len()).into(),
    };
    // From the end, freeing as it goes, so that the draws are never held twice.
    let parts = array
        .as_real_slice_mut()
        .unwrap_or_default()
        .chunks_mut(1 << 20);
    for (k, part) in parts.enumerate().rev() {
        part.copy_from_slice(&numbers[k << 20..]);
        numbers.truncate(k << 20);
        numbers.shrink_to_fit();
    }
    array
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
}
