//! Sparse symmetric indefinite systems with inertia, whole and bordered.
