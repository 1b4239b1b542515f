//! The command line, as scripts see it.

use std::io::Write;
use std::process::{Command, Stdio};

use serde_json::{Value, json};

struct Outcome {
    code: i32,
    out: String,
    errors: String,
}

/// An empty folder to run in, which is also the home folder, holding one small level and one demo.
struct Sandbox(tempfile::TempDir);

impl Sandbox {
    fn new() -> Self {
        let sandbox = Self(tempfile::tempdir().unwrap());
        sandbox.write("floor.toml", "version = 1\n[[object]]\nshape = 'plane'\n");
        sandbox.write("walk.demo", "conefire-demo 1\n60 # stand\n120 forward=1\n1 jump fire\n");
        sandbox
    }

    fn write(&self, name: &str, text: &str) {
        std::fs::write(self.0.path().join(name), text).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.0.path().join(name)).unwrap()
    }

    /// The names in a folder, in order.
    fn list(&self, folder: &str) -> Vec<String> {
        let entries = std::fs::read_dir(self.0.path().join(folder)).unwrap();
        let mut names: Vec<String> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    fn feed(&self, arguments: &str, input: &str) -> Outcome {
        let mut command = Command::new(env!("CARGO_BIN_EXE_conefire"));
        command.args(arguments.split_whitespace()).current_dir(&self.0).env("HOME", self.0.path());
        command.env_remove("XDG_CACHE_HOME").env_remove("XDG_CONFIG_HOME").env_remove("DISPLAY");
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
        let output = child.wait_with_output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Outcome { code: output.status.code().unwrap(), out: text(output.stdout), errors: text(output.stderr) }
    }

    fn succeed(&self, arguments: &str) -> String {
        let outcome = self.feed(arguments, "");
        assert_eq!(outcome.code, 0, "{arguments}: {}", outcome.errors);
        outcome.out
    }

    fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.succeed(arguments)).unwrap()
    }
}

#[test]
fn bench_reports_the_promised_fields() {
    let sandbox = Sandbox::new();
    let report = sandbox.json("floor.toml --bench --json --frames 5 --size 64x36 --threads 3");
    for (key, value) in
        json!({"level": "floor", "width": 64, "height": 36, "threads": 3, "mode": "patches", "frames": 5})
            .as_object()
            .unwrap()
    {
        assert_eq!(&report[key], value);
    }
    assert!(["min", "median", "p95", "p99", "max"].map(|key| report["frame_ms"][key].as_f64().unwrap()).is_sorted());
    assert!(["fps", "evals_per_pixel", "interpolated_share"].iter().all(|key| report[key].as_f64().unwrap() > 0.0));
    assert!(report["simd"].is_string() && report["frame_ms"]["mean"].is_f64() && report["stage_ms"]["tiles"].is_f64());
    assert_eq!(sandbox.json("floor.toml --bench --json --replay walk.demo --size 8x8")["frames"], 91);
    let table = sandbox.succeed("floor.toml --bench --compare --frames 2 --size 64x36");
    assert!(
        ["patches", "cones", "reference", "relaxed", "accelerated", "segment", "PSNR"]
            .iter()
            .all(|word| table.contains(word))
    );
}

#[test]
fn bench_gives_the_time_of_every_frame_and_names_the_slowest() {
    let sandbox = Sandbox::new();
    let report = sandbox.json("floor.toml --bench --json --frames 7 --size 16x9");
    let mut times: Vec<f64> = serde_json::from_value(report["frame_times_ms"].clone()).unwrap();
    times.sort_by(f64::total_cmp);
    assert_eq!(times.len(), 7);
    assert_eq!(["min", "median", "max"].map(|key| &report["frame_ms"][key]), [times[0], times[3], times[6]]);

    let table = sandbox.succeed("floor.toml --bench --replay walk.demo --skip 176 --size 16x9");
    let rows = table.lines().skip_while(|line| !line.starts_with("slowest")).skip(1).take_while(|row| !row.is_empty());
    let mut frames_and_ticks = Vec::from_iter(rows.map(|row| Vec::from_iter(row.split_whitespace().take(2))));
    frames_and_ticks.sort();
    assert_eq!(frames_and_ticks, [["0", "178"], ["1", "180"], ["2", "181"]], "{table}");
}

