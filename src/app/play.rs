//! Play in a window: the loop that joins the devices to a [`Session`].

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::session::Session;
use super::{Failure, Loader, Options};
use crate::files::{Durability, FileError, config_folder, write_atomically};
use crate::game::demo::Demo;
use crate::game::{Event, EventKind, Weapon};
use crate::geometry::Pose;
use crate::level::Level;
use crate::platform::Window;
use crate::platform::gamepad::Gamepads;
use crate::platform::sound::Speaker;
use crate::render::Image;

fn rumble(gamepads: &mut Gamepads, event: &Event, listener: &Pose) {
    match event.kind {
        EventKind::Shot(Weapon::Blaster) => gamepads.rumble(0.15, 50),
        EventKind::Shot(Weapon::Launcher) => gamepads.rumble(0.5, 100),
        EventKind::Hurt | EventKind::Lost => gamepads.rumble(0.8, 200),
        EventKind::Explosion => gamepads.rumble((4.0 / event.position.distance(listener.position)).min(1.0), 350),
        _ => {}
    }
}

fn save_recording(session: &Session, path: Option<&Path>, durability: Durability) -> Result<(), FileError> {
    let (Some(path), Some(demo)) = (path, session.recording()) else { return Ok(()) };
    write_atomically(path, demo.to_string().as_bytes(), durability)
}

pub fn run(level: Arc<Level>, demo: Option<Demo>, loader: Loader, options: &Options) -> Result<(), Failure> {
    let mut window = Window::open("conefire", options.size).map_err(|error| {
        Failure::Other(format!(
            "cannot open a window ({error:?}).\nWith no display, use --bench or --screenshot FILE.png."
        ))
    })?;
    let mut session = Session::new(level, demo, loader, options, config_folder().as_deref());
    // Find out now, not after the game, if the demo cannot be written.
    save_recording(&session, options.record.as_deref(), Durability::Synced)?;
    let played = run_frames(&mut window, &mut session, options.record.as_deref());
    session.close();
    save_recording(&session, options.record.as_deref(), Durability::Synced)?;
    played.map_err(|error| Failure::Other(format!("cannot draw to the window: {error}")))
}

fn run_frames(window: &mut Window, session: &mut Session, record: Option<&Path>) -> Result<(), minifb::Error> {
    /// A recording is written this often, so that little is lost if the game is killed.
    const SAVE_INTERVAL: Duration = Duration::from_secs(2);
    let (mut gamepads, speaker) = (Gamepads::open(), Speaker::open());
    let (mut signals, mut frame, mut waiting) = (Vec::new(), Image::default(), None::<Image>);
    let (mut last, mut last_saved) = (Instant::now(), Instant::now());
    while window.is_open() && !session.is_over() {
        let start = Instant::now();
        window.poll(&mut signals);
        let from_window = signals.len();
        gamepads.poll(&mut signals);
        if !window.has_focus() {
            signals.truncate(from_window);
        }
        let listener = session.listener();
        for event in session.update(signals.drain(..), (start - last).as_secs_f32(), window.size()) {
            speaker.play(&event, &listener, session.volume());
            rumble(&mut gamepads, &event, &listener);
        }
        last = start;
        window.set_captured(session.wants_mouse());
        window.set_fullscreen(session.is_fullscreen());
        window.set_title(session.title());

        // When frames are late, the last one goes to the screen while this one is drawn.
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| session.draw(&mut frame));
            waiting.as_mut().map_or(Ok(()), |image| window.present(image))
        })?;
        if last_saved.elapsed() > SAVE_INTERVAL {
            // Any failure is reported by the last save.
            save_recording(session, record, Durability::Cached).ok();
            last_saved = start;
        }
        let due = start + session.frame_interval();
        if Instant::now() < due {
            waiting = None;
            window.present(&mut frame)?;
            std::thread::sleep(due.saturating_duration_since(Instant::now()));
        } else {
            std::mem::swap(waiting.get_or_insert_default(), &mut frame);
        }
    }
    Ok(())
}
