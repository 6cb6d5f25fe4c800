//! The table.

use crate::solvers::PEERS;

/// What was measured on one problem. A time is in seconds, and `None` stands for a failure.
pub struct Line {
    pub name: &'static str,
    pub is_applied: bool,
    pub variables: usize,
    pub rows: usize,
    pub with_build: Option<f64>,
    pub solve_only: Option<f64>,
    pub split: [f64; 4],
    /// The time and the setting of each of [`PEERS`].
    pub peers: [Option<(f64, String)>; PEERS.len()],
}

impl Line {
    /// Our time over that of the peer at `column`, or past the last one over the fastest's.
    fn ratio(&self, column: usize) -> Option<f64> {
        let seconds = match self.peers.get(column) {
            Some(peer) => peer.as_ref()?.0,
            None => self
                .peers
                .iter()
                .flatten()
                .map(|peer| peer.0)
                .reduce(f64::min)?,
        };
        Some(self.with_build? / seconds)
    }

    pub fn print(&self, with_settings: bool) {
        let time =
            |seconds: Option<f64>| seconds.map_or("failed".into(), |s| format!("{:.1}", 1e6 * s));
        let mut cells = vec![time(self.with_build), time(self.solve_only)];
        cells.extend(self.split.map(|share| format!("{:.0}%", 100.0 * share)));
        cells.extend(
            self.peers
                .iter()
                .map(|peer| time(peer.as_ref().map(|peer| peer.0))),
        );
        cells.push(
            self.ratio(PEERS.len())
                .map_or("-".into(), |ratio| format!("{ratio:.2}")),
        );
        if with_settings {
            let labels = self
                .peers
                .each_ref()
                .map(|peer| peer.as_ref().map_or("-", |peer| &peer.1));
            cells.push(format!(" {}", labels.join(", ")));
        }
        print_cells(
            &format!("{:10}{:4}{:4}", self.name, self.variables, self.rows),
            &cells,
        );
    }
}

fn print_cells(title: &str, cells: &[impl AsRef<str>]) {
    let width = |column| if (2..6).contains(&column) { 6 } else { 9 };
    let padded = cells
        .iter()
        .enumerate()
        .map(|(k, cell)| format!(" {:>1$}", cell.as_ref(), width(k)));
    println!("{title:18}{}", padded.collect::<String>().trim_end());
}

pub fn print_head() {
    let ours = ["ours", "no build", "record", "deriv", "QP", "rest"];
    let titles = [&ours[..], &PEERS.map(|peer| peer.name), &["/fastest"]].concat();
    print_cells("times in µs  n   m", &titles);
}

/// For each group, the geometric means of our time, build included, over the peers'.
pub fn print_means(lines: &[Line]) {
    println!("\nours with the build over each peer, and over the fastest: geometric means");
    for (title, applied) in [
        ("Hock-Schittkowski", Some(false)),
        ("applied", Some(true)),
        ("all", None),
    ] {
        let group = lines
            .iter()
            .filter(|line| applied.is_none_or(|applied| applied == line.is_applied));
        let (mut means, mut counts) = (vec![String::new(); 6], vec![String::new(); 6]);
        for column in 0..=PEERS.len() {
            let logarithms: Vec<f64> = group
                .clone()
                .filter_map(|line| line.ratio(column))
                .map(f64::ln)
                .collect();
            let mean = (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp();
            means.push(if logarithms.is_empty() {
                "-".into()
            } else {
                format!("{mean:.3}")
            });
            counts.push(format!("{} of {}", logarithms.len(), group.clone().count()));
        }
        if group.count() > 0 {
            print_cells(title, &means);
            print_cells("  solved by both", &counts);
        }
    }
}
