//! Recognises a process that an MPI launcher started, without touching MPI.

/// The variables in which launchers give the number of ranks and this rank: Open MPI; MPICH, Intel MPI and Slurm's
/// PMI-2; MVAPICH; Slurm with PMIx. A plain `srun` sets no PMI variable, and its tasks are independent programs.
const VARIABLES: [(&str, &str); 4] = [
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("SLURM_STEP_NUM_TASKS", "PMIX_RANK"),
];

/// This process's place in a job of several ranks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Launch {
    /// This rank's number, from 0.
    pub rank: usize,
    /// The number of ranks, at least 2.
    pub size: usize,
}

impl Launch {
    /// Reads the launcher's environment variables. `None` for a process on its own, or the only rank of its job.
    pub fn detect() -> Option<Self> {
        Self::from_variables(|name| std::env::var(name).ok())
    }

    fn from_variables(variable: impl Fn(&str) -> Option<String>) -> Option<Self> {
        let number = |name| variable(name)?.parse().ok();
        let launch = VARIABLES.iter().find_map(|(size, rank)| Some(Self { size: number(size)?, rank: number(rank)? }));
        launch.filter(|launch| launch.size > 1)
    }
}

#[cfg(test)]
mod tests {
    use super::Launch;

    fn launch(variables: &[(&str, &str)]) -> Option<(usize, usize)> {
        let variable = |name: &str| variables.iter().find(|pair| pair.0 == name).map(|pair| pair.1.to_owned());
        Launch::from_variables(variable).map(|launch| (launch.rank, launch.size))
    }

    #[test]
    fn only_several_ranks_of_an_mpi_job_count() {
        assert_eq!(launch(&[("OMPI_COMM_WORLD_SIZE", "4"), ("OMPI_COMM_WORLD_RANK", "3")]), Some((3, 4)));
        assert_eq!(launch(&[("SLURM_STEP_NUM_TASKS", "8"), ("PMIX_RANK", "0")]), Some((0, 8)));
        assert_eq!(launch(&[("PMI_SIZE", "1"), ("PMI_RANK", "0")]), None);
        assert_eq!(launch(&[("SLURM_STEP_NUM_TASKS", "8"), ("SLURM_PROCID", "2")]), None);
    }
}
