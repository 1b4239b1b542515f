//! Prints a sculpted level: `cargo run --example make_gorge > benches/levels/gorge.toml`. An argument sets how many
//! parts it has.

mod gorge;

use std::process::ExitCode;

fn main() -> ExitCode {
    match std::env::args().nth(1).map_or(Ok(gorge::USUAL_PARTS), |count| count.parse()) {
        Ok(parts) => {
            print!("{}", gorge::level(parts));
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("error: the argument is a number of parts: {error}");
            ExitCode::FAILURE
        }
    }
}
