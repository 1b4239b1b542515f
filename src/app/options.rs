//! The command line's arguments.

use std::path::PathBuf;

use clap::{ArgGroup, Parser, ValueEnum, value_parser};
use glam::Vec3;

use crate::export::FileType;
use crate::game::Difficulty;
use crate::geometry::Pose;
use crate::render::{Mode, Occlusion, Settings, Size, Slice, SlicedField, View};
use crate::scene::Surface;

pub const DEFAULT_FOV: f32 = 60.0;
/// `clap` waives a required argument that conflicts with one that is given, so what needs `--bench` has to refuse these.
const OTHER_THAN_BENCH: [&str; 9] =
    ["screenshot", "check", "probe", "record", "new", "list", "trace", "edit", "export"];

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Switch {
    On,
    Off,
}

/// A first-person shooter drawn on the CPU from signed distance fields. With no action, it opens a window to play in.
#[derive(Clone, Debug, Parser)]
#[command(version, max_term_width = 110)]
#[command(group(ArgGroup::new("action").args(["bench", "screenshot", "check", "probe", "record", "new", "list", "edit", "export"])))]
#[command(group(ArgGroup::new("report").args(["bench", "check"])))]
#[command(group(ArgGroup::new("still").args(["bench", "screenshot", "probe"])))]
pub struct Options {
    /// A built-in level's name, or a .toml, .map, .gltf, .glb, .obj, .stl or .ply file
    pub level: Option<PathBuf>,
    /// Metres for each unit of a model or a map
    #[arg(long, value_name = "N", requires = "level", value_parser = |text: &str| number(text, 1e-6, 1e4))]
    pub scale: Option<f32>,
    /// How hard the game is [default: as last chosen in the menu]
    #[arg(long, value_enum, conflicts_with = "replay")]
    pub difficulty: Option<Difficulty>,
    /// Fill the screen
    #[arg(long)]
    pub fullscreen: bool,

    /// Open the window in the editor
    #[arg(long, help_heading = "Actions")]
    pub edit: bool,
    /// Write the level's solids as a .glb, .obj or .stl mesh
    #[arg(long, value_name = "FILE", value_parser = mesh_name, help_heading = "Actions")]
    pub export: Option<PathBuf>,
    /// Play, and write what is played to a demo
    #[arg(long, value_name = "FILE", help_heading = "Actions")]
    pub record: Option<PathBuf>,
    /// Play a demo back: in a window, or with --trace, --screenshot or --bench
    #[arg(long, value_name = "FILE", conflicts_with_all = ["check", "probe", "record", "new", "list", "edit", "export"], help_heading = "Actions")]
    pub replay: Option<PathBuf>,
    /// Print the replayed game as one line of JSON a tick
    #[arg(long, requires = "replay", conflicts_with = "bench", help_heading = "Actions")]
    pub trace: bool,
    /// Time frames along the level's bench path, or of a replay
    #[arg(long, help_heading = "Actions")]
    pub bench: bool,
    /// Draw one frame
    #[arg(long, value_name = "FILE.png", value_parser = png_name, help_heading = "Actions")]
    pub screenshot: Option<PathBuf>,
    /// Load the level, bake its meshes and report
    #[arg(long, help_heading = "Actions")]
    pub check: bool,
    /// Read `x y z` lines and print the signed distance at each
    #[arg(long, help_heading = "Actions")]
    pub probe: bool,
    /// Write a short level to start from
    #[arg(long, value_name = "FILE", conflicts_with = "level", help_heading = "Actions")]
    pub new: Option<PathBuf>,
    /// Name the built-in levels
    #[arg(long, help_heading = "Actions")]
    pub list: bool,

