//! A benchmark's figures, as a table or as JSON.

use std::cmp::Reverse;
use std::io::{self, Write};
use std::time::Duration;

use serde::Serialize;

use super::timing::FrameTiming;
use crate::app::options::name_of;
use crate::render::{Mode, Size, Work};
use crate::simd::{INSTRUCTION_SET, cpu_name};

/// How many of the slowest frames the table lists.
const SLOWEST_LISTED: usize = 5;

#[derive(Serialize)]
struct Spread {
    min: f64,
    median: f64,
    mean: f64,
    p95: f64,
    p99: f64,
    max: f64,
}

/// Mean milliseconds a frame. `game`, `setup` and `hud` use one thread; the others use all.
#[derive(Serialize)]
struct Stages {
    game: f64,
    setup: f64,
    tiles: f64,
    antialias: f64,
    bloom: f64,
    hud: f64,
}

impl Stages {
    const HEADINGS: &str = "      game     setup     tiles antialias     bloom       hud";

    fn of(frames: &[FrameTiming]) -> Self {
        Self {
            game: mean(frames, |frame| frame.game),
            setup: mean(frames, |frame| frame.render.serial),
            tiles: mean(frames, |frame| frame.render.tiles),
            antialias: mean(frames, |frame| frame.render.antialias),
            bloom: mean(frames, |frame| frame.render.bloom),
            hud: mean(frames, |frame| frame.hud),
        }
    }

    fn columns(&self) -> String {
        let Self { game, setup, tiles, antialias, bloom, hud } = self;
        format!("{game:10.2}{setup:10.2}{tiles:10.2}{antialias:10.2}{bloom:10.2}{hud:10.2}")
    }
}

struct SlowFrame {
    /// Counted from 0, as a film's pictures are.
    frame: usize,
    tick: Option<usize>,
    total_ms: f64,
    stage_ms: Stages,
}

/// The slowest comes first.
fn slowest(frames: &[FrameTiming]) -> Vec<SlowFrame> {
    let mut order: Vec<usize> = (0..frames.len()).collect();
    order.sort_by_key(|&frame| Reverse(frames[frame].total));
    let describe = |frame: usize| SlowFrame {
        frame,
        tick: frames[frame].tick,
        total_ms: milliseconds(frames[frame].total),
        stage_ms: Stages::of(&frames[frame..=frame]),
    };
    order.into_iter().take(SLOWEST_LISTED).map(describe).collect()
}

/// Mean milliseconds a frame, wherever in the stages they are spent.
#[derive(Serialize)]
struct EffectTimes {
    /// The upkeep of the cache, and reading it.
    indirect: f64,
    reflections: f64,
    /// Glass, water, fire and smoke.
    transparency: f64,
    bloom: f64,
    /// Baking the merged field.
    merged: f64,
}

#[derive(Serialize)]
struct Evals {
    visibility: f64,
    shadows: f64,
    occlusion: f64,
}

#[derive(Serialize)]
pub struct Figures {
    level: String,
    width: usize,
    height: usize,
    threads: usize,
    cpu: String,
    simd: &'static str,
    mode: Mode,
    frames: usize,
    fps: f64,
    frame_ms: Spread,
    stage_ms: Stages,
    effect_ms: EffectTimes,
    share_within_16_7_ms: f64,
    /// Of all the work, were it done on one thread.
    serial_share: f64,
    evals_per_pixel: f64,
    evals_by_use: Evals,
    interpolated_share: f64,
    frame_times_ms: Vec<f64>,
    #[serde(skip)]
    slowest: Vec<SlowFrame>,
}

#[derive(Serialize)]
pub struct Report {
    #[serde(flatten)]
    pub figures: Figures,
    #[serde(flatten)]
    pub likeness: Option<Likeness>,
}

/// Decibels against `reference`. An identical picture gives infinity, which JSON writes as `null`.
#[derive(Clone, Copy, Default, Serialize)]
pub struct Likeness {
    pub psnr: f64,
    /// Of the frame that differs most.
    pub worst_psnr: f64,
}

