//! The options: one table that both reads and documents them.

use sqp_model::{Acceptance, Globalization, Hessian, Method, Options, QpEngine, Recovery};

use crate::settings::{Settings, Wanted};
use crate::suffixes::BoundDuals;
use crate::values::{SWITCHES, alternatives, choice, count, positive, seconds, tolerance};

/// The one option that needs no value.
pub(crate) const VERSION: &str = "version";

const METHODS: &[(&str, Method)] = &[
    ("automatic", Method::Automatic),
    ("sqp", Method::Sqp),
    ("interior-point", Method::InteriorPoint),
];

const GLOBALIZATIONS: &[(&str, Globalization)] = &[
    ("line-search", Globalization::LineSearch),
    ("trust-region", Globalization::TrustRegion),
];

const ACCEPTANCES: &[(&str, Acceptance)] = &[
    ("augmented-lagrangian", Acceptance::AugmentedLagrangian),
    ("l1", Acceptance::L1),
    ("filter", Acceptance::Filter),
];

/// The values of `hessian=`. The first is the default.
const HESSIANS: &[(&str, Hessian)] = &[
    ("exact", Hessian::Exact),
    ("bfgs", Hessian::Bfgs),
    ("lbfgs", Hessian::Lbfgs { memory: 10 }),
    ("sr1", Hessian::Sr1),
    ("identity", Hessian::Identity),
    ("gauss-newton", Hessian::GaussNewton),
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

const BOUND_DUALS: &[(&str, BoundDuals)] = &[
    ("active", BoundDuals::Active),
    ("always", BoundDuals::Always),
];

pub(crate) struct Keyword {
    /// Its own name, then its aliases.
    pub(crate) names: &'static [&'static str],
    /// What `name=?` answers until the option is set.
    pub(crate) default: &'static str,
    meaning: fn() -> String,
    /// The error says what the value must be.
    pub(crate) apply: fn(&mut Settings, &str) -> Result<(), String>,
}

