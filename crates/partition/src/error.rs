//! What can go wrong.

/// Why a partition could not be found, built or read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The hypergraph's description is inconsistent.
    #[error("invalid hypergraph: {0}")]
    Hypergraph(String),
    /// A setting is out of range, or needs a feature that this build lacks.
    #[error("{0}")]
    Setting(String),
    /// The text is not a partition file.
    #[error("not a partition file: {0}")]
    Format(String),
    /// The partition belongs to another model.
    #[error("the partition does not fit the model: {0}")]
    Mismatch(String),
}
