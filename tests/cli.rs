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
    assert_eq!(sandbox.succeed("--list"), "courtyard\nfoundry\nspire\ncrypt\ncitadel\narena\nshowcase\n");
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