    /// With --bench: how many frames to time [default: 600, all of a replay, or 60 with --compare]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=10_000_000))]
    pub frames: Option<u32>,
    /// With --bench: time every mode, and measure each against `reference`
    #[arg(long, requires = "bench")]
    pub compare: bool,
    /// With --bench: also save each timed frame, as 00000.png and so on; with --compare, in a folder for each mode
    #[arg(long, value_name = "DIR", requires = "bench", conflicts_with_all = OTHER_THAN_BENCH)]
    pub film: Option<PathBuf>,
    /// With --bench --replay: play this many ticks before the warm-up and the first timed frame
    #[arg(long, value_name = "N", requires_all = ["bench", "replay"], allow_negative_numbers = true)]
    #[arg(conflicts_with_all = OTHER_THAN_BENCH, conflicts_with = "difficulty")]
    pub skip: Option<usize>,
    /// The report of --bench or --check as one JSON object
    #[arg(long, requires = "report")]
    pub json: bool,
    /// With --screenshot: also write the distance along each pixel's ray
    #[arg(long, value_name = "FILE.pfm", requires = "screenshot")]
    pub depth: Option<PathBuf>,
    /// With --screenshot: also write the light, before fog, bloom, exposure and the tone curve
    #[arg(long, value_name = "FILE.pfm", requires = "screenshot")]
    pub linear: Option<PathBuf>,
    /// With --screenshot: draw the HUD and the weapon
    #[arg(long, requires = "screenshot")]
    pub hud: bool,
    /// Level time in seconds, for --screenshot, --probe and the start of --bench
    #[arg(long, value_name = "T", allow_hyphen_values = true, value_parser = |text: &str| number(text, -1e6, 1e6))]
    pub time: Option<f32>,
    /// With --bench, --screenshot or --probe: first make a grenade's crater at each `x y z` line of a file
    #[arg(long, value_name = "FILE", requires = "still")]
    pub craters: Option<PathBuf>,
    /// Threads to draw and bake with [default: all cores]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Neither read nor write baked meshes
    #[arg(long)]
    pub no_cache: bool,

    /// From 1x1 to 8192x8192
    #[arg(long, value_name = "WxH", default_value = "1280x720", value_parser = size, help_heading = "Picture")]
    pub size: Size,
    /// Vertical field of view in degrees [default: 60]
    #[arg(long, value_parser = |text: &str| number(text, 0.1, 179.0), help_heading = "Picture")]
    pub fov: Option<f32>,
    /// The eye, in metres and degrees; in a window, starts the free camera there
    #[arg(long, value_name = "x,y,z,yaw,pitch[,roll]", allow_hyphen_values = true, value_parser = pose, help_heading = "Picture")]
    pub camera: Option<Pose>,
    #[arg(long, value_enum, default_value = "patches", help_heading = "Picture")]
    pub mode: Mode,
    /// What meshes are drawn from
    #[arg(long, value_enum, default_value = "exact", help_heading = "Picture")]
    pub surface: Surface,
    /// March cones through the field; `off` shows what they save [default: on]
    #[arg(long, value_enum, help_heading = "Picture")]
    pub cones: Option<Switch>,
    /// Send long rays through the merged field; `off` shows what it saves [default: on]
    #[arg(long, value_enum, help_heading = "Picture")]
    pub merged: Option<Switch>,
    /// Soft shadows [default: on]
    #[arg(long, value_enum, help_heading = "Picture")]
    pub shadows: Option<Switch>,
    /// Ambient occlusion [default: taps]
    #[arg(long, value_enum, help_heading = "Picture")]
    pub ao: Option<Occlusion>,
    /// Sky and bounced light [default: as the level says]
    #[arg(long, value_enum, help_heading = "Picture")]
    pub indirect: Option<Switch>,
    /// The scene in metal, polish and water [default: as --indirect]
    #[arg(long, value_enum, help_heading = "Picture")]
    pub reflections: Option<Switch>,
    /// A halo round bright light [default: as --indirect]
    #[arg(long, value_enum, help_heading = "Picture")]
    pub bloom: Option<Switch>,
    /// Exposure that adapts [default: as --indirect]
    #[arg(long, value_enum, help_heading = "Picture")]
    pub exposure: Option<Switch>,
    /// See-through glass and water [default: on]
    #[arg(long, value_enum, help_heading = "Picture")]
    pub transparency: Option<Switch>,
    /// Anti-aliased edges [default: on]
    #[arg(long, value_enum, help_heading = "Picture")]
    pub aa: Option<Switch>,
    #[arg(long, value_enum, default_value = "shaded", help_heading = "Picture")]
    pub view: View,
    /// The plane of `--view slice`
    #[arg(long, value_name = "AXIS=METRES", default_value = "y=1", value_parser = slice, help_heading = "Picture")]
    pub slice: Slice,
    /// The field that `--view slice` shows
    #[arg(long, value_enum, value_name = "FIELD", default_value = "solids", help_heading = "Picture")]
    pub slice_of: SlicedField,
}

fn number(text: &str, low: f32, high: f32) -> Result<f32, String> {
    let number = text.trim().parse().ok().filter(|number| (low..=high).contains(number));
    number.ok_or_else(|| format!("expected a number from {low} to {high}"))
}

