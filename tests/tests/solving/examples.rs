//! Every example runs as a user would run it, and passes its own checks.

use std::fs;
use std::process::Command;

const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");

#[test]
fn every_example_runs() {
    let files = fs::read_dir(format!("{ROOT}/examples/examples")).unwrap();
    let paths: Vec<_> = files.map(|file| file.unwrap().path()).collect();
    assert!(paths.len() >= 9);
    for path in paths {
        let run = Command::new(env!("CARGO"))
            .args(["run", "--example"])
            .arg(path.file_stem().unwrap())
            .current_dir(ROOT)
            .output()
            .unwrap();
        let complaint = String::from_utf8_lossy(&run.stderr);
        assert!(run.status.success(), "{}: {complaint}", path.display());
    }
}