#[test]
fn a_film_of_a_replay_shows_the_ticks_after_those_skipped() {
    let sandbox = Sandbox::new();
    sandbox.write("ball.toml", "version = 1\nobject = [{ shape = 'plane' }, { shape = 'sphere', radius = 2 }]\n");
    let turning = |ticks: usize| format!("conefire-demo 1\n{ticks} forward=1 turn=2\n");
    let screenshot_after = |ticks: usize| {
        sandbox.write("part.demo", &turning(ticks));
        sandbox.succeed("ball.toml --replay part.demo --screenshot a.png --hud --size 96x54");
        sandbox.read("a.png")
    };
    assert!(screenshot_after(8) != screenshot_after(9), "one tick has to show");
    sandbox.write("turn.demo", &turning(10));
    for (flags, ticks) in [("--frames 2", &[2, 4][..]), ("--skip 0 --frames 1", &[2]), ("--skip 5", &[7, 9, 10])] {
        let folder = format!("films/of-{}", ticks.len());
        let report =
            sandbox.json(&format!("ball.toml --bench --json --replay turn.demo --size 96x54 --film {folder} {flags}"));
        assert_eq!(report["frames"], ticks.len());
        assert_eq!(sandbox.list(&folder), ["00000.png", "00001.png", "00002.png"][..ticks.len()]);
        for (name, &tick) in sandbox.list(&folder).iter().zip(ticks) {
            assert!(sandbox.read(&format!("{folder}/{name}")) == screenshot_after(tick), "{flags}: {name}");
        }
    }
}

#[test]
fn a_film_of_a_comparison_has_a_folder_for_each_mode() {
    let sandbox = Sandbox::new();
    let view = "floor.toml --size 64x36 --camera 0,2,0,0,-20";
    let report = sandbox.json(&format!("{view} --bench --compare --json --frames 2 --film film"));
    let modes = report["modes"].as_array().unwrap();
    assert!(modes.len() > 1 && sandbox.list("film").len() == modes.len());
    for figures in modes {
        let mode = figures["mode"].as_str().unwrap();
        assert_eq!(figures["frame_times_ms"].as_array().unwrap().len(), 2);
        assert_eq!(sandbox.list(&format!("film/{mode}")), ["00000.png", "00001.png"]);
        sandbox.succeed(&format!("{view} --screenshot a.png --mode {mode}"));
        assert!(sandbox.read(&format!("film/{mode}/00000.png")) == sandbox.read("a.png"), "{mode}");
    }
}

#[test]
fn a_film_warns_of_frames_left_from_a_longer_one() {
    let sandbox = Sandbox::new();
    let film = |frames: u32| sandbox.feed(&format!("floor.toml --bench --size 8x8 --film film --frames {frames}"), "");
    let warned = [3, 3, 2].map(film).map(|outcome| outcome.code == 0 && outcome.errors.contains("00002.png"));
    assert_eq!((warned, sandbox.list("film").len()), ([false, false, true], 3));
}

#[test]
fn screenshots_and_depth_maps_have_the_stated_layout() {
    let sandbox = Sandbox::new();
    sandbox.succeed("floor.toml --screenshot a.png --depth a.pfm --size 1x2 --fov 90 --camera -1,3,-2,-90,0");
    let info = png::Decoder::new(std::io::Cursor::new(sandbox.read("a.png"))).read_info().unwrap().info().size();
    let pfm = sandbox.read("a.pfm");
    let depths: Vec<f32> = pfm
        .strip_prefix(b"Pf\n1 2\n-1.0\n")
        .unwrap()
        .as_chunks()
        .0
        .iter()
        .map(|bytes| f32::from_le_bytes(*bytes))
        .collect();
    assert!(info == (1, 2) && (depths[0] - 45.0_f32.sqrt()).abs() < 0.01 && depths[1] == f32::INFINITY, "{depths:?}");
}

