//! Mistakes on the command line.

use crate::{BOWL, Bench, assert_says};

#[test]
fn help_lists_the_sets() {
    assert_says(&Bench::new().run("--help", 0), &["cops", "cute", "scale", "dir PATH", "paper", "stage"]);
}

#[test]
fn each_mistake_gets_one_line_that_names_it() {
    let bench = Bench::new();
    bench.write("models/bowl.mod", BOWL);
    bench.write("empty/notes.txt", "a,b\n1,2\n");
    for (arguments, cause) in [
        ("", "name a set"),
        ("cups", "unknown set `cups`"),
        ("dir", "takes one folder"),
        ("dir nowhere", "nowhere"),
        ("dir empty", "no .nl, .mod or .gms file"),
        ("dir models --filter xyz", "no problem matches"),
        ("dir models --filter '('", "regular expression"),
        ("dir models --jobs 0", "--jobs"),
        ("dir models --time-limit -1", "--time-limit"),
        ("dir models --time-limit 1e300", "--time-limit"),
        ("dir models --speed 3", "--speed"),
        ("dir models --peer no-such-solver", "no executable `no-such-solver`"),
        ("dir models --peer models/bowl.mod", "no executable"),
        ("dir models --cpre no/cpre", "no executable"),
        ("dir models --baseline empty/notes.txt", "results.csv"),
        ("dir models --out empty/notes.txt/out", "cannot write"),
        ("dir models --variant mehtod=whole", "mehtod"),
        ("dir models threads=many", "threads"),
        ("dir models --model heat", "bench scale"),
        ("scale --model cold", "unknown model `cold`"),
        ("cute --from nowhere", "no such folder"),
        ("cute --mirror 127.0.0.1", "not an http"),
    ] {
        let text = bench.run(arguments, 2);
        assert_says(&text, &["error: ", cause]);
        assert_eq!(text.lines().count(), 1, "{text}");
    }
}
