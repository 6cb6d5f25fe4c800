//! The options: one table that both reads and documents them.

use std::time::Duration;

use sqp_model::{Hessian, Options, QpEngine, Recovery};

/// The values of `hessian=`. The first is the default.
const HESSIANS: &[(&str, Hessian)] = &[
    ("exact", Hessian::Exact),
    ("bfgs", Hessian::Bfgs),
    ("lbfgs", Hessian::Lbfgs { memory: 10 }),
    ("sr1", Hessian::Sr1),
    ("identity", Hessian::Identity),
];

const ENGINES: &[(&str, QpEngine)] = &[
    ("automatic", QpEngine::Automatic),
    ("dense", QpEngine::Dense),
    ("sparse", QpEngine::Sparse),
];

const RECOVERIES: &[(&str, Recovery)] = &[
    ("elastic", Recovery::Elastic),
    ("restoration", Recovery::Restoration),
];

const SWITCHES: &[(&str, bool)] = &[
    ("1", true),
    ("0", false),
    ("yes", true),
    ("no", false),
    ("on", true),
    ("off", false),
    ("true", true),
    ("false", false),
];

/// Everything that the user chose for one run.
pub(crate) struct Settings {
    pub(crate) options: Options,
    /// The value of `objno`, if it was given.
    pub(crate) objective: Option<usize>,
    pub(crate) verbosity: usize,
    pub(crate) wants_sol: bool,
    /// Whether `-AMPL` says that a modelling system runs the executable.
    pub(crate) is_driven: bool,
}

struct Keyword {
    /// Its own name, then its aliases.
    names: &'static [&'static str],
    meaning: fn() -> String,
    /// The error says what the value must be.
    apply: fn(&mut Settings, &str) -> Result<(), String>,
}

const KEYWORDS: &[Keyword] = &[
    Keyword {
        names: &["hessian"],
        meaning: || format!("The Hessian strategy: {}.", alternatives(HESSIANS)),
        apply: |s, text| s.set(Options::hessian, choice(text, HESSIANS)),
    },
    Keyword {
        names: &["qp_engine"],
        meaning: || format!("The method that solves the QPs: {}.", alternatives(ENGINES)),
        apply: |s, text| s.set(Options::qp_engine, choice(text, ENGINES)),
    },
    Keyword {
        names: &["max_iterations", "max_iter", "maxit"],
        meaning: || "The most major iterations.".into(),
        apply: |s, text| s.set(Options::max_iterations, count(text)),
    },
    Keyword {
        names: &["time_limit", "timelimit", "max_wall_time", "maxtime"],
        meaning: || "The most seconds that the solver may take.".into(),
        apply: |s, text| s.set(Options::time_limit, seconds(text)),
    },
    Keyword {
        names: &["optimality_tolerance", "tol", "opttol"],
        meaning: || "The largest relative KKT error of an optimal point.".into(),
        apply: |s, text| s.set(Options::optimality_tolerance, tolerance(text)),
    },
    Keyword {
        names: &["feasibility_tolerance", "constr_viol_tol", "feastol"],
        meaning: || "The largest violation of a row at a feasible point.".into(),
        apply: |s, text| s.set(Options::feasibility_tolerance, tolerance(text)),
    },
    Keyword {
        names: &["minor_optimality_tolerance"],
        meaning: || "The relative size below which a QP's reduced gradient counts as zero.".into(),
        apply: |s, text| s.set(Options::minor_optimality_tolerance, tolerance(text)),
    },
    Keyword {
        names: &["minor_feasibility_tolerance"],
        meaning: || "How far a QP's solution may overstep a bound.".into(),
        apply: |s, text| s.set(Options::minor_feasibility_tolerance, tolerance(text)),
    },
    Keyword {
        names: &["elastic_weight"],
        meaning: || "The first price of a unit of violation in elastic mode.".into(),
        apply: |s, text| s.set(Options::elastic_weight, positive(text)),
    },
    Keyword {
        names: &["recovery"],
        meaning: || {
            format!(
                "The answer to an inconsistent QP: {}.",
                alternatives(RECOVERIES)
            )
        },
        apply: |s, text| s.set(Options::recovery, choice(text, RECOVERIES)),
    },
    Keyword {
        names: &["scaling"],
        meaning: || "Whether to scale the problem: 1 or 0.".into(),
        apply: |s, text| s.set(Options::scaling, choice(text, SWITCHES)),
    },
    Keyword {
        names: &["full_steps"],
        meaning: || "Whether to skip the line search: 0 or 1.".into(),
        apply: |s, text| s.set(Options::full_steps, choice(text, SWITCHES)),
    },
    Keyword {
        names: &["curvature_test"],
        meaning: || "Whether to check that the end is no saddle or maximum: 1 or 0.".into(),
        apply: |s, text| s.set(Options::curvature_test, choice(text, SWITCHES)),
    },
    Keyword {
        names: &["objno"],
        meaning: || "Which objective to optimise, counting from 1; 0 for none.".into(),
        apply: |s, text| count(text).map(|number| s.objective = Some(number)),
    },
    Keyword {
        names: &["outlev", "print_level"],
        meaning: || "0: the result alone; 1: also the log and a summary; 2: uncut tables.".into(),
        apply: |s, text| count(text).map(|level| s.verbosity = level),
    },
    Keyword {
        names: &["wantsol"],
        meaning: || "Whether to write the .sol file even without -AMPL: 0 or 1.".into(),
        apply: |s, text| choice(text, SWITCHES).map(|on| s.wants_sol = on),
    },
];