#[test]
fn surface_chooses_between_a_sheet_and_its_thickened_field() {
    let sandbox = Sandbox::new();
    sandbox.write("sheet.obj", "v -2 -2 0\nv 2 -2 0\nv 2 2 0\nv -2 2 0\nf 1 2 3 4\n");
    sandbox.write("sheet.toml", "version = 1\n[[object]]\nshape = 'mesh'\nfile = 'sheet.obj'\nresolution = 16\n");
    let distance = |options: &str| {
        sandbox.succeed(&format!(
            "sheet.toml --screenshot a.png --depth a.pfm --size 1x1 --fov 10 --camera 0,0,5,0,0 {options}"
        ));
        f32::from_le_bytes(*sandbox.read("a.pfm").last_chunk().unwrap())
    };
    for options in ["", "--surface exact", "--cones off", "--view albedo"] {
        assert!((distance(options) - 5.0).abs() < 5e-3, "{options}");
    }
    assert!(distance("--surface field") < 4.9);
}

#[test]
fn trace_prints_a_line_for_each_tick() {
    let trace = Sandbox::new().succeed("floor.toml --replay walk.demo --trace");
    let lines: Vec<Value> = trace.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    for (key, value) in
        json!({"tick": 181, "grounded": false, "health": 100, "enemies": 0, "craters": 0, "state": "playing"})
            .as_object()
            .unwrap()
    {
        assert_eq!(&lines[180][key], value);
    }
    assert!(
        lines[59]["position"] == json!([0.0, 0.0, 8.0])
            && lines[179]["velocity"][2] == -7.0
            && lines[180]["projectiles"][0]["position"].is_array()
    );
}

#[test]
fn probe_answers_each_line() {
    let outcome = Sandbox::new().feed("floor.toml --probe", "0 2.5 0\n\n1 -1 1\r\n1 2\n");
    assert!(
        outcome.out == "2.5\n-1\n" && outcome.code == 1 && outcome.errors.contains("standard input:4"),
        "{}",
        outcome.errors
    );
}

#[test]
fn craters_are_dug_before_the_level_is_used() {
    let sandbox = Sandbox::new();
    sandbox.write("pits.txt", "# on the ground\n0 0.1 0\n");
    let depth: f32 = sandbox.feed("floor.toml --probe --craters pits.txt", "0 0 0\n").out.trim().parse().unwrap();
    assert!((depth - 0.42).abs() < 0.02, "{depth}");
    sandbox.write("pits.txt", "0 0 0\n1 2\n");
    let outcome = sandbox.feed("floor.toml --probe --craters pits.txt", "");
    assert!(outcome.code == 1 && outcome.errors.contains("pits.txt:2"), "{}", outcome.errors);
    assert_eq!(sandbox.feed("floor.toml --craters pits.txt", "").code, 2);
}

#[test]
fn check_reports_meshes_and_uses_the_cache() {
    let sandbox = Sandbox::new();
    sandbox.write("a.OBJ", "v 0 0 0\nv 4 0 0\nv 0 3 0\nf 1 2 3\nf 1 2 3\n");
    let mesh = |flags: &str| sandbox.json(&format!("a.OBJ --check --json {flags}"))["meshes"][0].take();
    let first = mesh("--no-cache");
    assert!(
        first["triangles"] == 2
            && first["face_area"] == 12.0
            && first["bounds"] == json!([[0.0, 0.0, 0.0], [4.0, 3.0, 0.0]])
    );
    assert!(["voxel_size", "bricks", "bytes", "bake_ms"].iter().all(|key| first[key].as_f64().unwrap() > 0.0));
    // Windows does not take the cache folder from `HOME`.
    if cfg!(unix) {
        assert_eq!(["", "", "--no-cache"].map(|flags| mesh(flags)["cached"] == true), [false, true, false]);
    }
}