#[derive(Serialize)]
pub struct Comparison {
    pub modes: Vec<Report>,
}

fn milliseconds(time: Duration) -> f64 {
    time.as_secs_f64() * 1e3
}

/// In milliseconds a frame.
fn mean(frames: &[FrameTiming], part: fn(&FrameTiming) -> Duration) -> f64 {
    milliseconds(frames.iter().map(part).sum()) / frames.len() as f64
}

impl Report {
    pub fn new(level: &str, size: Size, mode: Mode, frames: &[FrameTiming]) -> Self {
        let count = frames.len() as f64;
        let frame_times_ms: Vec<f64> = frames.iter().map(|frame| milliseconds(frame.total)).collect();
        let mut times = frame_times_ms.clone();
        times.sort_by(f64::total_cmp);
        let at = |share: f64| times[((count - 1.0) * share).round() as usize];
        let frame_ms = Spread {
            min: at(0.0),
            median: at(0.5),
            mean: mean(frames, |frame| frame.total),
            p95: at(0.95),
            p99: at(0.99),
            max: at(1.0),
        };
        let stage_ms = Stages::of(frames);
        let threads = rayon::current_num_threads();
        let serial = stage_ms.game + stage_ms.setup + stage_ms.hud;
        let work = frames.iter().fold(Work::default(), |all, frame| all + frame.render.work);
        let shared = |time: Duration| milliseconds(time) / count / threads as f64;
        let effect_ms = EffectTimes {
            indirect: mean(frames, |frame| frame.render.publishing) + shared(work.indirect_time),
            reflections: shared(work.reflection_time),
            transparency: shared(work.transparency_time),
            bloom: stage_ms.bloom + shared(work.bloom_time),
            merged: shared(work.merging_time),
        };
        let figures = Figures {
            level: level.to_owned(),
            width: size.width,
            height: size.height,
            threads,
            cpu: cpu_name(),
            simd: INSTRUCTION_SET,
            mode,
            frames: frames.len(),
            fps: 1e3 / frame_ms.mean,
            share_within_16_7_ms: times.partition_point(|&time| time <= 16.7) as f64 / count,
            serial_share: serial / (serial + (stage_ms.tiles + stage_ms.antialias + stage_ms.bloom) * threads as f64),
            frame_ms,
            stage_ms,
            effect_ms,
            evals_per_pixel: work.evals_per_pixel(),
            evals_by_use: Evals {
                visibility: work.per_pixel(work.visibility_evals),
                shadows: work.per_pixel(work.shadow_evals),
                occlusion: work.per_pixel(work.occlusion_evals),
            },
            interpolated_share: work.per_pixel(work.interpolated),
            frame_times_ms,
            slowest: slowest(frames),
        };
        Self { figures, likeness: None }
    }

    fn write_heading(&self, out: &mut impl Write) -> io::Result<()> {
        let Figures { level, width, height, frames, cpu, simd, threads, .. } = &self.figures;
        writeln!(out, "{level}, {width}x{height}, {frames} frames\n{cpu}, {simd}, threads: {threads}\n")
    }

    fn write_slowest(&self, out: &mut impl Write) -> io::Result<()> {
        let slowest = &self.figures.slowest;
        let tick_heading = if slowest[0].tick.is_some() { "      tick" } else { "" };
        writeln!(out, "slowest       frame{tick_heading}        ms{}", Stages::HEADINGS)?;
        for SlowFrame { frame, tick, total_ms, stage_ms } in slowest {
            let tick = tick.map(|tick| format!("{tick:10}")).unwrap_or_default();
            writeln!(out, "         {frame:10}{tick}{total_ms:10.2}{}", stage_ms.columns())?;
        }
        writeln!(out)
    }

