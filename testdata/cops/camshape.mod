# Shape of a cam (COPS). Choose N radii over an arc of 2 pi/5 that open the valve as far as possible, while the cam
# stays convex and its radius changes slowly. Beyond the arc the radius is that of the inner or the outer circle.
param N integer >= 2, default 100;
param pi := 4*atan(1);
param inner := 1;
param outer := 2;
param steepest := 1.5;
param step := 2*pi/(5*(N+1));

var r{-1..N+1} >= inner, <= outer, := (inner + outer)/2;

maximize opening: pi/N * sum{i in 1..N} r[i];

# Two neighbouring sectors together cover at least the triangle that their outer sides span.
subject to convex{i in 0..N}: 2*cos(step)*r[i-1]*r[i+1] <= r[i]*(r[i-1] + r[i+1]);
subject to convex_end: cos(step)*r[N]^2 <= outer*r[N];
subject to slope{i in 0..N}: -steepest*step <= r[i+1] - r[i] <= steepest*step;

fix {i in -1..0} r[i] := inner;
fix r[N+1] := outer;