#[test]
fn new_writes_a_level_that_loads_and_never_overwrites() {
    let sandbox = Sandbox::new();
    sandbox.succeed("--new mine.toml");
    assert_eq!(sandbox.json("mine.toml --check --json")["enemies"], 1);
    let before = sandbox.read("floor.toml");
    assert!(sandbox.feed("--new floor.toml", "").code == 1 && sandbox.read("floor.toml") == before);
    assert_eq!(sandbox.succeed("--list"), "courtyard\nfoundry\nspire\nchasm\ncrypt\ncitadel\narena\nshowcase\n");
}

#[test]
fn bad_input_exits_1_and_bad_usage_2() {
    let sandbox = Sandbox::new();
    let mut cases = vec![
        ("absent.toml --check", 1, "absent.toml: cannot read it"),
        ("walk.demo --check", 1, "`--replay walk.demo`"),
        (". --check", 1, "this is a folder"),
        ("floor.toml --screenshot a.jpg", 2, "PNG"),
        ("courtyrad --check", 1, "did you mean `courtyard`?"),
        ("floor.toml --replay floor.toml --trace", 1, "floor.toml:1: this is not a demo"),
        ("floor.toml --screenshot absent/a.png --size 1x1", 1, "a.png: cannot write it"),
        ("--size 0x5 --bench", 2, "1x1 to 8192x8192"),
        ("--camera 1,2,3 --bench", 2, "five numbers"),
        ("--fov nan --bench", 2, "expected a number"),
        ("--bench --check", 2, "cannot be used with"),
        ("--trace", 2, "--replay"),
        ("floor.toml --bench --film walk.demo", 1, "walk.demo: this is a file"),
        ("floor.toml --bench --film walk.demo/film", 1, "walk.demo/film: cannot write it"),
        ("floor.toml --bench --replay walk.demo --skip 181", 1, "the demo has 181 ticks"),
        ("floor.toml --bench --replay walk.demo --skip -1", 2, "invalid value '-1'"),
        ("--film film", 2, "--bench"),
        ("--film film --screenshot a.png", 2, "cannot be used with"),
        ("--bench --skip 1", 2, "--replay"),
        ("--bench --skip 1 --difficulty hard", 2, "cannot be used with"),
        ("--replay walk.demo --skip 1", 2, "--bench"),
        ("--replay walk.demo --skip 1 --trace", 2, "cannot be used with"),
    ];
    cases.extend(cfg!(target_os = "linux").then_some(("floor.toml", 1, "--bench or --screenshot")));
    for (arguments, code, message) in cases {
        let outcome = sandbox.feed(arguments, "");
        assert!(
            outcome.code == code && outcome.errors.contains(message) && outcome.out.is_empty(),
            "{arguments}: {}",
            outcome.errors
        );
    }
}

#[test]
fn linear_light_is_albedo_times_the_sky() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "grey.toml",
        "version = 1\nobject = [{ shape = 'plane', material = 'grey' }]\nmaterials.grey = { color = '#bcbcbc', gloss = 0 }\n\
         sun.intensity = 0\nsky = { indirect = true, light = '#ffffff', intensity = 3 }\n",
    );
    sandbox.succeed("grey.toml --screenshot a.png --linear a.pfm --size 4x2 --camera 0,2,0,0,-80");
    let file = sandbox.read("a.pfm");
    let (header, values) = file.split_at(file.len() - 4 * 2 * 3 * 4);
    assert!(header.starts_with(b"PF\n4 2\n-1"));
    // That grey sends back half of the light.
    assert!(values.as_chunks().0.iter().all(|&bytes| (f32::from_le_bytes(bytes) - 1.5).abs() < 0.05));
}
