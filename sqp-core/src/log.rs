//! The layout of the iteration log.

use std::fmt;

use crate::{Iteration, Method, Mode};

/// Lines between two headers.
pub(crate) const HEADER_INTERVAL: usize = 25;

/// The names of the columns.
pub(crate) struct Header;

/// The method and the strategy of this iteration and the next ones.
pub(crate) struct Running<'a>(pub(crate) &'a Iteration);

/// One major iteration.
pub(crate) struct Line<'a>(pub(crate) &'a Iteration);

impl fmt::Display for Header {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{:>5} {:>5} {:>5} {:>14} {:>9} {:>9} {:>7} {:>7} {:>7} {:>5} mode    mu",
            "major",
            "minor",
            "evals",
            "objective",
            "violation",
            "KKT error",
            "step",
            "alpha",
            "tau",
            "nS"
        )
    }
}

impl fmt::Display for Line<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let record = self.0;
        write!(
            f,
            "{:>5} {:>5} {:>5} {:>14.7e} {:>9.1e} {:>9.1e} {:>7.1e} {:>7.1e} {:>7.1e} {:>5}{}",
            record.number,
            record.minor_iterations,
            record.evaluations,
            record.objective,
            record.violation,
            record.kkt_error,
            crate::linalg::largest(&record.step),
            record.alpha,
            record.tau,
            record.superbasics,
            match record.mode {
                Mode::Normal => "",
                Mode::Elastic => " elastic",
                Mode::Restoration => " restore",
                Mode::Barrier => " barrier",
            }
        )?;
        if record.mode == Mode::Barrier {
            write!(f, " {:.0e}", record.mu)?;
        }
        match (record.is_from_audit, record.is_corrected) {
            (true, _) => f.write_str(" audit"),
            (_, true) => f.write_str(" soc"),
            _ => Ok(()),
        }
    }
}

impl fmt::Display for Running<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let record = self.0;
        match record.method {
            Method::InteriorPoint => f.write_str("interior-point method")?,
            method => write!(f, "{method}")?,
        }
        write!(f, ", Hessian {}", record.hessian)?;
        record
            .hand_over
            .map_or(Ok(()), |cause| write!(f, ", since {cause}"))
    }
}