/// A picture is always a PNG, so a name that says otherwise is refused.
fn png_name(text: &str) -> Result<PathBuf, String> {
    let (path, others) =
        (PathBuf::from(text), ["jpg", "jpeg", "bmp", "gif", "tga", "tif", "tiff", "webp", "exr", "ppm", "pfm", "avif"]);
    match path.extension().filter(|ending| others.iter().any(|other| ending.eq_ignore_ascii_case(other))) {
        Some(_) => Err(format!("screenshots are PNG files; name it `{}`", path.with_extension("png").display())),
        None => Ok(path),
    }
}

fn mesh_name(text: &str) -> Result<PathBuf, String> {
    let path = PathBuf::from(text);
    FileType::of(&path).map(|_| path).ok_or_else(|| "the name must end in .glb, .obj or .stl".into())
}

fn size(text: &str) -> Result<Size, String> {
    let side = |side: &str| side.parse().ok().filter(|side| (1..=8192).contains(side));
    let size = text
        .split_once(['x', 'X'])
        .and_then(|(width, height)| Some(Size { width: side(width)?, height: side(height)? }));
    size.ok_or_else(|| "expected WIDTHxHEIGHT, from 1x1 to 8192x8192".into())
}

fn pose(text: &str) -> Result<Pose, String> {
    match text.split(',').map(|part| number(part, -1e6, 1e6)).collect::<Result<Vec<_>, _>>()?[..] {
        [x, y, z, yaw, pitch] => Ok(Pose::new(Vec3::new(x, y, z), yaw, pitch)),
        [x, y, z, yaw, pitch, roll] => Ok(Pose { position: Vec3::new(x, y, z), yaw, pitch, roll }),
        _ => Err("expected five numbers, x,y,z,yaw,pitch, and perhaps a sixth for roll".into()),
    }
}

/// A pose as `--camera` takes it.
pub fn camera_value(pose: &Pose) -> String {
    let Pose { position: Vec3 { x, y, z }, yaw, pitch, roll } = *pose;
    let roll = if roll == 0.0 { String::new() } else { format!(",{roll:.2}") };
    format!("{x:.3},{y:.3},{z:.3},{:.2},{pitch:.2}{roll}", yaw % 360.0)
}

fn slice(text: &str) -> Result<Slice, String> {
    let (normal, offset) = match text.split_once('=') {
        Some(("x", offset)) => (Vec3::X, offset),
        Some(("y", offset)) => (Vec3::Y, offset),
        Some(("z", offset)) => (Vec3::Z, offset),
        _ => return Err("expected an axis and a position, such as y=1".into()),
    };
    Ok(Slice { normal, offset: number(offset, -1e6, 1e6)? })
}

impl Options {
    /// Whether a window is to open with nothing asked of it.
    pub fn shows_title(&self) -> bool {
        let has_action = self.check
            || self.probe
            || self.bench
            || self.trace
            || self.screenshot.is_some()
            || self.edit
            || self.export.is_some();
        !has_action && self.level.is_none() && self.replay.is_none() && self.record.is_none() && self.camera.is_none()
    }

    /// `base`, with whatever the command line says instead.
    pub fn settings(&self, base: Settings) -> Settings {
        let is_on = |switch: Option<Switch>, default: bool| switch.map_or(default, |switch| switch == Switch::On);
        let chosen = |switch: Option<Switch>| switch.map(|switch| switch == Switch::On);
        Settings {
            indirect: chosen(self.indirect).or(base.indirect),
            reflections: chosen(self.reflections).or(base.reflections),
            bloom: chosen(self.bloom).or(base.bloom),
            adapts_exposure: chosen(self.exposure).or(base.adapts_exposure),
            transparency: is_on(self.transparency, base.transparency),
            mode: self.mode,
            surface: self.surface,
            cones: is_on(self.cones, base.cones),
            merged: is_on(self.merged, base.merged),
            view: self.view,
            slice: self.slice,
            sliced: self.slice_of,
            occlusion: self.ao.unwrap_or(base.occlusion),
            shadows: is_on(self.shadows, base.shadows),
            antialias: is_on(self.aa, base.antialias),
            depth: self.depth.is_some(),
            ..base
        }
    }
}

/// The word that the command line uses for a value.
pub fn name_of(value: &impl ValueEnum) -> String {
    value.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}
