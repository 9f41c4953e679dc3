//! Structure, convexity and modelling warnings for nonlinear programs.