const KEYWORDS: &[Keyword] = &[
    Keyword {
        names: &["method"],
        default: "automatic",
        meaning: || format!("The algorithm: {}.", alternatives(METHODS)),
        apply: |s, text| s.set(Options::method, choice(text, METHODS)),
    },
    Keyword {
        names: &["globalization"],
        default: "line-search",
        meaning: || {
            format!(
                "What follows a refused step: {}.",
                alternatives(GLOBALIZATIONS)
            )
        },
        apply: |s, text| s.set(Options::globalization, choice(text, GLOBALIZATIONS)),
    },
    Keyword {
        names: &["acceptance"],
        default: "unset",
        meaning: || format!("The test of a trial point: {}.", alternatives(ACCEPTANCES)),
        apply: |s, text| s.set(Options::acceptance, choice(text, ACCEPTANCES)),
    },
    Keyword {
        names: &["second_order_correction"],
        default: "1",
        meaning: || "Whether to correct a refused step for the rows' curvature: 1 or 0.".into(),
        apply: |s, text| s.set(Options::second_order_correction, choice(text, SWITCHES)),
    },
    Keyword {
        names: &["hessian"],
        default: "exact",
        meaning: || format!("The Hessian strategy: {}.", alternatives(HESSIANS)),
        apply: |s, text| s.set(Options::hessian, choice(text, HESSIANS)),
    },
    Keyword {
        names: &["qp_engine"],
        default: "automatic",
        meaning: || format!("The method that solves the QPs: {}.", alternatives(ENGINES)),
        apply: |s, text| s.set(Options::qp_engine, choice(text, ENGINES)),
    },
    Keyword {
        names: &["max_iterations", "max_iter", "maxit"],
        default: "3000",
        meaning: || "The most major iterations.".into(),
        apply: |s, text| s.set(Options::max_iterations, count(text)),
    },
    Keyword {
        names: &[
            "time_limit",
            "timelimit",
            "max_wall_time",
            "max_cpu_time",
            "maxtime",
        ],
        default: "inf",
        meaning: || "The most seconds that the solver may take.".into(),
        apply: |s, text| s.set(Options::time_limit, seconds(text)),
    },
    Keyword {
        names: &["optimality_tolerance", "tol", "opttol"],
        default: "1e-7",
        meaning: || "The largest relative KKT error of an optimal point.".into(),
        apply: |s, text| s.set(Options::optimality_tolerance, tolerance(text)),
    },
    Keyword {
        names: &["feasibility_tolerance", "constr_viol_tol", "feastol"],
        default: "1e-8",
        meaning: || "The largest violation of a row at a feasible point.".into(),
        apply: |s, text| s.set(Options::feasibility_tolerance, tolerance(text)),
    },
    Keyword {
        names: &["minor_optimality_tolerance"],
        default: "1e-10",
        meaning: || "The relative size below which a QP's reduced gradient counts as zero.".into(),
        apply: |s, text| s.set(Options::minor_optimality_tolerance, tolerance(text)),
    },
    Keyword {
        names: &["minor_feasibility_tolerance"],
        default: "1e-10",
        meaning: || "How far a QP's solution may overstep a bound.".into(),
        apply: |s, text| s.set(Options::minor_feasibility_tolerance, tolerance(text)),
    },
    Keyword {
        names: &["elastic_weight"],
        default: "1e4",
        meaning: || "The first price of a unit of violation in elastic mode.".into(),
        apply: |s, text| s.set(Options::elastic_weight, positive(text)),
    },
    Keyword {
        names: &["recovery"],
        default: "elastic",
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
        default: "1",
        meaning: || "Whether to scale the problem: 1 or 0.".into(),
        apply: |s, text| s.set(Options::scaling, choice(text, SWITCHES)),
    },
    Keyword {
        names: &["full_steps"],
        default: "0",
        meaning: || "Whether to skip the line search: 0 or 1.".into(),
        apply: |s, text| s.set(Options::full_steps, choice(text, SWITCHES)),
    },
    Keyword {
        names: &["curvature_test"],
        default: "1",
        meaning: || "Whether to check that the end is no saddle or maximum: 1 or 0.".into(),
        apply: |s, text| s.set(Options::curvature_test, choice(text, SWITCHES)),
    },
    Keyword {
        names: &["reformulate_kinks"],
        default: "1",
        meaning: || "Whether to solve kinks through hidden variables and rows: 1 or 0.".into(),
        apply: |s, text| s.set(Options::reformulate_kinks, choice(text, SWITCHES)),
    },
    Keyword {
        names: &["objno"],
        default: "1",
        meaning: || "Which objective to optimise, counting from 1; 0 for none.".into(),
        apply: |s, text| count(text).map(|number| s.objective = Some(number)),
    },
    Keyword {
        names: &["outlev", "print_level"],
        default: "1",
        meaning: || "0: the result alone; 1: also the log and a summary; 2: uncut tables.".into(),
        apply: |s, text| count(text).map(|level| s.verbosity = level),
    },
    Keyword {
        names: &["wantsol"],
        default: "0",
        meaning: || format!("Without -AMPL, {}.", Wanted::MEANING),
        apply: |s, text| Wanted::parse(text).map(|wanted| s.wanted = wanted),
    },
    Keyword {
        names: &["bound_duals"],
        default: "active",
        meaning: || "When to write the bounds' duals: active (if one is not zero), always.".into(),
        apply: |s, text| choice(text, BOUND_DUALS).map(|when| s.bound_duals = when),
    },
    Keyword {
        names: &[VERSION],
        default: "0",
        meaning: || "Print the version before solving. It needs no value.".into(),
        apply: |s, text| choice(text, SWITCHES).map(|on| s.shows_version = on),
    },
];

/// The option that has this name or alias, in any case.
pub(crate) fn find(name: &str) -> Result<&'static Keyword, String> {
    let is_named = |known: &&str| known.eq_ignore_ascii_case(name);
    let found = KEYWORDS
        .iter()
        .find(|keyword| keyword.names.iter().any(is_named));
    found.ok_or_else(|| format!("unknown option `{name}`; `sqp -=` lists the options"))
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

#[cfg(test)]
mod tests {
    use super::*;

    /// `Options` cannot be asked for its values, so the table repeats the defaults.
    #[test]
    fn each_stated_default_is_the_real_one() {
        let state = |s: Settings| {
            format!(
                "{:?}",
                (
                    s.options,
                    s.verbosity,
                    s.wanted,
                    s.bound_duals,
                    s.shows_version
                )
            )
        };
        assert_eq!(Options::default().allowed_time(), None);
        let has_value = |keyword: &&Keyword| !["inf", "unset"].contains(&keyword.default);
        for keyword in KEYWORDS.iter().filter(has_value) {
            let mut settings = Settings::new(false);
            (keyword.apply)(&mut settings, keyword.default).unwrap();
            assert_eq!(
                state(settings),
                state(Settings::new(false)),
                "{}",
                keyword.names[0]
            );
        }
    }
}
