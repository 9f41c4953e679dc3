//! One solve on several processes or threads.
//!
//! Rank 0 holds the model and calls [`Leader::solve`]; every other rank calls [`follow`] with the same options.
//! With the `mpi` feature, `World::join` gives the ranks of an MPI job. Here they are threads:
//!
//! ```
//! use cpre::distributed::{Leader, follow, team};
//! use cpre::{Bounds, Builder, Method, Options, Status};
//!
//! let model = Builder::new();
//! let x = model.variables(2, Bounds::FREE, 0.0);
//! model.minimize((x[0] - 1.0).powi(2) + (x[1] - x[0]).powi(2));
//! let model = model.finish();
//! let mut options = Options::default();
//! options.method = Method::Coupled;
//!
//! team(2, |ranks| match Leader::new(ranks.clone()) {
//!     Ok(leader) => assert_eq!(leader.solve(&model, &options, &()).unwrap().status, Status::Optimal),
//!     Err(_) => follow(&ranks, &Default::default(), &options, &()),
//! });
//! ```

#[doc(hidden)]
pub use cpre_al::Unread;
pub use cpre_al::{Leader, follow};
pub use cpre_comm::{Collective, Launch, Reduce, Traffic, team};
#[cfg(feature = "mpi")]
pub use cpre_comm::{JoinError, World};
