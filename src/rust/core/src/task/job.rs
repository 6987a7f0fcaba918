//! A task on background threads, which the caller polls and can cancel.

use std::any::Any;
use std::sync::mpsc::{channel, Receiver, RecvTimeoutError};
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crate::error::{reserve, Error, Result};
use crate::monitor::Monitor;
use crate::value::Value;

/// Room for a thread's stack, and for its small allocations.
const THREAD_BYTES: f64 = 8e6;

/// A running task. Dropping it stops the work and joins every thread.
///
/// Each job has a pool of its own: a global pool's threads would be missing in a forked child.
pub struct Job {
    monitor: Arc<Monitor>,
    finished: Receiver<()>,
    thread: Option<JoinHandle<Result<Value>>>,
}

impl Job {
    /// `bytes` bounds the memory that the task will use, besides its input.
    pub fn start(task: String, input: Value, threads: usize, bytes: f64) -> Result<Self> {
        reserve(THREAD_BYTES * (threads + 1) as f64)?;
        let monitor = Arc::new(Monitor::default());
        let shared = Arc::clone(&monitor);
        let (sender, finished) = channel();
        let work = move || {
            // The sender is dropped on return or on a panic, which wakes `wait`.
            let _sender = sender;
            rayon::ThreadPoolBuilder::new()
                .num_threads(threads.max(1))
                .build_scoped(rayon::ThreadBuilder::run, |pool| {
                    // A thread's first allocation can claim a large arena, so every thread
                    // allocates once before the memory is checked.
                    pool.broadcast(|_| std::hint::black_box(Box::new(0_u8)));
                    reserve(bytes + THREAD_BYTES * threads as f64)?;
                    pool.install(|| super::perform(&task, &input, &shared))
                })
                .map_err(no_thread)?
        };
        let thread = Some(thread::Builder::new().spawn(work).map_err(no_thread)?);
        Ok(Self {
            monitor,
            finished,
            thread,
        })
    }

    /// Blocks for at most `timeout`, and tells whether the task has ended.
    pub fn wait(&self, timeout: Duration) -> bool {
        self.finished.recv_timeout(timeout) != Err(RecvTimeoutError::Timeout)
    }

    /// The share of the work that is done, from 0 to 1.
    pub fn progress(&self) -> f64 {
        self.monitor.progress()
    }

    /// Waits for the result. A panic in any worker arrives as [`Error::Internal`].
    pub fn finish(mut self) -> Result<Value> {
        let thread = self.thread.take().ok_or(Error::Cancelled)?;
        thread.join().unwrap_or_else(|panic| Err(describe(&*panic)))
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        self.monitor.cancel();
        if let Some(thread) = self.thread.take() {
            drop(thread.join());
        }
    }
}

fn no_thread(cause: impl std::fmt::Display) -> Error {
    Error::Internal(format!("could not start a thread: {cause}"))
}

fn describe(panic: &(dyn Any + Send)) -> Error {
    let text = (panic.downcast_ref::<&str>().copied())
        .or_else(|| panic.downcast_ref::<String>().map(String::as_str));
    Error::Internal(text.unwrap_or("unknown panic").into())
}