    pub fn write_table(&self, out: &mut impl Write) -> io::Result<()> {
        self.write_heading(out)?;
        let Figures { fps, evals_per_pixel, mode, .. } = &self.figures;
        let Spread { min, median, mean, p95, p99, max } = self.figures.frame_ms;
        let Evals { visibility, shadows, occlusion } = self.figures.evals_by_use;
        writeln!(out, "frame ms        min    median      mean       p95       p99       max")?;
        writeln!(out, "         {min:10.2}{median:10.2}{mean:10.2}{p95:10.2}{p99:10.2}{max:10.2}\n")?;
        writeln!(out, "stage ms {}\n         {}\n", Stages::HEADINGS, self.figures.stage_ms.columns())?;
        let EffectTimes { indirect, reflections, transparency, bloom, merged } = self.figures.effect_ms;
        writeln!(out, "effect ms  indirect   reflect see-through   bloom    merged")?;
        writeln!(out, "         {indirect:10.2}{reflections:10.2}{transparency:10.2}{bloom:10.2}{merged:10.2}\n")?;
        self.write_slowest(out)?;
        writeln!(out, "mode                   {}\nframes a second        {fps:.1}", name_of(mode))?;
        writeln!(out, "frames within 16.7 ms  {:.1}%", self.figures.share_within_16_7_ms * 100.0)?;
        writeln!(out, "serial share           {:.1}%", self.figures.serial_share * 100.0)?;
        writeln!(out, "pixels interpolated    {:.1}%", self.figures.interpolated_share * 100.0)?;
        writeln!(
            out,
            "evaluations per pixel  {evals_per_pixel:.2} (visibility {visibility:.2}, shadows {shadows:.2}, occlusion {occlusion:.2})"
        )
    }
}

impl Comparison {
    pub fn write_table(&self, out: &mut impl Write) -> io::Result<()> {
        self.modes[0].write_heading(out)?;
        let reference =
            self.modes.iter().find(|report| report.figures.mode == Mode::Reference).unwrap_or(&self.modes[0]);
        writeln!(
            out,
            "mode          median ms   speed-up   evaluations per pixel   PSNR dB   worst frame   slowest frame"
        )?;
        for Report { figures, likeness } in &self.modes {
            let (median, evals) = (figures.frame_ms.median, figures.evals_per_pixel);
            let speed_up = reference.figures.frame_ms.median / median;
            let Likeness { psnr, worst_psnr } = likeness.unwrap_or_default();
            let [psnr, worst] =
                [psnr, worst_psnr].map(|psnr| if psnr.is_finite() { format!("{psnr:.1}") } else { "same".into() });
            writeln!(
                out,
                "{:12}{median:11.2}{speed_up:11.2}{evals:24.2}{psnr:>10}{worst:>14}{:16}",
                name_of(&figures.mode),
                figures.slowest[0].frame
            )?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_stay_in_order_and_the_slowest_frames_are_named() {
        let timing = |(frame, ms): (usize, u64)| FrameTiming {
            tick: Some(100 + 2 * frame),
            game: Duration::from_millis(ms - 1),
            render: Default::default(),
            hud: Duration::from_millis(1),
            total: Duration::from_millis(ms),
        };
        let frames: Vec<FrameTiming> = [3, 9, 1, 7, 2, 8, 4].into_iter().enumerate().map(timing).collect();
        let report = Report::new("test", Size { width: 1, height: 1 }, Mode::Patches, &frames);
        let times = &serde_json::to_value(&report).unwrap()["frame_times_ms"];
        let rounded = times.as_array().unwrap().iter().map(|time| time.as_f64().unwrap().round());
        assert_eq!(Vec::from_iter(rounded), [3.0, 9.0, 1.0, 7.0, 2.0, 8.0, 4.0]);

        let mut table = Vec::new();
        report.write_slowest(&mut table).unwrap();
        let first_columns = |line: &str| Vec::from_iter(line.split_whitespace().take(4)).join(" ");
        let rows: Vec<String> = str::from_utf8(&table).unwrap().trim().lines().skip(1).map(first_columns).collect();
        assert_eq!(
            rows,
            ["1 102 9.00 8.00", "5 110 8.00 7.00", "3 106 7.00 6.00", "6 112 4.00 3.00", "0 100 3.00 2.00"]
        );
    }
}