impl Settings {
    pub(crate) fn new(is_driven: bool) -> Self {
        Self {
            options: Options::default(),
            objective: None,
            verbosity: usize::from(!is_driven),
            wants_sol: false,
            is_driven,
        }
    }

    /// Applies phrases of the forms `name=value`, `name = value` and `name value`, in order.
    pub(crate) fn read(&mut self, phrases: &str) -> Result<(), String> {
        let mut words = (phrases.split(|c: char| c.is_whitespace() || "=\"'".contains(c)))
            .filter(|word| !word.is_empty());
        while let Some(name) = words.next() {
            let is_named = |known: &&str| known.eq_ignore_ascii_case(name);
            let keyword = (KEYWORDS
                .iter()
                .find(|keyword| keyword.names.iter().any(is_named)))
            .ok_or_else(|| format!("unknown option `{name}`; `sqp -=` lists the options"))?;
            let value = (words.next()).ok_or_else(|| format!("option `{name}` needs a value"))?;
            (keyword.apply)(self, value)
                .map_err(|needed| format!("option `{name}` must be {needed}, but is `{value}`"))?;
        }
        Ok(())
    }

    fn set<T>(
        &mut self,
        method: fn(Options, T) -> Options,
        value: Result<T, String>,
    ) -> Result<(), String> {
        self.options = method(self.options.clone(), value?);
        Ok(())
    }
}

/// Every option with its aliases and its meaning.
pub(crate) fn list() -> String {
    let entry = |keyword: &Keyword| {
        format!(
            "  {}\n      {}",
            keyword.names.join(", "),
            (keyword.meaning)()
        )
    };
    KEYWORDS.iter().map(entry).collect::<Vec<_>>().join("\n")
}

fn alternatives<T>(table: &[(&str, T)]) -> String {
    let names: Vec<&str> = table.iter().map(|(name, _)| *name).collect();
    names.join(", ")
}

fn choice<T: Clone>(text: &str, table: &[(&str, T)]) -> Result<T, String> {
    let found = table
        .iter()
        .find(|(name, _)| name.eq_ignore_ascii_case(text));
    (found.map(|(_, value)| value.clone())).ok_or_else(|| format!("one of {}", alternatives(table)))
}

fn number(text: &str, is_valid: fn(f64) -> bool, needed: &str) -> Result<f64, String> {
    (text.parse().ok().filter(|&value| is_valid(value))).ok_or_else(|| needed.to_owned())
}

/// Modelling systems may write a count as `1e4` or `100.0`.
fn count(text: &str) -> Result<usize, String> {
    let is_whole = |value: f64| value >= 0.0 && value.fract() == 0.0;
    Ok(number(text, is_whole, "a whole number, 0 or more")? as usize)
}

fn tolerance(text: &str) -> Result<f64, String> {
    number(
        text,
        |value| value > 0.0 && value < 1.0,
        "a number strictly between 0 and 1",
    )
}

fn positive(text: &str) -> Result<f64, String> {
    number(
        text,
        |value| value > 0.0 && value.is_finite(),
        "a positive, finite number",
    )
}

fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = number(text, |value| value >= 0.0, "a number of seconds, 0 or more")?;
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}
