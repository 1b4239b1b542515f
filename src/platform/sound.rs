//! Plays the synthesised sounds through `maudio`, which finds the system's audio library at run time.

use std::path::Path;
use std::sync::mpsc::{Receiver, Sender, channel};

use maudio::MaResult;
use maudio::audio::sample_rate::SampleRate;
use maudio::backend::Backend;
use maudio::context::ContextBuilder;
use maudio::device::device_builder::{DeviceBuilder, DeviceBuilderOps};

use super::synth::{Mixer, Voice};
use crate::game::Event;
use crate::geometry::Pose;

pub struct Speaker {
    voices: Sender<Voice>,
    /// Dropping this ends the thread that holds the device.
    _keep_open: Sender<()>,
}

fn has_sound_card() -> bool {
    let is_output = |name: &str| name.starts_with("pcm") && name.ends_with('p');
    Path::new("/dev/snd")
        .read_dir()
        .is_ok_and(|files| files.flatten().any(|file| is_output(&file.file_name().to_string_lossy())))
}

/// Plays what comes down `queue` until `closed` is.
fn run(queue: Receiver<Voice>, closed: &Receiver<()>) -> MaResult<()> {
    let mut context = ContextBuilder::new();
    // With no sound card ALSA fills the terminal with complaints, so then only a sound server is asked.
    if cfg!(target_os = "linux") && !has_sound_card() {
        context.preferred_backends([Backend::PulseAudio]);
    }
    let (context, mut mixer) = (context.build()?, Mixer::default());
    let mut builder = DeviceBuilder::playback().f32();
    builder.context(&context).playback_channels(2).sample_rate(SampleRate::Sr44100);
    let mut device = builder.with_callback(move |_, samples| {
        queue.try_iter().for_each(|voice| mixer.start(voice));
        mixer.fill(samples);
    })?;
    device.device_start()?;
    closed.recv().ok();
    Ok(())
}

impl Speaker {
    /// Finding a device can be slow, so it happens on its own thread. With none, sounds go nowhere.
    pub fn open() -> Self {
        let ((voices, queue), (keep_open, closed)) = (channel(), channel());
        std::thread::spawn(move || {
            run(queue, &closed).inspect_err(|_| eprintln!("note: no sound device; playing in silence"))
        });
        Self { voices, _keep_open: keep_open }
    }

    pub fn play(&self, event: &Event, listener: &Pose, volume: f32) {
        // The queue is gone if there is no device.
        self.voices.send(Voice::new(event, listener, volume)).ok();
    }
}
