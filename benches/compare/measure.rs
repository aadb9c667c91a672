//! Times and peaks of memory. The memory figures are Linux's.

use std::io::Read;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::common::{Server, rows};

/// One run of a solver.
#[derive(Clone, Copy)]
pub struct Run {
    /// The number of rows or, in mode `count`, the count.
    pub answer: u64,
    pub ms: f64,
    pub load_ms: f64,
    pub peak_bytes: u64,
}

/// The quickest of `runs`, or the first if that takes over a second.
pub fn best<T>(runs: usize, ms: impl Fn(&T) -> f64, mut run: impl FnMut() -> T) -> T {
    let first = run();
    let more = if ms(&first) > 1000.0 { 0 } else { runs - 1 };
    (0..more).map(|_| run()).fold(
        first,
        |best, next| if ms(&next) < ms(&best) { next } else { best },
    )
}

pub fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let started = Instant::now();
    (work(), started.elapsed().as_secs_f64() * 1e3)
}

pub fn best_timed<T>(runs: usize, mut work: impl FnMut() -> T) -> (T, f64) {
    best(runs, |&(_, ms)| ms, || timed(&mut work))
}

/// `kronpath paths` in a fresh process, by its `engine_ms`. Fails with its message.
pub fn paths(
    binary: &str,
    graph: &str,
    grammar: &str,
    flags: &[&str],
    runs: usize,
) -> Result<Run, String> {
    let ms = |run: &Result<Run, _>| run.as_ref().map_or(f64::INFINITY, |run| run.ms);
    best(runs, ms, || {
        let counting = flags.contains(&"count");
        let mut command = Command::new(binary);
        command
            .args(["paths", graph, "--grammar-file", grammar, "--stats"])
            .args(flags);
        let output =
            finish(command.args(["--results-format", if counting { "json" } else { "tsv" }]));
        let stats = last_json_line(&output.errors).ok_or(output.errors)?;
        let count = || {
            rows(&serde_json::from_str(&output.tail).unwrap())[0]
                .parse()
                .unwrap()
        };
        Ok(Run {
            answer: if counting { count() } else { output.lines - 1 },
            ms: stats["engine_ms"].as_f64().unwrap(),
            load_ms: stats["load_ms"].as_f64().unwrap(),
            peak_bytes: output.peak_bytes,
        })
    })
}

pub fn settled_server(graph: &str) -> Server {
    let server = Server::start(&[graph]);
    settle(&server);
    server
}

/// Waits until the oxigraph store, which fills in the background, has caught up.
pub fn settle(server: &Server) {
    let processor_time = || {
        let stat = std::fs::read_to_string(format!("/proc/{}/stat", server.process_id())).unwrap();
        Vec::from_iter(stat.split(' ').skip(13).take(2).map(str::to_owned))
    };
    let (mut before, mut worked) = (processor_time(), Instant::now());
    while worked.elapsed() < Duration::from_millis(200) {
        std::thread::sleep(Duration::from_millis(20));
        if std::mem::replace(&mut before, processor_time()) != before {
            worked = Instant::now();
        }
    }
}

/// How far the resident memory of a process rises while `work` runs.
pub fn growth_during<T>(process: u32, work: impl FnOnce() -> T) -> (T, u64) {
    let read = |field: &str| {
        let status = std::fs::read_to_string(format!("/proc/{process}/status")).unwrap_or_default();
        let kilobytes = status.lines().find_map(|line| {
            line.strip_prefix(field)?
                .trim()
                .strip_suffix(" kB")?
                .parse()
                .ok()
        });
        kilobytes.unwrap_or(0_u64) << 10
    };
    reset_peak(process);
    let before = read("VmRSS:");
    (work(), read("VmHWM:").saturating_sub(before))
}

/// Sets the peak of a process back to its present size.
fn reset_peak(process: u32) {
    #[cfg(target_env = "gnu")]
    // SAFETY: it takes no pointer. Freed memory that stayed resident would hide what is reused.
    unsafe {
        libc::malloc_trim(0);
    }
    let _ = std::fs::write(format!("/proc/{process}/clear_refs"), "5");
}

pub struct Output {
    pub status: ExitStatus,
    /// From the start to the last byte.
    pub ms: f64,
    /// The last chunk or two of standard output, which may be gigabytes in all.
    pub tail: String,
    pub lines: u64,
    pub errors: String,
    pub peak_bytes: u64,
}

#[expect(
    clippy::zombie_processes,
    reason = "wait4 reaps it, and tells its peak memory"
)]
pub fn finish(command: &mut Command) -> Output {
    // A child's peak starts at its parent's.
    reset_peak(std::process::id());
    let mut errors_file = tempfile::tempfile().unwrap();
    let started = Instant::now();
    let mut child = command
        .stdout(Stdio::piped())
        .stderr(errors_file.try_clone().unwrap())
        .spawn()
        .unwrap();
    let (mut stdout, mut chunk, mut tail, mut lines) = (
        child.stdout.take().unwrap(),
        vec![0; 1 << 16],
        Vec::new(),
        0,
    );
    let mut ms = 0.0;
    while let length @ 1.. = stdout.read(&mut chunk).unwrap() {
        ms = started.elapsed().as_secs_f64() * 1e3;
        lines += memchr::memchr_iter(b'\n', &chunk[..length]).count() as u64;
        tail.drain(..tail.len().saturating_sub(4096));
        tail.extend(&chunk[..length]);
    }
    let mut status = 0;
    // SAFETY: `rusage` is plain integers, for which zero is valid, and both pointers are to locals.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::wait4(child.id() as i32, &mut status, 0, &mut usage);
        usage
    };
    std::io::Seek::rewind(&mut errors_file).unwrap();
    Output {
        status: ExitStatus::from_raw(status),
        ms,
        tail: String::from_utf8_lossy(&tail).into_owned(),
        lines,
        errors: std::io::read_to_string(errors_file).unwrap(),
        peak_bytes: usage.ru_maxrss as u64 * 1024,
    }
}

fn last_json_line(text: &str) -> Option<Value> {
    serde_json::from_str(text.lines().last()?).ok()
}
