//! How much upkeep one frame gets. Work is counted in packets and evaluations and never by the clock, so pictures are the
//! same on any machine.

/// What the scene has lately done to its light.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Activity {
    /// Nothing: only what the moving eye uncovers is new.
    Calm,
    /// The sun or a large solid is moving.
    Drifting,
    /// A crater has been blown.
    Sudden,
}

#[derive(Clone, Copy)]
pub struct Budget {
    /// Evaluations of fields, for probes' rays, and the most of those that may go on extra sets of rays.
    pub tracing: f32,
    pub refining: f32,
    /// Surfels whose direct light is worked out again.
    pub relit: f32,
    /// Surfels that take light from the probes.
    pub bounced: f32,
    /// Packets of links that take light from the surfels.
    pub gathered: f32,
}

impl Budget {
    pub const ENDLESS: Self = Self { tracing: 1e12, refining: 1e12, relit: 1e9, bounced: 1e9, gathered: 1e9 };
    /// Tracing and linking a packet costs as much as this many evaluations, besides its own.
    pub const PACKET: f32 = 16.0;

    /// Slow frames do more, up to a point, so that light keeps up with the clock.
    pub fn for_frame(seconds: f32, activity: Activity) -> Self {
        let Self { tracing, refining, relit, bounced, gathered } = match activity {
            Activity::Calm => {
                Self { tracing: 12_000.0, refining: 3500.0, relit: 150.0, bounced: 300.0, gathered: 2500.0 }
            }
            Activity::Drifting => {
                Self { tracing: 14_000.0, refining: 3000.0, relit: 300.0, bounced: 500.0, gathered: 7000.0 }
            }
            Activity::Sudden => {
                Self { tracing: 36_000.0, refining: 20_000.0, relit: 600.0, bounced: 2000.0, gathered: 24_000.0 }
            }
        };
        let scale = (seconds * 60.0).clamp(0.5, 2.5);
        Self {
            tracing: tracing * scale,
            refining: refining * scale,
            relit: relit * scale,
            bounced: bounced * scale,
            gathered: gathered * scale,
        }
    }
}
