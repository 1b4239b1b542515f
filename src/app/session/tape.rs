//! Where the game's inputs come from and go to.

use crate::game::Input;
use crate::game::demo::Demo;

pub enum Tape {
    None,
    Recording(Demo),
    /// A recording that ended because the level changed.
    Recorded(Demo),
    Replaying(Box<dyn Iterator<Item = Input> + Send>),
    /// The title is up, and the level behind it is only looked at.
    Title,
}

impl Tape {
    pub fn is_title(&self) -> bool {
        matches!(self, Self::Title)
    }

    /// Whether it is playing a demo that was asked for.
    pub fn is_replay(&self) -> bool {
        matches!(self, Self::Replaying(_))
    }

    /// Whether the inputs are the player's.
    pub fn is_live(&self) -> bool {
        !self.is_title() && !self.is_replay()
    }

    pub fn recording(&self) -> Option<&Demo> {
        if let Self::Recording(demo) | Self::Recorded(demo) = self { Some(demo) } else { None }
    }

    /// The input for a tick in which the player has `asked` for this one; `None` at the end of a demo.
    pub fn next(&mut self, asked: Input) -> Option<Input> {
        match self {
            Self::Replaying(inputs) => return inputs.next(),
            Self::Recording(demo) => demo.push(asked),
            Self::None | Self::Recorded(_) | Self::Title => {}
        }
        Some(asked)
    }

    /// Stops playing or recording, and says whether that has cut a recording short.
    pub fn stop(&mut self) -> bool {
        let was_recording = matches!(self, Self::Recording(_));
        if let Self::Recording(demo) | Self::Recorded(demo) = std::mem::replace(self, Self::None) {
            *self = Self::Recorded(demo);
        }
        was_recording
    }
}
