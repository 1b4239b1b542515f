//! A benchmark of strokes, which needs more than the command line offers:
//! `LEVEL=FILE cargo test --release --lib time_strokes -- --ignored --nocapture`.

use super::*;
use crate::render::{Camera, Renderer, Settings, Size};

const STROKES: u8 = 50;
const DABS: usize = 100;

fn dabs(editor: &Editor) -> usize {
    match &editor.gesture {
        Some(Gesture { act: Act::Stroke { stroke, .. }, .. }) => stroke.points.len(),
        _ => 0,
    }
}

/// The view sweeps to and fro from places along the bench path, and strokes are added and carved in turn.
#[test]
#[ignore = "a benchmark"]
fn time_strokes() {
    let path = std::env::var_os("LEVEL").map_or(project_file("benches/levels/gorge.toml"), Into::into);
    let (mut bench, mut renderer) = (Bench::on("level.toml", std::fs::read(path).unwrap()), Renderer::default());
    let (editor, size) = (&mut bench.editor, Size { width: 1280, height: 720 });
    let (level, mut sweep) = (editor.level(), 0.0_f32);
    let mut draw = |editor: &mut Editor, eye: &Pose| {
        editor.stage(eye);
        renderer.draw(editor.scene(), &Camera::new(eye, 60.0, size), &Settings::default());
    };
    for number in 0..STROKES {
        let start = level.bench_pose(f32::from(number / 2 * 2) / f32::from(STROKES));
        let eye = |sweep: f32| Pose::new(start.position, start.yaw + 25.0 * sweep.sin(), -6.0 - f32::from(number % 7));
        let (mut edits, mut frames, mut count) = (Vec::new(), Vec::new(), 0);
        draw(editor, &eye(sweep));
        while count < DABS {
            (sweep, count) = (sweep + 0.1, dabs(editor));
            let began = Instant::now();
            match count {
                0 => editor.press([Button::Main, Button::Other][usize::from(number % 2)], &eye(sweep)),
                1..DABS => editor.hold(&eye(sweep), Vec2::ZERO),
                _ => editor.release(),
            }
            edits.push(began.elapsed());
            draw(editor, &eye(sweep));
            frames.push(began.elapsed());
        }
        frames.sort();
        let (median, slowest) = (frames[frames.len() / 2], frames[frames.len() - 1]);
        let (dab, most) = (edits.iter().sum::<Duration>() / count as u32, edits.iter().max().unwrap());
        let ratio = slowest.div_duration_f32(median);
        println!(
            "stroke {number}: dab {dab:.2?}; edits in a frame {most:.2?} at most; median frame {median:.1?}; slowest {ratio:.2} times that"
        );
    }
    let began = Instant::now();
    let loaded = bench.saved();
    println!("saving and loading: {:.1?}", began.elapsed());
    assert_same_level(&loaded, &bench.editor.level(), &mut fastrand::Rng::with_seed(1), "");
}
