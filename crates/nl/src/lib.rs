//! Reader and writer for AMPL .nl and .sol files.
