# Flow in a channel (COPS). Fluid is injected through one wall of a long channel; its stream function solves
#     u'''' = R (u' u'' - u u'''),   u(0) = u'(0) = u'(1) = 0,   u(1) = 1.
# Collocation at four Gauss points in each of N intervals gives a square system, so there is nothing to optimise.
param N integer > 0, default 100;
param R default 10;
param h := 1/N;
set ORDERS := 0..3;
set POINTS := 1..4;
param gauss{j in POINTS} := (1 + (if j <= 2 then -1 else 1)*sqrt(3/7 + (if j in {1, 4} then 2 else -2)/7*sqrt(6/5)))/2;
param factorial{k in 0..7} := if k = 0 then 1 else k*factorial[k-1];

# In interval i, u is a polynomial of degree 7. Its derivatives at the left end are v up to the third, and
# w[i,k]/h^(k-1) from the fourth on. The start is the solution for R = 0, t^2 (3 - 2t).
param t{i in 1..N} := (i-1)*h;
var v{i in 1..N, d in ORDERS} :=
  if d = 0 then t[i]^2*(3 - 2*t[i]) else if d = 1 then 6*t[i]*(1 - t[i]) else if d = 2 then 6 - 12*t[i] else -12;
var w{1..N, POINTS};

# Derivative d at each Gauss point, and at the right end as point 5.
param place{j in 1..5} := if j in POINTS then gauss[j] else 1;
var u{i in 1..N, j in 1..5, d in 0..4} =
    sum{k in d..3} v[i,k]*(place[j]*h)^(k-d)/factorial[k-d]
  + h^(4-d) * sum{k in POINTS} w[i,k]*place[j]^(k+3-d)/factorial[k+3-d];

minimize nothing: 0;

subject to flow{i in 1..N, j in POINTS}: u[i,j,4] = R*(u[i,j,1]*u[i,j,2] - u[i,j,0]*u[i,j,3]);
subject to smooth{i in 1..N-1, d in ORDERS}: u[i,5,d] = v[i+1,d];
subject to far_wall: u[N,5,0] = 1;
subject to no_slip: u[N,5,1] = 0;

fix {d in 0..1} v[1,d] := 0;
