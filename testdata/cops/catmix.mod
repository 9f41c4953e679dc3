# Catalyst mixing (COPS). Along a tubular reactor, blend a catalyst for A <-> B with one for B -> C so that the most
# C comes out. The best blend is bang-singular-bang. Trapezoidal rule on N intervals.
param N integer > 0, default 100;
param h := 1/N;

var blend{0..N} >= 0, <= 1;
var a{0..N} := 1;
var b{0..N};

var a_rate{i in 0..N} = blend[i]*(10*b[i] - a[i]);
var b_rate{i in 0..N} = blend[i]*(a[i] - 10*b[i]) - (1 - blend[i])*b[i];

minimize negative_yield: a[N] + b[N] - 1;

subject to a_balance{i in 1..N}: a[i] = a[i-1] + h/2*(a_rate[i-1] + a_rate[i]);
subject to b_balance{i in 1..N}: b[i] = b[i-1] + h/2*(b_rate[i-1] + b_rate[i]);

fix a[0] := 1;
fix b[0] := 0;
