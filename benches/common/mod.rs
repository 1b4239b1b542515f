//! Runs the real binary, so that what is timed is what users get.

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use serde_json::Value;

/// Rounds of each comparison. The two sides alternate, so that a busy machine slows both alike.
pub const ROUNDS: usize = 5;

/// The JSON report for a level and further arguments.
pub fn conefire(level: &Path, arguments: &str) -> Value {
    let mut command = Command::new(env!("CARGO_BIN_EXE_conefire"));
    let output = command.arg(level).args(arguments.split_whitespace()).arg("--json").output().expect("conefire runs");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).expect("conefire writes JSON")
}

/// The median frame time of a benchmark, in milliseconds.
pub fn frame_ms(level: &Path, arguments: &str) -> f64 {
    conefire(level, &format!("--bench {arguments}"))["frame_ms"]["median"].as_f64().expect("the report has a median")
}

pub fn milliseconds(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64() * 1e3
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Prints the median times of two sides, and the median of their ratios.
pub fn compare(what: &str, rounds: usize, mut first: impl FnMut() -> f64, mut second: impl FnMut() -> f64) {
    let pairs: Vec<[f64; 2]> = (0..rounds).map(|_| [first(), second()]).collect();
    let of = |value: fn(&[f64; 2]) -> f64| median(pairs.iter().map(value).collect());
    println!(
        "{what:58}{:10.2} ms{:10.2} ms{:8.2} times",
        of(|pair| pair[0]),
        of(|pair| pair[1]),
        of(|pair| pair[0] / pair[1])
    );
}
