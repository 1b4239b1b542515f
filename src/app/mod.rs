//! The command line: one file for each of its actions.

mod bench;
mod check;
mod choices;
mod craters;
mod distances;
mod exporting;
mod loader;
mod options;
mod output;
mod picture;
mod play;
mod points;
mod replay;
mod screenshot;
mod session;
mod starter;
mod stored;

use std::io::ErrorKind;
use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;

use clap::Parser;

use crate::files::cache_folder;
use crate::game::demo::Demo;
use crate::level::{self, LoadOptions, builtin};
use crate::simd::{CpuFit, cpu_fit};
use loader::Loader;
use options::Options;
use output::{Failure, write_json};

pub fn run() -> ExitCode {
    // This comes before anything that the compiler might have vectorised.
    let fit = cpu_fit();
    if fit == CpuFit::CpuTooOld {
        eprintln!(
            "error: this build needs AVX2, which this CPU lacks; rebuild with RUSTFLAGS=\"-C target-cpu=x86-64\""
        );
        return ExitCode::FAILURE;
    }
    run_checked(fit)
}

#[inline(never)]
fn run_checked(fit: CpuFit) -> ExitCode {
    let options = Options::parse();
    if fit == CpuFit::BuildTooPlain {
        eprintln!(
            "note: this build leaves the CPU's AVX2 unused; for a much faster one, rebuild with RUSTFLAGS=\"-C target-cpu=x86-64-v3\""
        );
    }
    match dispatch(&options) {
        Ok(()) => ExitCode::SUCCESS,
        // The reader has all it wants, as with `| head`.
        Err(Failure::Output(error)) if error.kind() == ErrorKind::BrokenPipe => ExitCode::SUCCESS,
        Err(failure) => {
            eprintln!("{failure}");
            ExitCode::FAILURE
        }
    }
}

fn dispatch(options: &Options) -> Result<(), Failure> {
    if let Some(path) = &options.new {
        return starter::write(path);
    } else if options.list {
        return starter::list();
    }
    let pool = rayon::ThreadPoolBuilder::new().num_threads(options.threads.unwrap_or(0).into());
    pool.build_global().map_err(|error| Failure::Other(format!("cannot start the threads: {error}")))?;

    let demo = options.replay.as_deref().map(replay::load).transpose()?;
    let recorded_on =
        demo.as_ref().and_then(|demo: &Demo| demo.level.as_deref()).filter(|name| builtin::source(name).is_some());
    let usual = if options.shows_title() { builtin::TITLE } else { builtin::NAMES[0] };
    let name = options.level.as_deref().unwrap_or(Path::new(recorded_on.unwrap_or(usual)));
    let loader = Loader(LoadOptions { cache: cache_folder().filter(|_| !options.no_cache), scale: options.scale });
    let mut level = loader.load(&level::locate(name)?)?;
    if let Some(path) = &options.craters {
        craters::dig(path, &mut Arc::make_mut(&mut level).scene)?;
    }
    if let Some((path, own)) = options.replay.as_ref().zip(demo.as_ref().and_then(|demo| demo.level.as_deref()))
        && Path::new(own).file_stem() != level.source.path.file_stem()
    {
        eprintln!(
            "warning: {}: the demo was recorded on `{}`, not on this level",
            path.display(),
            crate::files::excerpt(own)
        );
    }
    match demo {
        _ if let Some(path) = &options.export => exporting::run(&level, path),
        _ if options.check => check::run(&level, options),
        _ if options.probe => distances::run(level, options),
        demo if options.bench => bench::run(&level, demo.as_ref(), options),
        demo if options.trace || options.screenshot.is_some() => {
            let game = replay::run(level, &demo.unwrap_or_default(), options.trace)?;
            options.screenshot.as_deref().map_or(Ok(()), |path| screenshot::run(game, path, options))
        }
        demo => play::run(level, demo, loader, options),
    }
}
