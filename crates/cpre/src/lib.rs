//! A solver for large nonlinear programs that finds and exploits block structure.
