//! Jobs end cleanly, whatever happens in them.

use std::time::Duration;

use smnrf_core::{Error, Job, Value};

fn run(task: &str, input: Value) -> Result<Value, Error> {
    let job = Job::start(task.into(), input, 2, 0.0)?;
    while !job.wait(Duration::from_millis(10)) {}
    job.finish()
}

#[test]
fn a_job_returns_its_result() {
    let input = Value::record([
        ("draws", vec![4.0, 1.0, 2.0].into()),
        ("rows", 3.0.into()),
        ("probabilities", vec![0.0, 0.75].into()),
    ]);
    assert_eq!(run("quantiles", input), Ok(vec![1.0, 3.0].into()));
}

#[test]
fn a_panic_becomes_an_error_with_its_message() {
    let error = run("panic", 0.0.into()).unwrap_err();
    assert!(matches!(error, Error::Internal(text) if text.contains("a panic was asked for")));
}

#[test]
fn a_malformed_description_names_the_entry() {
    let error = run("fit", Value::record([])).unwrap_err();
    assert_eq!(
        error,
        Error::Description("`settings` must be present".into())
    );
}

#[test]
fn a_task_that_cannot_have_its_memory_does_not_start() {
    let job = Job::start("panic".into(), 0.0.into(), 1, 1e18).unwrap();
    assert!(matches!(job.finish(), Err(Error::Memory(_))));
}
