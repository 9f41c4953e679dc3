//! The partition file: one JSON object.

use serde::{Deserialize, Serialize};

use crate::{Error, Hypergraph, Partition};

const VERSION: u64 = 1;

#[derive(Serialize)]
struct Written<'a> {
    version: u64,
    blocks: usize,
    r_global: f64,
    block_sizes: Vec<usize>,
    linking_variables: &'a [usize],
    global_constraints: &'a [usize],
    variable_block: Vec<Option<usize>>,
}

/// Read first and alone, because the other fields of another version may mean anything.
#[derive(Deserialize)]
#[serde(expecting = "a JSON object")]
struct Header {
    version: u64,
}

#[derive(Deserialize)]
struct Read {
    blocks: Option<usize>,
    global_constraints: Option<Vec<usize>>,
    variable_block: Vec<Option<usize>>,
}

impl Partition {
    /// The partition as one line of JSON, without a line ending.
    pub fn to_json(&self) -> String {
        let written = Written {
            version: VERSION,
            blocks: self.blocks(),
            r_global: self.r_global(),
            block_sizes: self.block_sizes(),
            linking_variables: self.linking_variables(),
            global_constraints: self.global_constraints(),
            variable_block: (0..self.variables()).map(|variable| self.variable_block(variable)).collect(),
        };
        serde_json::to_string(&written).expect("numbers and lists always serialise")
    }

    /// Reads what [`to_json`](Self::to_json) wrote, as a partition of `hypergraph`.
    ///
    /// Only `version` and `variable_block` are required. Where `global_constraints` is given, it must list every
    /// constraint that joins two blocks. A byte-order mark and any line endings are accepted.
    pub fn from_json(text: &str, hypergraph: &Hypergraph) -> Result<Self, Error> {
        let text = text.strip_prefix('\u{feff}').unwrap_or(text);
        let malformed = |error: serde_json::Error| Error::Format(error.to_string());
        let Header { version } = serde_json::from_str(text).map_err(malformed)?;
        if version != VERSION {
            return Err(Error::Format(format!("it has version {version}, and this program reads version {VERSION}")));
        }
        let read: Read = serde_json::from_str(text).map_err(malformed)?;
        if let Some(blocks) = read.blocks
            && let Some(variable) = read.variable_block.iter().position(|&label| label >= Some(blocks))
        {
            let block = read.variable_block[variable].unwrap_or_default();
            return Err(Error::Format(format!("variable {variable} is in block {block}, but `blocks` is {blocks}")));
        }
        let partition = Self::from_labels(hypergraph, read.variable_block)?;
        if let Some(listed) = read.global_constraints {
            partition.check_listed(listed)?;
        }
        Ok(partition)
    }

    fn check_listed(&self, mut listed: Vec<usize>) -> Result<(), Error> {
        listed.sort_unstable();
        if let Some(&last) = listed.last().filter(|&&last| last >= self.constraints()) {
            let count = self.constraints();
            return Err(Error::Mismatch(format!("it lists constraint {last} as global and the model has {count}")));
        }
        match self.global_constraints().iter().find(|row| listed.binary_search(row).is_err()) {
            Some(row) => {
                Err(Error::Mismatch(format!("constraint {row} joins several blocks but is not listed as global")))
            }
            None => Ok(()),
        }
    }
}
