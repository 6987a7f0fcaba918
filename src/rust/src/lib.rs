//! The R bindings: convert values, and start, poll and end jobs.
//!
//! No call here blocks for long. R waits in a loop of its own, so that it sees interrupts on its
//! main thread with no Rust frame on the stack.

use std::time::Duration;

use extendr_api::prelude::*;
use smnrf_core::{Error as CoreError, Job, Result as CoreResult, Value};

/// Empty once the job has been collected or cancelled.
struct Handle(Option<CoreResult<Job>>);

fn from_r(x: &Robj) -> CoreResult<Value> {
    if let Some(numbers) = x.as_real_slice() {
        let mut copy = Vec::new();
        (copy.try_reserve_exact(numbers.len()))
            .map_err(|_| CoreError::Memory(8.0 * numbers.len() as f64))?;
        copy.extend_from_slice(numbers);
        Ok(Value::Numbers(copy))
    } else if let Some(integers) = x.as_integer_slice() {
        Ok(Value::Numbers(integers.iter().map(|&i| i.into()).collect()))
    } else if let Some(flags) = x.as_logical_slice() {
        let number = |flag: &Rbool| f64::from(flag.is_true());
        Ok(Value::Numbers(flags.iter().map(number).collect()))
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

fn to_r(value: Value) -> Robj {
    match value {
        Value::Numbers(numbers) => numbers.into(),
        Value::Matrix(mut numbers, rows) => {
            let mut matrix = RMatrix::<f64>::new(rows, numbers.len() / rows.max(1));
            // From the end, freeing as it goes, so that the draws are never held twice.
            for (k, part) in matrix.data_mut().chunks_mut(1 << 20).enumerate().rev() {
                part.copy_from_slice(&numbers[k << 20..]);
                numbers.truncate(k << 20);
                numbers.shrink_to_fit();
            }
            matrix.into()
        }
        Value::Text(texts) => Strings::from_values(texts).into(),
        Value::Record(entries) => {
            let pairs = entries.into_iter().map(|(name, entry)| (name, to_r(entry)));
            List::from_pairs(pairs.collect::<Vec<_>>()).into()
        }
    }
}

/// Starts a task on `threads` background threads.
#[extendr]
fn job_start(task: &str, input: Robj, threads: i32) -> ExternalPtr<Handle> {
    let job = from_r(&input).and_then(|x| Job::start(task.into(), x, threads.max(1) as usize));
    ExternalPtr::new(Handle(Some(job)))
}

/// Waits briefly. Returns the share that is done, or -1 once the job has ended.
#[extendr]
fn job_wait(handle: ExternalPtr<Handle>) -> f64 {
    match &handle.0 {
        Some(Ok(job)) if !job.wait(Duration::from_millis(50)) => job.progress(),
        _ => -1.0,
    }
}

/// Returns `list(value =)`, or `list(kind =, message =)` for an error.
#[extendr]
fn job_collect(mut handle: ExternalPtr<Handle>) -> Robj {
    let job = handle.0.take().unwrap_or(Err(CoreError::Cancelled));
    to_r(match job.and_then(Job::finish) {
        Ok(value) => Value::record([("value", value)]),
        Err(error) => Value::record([
            ("kind", error.kind().into()),
            ("message", error.to_string().as_str().into()),
        ]),
    })
}

/// Stops the job, joins its threads and frees its memory.
#[extendr]
fn job_cancel(mut handle: ExternalPtr<Handle>) {
    handle.0 = None;
}

extendr_module! {
    mod smnrf;
    fn job_start;
    fn job_wait;
    fn job_collect;
    fn job_cancel;
}
