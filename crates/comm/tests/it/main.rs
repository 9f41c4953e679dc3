//! The collective operations, on teams of threads.

use std::panic::catch_unwind;
use std::time::Duration;

use cpre_comm::{Reduce, team};

/// Values whose sum depends on the order of addition.
fn value(rank: usize, index: usize) -> f64 {
    ((rank * 31 + index * 7) as f64).sin() * 10f64.powi((rank % 4 * 5) as i32)
}

#[test]
fn reductions_equal_the_rank_order_result_bit_for_bit() {
    for size in [1, 2, 3, 7] {
        team(size, |ranks| {
            for length in [0, 1, 5, 10_001, 3] {
                let own: Vec<f64> = (0..length).map(|index| value(ranks.rank(), index)).collect();
                let (mut sums, mut largest) = (own.clone(), own);
                ranks.reduce(Reduce::Sum, &mut sums);
                ranks.reduce(Reduce::Max, &mut largest);
                for index in 0..length {
                    let parts = (0..size).map(|rank| value(rank, index));
                    assert_eq!(sums[index], parts.clone().sum::<f64>());
                    assert_eq!(largest[index], parts.fold(f64::MIN, f64::max));
                }
            }
        });
    }
}

#[test]
fn rounds_stay_apart_when_ranks_run_ahead_or_sleep() {
    team(4, |ranks| {
        for round in 0..200 {
            if round % 50 == ranks.rank() {
                std::thread::sleep(Duration::from_millis(5));
            }
            let gathered = ranks.all_gather(&vec![round as u8; ranks.rank()]);
            assert_eq!(gathered, (0..4).map(|rank| vec![round as u8; rank]).collect::<Vec<_>>());
        }
    });
}

#[test]
fn a_panic_on_any_rank_reaches_the_caller() {
    for culprit in 0..3 {
        let outcome = catch_unwind(|| {
            team(3, |ranks| {
                std::thread::sleep(Duration::from_millis(if ranks.rank() == culprit { 10 } else { 0 }));
                assert!(ranks.rank() != culprit, "broken rank");
                ranks.reduce(Reduce::Sum, &mut [1.0]);
            })
        });
        assert_eq!(outcome.unwrap_err().downcast_ref::<&str>(), Some(&"broken rank"));
    }
}

#[test]
#[should_panic(expected = "a rank returned while others waited")]
fn a_rank_that_skips_a_call_does_not_hang_the_others() {
    team(2, |ranks| (0..ranks.rank()).for_each(|_| ranks.reduce(Reduce::Sum, &mut [1.0])));
}
