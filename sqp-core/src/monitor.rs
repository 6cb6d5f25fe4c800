//! Keeping the user informed, and letting the user stop the solve.

use std::io::Write;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use crate::settings::Settings;
use crate::shared::Shared;
use crate::{HandOver, Hessian, Iteration, Method, MinorIteration, Status, log};

/// How often the callback is asked again while one iteration goes on.
const CALLBACK_INTERVAL: Duration = Duration::from_millis(250);

/// The minor history ends once it holds this many numbers, as one QP may take thousands of records.
const MOST_MINOR_NUMBERS: usize = 10_000_000;

type Callback = dyn FnMut(&Iteration) -> ControlFlow<()> + Send;

/// The user's log and callback.
#[derive(Debug, Clone, Default)]
pub(crate) struct Observers {
    pub(crate) log: Option<Shared<dyn Write + Send>>,
    pub(crate) callback: Option<Shared<Callback>>,
}

/// What the earlier rounds have spent.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Tally {
    pub(crate) iterations: usize,
    pub(crate) evaluations: usize,
    pub(crate) minor_iterations: usize,
    pub(crate) hessian_evaluations: usize,
    /// A hand-over that no record has shown, as no step has followed it.
    pub(crate) hand_over: Option<HandOver>,
}

pub(crate) struct Monitor {
    settings: Settings,
    observers: Observers,
    round: Option<Tally>,
    /// Whether the user reads each iteration as it is taken.
    pub(crate) is_stepped: bool,
    begun: Instant,
    last_asked: Duration,
    stop: Option<Status>,
    /// The major iterations taken, and the minor ones that the records have shown.
    pub(crate) iterations: usize,
    pub(crate) reported_minor_iterations: usize,
    /// The iteration under way.
    pub(crate) record: Iteration,
    pub(crate) history: Vec<Iteration>,
    pub(crate) minor_history: Vec<MinorIteration>,
    /// The method and the strategy that the log has named last.
    pub(crate) named: Option<(Method, Hessian)>,
}

impl Monitor {
    pub(crate) fn new(settings: Settings, observers: Observers, round: Option<Tally>) -> Self {
        Self {
            settings,
            observers,
            round,
            is_stepped: false,
            begun: Instant::now(),
            last_asked: Duration::ZERO,
            stop: None,
            iterations: 0,
            reported_minor_iterations: 0,
            record: Iteration {
                hand_over: round.and_then(|spent| spent.hand_over),
                ..Iteration::default()
            },
            history: Vec::new(),
            minor_history: Vec::new(),
            named: None,
        }
    }

    pub(crate) fn settings(&self) -> &Settings {
        &self.settings
    }

    pub(crate) fn elapsed(&self) -> Duration {
        self.begun.elapsed()
    }

    /// Whether anyone looks at the records.
    pub(crate) fn is_watched(&self) -> bool {
        self.is_stepped
            || self.settings.history
            || self.observers.log.is_some()
            || self.observers.callback.is_some()
    }

    /// Whether the next minor iteration is to be recorded.
    pub(crate) fn keeps_minor_history(&self) -> bool {
        let earlier = self.round.map_or(0, |spent| spent.minor_iterations);
        self.settings.history
            && self.minor_history.last().is_none_or(|record| {
                let numbers = 2 * record.x.len() + record.multipliers.len();
                (earlier + self.minor_history.len()) * numbers < MOST_MINOR_NUMBERS
            })
    }

    /// Gives this `record` to each of the first `count` minor iterations that has none yet.
    pub(crate) fn note_minor(&mut self, count: usize, mut record: MinorIteration) {
        record.major = self.round.map_or(0, |spent| spent.iterations) + self.iterations;
        self.minor_history
            .resize(count.max(self.minor_history.len()), record);
    }

    /// Fails once time has run out, or the callback wants to stop.
    pub(crate) fn check(&mut self) -> Result<(), Status> {
        if self.stop.is_none()
            && (self.settings.time_limit.is_some() || self.observers.callback.is_some())
        {
            let elapsed = self.elapsed();
            if self
                .settings
                .time_limit
                .is_some_and(|limit| elapsed >= limit)
            {
                self.stop = Some(Status::TimeLimit);
            } else if elapsed >= self.last_asked + CALLBACK_INTERVAL {
                self.record.is_interim = true;
                self.ask_callback();
                self.record.is_interim = false;
            }
        }
        self.stop.map_or(Ok(()), Err)
    }

    /// Fails if no further major iteration is allowed.
    pub(crate) fn check_iteration_limit(&self) -> Result<(), Status> {
        if self.iterations < self.settings.max_iterations {
            Ok(())
        } else {
            Err(Status::IterationLimit)
        }
    }

    /// Hands the finished record to the history, the log and the callback.
    pub(crate) fn publish(&mut self) {
        if self.settings.history {
            self.history.push(self.record.clone());
        }
        if self.record.number.is_multiple_of(log::HEADER_INTERVAL) {
            self.note(format_args!("{}", log::Header));
        }
        let running = Some((self.record.method, self.record.hessian));
        if std::mem::replace(&mut self.named, running) != running || self.record.hand_over.is_some()
        {
            self.note(format_args!("{}", log::Running(&self.record)));
        }
        self.note(format_args!("{}", log::Line(&self.record)));
        if self.stop.is_none() {
            self.ask_callback();
        }
    }

    /// What the earlier rounds have spent, if this solve is one of several.
    pub(crate) fn round(&self) -> Option<Tally> {
        self.round
    }

    /// Ends the log.
    pub(crate) fn note_ending(&self, status: Status, iterations: usize, evaluations: usize) {
        self.note(format_args!(
            "{status} after {iterations} iterations and {evaluations} evaluations"
        ));
    }

    /// Writes a line to the log. A writer that fails does not cost the user the solve.
    pub(crate) fn note(&self, line: std::fmt::Arguments<'_>) {
        if let Some(writer) = &self.observers.log {
            let mut writer = writer.lock();
            let _ = writeln!(writer, "{line}").and_then(|()| writer.flush());
        }
    }

    fn ask_callback(&mut self) {
        if let Some(callback) = &self.observers.callback {
            if callback.lock()(&self.record).is_break() {
                self.stop = Some(Status::Stopped);
            }
            self.last_asked = self.elapsed();
        }
    }
}
