//! Plays the synthesised sounds through `maudio`, which finds the system's audio library at run time.

use std::sync::mpsc::{Sender, channel};

use maudio::audio::sample_rate::SampleRate;
use maudio::device::device_builder::{DeviceBuilder, DeviceBuilderOps};

use super::synth::{Mixer, Voice};
use crate::game::Event;
use crate::geometry::Pose;

pub struct Speaker {
    voices: Sender<Voice>,
    /// Dropping this ends the thread that holds the device.
    _keep_open: Sender<()>,
}

impl Speaker {
    /// Finding a device can be slow, so it happens on its own thread. With none, sounds go nowhere.
    pub fn open() -> Self {
        let ((voices, queue), (keep_open, closed)) = (channel(), channel());
        std::thread::spawn(move || {
            let mut mixer = Mixer::default();
            let device =
                DeviceBuilder::playback().f32().playback_channels(2).sample_rate(SampleRate::Sr44100).with_callback(
                    move |_, samples| {
                        queue.try_iter().for_each(|voice| mixer.start(voice));
                        mixer.fill(samples);
                    },
                );
            match device.and_then(|mut device| device.device_start().map(|()| device)) {
                Ok(_device) => _ = closed.recv(),
                Err(error) => eprintln!("note: playing without sound: {error}"),
            }
        });
        Self { voices, _keep_open: keep_open }
    }

    pub fn play(&self, event: &Event, listener: &Pose, volume: f32) {
        // The queue is gone if there is no device.
        self.voices.send(Voice::new(event, listener, volume)).ok();
    }
}
