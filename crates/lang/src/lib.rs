//! Reader for AMPL model files and scalar GAMS.
