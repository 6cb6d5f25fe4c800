//! Running a model's code once, to learn its variables, rows and expression graph.

mod recording;
