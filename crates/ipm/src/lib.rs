//! Primal-dual interior-point method for nonlinear programs.
