//! A benchmark's figures, as a table or as JSON.

use std::io::{self, Write};
use std::time::Duration;

use serde::Serialize;

use super::Frame;
use crate::app::options::name_of;
use crate::render::{Mode, Size, Work};
use crate::simd::{INSTRUCTION_SET, cpu_name};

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

/// Mean milliseconds a frame, wherever in the stages they are spent.
#[derive(Serialize)]
struct EffectTimes {
    /// The upkeep of the cache, and reading it.
    indirect: f64,
    reflections: f64,
    /// Glass, water, fire and smoke.
    transparency: f64,
    bloom: f64,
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

impl Report {
    pub fn new(level: &str, size: Size, mode: Mode, frames: &[Frame]) -> Self {
        let count = frames.len() as f64;
        let mean = |part: fn(&Frame) -> Duration| milliseconds(frames.iter().map(part).sum()) / count;
        let mut times: Vec<f64> = frames.iter().map(|frame| milliseconds(frame.total)).collect();
        times.sort_by(f64::total_cmp);
        let at = |share: f64| times[((count - 1.0) * share).round() as usize];
        let frame_ms = Spread {
            min: at(0.0),
            median: at(0.5),
            mean: mean(|f| f.total),
            p95: at(0.95),
            p99: at(0.99),
            max: at(1.0),
        };
        let stage_ms = Stages {
            game: mean(|frame| frame.game),
            setup: mean(|frame| frame.render.serial),

            bloom: mean(|frame| frame.render.bloom),
            tiles: mean(|frame| frame.render.tiles),
            antialias: mean(|frame| frame.render.antialias),
            hud: mean(|frame| frame.hud),
        };
        let threads = rayon::current_num_threads();
        let serial = stage_ms.game + stage_ms.setup + stage_ms.hud;
        let work = frames.iter().fold(Work::default(), |all, frame| all + frame.render.work);
        let shared = |time: Duration| milliseconds(time) / count / threads as f64;
        let effect_ms = EffectTimes {
            indirect: mean(|frame| frame.render.publishing) + shared(work.indirect_time),
            reflections: shared(work.reflection_time),
            transparency: shared(work.transparency_time),
            bloom: stage_ms.bloom + shared(work.bloom_time),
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
        };
        Self { figures, likeness: None }
    }

    fn write_heading(&self, out: &mut impl Write) -> io::Result<()> {
        let Figures { level, width, height, frames, cpu, simd, threads, .. } = &self.figures;
        writeln!(out, "{level}, {width}x{height}, {frames} frames\n{cpu}, {simd}, threads: {threads}\n")
    }

    pub fn write_table(&self, out: &mut impl Write) -> io::Result<()> {
        self.write_heading(out)?;
        let Figures { fps, evals_per_pixel, mode, .. } = &self.figures;
        let Spread { min, median, mean, p95, p99, max } = self.figures.frame_ms;
        let Stages { game, setup, tiles, antialias, bloom, hud } = self.figures.stage_ms;
        let Evals { visibility, shadows, occlusion } = self.figures.evals_by_use;
        writeln!(out, "frame ms        min    median      mean       p95       p99       max")?;
        writeln!(out, "         {min:10.2}{median:10.2}{mean:10.2}{p95:10.2}{p99:10.2}{max:10.2}\n")?;
        writeln!(out, "stage ms       game     setup     tiles antialias     bloom       hud")?;
        writeln!(out, "         {game:10.2}{setup:10.2}{tiles:10.2}{antialias:10.2}{bloom:10.2}{hud:10.2}\n")?;
        let EffectTimes { indirect, reflections, transparency, bloom } = self.figures.effect_ms;
        writeln!(out, "effect ms  indirect   reflect see-through   bloom")?;
        writeln!(out, "         {indirect:10.2}{reflections:10.2}{transparency:10.2}{bloom:10.2}\n")?;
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
        writeln!(out, "mode          median ms   speed-up   evaluations per pixel   PSNR dB   worst frame")?;
        for Report { figures, likeness } in &self.modes {
            let (median, evals) = (figures.frame_ms.median, figures.evals_per_pixel);
            let speed_up = reference.figures.frame_ms.median / median;
            let Likeness { psnr, worst_psnr } = likeness.unwrap_or_default();
            let [psnr, worst] =
                [psnr, worst_psnr].map(|psnr| if psnr.is_finite() { format!("{psnr:.1}") } else { "same".into() });
            writeln!(
                out,
                "{:12}{median:11.2}{speed_up:11.2}{evals:24.2}{psnr:>10}{worst:>14}",
                name_of(&figures.mode)
            )?;
        }
        Ok(())
    }
}
