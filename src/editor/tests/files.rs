//! Saving, and losing nothing.

use super::*;

fn dabbed(mut bench: Bench) -> Bench {
    bench.click(Button::Main, &over(0.0, 0.0));
    bench
}

#[test]
fn a_save_keeps_every_byte_of_any_spelling() {
    let text = "# Würfel\nversion = 1\n[[object]]\nshape = 'plane'\n";
    let spellings = [
        format!("\u{feff}{text}").into_bytes(),
        text.replace('\n', "\r\n").into_bytes(),
        text.replacen('\n', "\r\n", 2).into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        text.trim_end().into(),
        encoding_rs::WINDOWS_1252.encode(text).0.into_owned(),
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    for (case, bytes) in spellings.iter().enumerate() {
        let mut bench = dabbed(Bench::on("level.toml", bytes));
        assert!(bench.saved().scene.distance(Vec3::Y * 0.3) < 0.0, "{case}");
        assert!(std::fs::read(&bench.source.path).unwrap().starts_with(bytes), "{case}");
        bench.editor.step(Way::Undo);
        bench.editor.save();
        assert_eq!(&std::fs::read(&bench.source.path).unwrap(), bytes, "{case}");
    }
}

#[test]
fn a_file_that_has_changed_or_is_read_only_is_kept_and_so_is_the_work() {
    for is_changed in [true, false] {
        let mut bench = dabbed(Bench::new(FLOOR));
        let (path, theirs) = (bench.source.path.clone(), FLOOR.to_owned() + if is_changed { "# theirs\n" } else { "" });
        std::fs::write(&path, &theirs).unwrap();
        let mut permissions = path.metadata().unwrap().permissions();
        permissions.set_readonly(!is_changed);
        std::fs::set_permissions(&path, permissions).unwrap();
        assert!(bench.saved().scene.distance(Vec3::Y * 0.3) < 0.0);
        assert_eq!(std::fs::read_to_string(&path).unwrap(), theirs);
        let cause = if is_changed { "changed on disk" } else { "read-only" };
        assert!(bench.editor.news[0].contains(cause) && bench.editor.news[0].contains("level-edited.toml"));
    }
}

#[test]
fn work_that_cannot_be_saved_anywhere_is_kept_for_recovery() {
    let mut bench = dabbed(Bench::new(FLOOR));
    bench.editor.home.path = bench.folder.path().join("arch.obj/level.toml");
    bench.editor.save();
    let kept = bench.editor.news[0].split_once("kept in ").unwrap().1;
    assert!(std::fs::read_to_string(kept).unwrap() == bench.text() && bench.editor.has_unsaved_work());
}

#[test]
fn unsaved_work_is_offered_until_it_is_restored_or_discarded() {
    let mut bench = dabbed(Bench::new(FLOOR));
    let lost = bench.text().to_owned();
    bench.reopen();
    assert!(bench.editor.has_leftover() && bench.text() == FLOOR);
    // Other work, saved or not, leaves it alone.
    bench.click(Button::Other, &over(3.0, 0.0));
    bench.editor.save();
    bench.reopen();
    bench.editor.restore();
    assert_eq!((bench.text(), bench.editor.has_leftover()), (&*lost, false));
    // It was made from an older version of the file, so it does not replace the newer.
    bench.editor.save();
    assert!(
        bench.editor.path().ends_with("level-edited.toml") && !has_leftover(&bench.source, &folders(&bench.folder))
    );

    let mut bench = dabbed(bench);
    bench.reopen();
    bench.editor.discard_leftover();
    assert!(!has_leftover(&bench.source, &folders(&bench.folder)));
}

#[test]
fn a_built_in_level_is_saved_as_a_copy_that_stands_alone() {
    let (folder, level) = (tempfile::tempdir().unwrap(), crate::testing::builtin_level(builtin::ARENA));
    std::fs::write(folder.path().join("arena.toml"), "taken").unwrap();
    let editor = Editor::open(&level, &folders(&folder)).unwrap();
    let mut bench = dabbed(Bench { editor, folder, source: level.source.clone() });
    let copy = bench.saved();
    assert!(bench.editor.path().ends_with("arena-2.toml") && copy.warnings.is_empty(), "{:?}", copy.warnings);
    assert_same_level(&copy, &bench.editor.level(), &mut fastrand::Rng::with_seed(1), "");
}

#[test]
fn a_model_or_a_map_is_built_on_and_never_rewritten() {
    for name in ["assets/stairs.obj", "tests/released/v2/levels/gallery.glb", "tests/released/v2/levels/vault.map"] {
        let (path, mut rng) = (project_file(name), fastrand::Rng::with_seed(2));
        let bytes = std::fs::read(&path).unwrap();
        let mut bench = Bench::on(path.file_name().unwrap().to_str().unwrap(), &bytes);
        let (own, built_on) = (load(&bench.source), bench.saved());
        assert_same_level(&own, &built_on, &mut rng, bench.text());
        assert_eq!(
            format!("{:?}", (&own.logic, own.start, own.kit, own.build)),
            format!("{:?}", (&built_on.logic, built_on.start, built_on.kit, built_on.build))
        );

        (0..24).for_each(|_| bench.random_edit(&mut rng));
        assert_same_level(&bench.saved(), &bench.editor.level(), &mut rng, bench.text());
        assert!(bench.editor.path() == bench.source.path.with_extension("toml") && bench.text().contains("[[change]]"));
        assert_eq!(std::fs::read(&bench.source.path).unwrap(), bytes);
    }
}

#[test]
fn a_model_s_object_is_moved_copied_and_removed_by_changes() {
    let mut bench = Bench::on("stairs.obj", std::fs::read(project_file("assets/stairs.obj")).unwrap());
    let stands_at = |bench: &Bench| [0.0, 5.0, 9.0].map(|x| bench.distance(x, 0.2, 0.0) < 0.0);
    bench.editor.kit.tool = Tool::Move;
    bench.drag(Button::Main, &over(0.0, 0.0), &over(5.0, 0.0), Vec2::ZERO);
    assert_eq!(stands_at(&bench), [false, true, false]);
    assert!(bench.text().ends_with("[[change]]\nobject = 2\noffset = [5, 0, 0]\n"), "{}", bench.text());
    bench.editor.turn(Dial::Copy, 1, &over(5.0, 0.0));
    bench.editor.turn(Dial::Delete, 1, &over(5.0, 0.0));
    assert_eq!(stands_at(&bench), [false, false, true]);
}

#[test]
fn restored_work_outlasts_an_undo_and_a_second_crash_and_still_replaces_nothing() {
    let mut bench = dabbed(Bench::new(FLOOR));
    let (lost, theirs) = (bench.text().to_owned(), format!("{FLOOR}# theirs\n"));
    std::fs::write(&bench.source.path, &theirs).unwrap();
    for _ in 0..2 {
        bench.reopen();
        bench.editor.restore();
        bench.editor.step(Way::Undo);
    }
    bench.editor.step(Way::Redo);
    bench.editor.save();
    assert_eq!(
        [&bench.source.path, bench.editor.path()].map(|it| std::fs::read_to_string(it).unwrap()),
        [theirs, lost]
    );
}

#[test]
fn work_after_a_save_under_a_new_name_is_offered_on_that_file() {
    let (folder, level) = (tempfile::tempdir().unwrap(), crate::testing::builtin_level(builtin::ARENA));
    let editor = Editor::open(&level, &folders(&folder)).unwrap();
    let mut bench = Bench { source: Source::on_disk(editor.path()), editor, folder };
    bench.editor.save();
    let mut bench = dabbed(bench);
    let lost = bench.text().to_owned();
    bench.reopen();
    bench.editor.restore();
    assert_eq!((bench.text(), &bench.editor.news[..]), (&*lost, &[][..]));
}
