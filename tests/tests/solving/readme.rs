//! The README's program is the `hs71` example, and its output is what the README shows.

use std::process::Command;

const COMMAND: &str = "run --example hs71";
const README: &str = include_str!("../../../README.md");
const EXAMPLE: &str = include_str!("../../../examples/examples/hs71.rs");

/// Rounding differs between platforms, in the last digits and in numbers that stand for zero.
const TOLERANCE: f64 = 1e-7;

/// The README's first block of code in `language`.
fn block(language: &str) -> String {
    let fence = format!("```{language}");
    let lines = README.lines().skip_while(|line| *line != fence).skip(1);
    lines
        .take_while(|line| *line != "```")
        .collect::<Vec<_>>()
        .join("\n")
}

#[test]
fn the_program_is_the_example() {
    let code: Vec<&str> = EXAMPLE
        .lines()
        .skip_while(|line| !line.starts_with("use"))
        .collect();
    assert_eq!(block("rust"), code.join("\n"));
}

#[test]
fn the_output_is_the_programs() {
    assert!(block("sh").starts_with(&format!("cargo {COMMAND} ")));
    let root = concat!(env!("CARGO_MANIFEST_DIR"), "/..");
    let run = Command::new(env!("CARGO"))
        .args(COMMAND.split(' '))
        .current_dir(root)
        .output()
        .unwrap();
    assert!(
        run.status.success(),
        "{}",
        String::from_utf8_lossy(&run.stderr)
    );
    let (found, shown) = (String::from_utf8(run.stdout).unwrap(), block("text"));
    let words = |text: &str| -> Vec<String> {
        text.split([' ', '\n', ','])
            .filter(|word| !word.is_empty())
            .map(String::from)
            .collect()
    };
    let agree = |(a, b): (&String, &String)| match (a.parse::<f64>(), b.parse::<f64>()) {
        (Ok(a), Ok(b)) => a == b || (a - b).abs() <= TOLERANCE,
        _ => a == b,
    };
    let (found_words, shown_words) = (words(&found), words(&shown));
    assert!(
        found_words.len() == shown_words.len() && found_words.iter().zip(&shown_words).all(agree),
        "the README should show:\n{found}"
    );
}
